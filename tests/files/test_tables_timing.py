"""The delay track's columns, and a user's own."""

import json
import math
import shlex

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import mec_gym
from mec_gym import describe_file, load_instance, sample_instance
from mec_gym._model.variants import VARIANTS, fields_of
from mec_gym._solving.portable import portable_options
from tests.files.offers import refusal_of
from tests.support import TRACK_IDS

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:No method is named", "ignore:By default the tasks share one channel"
)

TASKS = {
    "upload_kB": [5, 2, 3],
    "megacycles": [1, 3, 2],
    "download_kB": [1, 4, 2],
    "path_loss_db": [50, 55, 52],
}
ARRIVALS = {"Arrival time (ms)": [0, 10, 30]}
STAMPS = ["2024-02-29 23:59:59.990", "2024-03-01 00:00:00", "2024-03-01 00:00:00.020"]


def timed(columns, /, **options):
    return load_instance({**TASKS, **columns}, **{"track": "delay", **options})


@pytest.mark.parametrize(
    ("columns", "field", "expected"),
    [
        (ARRIVALS, "arrival_s", [0, 0.01, 0.03]),
        (ARRIVALS, "due_s", [0.08, 0.09, 0.11]),
        ({"release_min": [0, 1, 2]}, "arrival_s", [0, 60, 120]),
        ({"TIMESTAMP": STAMPS}, "arrival_s", [0, 0.01, 0.03]),
        ({"arrival": pd.to_datetime(STAMPS[::-1], format="ISO8601")}, "arrival_s", [0.03, 0.01, 0]),
        ({"arrival": STAMPS, "Deadline": ["2024-03-01T00:00:01"] * 3}, "due_s", [1.01] * 3),
        ({**ARRIVALS, "Due (ms)": [50, 20, 90]}, "due_s", [0.05, 0.02, 0.09]),
        ({**ARRIVALS, "Max latency (ms)": [50, 20, 90]}, "due_s", [0.05, 0.03, 0.12]),
        ({**ARRIVALS, "relative deadline (ms)": [50, "", ""]}, "due_s", [0.05, 0.06, 0.08]),
        ({**ARRIVALS, "deadline_s": [0.5] * 3}, "due_s", [0.5, 0.51, 0.53]),
        ({"Deadline (ms)": [50, 20, 90]}, "due_s", [0.05, 0.02, 0.09]),
        ({"due_s": [1, "inf", 2], "delay_weight": [0, 1, 0]}, "due_s", [1, math.inf, 2]),
        ({"Max Tx power (dBm)": [20, 30, 10]}, "max_power_w", [0.1, 1, 0.01]),
        ({"power limit (mW)": [100, "inf", 10]}, "max_power_w", [0.1, math.inf, 0.01]),
        ({"BS max power (dBm)": [40, "", ""]}, "bs_max_power_w", 10),
        ({"tardiness penalty": [1, 2, 3]}, "lateness_weight", [1, 2, 3]),
        ({"shared channel": ["FALSE", "", ""]}, "shared_channel", False),
    ],
)
def test_a_column_gives_its_field(columns, field, expected):
    assert getattr(timed(columns), field) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("name", fields_of("delay"))
def test_every_field_is_a_column_a_keyword_and_a_flag(name, command, tmp_path, monkeypatch):
    value = False if name == "shared_channel" else 0.5
    expected = timed({}).replace(**{name: value})
    assert getattr(expected, name) is not getattr(timed({}), name)
    assert timed({name: [value] * 3}) == expected == timed({}, **{name: value})
    pd.DataFrame(TASKS).to_csv(tmp_path / "tasks.csv")
    flag = ["--no-shared-channel"] if value is False else [f"--{name.replace('_', '-')}", value]
    solved, solve = [], mec_gym.solve
    monkeypatch.setattr(
        mec_gym, "solve", lambda instance, *rest, **named: solved.append(instance) or solve(instance)
    )
    command("solve", tmp_path / "tasks.csv", "--track", "delay", *flag)
    assert solved == [expected]


