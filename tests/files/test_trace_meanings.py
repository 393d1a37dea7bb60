"""A trace is read as its owner means it, or refused with flags that read it so."""

import json
import pickle

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
import scipy.io

from mec_gym._env.sampling import sample_instances
from mec_gym._solving.portable import portable_options
from mec_gym._tables.trace_files import load_trace
from mec_gym._tracks.registry import get_track
from tests.files.offers import as_trace_options, offered_flags, refusal_of, with_warnings
from tests.support import TABLES

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CASES = TABLES.parent / "reading"


def channel(rng, rows, links, correlation):
    h = rng.normal(size=(rows, links)) + 1j * rng.normal(size=(rows, links))
    for row in range(1, rows):
        h[row] = correlation * h[row - 1] + np.sqrt(1 - correlation**2) * h[row]
    return h


def over_mean(decibels):
    power = 10 ** (np.asarray(decibels, float) / 10)
    return power / np.nanmean(power, axis=0)


def opened(source, answer=None, **options):
    """Open a trace with the first flags of each refusal. `answer` is what only the user can fill in."""
    for _ in range(3):
        try:
            return with_warnings(load_trace, source, **options)[0]
        except ValueError as error:
            offered = as_trace_options(offered_flags(str(error)))
        options |= {
            name: answer if value in ("A,B,...", "NAME") else value for name, value in offered.items()
        }
    raise AssertionError(f"{source} is still refused with {options}.")


ANSWERS = {
    "01_drive_test.csv": "RSRP",
    "01_drive_test_with_units.csv": "RSRP",
    "radio.csv": "rssi_*",
    "headerless-speed.csv": "1-4",
    "long-and-more.csv": "rssi",
    "magnitude-and-phase.csv": "amplitude_*",
    "nested.mat": "s.rx.H",
    "08_several_variables.mat": "rssi_dbm",
    "08_several_arrays.npz": "rssi_dbm",
}


def drawn(count, num_tasks, **options):
    return sample_instances(get_track("fading"), "mixed", num_tasks, count, 0, options)


CLEAN = np.loadtxt(CASES / "clean.csv", delimiter=",", skiprows=1)[:, 1:]
H = channel(np.random.default_rng(1), 90, 4, 0.85) * [1e-3, 4e-4, 1e-4, 2e-4]
DB = (20 * np.log10(abs(H))).round(3)
WIDE = pd.DataFrame(DB, columns=list("abcd"))
TIMED = WIDE.assign(time=np.arange(90) * 5)
LONG = TIMED.melt("time", var_name="node", value_name="rssi")
BY_TIME = LONG.sort_values("time", kind="stable")
NUMBERS = {"a": 11, "b": 12, "c": 13, "d": 14}
NOISE = np.random.default_rng(2).normal(size=90)


@pytest.mark.parametrize("path", sorted(CASES.glob("0[1-47-9]*")), ids=lambda path: path.name)
def test_each_form_of_one_fading_gives_it(path):
    expected = CLEAN[:, :1] if "drive" in path.name or "single" in path.name else CLEAN
    if "many" in path.name:
        expected = np.loadtxt(CASES / "clean_many_links.csv", delimiter=",")
    assert opened(path, ANSWERS.get(path.name)).fading == pytest.approx(over_mean(expected), rel=1e-3)


def parts(first, second):
    return pd.DataFrame(
        {name.format(k): part[:, k] for k in range(4) for name, part in ((first, H.real), (second, H.imag))}
    )


def csv(frame, **options):
    return lambda path: frame.to_csv(path, **{"index": False, **options})


def two_sheets(path):
    with pd.ExcelWriter(path) as writer:
        pd.DataFrame({"remark": ["walk"]}).to_excel(writer, sheet_name="notes", index=False)
        TIMED.to_excel(writer, sheet_name="run 2", index=False)


