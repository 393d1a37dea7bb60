"""Schedules of every track as files, tables and charts."""

import json

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import mec_gym
from mec_gym import allocate, load_schedule, plot_gantt, save_schedule
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._reports.schedule_table import schedule_table
from tests.support import ROOT, TRACK_IDS, assert_same

TASKS = {"upload_bits": [1e5, 2e5, 3e5], "cycles": [1e6] * 3, "download_bits": [3e5, 1e5, 2e5]}
PLAIN = mec_gym.Instance(**TASKS, channel_gain=[1e-5] * 3, deadline_s=0.024)
# In dB. Task k meets row n if it is the nth to go.
FADING_DB = np.array([[1, 2, 6], [-12, 4, 5], [7, -3, 8], [9, 5, 1], [2, 3, -7], [-1, 4, 4]])
FADED = PLAIN.replace(fading=10 ** (FADING_DB / 10), correlation=0.5)
BINARY = PLAIN.replace(local_energy_j=[2e-3, np.inf, 5e-3], names=["a", "b", "c"])
MET_DB = [6, -12, -3, 5, -7, -1]


@pytest.fixture
def faded():
    return allocate(FADED, [2, 0, 1], download_order=[1, 2, 0])


def public_values(schedule):
    return {name: getattr(schedule, name) for name in dir(schedule) if name[0] != "_" and name != "instance"}


@pytest.mark.parametrize("track", ["order", "fading", "binary"])
def test_schedules_and_their_instances_load_again_exactly(track, tmp_path, rng):
    for seed in range(12):
        instance = mec_gym.sample_instance("mixed", 1 + seed % 5, seed, track=track, bs_weight=seed % 3 / 2)
        if seed % 2:
            instance = instance.replace(names=[f"={name}\n" for name in rng.random(instance.num_tasks)])
        # On a constant channel, this baseline's durations are not those that its order would be given.
        method = "serial-equal" if track == "order" else {"fading": "best-channel", "binary": "random"}[track]
        schedule = mec_gym.solve(instance, method, seed).schedule
        save_schedule(schedule, tmp_path / "plan.json")
        loaded = load_schedule(tmp_path / "plan.json")
        assert loaded.instance == instance
        assert_same(public_values(loaded), public_values(schedule))
        assert json.loads((tmp_path / "plan.json").read_text())["version"] == (1 if track == "order" else 2)


@pytest.mark.parametrize("instance", [PLAIN, FADED, BINARY, PLAIN.replace(arrival_s=0)], ids=repr)
def test_extra_columns_stay_with_a_schedule(instance, tmp_path):
    schedule = allocate(instance.replace(extra={'a, "b"': [7, 8, 9]}), [2, 0, 1])
    for name in ("plan.json", "plan.csv"):
        save_schedule(schedule, tmp_path / name)
    assert load_schedule(tmp_path / "plan.json").instance == schedule.instance
    table = pd.read_csv(tmp_path / "plan.csv")
    assert (table['extra_a, "b"'].tolist(), set(table["format_version"])) == ([9, 7, 8], {3})


@pytest.mark.parametrize("track", ["order", "fading", "binary", "delay"])
def test_tables_fit_100_columns_and_say_how_downloads_count(track):
    instance = mec_gym.sample_instance(num_tasks=40, seed=0, track=track, bs_weight=0.25)
    for names in (None, [f"a camera in the hall, number {task}" for task in range(40)]):
        table = schedule_table(mec_gym.solve(instance.replace(names=names)).schedule)
        assert max(map(len, table.splitlines())) <= 100
        assert "weighted by beta = 0.25" in table


def test_a_released_schedule_loads():
    path = ROOT / "tests/released/files/schedule.json"
    schedule = load_schedule(path)
    assert schedule.energy_j == json.loads(path.read_text())["energy_j"]
    assert schedule.upload_s == pytest.approx(allocate(schedule.instance, [2, 0, 1, 3]).upload_s)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda document: document["tasks"][0].update(upload_s=0.02), "overlap"),
        (lambda document: document["tasks"][0].update(upload_s=1e-3), "energy is not"),
        (lambda document: document["system"].update(deadline_s=0.02), "deadline"),
        (lambda document: document.update(download_order=[0, 1, 2]), "overlap"),
        (lambda document: document.update(order=[0, 0, 1]), "each name the tasks"),
        (lambda document: document.update(tasks=3), "damaged"),
        (lambda document: document.pop("fading"), "lacks 'fading'"),
        (lambda document: document.update(version=5), "Upgrade"),
    ],
)
def test_an_edited_schedule_is_refused(faded, edit, message, tmp_path):
    path = tmp_path / "plan.json"
    save_schedule(faded, path)
    edit(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match=f"plan.json: .*{message}"):
        load_schedule(path)


