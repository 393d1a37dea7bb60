"""The delay track's schedules as files, tables and charts, and the command ``solve``."""

import json
import math

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import mec_gym
from benchmarks.delay_references import UNIX_TIME_S, extreme_instance
from mec_gym import allocate, load_schedule, plot_gantt, save_schedule
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._model.variants import fields_of
from mec_gym._reports.schedule_table import schedule_table
from mec_gym._reports.text_chart import text_chart
from mec_gym._reports.views import chart_of
from tests.support import TRACK_IDS, assert_same

# Task 1 is late even at full power, both ways. The others have time.
TIMED = mec_gym.Instance(
    upload_bits=[1e5, 4e5, 1e5],
    cycles=[6e6] * 3,
    download_bits=[1e5] * 3,
    channel_gain=[1e-5, 5e-9, 1e-5],
    arrival_s=[0.0, 0.01, 0.1],
    due_s=[0.03, 0.02, math.inf],
    delay_weight=0.001,
    lateness_weight=50.0,
    shared_channel=False,
    names=["a", "b", "c"],
)
LATE_MS = 1e3 * (0.04 + 0.001 + 0.01 / math.log2(6) - 0.01)


def shifted(by_s):
    return TIMED.replace(arrival_s=TIMED.arrival_s + by_s, due_s=TIMED.due_s + by_s)


def public_values(schedule):
    return {name: getattr(schedule, name) for name in dir(schedule) if name[0] != "_" and name != "instance"}


def test_extreme_schedules_load_again_exactly_and_show_as_text(tmp_path, rng):
    for count in [1, 3, 8] * 25:
        schedule = allocate(extreme_instance(rng, count), rng.permutation(count))
        save_schedule(schedule, tmp_path / "plan.json")
        loaded = load_schedule(tmp_path / "plan.json")
        assert loaded.instance == schedule.instance
        assert_same(public_values(loaded), public_values(schedule))
        assert "nan" not in schedule_table(schedule) + text_chart(chart_of(schedule))
    assert json.loads((tmp_path / "plan.json").read_text())["version"] == 3


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda document: document["tasks"][2].update(arrival_s=0.11), "before an arrival"),
        (lambda document: document["system"].update(shared_channel=True), "overlap"),
        (lambda document: document["tasks"][1].update(max_power_w=0.1), "power limit"),
        (lambda document: document["system"].update(bs_max_power_w=0.5), "power limit"),
        (lambda document: document["tasks"][1].update(due_s=0.03), "Its cost"),
        (lambda document: document["tasks"][2].update(arrival_s=0.09), "its delays"),
        (lambda document: document.update(cost_j=1e-3), "Its cost"),
        (lambda document: document["tasks"][0].pop("due_s"), "lacks 'due_s'"),
    ],
)
def test_an_edited_schedule_is_refused(edit, message, tmp_path):
    path = tmp_path / "plan.json"
    save_schedule(allocate(TIMED, range(3)), path)
    edit(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match=f"plan.json: .*{message}"):
        load_schedule(path)


def test_the_csv_holds_the_whole_instance(tmp_path):
    save_schedule(allocate(TIMED, range(3)), tmp_path / "plan.csv")
    table = pd.read_csv(tmp_path / "plan.csv", engine="python")
    arguments = {
        **table[[*TASK_FIELDS, *fields_of("delay")]],
        **table[[*SYSTEM_DEFAULTS, "bs_max_power_w"]].iloc[0],
    }
    arguments["shared_channel"] = bool(table["shared_channel"][0])
    assert mec_gym.Instance(**arguments, names=table["name"]) == TIMED
    assert 1e3 * table["lateness_s"].to_numpy() == pytest.approx([0, LATE_MS, 0])