FORMS = {
    "gps.csv": csv(WIDE.assign(Latitude=51 + NOISE / 1e3, Longitude=-122 + NOISE / 1e3, alt_m=30 + NOISE)),
    "radio.csv": csv(
        WIDE.add_prefix("rssi_").assign(**{"Noise (dBm)": -95 + NOISE, "x": NOISE, "y": -NOISE})
    ),
    "other-words.csv": csv(WIDE.assign(Geschwindigkeit=30 + NOISE)),
    "headerless-speed.csv": csv(WIDE.assign(speed=30 + NOISE), header=False),
    "by-node.csv": csv(LONG),
    "by-node-numbered.csv": csv(LONG.assign(node=LONG.node.map(NUMBERS))),
    "long-headerless.csv": csv(BY_TIME.assign(node=BY_TIME.node.map(NUMBERS)), header=False),
    "long-timeless.csv": csv(BY_TIME.drop(columns="time")),
    "long-polled.csv": csv(BY_TIME.assign(time=np.arange(360))),
    "long-other-words.csv": csv(BY_TIME.set_axis(["Zeit", "Knoten", "Pegel"], axis=1), sep=";", decimal=","),
    "long-pairs.csv": csv(BY_TIME.drop(columns="node").assign(tx=[1, 1, 2, 2] * 90, rx=[1, 2] * 180)),
    "long-and-more.csv": csv(BY_TIME.assign(lqi=np.arange(360) % 7, temperature=np.tile(NOISE, 4))),
    "long-stamps.xlsx": lambda path: BY_TIME.assign(time=pd.to_datetime(BY_TIME.time, unit="s")).to_excel(
        path
    ),
    "attenuation.csv": csv((-WIDE).rename(columns="Attenuation {} [dB]".format)),
    "negative-loss.csv": csv(WIDE.add_suffix("_loss_db")),
    "unnamed-loss.csv": csv((-WIDE).add_suffix("_db")),
    "turned-pandas.csv": csv(WIDE.T, index=True),
    "turned-timed.csv": csv(TIMED[["time", *"abcd"]].T, index=True, header=False),
    "turned-headed.csv": csv(TIMED.set_index("time").T, index=True, index_label="link"),
    "turned.xlsx": lambda path: WIDE.T.to_excel(path),
    "turned.mat": lambda path: scipy.io.savemat(path, {"rssi_dbm": DB.T, "t": np.arange(90)}),
    "magnitude.csv": csv(pd.DataFrame(abs(H)).add_prefix("Magnitude ")),
    "magnitude-and-phase.csv": csv(pd.DataFrame(abs(H)).add_prefix("amplitude_").assign(phase_0=NOISE)),
    "iq.csv": csv(parts("I{}", "Q{}")),
    "real-first.csv": csv(parts("Real(h{})", "Imag(h{})").sort_index(axis=1)),
    "numpy-complex.txt": lambda path: np.savetxt(path, H),
    "pandas-complex.csv": csv(pd.DataFrame(H, columns=list("abcd"))),
    "matlab-complex.csv": csv(pd.DataFrame(H).map(lambda h: f"{h.real:.6e} {h.imag:+.6e}i"), header=False),
    "milliwatts.csv": csv((10 ** (WIDE / 10)).add_suffix(" (mW)")),
    "sheets.xlsx": two_sheets,
    "nested.mat": lambda path: scipy.io.savemat(path, {"s": {"rx": {"H": H}, "pos": np.eye(3)}}),
    "antennas.npy": lambda path: np.save(path, H.reshape(90, 2, 2)),
    "gps-south-west.csv": csv(WIDE.assign(a1=-33 + NOISE / 1e3, GPSLong=-70 + NOISE / 10)),
    "with-mean.csv": csv(WIDE.assign(mean=DB.mean(axis=1))),
    "blocks-timeless.csv": csv(LONG.drop(columns="time")),
    "numbered-loss.csv": csv(pd.DataFrame(-DB).add_prefix("pathLossDb")),
    "cells.mat": lambda path: scipy.io.savemat(path, {"c": np.array([*DB.T, None], object)[:4]}),
    "dashes.csv": lambda path: path.write_text("t,a,b,c,d\n-,,-,-,-\n" + WIDE.to_csv(header=False)),
    "sep.csv": lambda path: path.write_text("sep=;\n" + WIDE.to_csv(sep=";", header=False, index=False)),
    "wide-signs.csv": csv(WIDE.map(lambda value: str(value).replace("-", "\uff0d"))),
    "newest-first.csv": csv(WIDE.assign(time=-np.arange(90))),
    "frames-in-circles.csv": csv(WIDE.assign(slot=np.arange(90) % 20)),
    "midnight.csv": csv(
        WIDE.assign(
            date=pd.date_range("2024-03-04 23:59:30", periods=90, freq="s").strftime("%d/%m/%Y %H:%M:%S")
        )
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_other_files_of_those_kinds(name, tmp_path):
    FORMS[name](tmp_path / name)
    assert opened(tmp_path / name, ANSWERS.get(name, "a,b,c,d")).fading == pytest.approx(
        over_mean(DB), rel=1e-3
    )


@pytest.mark.parametrize("correlation", [0, 0.7, 0.995])
@pytest.mark.parametrize("shape", [(20, 1), (20, 40), (60, 60), (400, 12)])
def test_a_sound_trace_opens_in_silence(correlation, shape, rng):
    for _ in range(8):
        decibels = (
            20 * np.log10(abs(channel(rng, *shape, correlation))) + rng.normal(-80, 6, shape[1])
        ).round(1)
        if not (np.diff(decibels, axis=0) >= 0).all(axis=0).any():
            assert load_trace(decibels).fading == pytest.approx(over_mean(decibels), rel=1e-12)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CASES / "05_marker_minus_200.csv", {}, "Line 19, column 2 .* is -200.*6 samples"),
        (CASES / "05_marker_zero.csv", {}, "Line 19, column 2 .* is 0"),
        (CASES / "10_one_bad_cell.csv", {}, r"Line 62, column 3 .* is 102\.9"),
        (CASES / "03_path_loss.csv", {"unit": "db"}, "says loss.*--trace-unit loss_db$"),
        (CASES / "clean.csv", {"unit": "linear"}, "says dB"),
        (CASES / "clean.csv", {"links": "link_d_dbm"}, "Did you mean"),
        (CASES / "clean.csv", {"link": "a"}, "Did you mean 'links'"),
        (CASES / "02_long_named_nodes.csv", {"links": "rssi"}, "--trace-link-column node$"),
        (CASES / "08_struct.mat", {"variable": "rssi"}, "no variable 'rssi'.*run.rssi_dbm"),
        (
            WIDE.mask(np.eye(90, 4, -5, bool) | np.eye(90, 4, -50, bool) | np.eye(90, 4, -70, bool), -128),
            {},
            "-128",
        ),
        ((10 ** (WIDE / 10)).mask(np.eye(90, 4, -5, bool), -1), {}, "only negative value is -1"),
        (abs(H), {}, r"<db\|linear\|amplitude"),
        ((-WIDE).add_prefix("PL "), {}, r"<loss_db\|loss_linear>"),
        (BY_TIME.drop(columns="node"), {}, "repeats, first at line 3.*--trace-link-column"),
        (pd.concat([TIMED[:31], TIMED[30:]]), {}, "repeats, first at line 33"),
        (TIMED.sample(frac=1, random_state=0), {}, "Sort its rows"),
        (WIDE.set_axis(["RSRP", "RSRQ", "SNR", "RSSI"], axis=1), {}, "one quantity.*RSSI.*--trace-links"),
        (np.c_[H.real, H.imag], {"unit": "complex"}, "real parts come first: --trace-links 1,5,2,6,3,7,4,8"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_a_trace_does_not_show_is_asked(source, options, message):
    with pytest.raises(ValueError, match=message):
        load_trace(source, **options)


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        (CASES / "06_irregular_sampling.csv", {}, "'time_ms'.* uneven, from 10 to 400"),
        (CASES / "06_joined_recordings.csv", {}, "jumps at lines 42, 82"),
        (CASES / "07_amplitude.csv", {"unit": "linear"}, "says amplitude"),
        (np.c_[H.real, H.imag], {}, "real and imaginary"),
        (WIDE.assign(e=-3.19), {}, "'e' .* hardly varies"),
    ],
)
def test_what_is_doubtful_is_named(source, options, message):
    with pytest.warns(UserWarning, match=message):
        load_trace(source, **options)


