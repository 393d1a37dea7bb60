"""Mappings, fills and tracks, from Python, in envs and on the command line."""

import json
import math
import os
import re
import shlex
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from typer.testing import CliRunner

import mec_gym
from mec_gym import load_instance, load_instances, sample_instance
from mec_gym._cli.main import app
from mec_gym._model.variants import VARIANTS
from mec_gym._solving.portable import portable_options
from tests.files.offers import offered_flags
from tests.support import ENV_ID, ROOT, TABLES, TRACK_IDS

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:No method is named")

C = "upload_kB,megacycles,download_kB,path_loss_db"
SIZES = "Job,Size,Density\na,50,100\nb,20,300\nc,30,200\n"
MAPPING = {"Size": "upload_kbit", "Density": "cycles_per_bit", "Job": "name"}
FILL = {"download_bits": 0, "channel_gain": 1e-5}
RAYLEIGH = {"download_bits": 0, "channel_gain": "rayleigh:1e-5"}
FLAGS = shlex.split(
    "--column Size=upload_kbit --column Density=cycles_per_bit --column Job=name "
    "--fill download_bits=0 --fill channel_gain=rayleigh:1e-5"
)
PHONE_FLAGS = ["--fill", "phone_cpu_ghz=1", "--fill", "phone_capacitance=1e-28"]


@pytest.fixture
def sizes(tmp_path):
    (tmp_path / "sizes.csv").write_text(SIZES)
    return tmp_path / "sizes.csv"


def with_columns(titles, first, second):
    return f"{C},{titles}\n50,12,10,50,{first}\n20,90,40,55,{second}\n"


def run(*arguments):
    """Return a command's output and its messages."""
    with warnings.catch_warnings(action="always", category=UserWarning):
        result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout, result.stderr


def test_a_mapping_goes_by_name_where_no_heading_is_known(read, sizes):
    expected = mec_gym.Instance([5e4, 2e4, 3e4], [5e6, 6e6, 6e6], [0] * 3, [1e-5] * 3, names=list("abc"))
    options = {"columns": MAPPING, "fill": FILL}
    assert read(f"My tasks, 2024\n\n{SIZES}".replace(",", ";"), **options) == expected
    assert read(SIZES.replace("Size", "SIZE"), **options) == expected
    assert load_instance(pd.read_csv(sizes), **options) == expected
    assert read(pd.read_csv(sizes).to_json(orient="records"), **options) == expected


def test_a_mapping_wins_over_a_heading_and_may_have_a_factor(read):
    assert read(with_columns("tokens", 2, 3), columns={"tokens": "32*upload_bits"}).upload_bits.tolist() == [
        64,
        96,
    ]
    one = read("tokens\n2\n3", columns={"tokens": "upload_bytes"}, fill={**FILL, "cycles": "10*upload"})
    assert one.cycles.tolist() == [160, 240]


@pytest.mark.parametrize(
    ("fill", "expected"),
    [
        ({"download_kB": 2}, [16e3] * 3),
        ({"download_bits": "1e3"}, [1e3] * 3),
        ({"download_bits": "0.1*upload"}, [5e3, 2e3, 3e3]),
        ({"download_kB": "upload * 2"}, [1e5, 4e4, 6e4]),
    ],
)
def test_a_fill_is_a_constant_or_a_multiple_of_the_upload(read, fill, expected):
    assert read(SIZES, columns=MAPPING, fill={**fill, "gain": 1}).download_bits.tolist() == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fill": None}, "download_bits, channel_gain is missing"),
        ({"columns": {"Sise": "upload_bits"}}, "'Sise', which it lacks. Did you mean 'Size'"),
        ({"columns": {"Size": "upload"}}, "no unit"),
        ({"columns": {"upload_bits": "Job"}}, "The file's heading comes first"),
        ({"columns": {**MAPPING, "Job": "upload_bits"}}, "both give upload_bits"),
        ({"columns": set(MAPPING)}, "in order"),
        ({"fill": {**FILL, "cycles": 1}}, "--column Density=ignore"),
        ({"fill": {**FILL, "download_kB": 1}}, "a second time"),
        ({"fill": {"download_bits": -1}}, "negative"),
        ({"fill": {"download_bits": math.nan}}, "Give a number"),
        ({"fill": {"download_bits": [1, 2]}}, "one number"),
        ({"fill": {"download_bits": "rayleigh:1"}}, "only the channel"),
        ({"fill": {"channel_gain": "2*upload"}}, "only a download"),
        ({"fill": {"capacitance": 1e-28}}, "--capacitance.*phone_capacitance"),
        ({"fill": {"colour": 1}}, "no column that can be filled"),
        ({"fill": "download_bits=0"}, "must be a dict"),
        ({"correlation": 0.5}, "--track fading"),
        ({"track": "binray"}, "Did you mean 'binary'"),
    ],
)
def test_bad_options_are_refused(read, options, message):
    with pytest.raises(ValueError, match=message):
        read(SIZES, **{"columns": MAPPING, "fill": FILL, **options})


