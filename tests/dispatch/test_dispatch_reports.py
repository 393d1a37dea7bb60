"""Placements as charts, frames, text and files, and the command ``solve`` on this track."""

import json
import math
import re

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import mec_gym
from mec_gym import allocate, load_schedule, plot_gantt, save_schedule
from tests.dispatch.plain import random_workload

# By row. Task 1 runs on its phone from 0 to 2. Task 0 is sent from 1 to 2, and runs on server 1 until 5.
# Task 2 is sent from 2 to 3, waits there until 5, and is dropped at 6 with its work not done.
WORK = mec_gym.Workload(
    arrival_s=[1, 0, 2],
    phone=[0, 1, 0],
    upload_bits=1,
    cycles=[6, 2, 8],
    phone_hz=[1, 1],
    server_hz=[1, 2],
    uplink_bps=1,
    max_delay_s=[math.inf, math.inf, 4],
)
PLACES = [2, 0, 2]


@pytest.mark.parametrize("origin_s", [0, 1.7e9])
def test_the_chart_has_a_lane_for_each_server_and_marks_what_was_dropped(origin_s):
    [axes] = plot_gantt(allocate(WORK.replace(arrival_s=WORK.arrival_s + origin_s), PLACES)).axes
    middles = {tick.get_text(): tick.get_position()[1] for tick in axes.get_yticklabels()}

    def lane_at(height):
        return min(middles, key=lambda name: abs(middles[name] - height))

    boxes = [path.get_extents() for each in axes.collections for path in each.get_paths()]
    assert list(middles) == ["phones", "uploads", "server 0", "server 1"]
    assert sorted((lane_at(box.intervaly.mean()), *box.intervalx / 1e3) for box in boxes) == [
        ("phones", 0, 2),
        ("server 1", 2, 5),
        ("server 1", 5, 6),
        ("uploads", 1, 2),
        ("uploads", 2, 3),
    ]
    marks = [(lane_at(height), time_ms) for line in axes.lines for time_ms, height in line.get_xydata()]
    assert marks == [("server 1", 6000)]


def frames(workload, mode, actions, **options):
    env = gym.make("MecDispatch-v0", scenario=workload, render_mode=mode, **options)
    env.reset()
    shown = [env.render()]
    for action in actions:
        env.step(action)
        shown.append(env.render())
    return shown


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_a_frame_shows_nothing_of_later_tasks(mode):
    other = WORK.replace(arrival_s=[1, 0, 90], cycles=[6, 2, 1])
    ours, theirs = (frames(each, mode, [0, 2, 2]) for each in (WORK, other))
    assert [np.array_equal(*pair) for pair in zip(ours, theirs, strict=True)] == [True, True, True, False]


def test_frames_have_one_size_however_many_servers_a_workload_uses():
    small = WORK.replace(server_hz=[1])
    [shape] = {
        frame.shape for each in (WORK, small) for frame in frames(each, "rgb_array", [0], num_servers=2)
    }
    assert np.remainder(shape[:2], 16).tolist() == [0, 0]


def test_schedules_load_again_exactly(tmp_path):
    drawn = [mec_gym.sample_instance("wide", 1 + 4 * seed, seed, track="dispatch") for seed in range(12)]
    for workload in (WORK, *drawn):
        schedule = mec_gym.solve(workload, "random", 0).schedule
        save_schedule(schedule, tmp_path / "plan.json")
        loaded = load_schedule(tmp_path / "plan.json")
        assert (loaded.instance, loaded.cost) == (workload, schedule.cost)
        assert loaded.end_s.tolist() == schedule.end_s.tolist()


def test_the_files_list_each_task(tmp_path):
    for name in ("plan.csv", "plan.json", "plan.txt"):
        save_schedule(allocate(WORK, PLACES), tmp_path / name)
    document, table = json.loads((tmp_path / "plan.json").read_text()), pd.read_csv(tmp_path / "plan.csv")
    expected = [[0, 2, 5, 0, 4], [1, 0, 2, 0, 2], [2, 2, 6, 1, 8]]
    for rows in (table, pd.DataFrame(document["tasks"])):
        assert rows[["task", "place", "end_s", "dropped", "cost"]].to_numpy().tolist() == expected
    assert {document["version"], *table["format_version"]} == {4}
    lines = (tmp_path / "plan.txt").read_text().splitlines()
    assert lines[3].split() == ["2", "0", "2000.000", "2", "4000.000", "yes", "0", "8"]
    assert "dropped tasks    1 of 3" in lines


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda document: document.update(places=[1, 0, 2]), "Its cost is not"),
        (lambda document: document.update(places=[3, 0, 2]), r"places\[0\] is 3"),
        (lambda document: document.update(cost="low"), "damaged"),
        (lambda document: document.update(instance=3), "damaged"),
        (lambda document: document.pop("places"), "lacks 'places'"),
        (lambda document: document.update(version=5), "Upgrade"),
    ],
)
def test_an_edited_schedule_is_refused(edit, message, tmp_path):
    path = tmp_path / "plan.json"
    save_schedule(allocate(WORK, PLACES), path)
    edit(document := json.loads(path.read_text()))
    path.write_text(json.dumps(document))
    with pytest.raises(ValueError, match=f"plan.json: .*{message}"):
        load_schedule(path)


def test_solve_takes_the_tracks_flags_and_its_default_method(command, tmp_path):
    flags = "--scenario", "cells", "--num-servers", 2, "--arrival-rate", 30, "--seed", 3
    (tmp_path / "plan.json").write_text(command("solve", *flags, "--json"))
    workload = mec_gym.sample_instance("cells", 200, 3, track="dispatch", num_servers=2, arrival_rate=30)
    assert load_schedule(tmp_path / "plan.json") == mec_gym.solve(workload, "priced").schedule
    assert re.match(r"priced\ntask .*\nlower bound .*optimal\)\n$", command("solve", *flags), re.DOTALL)


def test_a_benchmark_compares_arithmetic_means_and_shows_the_fields_measures():
    works = [random_workload(seed, 10 + seed) for seed in range(12)]
    result = mec_gym.benchmark(["local", "greedy"], works)
    local, greedy, best = (
        [mec_gym.solve(work, name).schedule for work in works] for name in ("local", "greedy", "hindsight")
    )
    row, total = result.summary[0], sum(each.cost for each in local)
    assert row["ratio"] == pytest.approx(total / sum(each.cost for each in greedy))
    assert 1 + row["gap"] == pytest.approx(total / sum(each.cost for each in best))
    assert row["mean_task_cost"] == pytest.approx(total / sum(work.num_tasks for work in works))
    assert row["mean_dropped_share"] == pytest.approx(np.mean([each.dropped.mean() for each in local]))
    delays_s = [each.end_s - each.instance.arrival_s for each in local]
    assert row["mean_p95_delay_s"] == pytest.approx(np.mean([np.percentile(each, 95) for each in delays_s]))
    assert "not proven" in result.to_latex(["gap"])
    assert "not proven" not in result.to_latex()


@pytest.mark.parametrize("name", ["cells-200", "slotted-1500", "wide-200"])
def test_a_suite_holds_references_that_no_rule_beats(name):
    suite = mec_gym.load_suite(name, track="dispatch")
    assert len(set(suite.instances)) == 100
    for work, best, bound in zip(suite.instances, suite.best_cost, suite.lower_bound, strict=True):
        assert bound <= best <= mec_gym.solve(work, "priced").cost
    records = mec_gym.benchmark(["greedy"], suite.name, num_instances=3).records
    assert [record["reference_cost"] for record in records] == pytest.approx(suite.best_cost[:3])