def places_in(fading, instance):
    """Find the row and the link at which each task's fading starts."""
    windows = np.lib.stride_tricks.sliding_window_view(fading, len(instance.fading), axis=0)
    return [tuple(np.argwhere((windows == column).all(axis=2))[0]) for column in instance.fading.T]


@pytest.mark.parametrize("path", sorted(CASES.glob("05*")), ids=lambda path: path.name)
def test_missing_samples_are_left_out_or_filled_and_counted(path):
    trace = opened(path)
    holes = np.isnan(trace.fading)
    assert holes.sum() == 6
    assert trace.fading == pytest.approx(over_mean(np.where(holes, np.nan, CLEAN)), nan_ok=True)
    assert "6 sample(s); no episode crosses one" in str(trace)
    filled = opened(path, fill="interpolate")
    assert filled.fading[52, 1] == pytest.approx(np.sqrt(trace.fading[51, 1] * trace.fading[53, 1]))
    assert "6 missing sample(s), interpolated" in str(filled)


@pytest.mark.parametrize("num_tasks", [2, 5])
def test_episodes_reach_every_whole_stretch_and_cross_no_break(num_tasks, rng):
    decibels = rng.normal(-80, 5, (40, 3))
    decibels[[12, 30], [0, 2]] = np.nan
    trace = load_trace(
        pd.DataFrame(decibels).assign(run=[1] * 22 + [2] * 18), missing="nan", recording_column="run"
    )
    assert trace.fading == pytest.approx(
        np.vstack([over_mean(decibels[:22]), over_mean(decibels[22:])]), nan_ok=True
    )
    length, found = 2 * num_tasks, set()
    for instance in drawn(700, num_tasks, fading_trace=trace):
        places = places_in(trace.fading, instance)
        found.update(places)
        if num_tasks == 2:
            assert (len({row for row, _ in places}), len({link for _, link in places})) == (1, 2)
    starts = [*range(23 - length), *range(22, 41 - length)]
    assert found == {
        (row, link)
        for row in starts
        for link in range(3)
        if not np.isnan(decibels[row : row + length, link]).any()
    }
    assert "at most 22 rows between" in refusal_of(drawn, 1, 12, fading_trace=trace)