def test_rayleigh_gains_are_seeded_and_exponential_around_their_mean():
    table, fill = (
        {"upload_bits": [1] * 3000},
        {"cycles": 1, "download_bits": 0, "path_loss_db": "rayleigh:50"},
    )
    first, again, other = (load_instance(table, fill=fill, seed=seed) for seed in (1, 1, 2))
    assert first == again != other
    assert stats.kstest(first.channel_gain / 1e-5, "expon").pvalue > 0.01


def test_each_instance_of_a_file_has_its_own_draws():
    table = {"instance": ["a", "b"], "upload_bits": [1, 1], "cycles": [1, 1]}
    first, second = load_instances(table, fill=RAYLEIGH, track="fading")
    assert first.channel_gain != second.channel_gain
    assert load_instance(table, fill=RAYLEIGH, track="fading", instance="b") == second
    with pytest.warns(UserWarning, match="drawn once"):
        gym.make(ENV_ID, scenario=table, fill=RAYLEIGH)


def test_an_env_draws_new_gains_in_each_episode(sizes):
    env = gym.make(ENV_ID, scenario=sizes, num_tasks=3, columns=MAPPING, fill=RAYLEIGH)
    env.reset(seed=0)
    gains = []
    for _ in range(200):
        env.reset()
        gains.extend(env.unwrapped.instance.channel_gain)
    assert len(set(gains)) == 600
    assert stats.kstest(np.array(gains) / 1e-5, "expon").pvalue > 0.01


def test_an_env_says_that_it_repeats_rows(sizes):
    with pytest.warns(UserWarning, match="3 row.*num_tasks=4.*repeat"):
        gym.make(ENV_ID, scenario=sizes, num_tasks=4, columns=MAPPING, fill=FILL)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (with_columns("Local energy (mJ)", 2, "inf"), {}, [2e-3, math.inf]),
        (with_columns("Device CPU (GHz),phone_capacitance", "1,1e-28", "2,2e-28"), {}, [1.2e-3, 0.072]),
        (with_columns("phone_cpu_ghz,phone_capacitance", "1,1e-28", "1,"), {}, [1.2e-3, math.inf]),
        (
            with_columns("UE CPU (MHz)", 500, 1000),
            {"fill": {"phone_capacitance": 1e-28}, "deadline_s": 0.09},
            [3e-4, 9e-3],
        ),
        (with_columns("x", 1, 1), {"fill": {"local_energy_j": "inf"}}, [math.inf] * 2),
    ],
)
def test_a_table_with_local_energies_is_binary(read, text, options, expected):
    instance = read(text, **options)
    assert instance.local_energy_j == pytest.approx(expected)
    assert (instance.track, instance.cpu_hz, instance.capacitance) == ("binary", 6e9, 1e-29)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (with_columns("local_energy_j", 1, -1), {}, "Line 3.*negative.*inf"),
        (with_columns("local_energy_j", "NaN", 1), {}, "Line 2.*missing.*inf"),
        (with_columns("phone_cpu_hz,phone_capacitance", "0,1", "1,1"), {}, "Line 2.*above 0"),
        (
            with_columns("x", 1, 1),
            {"track": "binary"},
            "needs local_energy_j or phone_cpu_hz and phone_capacitance",
        ),
        (
            with_columns("phone_cpu_ghz,kappa", "1,1", "1,1"),
            {"track": "binary"},
            "(?s)'kappa'.*--column HEADING=phone_capacitance",
        ),
        (with_columns("phone_cpu_ghz,capacitance", "1,1", "1,1"), {}, "the phones' or the server's"),
        (
            with_columns("CPU (GHz),phone_capacitance", "9,1", "9,1"),
            {},
            r"=<phone_cpu_ghz\|server_cpu_ghz>",
        ),
        (with_columns("CPU (GHz)", 1, 2), {}, "(?s)--cpu-hz.*phones' own.*=phone_cpu_ghz"),
    ],
)
def test_the_phones_are_never_guessed(read, text, options, message):
    with pytest.raises(ValueError, match=message):
        read(text, **options)