@pytest.mark.parametrize("title", ["Deadline (ms)", "DDL (ms)", "deadline_ms"])
def test_a_plain_deadline_beside_arrivals_is_the_users_to_tell(title):
    columns = {**ARRIVALS, title: [50, 40, 90]}
    assert "=<relative_deadline_ms|due_ms>" in refusal_of(timed, columns)
    assert timed(columns, columns={title: "due_ms"}).due_s == pytest.approx([0.05, 0.04, 0.09])
    assert timed(columns, columns={title: "relative_deadline_ms"}).due_s == pytest.approx([0.05, 0.05, 0.12])
    assert timed(columns, deadline_s=1).due_s == pytest.approx([1, 1.01, 1.03])


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"GenerationTime": [1, 2, 3]}, {}, r"(?s)no unit.*<arrival_s\|arrival_ms"),
        ({"Arrival times": [1, 2, 3]}, {}, "no unit"),
        ({"arrival": ["23:59:58", "23:59:59", "00:00:01"]}, {}, "pass midnight"),
        ({"arrival_s": [0, -1, 2]}, {}, "Line 3, column 5.*arrival_s is -1"),
        ({"arrival": [*STAMPS[:2], "soon"]}, {}, "Line 4, column 5.*'soon'"),
        ({"arrival": STAMPS, "due_s": [1, 2, 3]}, {}, "Line 2, column 6.* is 1"),
        ({"arrival": ["01/02/2024 10:00:00", "02/02/2024 10:00:00", "03/02/2024 10:00:00"]}, {}, "the day"),
        ({"due_s": [1, "", 2]}, {}, "Line 3.*empty.*inf"),
        ({"due_s": [1, 2, 3], "max delay (s)": [1, 2, 3]}, {}, "both give due times"),
        ({"max_power_w": [1, -3, 2]}, {}, "Line 3.*dBm"),
        ({"max power": [1, 3, 2]}, {}, "max_power_dbm"),
        ({"bs_max_power_w": [1, 2, 1]}, {}, "Line 3.*--bs-max-power-w"),
        ({"priority": ["low", "high", "low"]}, {}, "--column priority=ignore"),
        ({"Deadline (ms)": [50, 20, 90]}, {"track": None}, "(?s)--deadline-s.*--track delay"),
        ({"t": [0, 1, 2]}, {"track": "order", "columns": {"t": "arrival_s"}}, ": --track delay"),
        ({"p": [1, "x", 2]}, {"extra": "p"}, r"Line 3, column 5 \('p'\)"),
        ({"prio": [1, 2, 3]}, {"extra": ["pri"]}, "Did you mean 'prio'"),
    ],
)
def test_what_is_refused(columns, options, message):
    with pytest.raises(ValueError, match=message):
        timed(columns, **options)


def test_a_priority_is_a_weight_unless_it_is_the_users_own():
    columns = {"Priority": [1, 3, 2]}
    with pytest.warns(UserWarning, match="larger number is more urgent"):
        assert timed(columns).delay_weight.tolist() == [1, 3, 2]
    assert timed(columns, columns={"Priority": "0.5*lateness_weight"}).lateness_weight.tolist() == [
        0.5,
        1.5,
        1,
    ]
    own = timed(columns, extra="priority")
    assert (own.delay_weight.tolist(), own.extra["priority"].tolist()) == ([0] * 3, [1, 3, 2])


@pytest.mark.parametrize(
    "title", ["Arrival time (ms)", "release time (s)", "timestamp", "Created at", "arrival_ms"]
)
@pytest.mark.parametrize("track", [None, "fading"])
def test_arrivals_that_another_track_leaves_unread_are_named(title, track):
    with pytest.warns(UserWarning, match="Ignored column 5.*--track delay"):
        assert timed({title: [0, 10, 30]}, track=track) == load_instance(TASKS, track=track)


def test_the_delay_track_is_asked_for_and_not_guessed():
    with (
        pytest.warns(UserWarning, match="looks like deadline_s"),
        pytest.warns(UserWarning, match="--track delay"),
    ):
        assert timed({"due_ms": [1, 2, 3]}, track=None) == load_instance(TASKS)
    assert timed({"t": [0, 10, 30]}, track=None, columns={"t": "arrival_ms"}) == timed(ARRIVALS)
    assert timed({}, cpu_hz=1).track == "delay"  # no deadline has to be met


def test_the_account_has_the_delay_fields_and_their_sources():
    account = describe_file({**TASKS, **ARRIVALS}, track="delay", delay_weight=0.5)
    assert account.columns["Arrival time (ms)"] == "arrival_s"
    assert (account.system["delay_weight"], account.system["max_power_w"]) == (
        (0.5, "flag"),
        (0.2, "default"),
    )


def test_an_episode_is_consecutive_tasks_with_the_clock_set_to_0(rng):
    arrivals = np.sort(rng.uniform(100, 101, 40))
    rows = rng.permutation(40)
    table = {"arrival_s": arrivals[rows], "due_s": arrivals[rows] + 1 + rows, "row": rows}
    fill = {"upload_bits": 1, "cycles": 1, "download_bits": 0, "channel_gain": 1}
    for seed in range(10):
        drawn = sample_instance(table, 5, seed, track="delay", fill=fill, extra="row")
        taken = drawn.extra["row"].astype(int)
        assert sorted(taken) == list(range(taken.min(), taken.min() + 5))
        assert drawn.arrival_s == pytest.approx(arrivals[taken] - arrivals[taken.min()])
        assert drawn.due_s - drawn.arrival_s == pytest.approx(1 + taken)