def read_back(schedule, tmp_path):
    """Return a schedule's CSV by task, and what every instance needs from it."""
    save_schedule(schedule, tmp_path / "plan.csv")
    table = pd.read_csv(tmp_path / "plan.csv", engine="python").sort_values("task")
    assert set(table["format_version"]) == {2}
    return table, {**table[list(TASK_FIELDS)], **table[list(SYSTEM_DEFAULTS)].iloc[0]}


def test_files_show_the_download_order_and_the_fading_met(faded, tmp_path):
    table, arguments = read_back(faded, tmp_path)
    fading = table[[f"fading_{transfer}" for transfer in range(6)]].to_numpy().T
    assert mec_gym.Instance(**arguments, fading=fading, correlation=table["correlation"][0]) == FADED
    met = [
        *table.sort_values("position")["upload_fading"],
        *table.sort_values("download_position")["download_fading"],
    ]
    assert 10 * np.log10(met) == pytest.approx(MET_DB)
    lines = schedule_table(faded).splitlines()
    assert "download order   1 2 0" in lines
    assert [line.split()[2] for line in lines[1:4] + lines[6:9]] == ["6", "-12", "-3", "-7", "-1", "5"]


def test_files_show_the_local_tasks_and_the_three_parts(tmp_path):
    schedule = allocate(BINARY, [2, 1])
    table, arguments = read_back(schedule, tmp_path)
    assert (
        mec_gym.Instance(**arguments, local_energy_j=table["local_energy_j"], names=table["name"]) == BINARY
    )
    assert table["offloaded"].tolist() == [0, 1, 1]
    server_j = 0.1 * 1e-29 * 2e6 * BINARY.cpu_hz**2
    parts = table[["local_part_j", "transmit_part_j", "server_part_j"]].sum().tolist()
    assert parts == pytest.approx([2e-3, schedule.transmit_energy_j, server_j])
    lines = {"local            0", "local energy     2.000000e-03 J", f"server energy    {server_j:.6e} J"}
    assert lines <= set(schedule_table(schedule).splitlines())


def test_the_chart_has_a_column_for_each_transfers_fading(faded):
    [axes] = plot_gantt(faded).axes
    starts = [*faded.upload_start_s[faded.order], *faded.download_start_s[faded.download_order]]
    assert [column.get_x() for column in axes.patches] == pytest.approx(1e3 * np.array(starts))
    heights = np.array([column.get_height() for column in axes.patches])
    assert heights * MET_DB[0] / heights[0] == pytest.approx(MET_DB)


def test_charts_and_files_of_a_schedule_that_offloads_nothing(tmp_path):
    schedule = allocate(BINARY.replace(local_energy_j=[1e-3, 0, 2e-3]), [])
    [axes] = plot_gantt(schedule, tmp_path / "plan.png").axes
    assert axes.get_title("left").startswith("total energy 0.003 J")
    assert {"a", "b", "c"} <= {text.get_text() for text in axes.texts}
    assert "order            none" in schedule_table(schedule)
    save_schedule(schedule, tmp_path / "plan.json")
    assert load_schedule(tmp_path / "plan.json").local.tolist() == [0, 1, 2]


def frames(track, instance, mode, actions):
    env = gym.make(TRACK_IDS[track], scenario=instance, render_mode=mode)
    env.reset()
    for action in actions:
        env.step(action)
    return env.render()


def test_text_frames_show_fading_and_local_tasks():
    text = frames("fading", FADED, "ansi", [2, 0, 1, 0, 2])
    assert "up: 2 (+6.0 dB), 0 (-12.0 dB), 1 (-3.0 dB)\n   down: 0 (+9.0 dB), 2 (-7.0 dB)\n" in text
    assert list(dict.fromkeys(text.splitlines()[1].split("|")[1])) == list("^v-.")
    assert "  order: b\n  local: a, c\n" in frames("binary", BINARY, "ansi", [1, 3])


@pytest.mark.parametrize("steps", [0, 2, 4])
def test_a_picture_of_a_running_episode_shows_nothing_of_the_future(steps):
    fading, actions = FADED.fading.copy(), [2, 0, 1, 0][:steps]
    fading[steps:] *= 1e-4
    ours, theirs = (
        frames("fading", each, "rgb_array", actions) for each in (FADED, FADED.replace(fading=fading))
    )
    assert (ours == theirs).all()
    assert np.remainder(ours.shape[:2], 16).tolist() == [0, 0]