def test_what_a_track_does_not_use_is_ignored_aloud(read, tmp_path):
    for track in ("order", "fading"):
        with pytest.warns(UserWarning, match=f"Ignored column 5.*{track} track"):
            assert read(with_columns("local_energy_j", 1, "?"), track=track).track == track
    with pytest.warns(UserWarning, match="Local CPU.*--track binary"):
        assert read(with_columns("Local CPU (GHz)", 1, 1)).cpu_hz == 6e9
    with pytest.warns(UserWarning, match="Is phone_cpu_hz in Hz"):
        read(with_columns("phone_cpu_hz", 1, 1), fill={"phone_capacitance": 1e-28})
    binary = sample_instance("paper", 3, 0, track="binary")
    mec_gym.save_instances(binary, tmp_path / "binary.json")
    with pytest.warns(UserWarning, match="binary track"):
        assert load_instance(tmp_path / "binary.json", track="order") == binary.replace(local_energy_j=None)


def test_drawn_rows_keep_their_own_local_energy():
    table = {"upload_bits": [1, 2, 3, 4], "cycles": [1] * 4, "local_energy_j": [10, 20, 30, 40]}
    drawn = sample_instance(table, 3, 0, track="binary", fill=FILL)
    assert drawn.local_energy_j.tolist() == (10 * drawn.upload_bits).tolist()


def test_fading_is_drawn_as_the_env_draws_it(six_tasks, tmp_path):
    mec_gym.save_instances(six_tasks, tmp_path / "six.json")
    faded = load_instance(tmp_path / "six.json", track="fading", seed=3, correlation=0.5)
    env = gym.make(TRACK_IDS["fading"], correlation=0.5)
    env.reset(seed=3, options={"instance": six_tasks})
    assert (
        faded
        == env.unwrapped.instance
        != load_instance(tmp_path / "six.json", track="fading", correlation=0.5)
    )


def test_ids_do_not_change_the_digest_of_a_stored_run(tmp_path):
    digests = set()
    for title in ("Task ID", "remark"):
        (tmp_path / "tasks.csv").write_text(with_columns(f"instance,{title}", "a,1", "b,2"))
        digests.add(portable_options({"scenario": str(tmp_path / "tasks.csv")}).sha256)
    assert len(digests) == 1


@pytest.mark.parametrize("name", ["no_download", "rate_column"])
def test_the_flags_of_a_refusal_open_the_file(command, name):
    path = TABLES / "faults" / f"{name}.csv"
    flags = offered_flags(command("solve", path, fails=True))
    assert "transmit energy" in command("solve", path, *flags)