@pytest.mark.parametrize("track", VARIANTS)
def test_own_columns_follow_their_rows_on_every_track(track):
    table = {**TASKS, "Deadline (ms)": [-5, 2, 3], "urgent": [True, False, False]}
    fill = {"local_energy_j": 1} if track == "binary" else None
    env = gym.make(TRACK_IDS[track], scenario=table, num_tasks=2, extra="Deadline (ms), urgent", fill=fill)
    env.reset(seed=1)
    drawn = env.unwrapped.instance
    assert abs(drawn.extra["Deadline (ms)"]).tolist() == (drawn.upload_bits / 8000).tolist()
    assert drawn.extra["urgent"].tolist() == (drawn.upload_bits == 4e4).tolist()


def test_an_envs_keywords_reach_the_reader():
    table = {**TASKS, **ARRIVALS, "max power": [1, 2, 3]}
    assert sample_instance(table, 2, 0, track="delay", max_power_w=5).max_power_w.tolist() == [5, 5]
    assert "extra is for a task table" in refusal_of(sample_instance, "mixed", extra="priority")


def test_a_runs_digest_covers_arrivals_and_own_columns(tmp_path):
    digests = set()
    for arrival, own in ((1, 1), (2, 1), (1, 2)):
        pd.DataFrame({**TASKS, "arrival_s": [0, arrival, 3], "own": own}).to_csv(tmp_path / "tasks.csv")
        env = {"scenario": str(tmp_path / "tasks.csv"), "track": "delay", "extra": ["own"]}
        digests.add(portable_options(env).sha256)
    assert len(digests) == 3


def test_the_delay_template_opens_as_its_hint_says(command, tmp_path):
    hint = command("template", tmp_path / "my tasks.csv", "--track", "delay").partition("mec-gym ")[2]
    assert "camera" in command(*shlex.split(hint))
    assert describe_file(tmp_path / "my tasks.csv", track="delay").ignored == ()


@pytest.mark.parametrize(("own", "track"), [("", "order"), (", arrival_s=0", "delay")])
def test_solve_draws_from_a_users_function_as_an_env_does(command, tmp_path, own, track):
    path = tmp_path / "mine.py"
    path.write_text(
        "import mec_gym\n"
        "def draw(rng, k):\n"
        "    print('drawing')\n"
        f"    return mec_gym.Instance(rng.uniform(1e4, 1e5, k), [1e6] * k, [0] * k, [1e-5] * k{own})\n"
    )
    plan = json.loads(command("solve", "--scenario", f"{path}:draw", "--num-tasks", 3, "--seed", 2, "--json"))
    draw = portable_options({"scenario": f"{path}:draw"}).options["scenario"]
    expected = sample_instance(draw, 3, 2, track=track)
    assert sorted(task["upload_bits"] for task in plan["tasks"]) == sorted(expected.upload_bits)


def test_arrivals_on_a_channel_that_is_shared_by_default_get_a_warning(recwarn):
    timed(ARRIVALS, shared_channel=True)
    timed({**ARRIVALS, "shared_channel": [False] * 3})
    timed({"arrival_s": [2, 2, 2]})
    assert not recwarn
    with pytest.warns(UserWarning, match="--no-shared-channel"):
        timed(ARRIVALS)


@pytest.mark.parametrize(
    ("column", "field", "expected"),
    [
        ({"Received at": STAMPS}, "arrival_s", [0, 0.01, 0.03]),
        ({"Request time (ms)": [0, 10, 30]}, "arrival_s", [0, 0.01, 0.03]),
        ({"UE Tx limit (dBm)": [20, 30, 10]}, "max_power_w", [0.1, 1, 0.01]),
        ({"Max Tx (mW)": [100, 1000, 10]}, "max_power_w", [0.1, 1, 0.01]),
    ],
)
def test_an_ignored_arrival_or_limit_gets_a_warning_whose_flag_reads_it(column, field, expected):
    with pytest.warns(UserWarning, match=f"looks like {field}") as caught:
        timed(column)
    title, meaning = shlex.split(str(caught[0].message).partition("--column")[2])[0].split("=")
    meaning = (
        meaning
        if "<" not in meaning
        else next(
            each
            for each in meaning.strip("<>").split("|")
            if each.endswith(f"_{title.rpartition('(')[2][:-1].lower()}")
        )
    )
    assert getattr(timed(column, columns={title: meaning}), field) == pytest.approx(expected)


def test_only_timestamps_can_be_mapped_without_a_unit():
    with pytest.raises(ValueError, match=r"(?s)need a unit.*Sent=<arrival_s\|arrival_ms"):
        timed({**ARRIVALS, "Sent": [1, 2, 3]}, columns={"Sent": "arrival"})


@pytest.mark.parametrize("meaning", ["2*arrival", "0.001*arrival_s"])
def test_a_factor_on_timestamps_is_refused_and_not_dropped(meaning):
    with pytest.raises(ValueError, match="take no factor"):
        timed({"Sent": STAMPS}, columns={"Sent": meaning})