@pytest.mark.parametrize("name", ["06_joined_recordings.csv", "06_joined_clock_restarts.csv"])
def test_each_recording_has_its_own_mean(name):
    expected = np.vstack([over_mean(part) for part in np.split(CLEAN, 3)])
    trace = opened(CASES / name)
    assert trace.fading == pytest.approx(expected)
    pairs = (
        np.array([(part[:-1] - 1, part[1:] - 1) for part in np.split(expected, 3)])
        .swapaxes(0, 1)
        .reshape(2, -1)
    )
    assert trace.correlation**2 == pytest.approx(pairs[0] @ pairs[1] / np.linalg.norm(pairs, axis=1).prod())
    assert load_trace(CASES / name, time_column="none").correlation == pytest.approx(0.924, abs=1e-3)


@pytest.mark.parametrize("form", ["%d-%b-%Y %H:%M:%S", "%B %d, %Y %I:%M:%S %p", "%a, %d %b %Y %H:%M:%S GMT"])
def test_a_join_shows_in_dates_with_named_months(form):
    times = pd.to_datetime(np.arange(90) + np.repeat([0, 3e6], 45), unit="s").strftime(form)
    expected = np.vstack([over_mean(part) for part in np.split(DB, 2)])
    assert opened(WIDE.assign(time=times)).fading == pytest.approx(expected)
    assert opened(WIDE.assign(session=np.repeat(["mon", "tue"], 45))).fading == pytest.approx(expected)
    assert "joins go unnoticed" in with_warnings(load_trace, WIDE.assign(time="at " + times))[1]