@pytest.mark.parametrize("origin_s", [0, UNIX_TIME_S])
def test_the_chart_marks_arrivals_due_times_lateness_and_the_power_limit(origin_s):
    [axes] = plot_gantt(allocate(shifted(origin_s), range(3))).axes

    def marked(name):
        return axes.findobj(lambda artist: artist.get_gid() == name)

    assert {tick.get_text() for tick in axes.get_yticklabels()} == {"uplink", "CPU", "downlink"}
    assert marked("arrival")[0].get_xdata() == pytest.approx([0, 10, 100], abs=1e-3)
    met, missed = (line.get_xdata() for line in marked("due"))
    assert [*met, *missed] == pytest.approx([30, math.inf, 20], abs=1e-3)
    [late] = marked("late")[0].get_segments()
    assert late[:, 0] == pytest.approx([20, 20 + LATE_MS], abs=1e-2)
    [upload], [download] = (each.get_paths() for each in marked("limit"))
    assert upload.get_extents().intervalx == pytest.approx([10, 50], abs=1e-2)
    assert download.get_extents().intervalx == pytest.approx([51, 20 + LATE_MS], abs=1e-2)


@pytest.mark.parametrize("origin_s", [0, UNIX_TIME_S])
def test_text_shows_the_same(origin_s):
    schedule = allocate(shifted(origin_s), range(3))
    chart, table = text_chart(chart_of(schedule)), schedule_table(schedule)
    assert f"late: b by {LATE_MS:.4g} ms\nat the power limit: uploads b; downloads b\n" in chart
    lanes = dict(line.strip(" |").split(" |") for line in chart.splitlines()[1:6])
    assert list(lanes) == ["arrival", "up", "CPU", "down", "due"]
    assert (lanes["arrival"].count(">"), lanes["due"].split()) == (3, ["!", "'"])
    assert "late tasks       1 of 3" in table
    assert f"cost             {schedule.cost_j:.6e} J" in table
    assert table.splitlines()[2].split()[:4] == ["1", "b", "10.000", "10.000"]


def test_frames_have_one_size_from_the_first_step_to_the_last():
    shapes = set()
    for shared in (True, False):
        env = gym.make(
            TRACK_IDS["delay"], scenario=TIMED.replace(shared_channel=shared), render_mode="rgb_array"
        )
        env.reset()
        shapes.add(env.render().shape)
        for action in range(3):
            env.step(action)
        shapes.add(env.render().shape)
    [shape] = shapes
    assert np.remainder(shape[:2], 16).tolist() == [0, 0]


@pytest.fixture
def saved(tmp_path):
    mec_gym.save_instances(TIMED, tmp_path / "tasks.json")
    return tmp_path / "tasks.json"


def test_the_command_shows_the_cost_and_its_bound(saved, command, tmp_path):
    found = mec_gym.solve(TIMED, "exact")
    text = command("solve", saved, "--method", "exact")
    assert f"lower bound      {found.lower_bound:.6e} J of cost (proved optimal)" in text
    (tmp_path / "plan.json").write_text(command("solve", saved, "--method", "exact", "--json"))
    assert load_schedule(tmp_path / "plan.json").cost_j == found.cost


def test_under_a_users_cost_the_command_shows_no_joules(saved, command, tmp_path):
    (tmp_path / "own.py").write_text(
        "def backwards(instance, order):\n    print('noise')\n    return 1.5 + float(order @ range(3))\n"
    )
    flags = "solve", saved, "--cost", f"{tmp_path / 'own.py'}:backwards", "--method"
    assert command(*flags, "exhaustive").splitlines() == [
        "exhaustive",
        "order            2 1 0",
        "cost             2.5, by backwards (proved optimal)",
        "orders scored    6",
    ]
    document = json.loads(command(*flags, "exhaustive", "--json"))
    assert (document["cost"], document["cost_name"], document["order"]) == (2.5, "backwards", [2, 1, 0])
    assert not [name for name in document if name.endswith("_j")]
    command(*flags, "exhaustive", "--gantt", tmp_path / "plan.svg")
    chart = (tmp_path / "plan.svg").read_text(encoding="utf-8")
    assert "cost 2.5 by backwards" in chart
    assert "transmit" not in chart
    assert "our own cost" in command(*flags, "exact", fails=True)