def test_solve_says_what_it_read_once_and_apart_from_its_json(sizes):
    output, messages = run("solve", sizes, *FLAGS, "--deadline-s", 0.05, "--seed", 4, "--json")
    expected = mec_gym.solve(load_instance(sizes, columns=MAPPING, fill=RAYLEIGH, deadline_s=0.05, seed=4))
    assert json.loads(output)["energy_j"] == expected.schedule.energy_j
    assert json.loads(output)["lower_bound_j"] == expected.lower_bound_j
    assert messages.count("Read 3 task(s)") == 1
    assert re.search(r"upload_bits +column 'Size' \* 1000\n.*deadline_s +0.05 \(flag\)", messages, re.DOTALL)


def test_bench_says_each_thing_once():
    arguments = ["--num-tasks", "2", "--num-instances", "2", "--method", "johnson", "--quiet"]
    _, messages = run("bench", TABLES / "faults/params_above.csv", *arguments)
    assert (messages.count("Read 2 task(s)"), messages.count("warning: Line 1")) == (1, 1)


def test_solve_warns_of_kilowatts_once(tmp_path):
    (tmp_path / "far.csv").write_text(f"{C}\n50,12,10,140")
    assert run("solve", tmp_path / "far.csv")[1].count("implausible") == 1


@pytest.mark.parametrize("track", VARIANTS)
def test_solve_draws_as_the_env_does(command, sizes, track):
    flags = ["--track", track, "--num-tasks", 2, "--seed", 5, "--json"]
    scenario = "stream" if track == "delay" else "mixed"
    drawn = mec_gym.solve(sample_instance(scenario, 2, 5, track=track))
    assert json.loads(command("solve", "--scenario", scenario, *flags))["energy_j"] == drawn.schedule.energy_j
    phones = PHONE_FLAGS if track == "binary" else []
    tasks = json.loads(command("solve", sizes, *FLAGS, *phones, *flags))["tasks"]
    assert len(tasks) == 2
    assert {(task["name"], task["upload_bits"]) for task in tasks} < {("a", 5e4), ("b", 2e4), ("c", 3e4)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "--scenario mixed"),
        (["x.csv", "--scenario", "mixed"], "either"),
        (["--scenario", "mixed", "--fill", "download_bits=0"], "--fill is for a file"),
        (["--scenario", "mixed", "--correlation", "0.5"], "--track fading"),
        (["x.csv", "--column", "Size"], "one pair"),
        (["x.csv", "--fill", "cycles=1", "--fill", "cycles=2"], "twice"),
        (["x.csv", "--column", "a=cycles", "--columns", C], "either --column"),
    ],
)
def test_flags_that_do_not_fit_are_refused(command, arguments, message):
    assert message in command("solve", *arguments, fails=True)


@pytest.mark.parametrize("track", ["order", "binary"])
def test_the_template_opens_as_it_is_and_replaces_nothing(command, tmp_path, track):
    path = tmp_path / "mine.csv"
    command("template", path, "--track", track)
    assert (load_instance(path).track, mec_gym.describe_file(path).ignored) == (track, ())
    assert "exists already" in command("template", path, fails=True)
    solution = mec_gym.solve(load_instance(path), "exact")
    bound = solution.lower_bound_j if track == "binary" else solution.transmit_lower_bound_j
    assert f"lower bound      {bound:.6e} J" in command("solve", path, "--method", "exact")


@pytest.mark.skipif("MEC_GYM_TRACE_DATA" not in os.environ, reason="needs RayCloudSim's file")
def test_the_documented_commands_on_raycloudsims_own_file(tmp_path, monkeypatch):
    original = next(Path(os.environ["MEC_GYM_TRACE_DATA"]).glob("raycloudsim*.csv"))
    (tmp_path / "testset.csv").write_bytes(original.read_bytes())
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/tables.md").read_text(encoding="utf-8")
    lines = re.findall(r"^mec-gym (.*(?:testset.csv|peer.toml).*)", page, re.MULTILINE)
    (tmp_path / "peer.toml").write_text(re.search("```toml(.*?)```", page, re.DOTALL)[1])
    assert len(lines) == 8
    for line in lines:
        assert run(*shlex.split(line))[1].count("Read 800 task(s)") == 1