def test_a_long_table_shows_by_its_values_when_its_links_take_no_turns(rng):
    jittered = LONG.assign(time=LONG.time + rng.random(360)).sort_values("time").rename(columns={"node": "k"})
    assert "--trace-link-column k" in refusal_of(load_trace, jittered)


def test_links_that_are_all_named_after_their_places_are_links():
    assert load_trace(pd.DataFrame(abs(H)).add_prefix("position_"), unit="linear").values.shape == (90, 4)


def test_files_that_were_put_together_split_at_the_repeated_header(tmp_path):
    (tmp_path / "both.csv").write_text(WIDE.to_csv(index=False) + (WIDE - 20).to_csv(index=False))
    assert load_trace(tmp_path / "both.csv").fading == pytest.approx(np.vstack([over_mean(DB)] * 2))


def test_a_lost_row_of_a_long_table_is_a_missing_sample():
    trace = load_trace(BY_TIME.drop(index=[100]), link_column="node", value_column="rssi")
    assert np.argwhere(np.isnan(trace.values)).tolist() == [[10, 1]]


def test_a_trace_its_file_and_its_flags_give_the_same_episodes(command):
    path, options = CASES / "05_marker_minus_200.csv", {"trace_links": "link_[ab]*", "trace_missing": -200}
    trace = load_trace(path, links=[2, 3], missing=[-200], stride=2)
    envs = [gym.make("mec_gym:MecFading-v0", fading_trace=trace)]
    envs += [gym.make("mec_gym:MecFading-v0", fading_trace=path, trace_stride=2, **options)]
    envs += [pickle.loads(pickle.dumps(envs[0]))]
    for env in envs:
        env.reset(seed=0)
    assert envs[0].unwrapped.instance == envs[1].unwrapped.instance == envs[2].unwrapped.instance
    flags = ["--fading-trace", path, "--trace-links", "2-3", "--trace-missing", "-200", "--trace-stride", 2]
    schedule = json.loads(command("solve", "--scenario", "mixed", "--track", "fading", "--json", *flags))
    assert schedule["fading"] == envs[0].unwrapped.instance.fading.tolist()
    assert "give trace_unit to load_trace" in refusal_of(drawn, 1, 2, fading_trace=trace, trace_unit="linear")


def test_a_recipe_carries_its_trace_and_a_digest_of_how_it_was_read():
    env = {"track": "fading", "scenario": "mixed", "fading_trace": str(CASES / "06_joined_recordings.csv")}
    whole = portable_options({**env, "trace_time_column": "none", "trace_links": ["link_*"]})
    split = portable_options({**env, "trace_max_gap": 100})
    assert whole.sha256 != split.sha256
    options = {name: value for name, value in whole.options.items() if "trace" in name}
    assert drawn(1, 2, **options)[0].correlation == pytest.approx(0.924, abs=1e-3)


def test_the_account_and_the_plot(tmp_path):
    trace = load_trace(TIMED.rename(columns={"a": "<b>$x$"}).assign(speed=NOISE), links="1-4")
    deep = np.mean(over_mean(DB) < 0.1)
    for part in (
        "90 row(s) and 4 link(s)",
        "power in dB",
        "5 in column 5 ('time')",
        "'speed'",
        f"{deep:.1%}",
        "ρ = 0.",
    ):
        assert part in str(trace)
    assert "<b>" not in trace._repr_html_()
    trace.plot(tmp_path / "trace.svg")
    assert "&lt;b&gt;$x$" in (tmp_path / "trace.svg").read_text()
