"""The simulator against worked cases, the rules in plain Python, and queueing theory."""

import json
from pathlib import Path

import numpy as np
import pytest

import mec_gym
from mec_gym import Workload, allocate
from mec_gym._tracks.dispatch.kernels.searches import anneal
from mec_gym._tracks.dispatch.placement import simulate
from mec_gym._tracks.dispatch.worlds import world_of
from tests.dispatch import plain
from tests.dispatch.plain import random_places, random_workload, small

CASES = json.loads((Path(__file__).parents[1] / "cases" / "dispatch.json").read_text())


@pytest.mark.parametrize("case", CASES)
def test_worked_cases(case):
    work = Workload(**case["workload"])
    done = allocate(work, case["places"])
    assert done.dropped.tolist() == case["dropped"]
    assert done.end_s == pytest.approx(case["end_s"], abs=1e-9)
    assert (done.energy_j, done.cost) == pytest.approx((case["energy_j"], case["cost"]), abs=1e-9)
    if "optimal_cost" in case:
        assert mec_gym.solve(work, "exhaustive").cost == pytest.approx(case["optimal_cost"], abs=1e-9)


def test_it_agrees_with_the_rules_in_plain_python():
    drops = 0
    for seed in range(400):
        work = random_workload(seed)
        places = random_places(work, seed)
        done, (end_s, dropped, energy_j, cost) = allocate(work, places), plain.simulate(work, places)
        assert done.dropped.tolist() == dropped.tolist(), seed
        assert done.end_s == pytest.approx(end_s, abs=1e-9), seed
        assert (done.energy_j, done.cost) == pytest.approx((energy_j, cost), abs=1e-9), seed
        steps = [work.arrival_s, done.phone_start_s, done.phone_end_s, done.server_start_s, done.server_end_s]
        assert (np.diff([*steps, done.end_s], axis=0) >= -1e-12).all(), seed
        drops += dropped.sum()
    assert drops > 500


def test_moves_in_hindsight_leave_what_a_whole_run_gives():
    for seed in range(300):
        work = random_workload(seed)
        world, rows = world_of(work)
        simulate(world, np.array(random_places(work, seed))[rows])
        cost = anneal(world, seed, 1.0, 3000)
        places = np.empty(len(rows), int)
        places[rows] = world.tasks["place"]
        assert cost == pytest.approx(allocate(work, places).cost, rel=1e-12), seed


@pytest.mark.parametrize("shared_cpu", [False, True])
def test_mean_delay_is_that_of_queueing_theory(shared_cpu):
    rng, count, load, sigma = np.random.default_rng(1), 200_000, 0.6, 0.8
    work = Workload(
        arrival_s=np.cumsum(rng.exponential(1 / load, count)),
        phone=np.arange(count),
        upload_bits=0,
        cycles=rng.lognormal(-(sigma**2) / 2, sigma, count),
        phone_hz=np.zeros(count),
        server_hz=[1],
        uplink_bps=1,
        shared_cpu=shared_cpu,
    )
    pollaczek_khinchine = 1 + load * np.exp(sigma**2) / (2 * (1 - load))
    expected = 1 / (1 - load) if shared_cpu else pollaczek_khinchine
    delay_s = allocate(work, np.ones(count, int)).delay_s
    assert delay_s.mean() == pytest.approx(expected, rel=0.015)  # the two formulas differ by 3.2%


def test_a_later_task_overtakes_one_that_is_still_uploading():
    done = allocate(small(arrival_s=[0, 0.5], upload_bits=[2e6, 5e5]), [1, 1])
    assert done.end_s.tolist() == [5, 3]


def test_tasks_that_reach_a_server_together_go_by_arrival_and_then_by_row():
    assert allocate(small(), [1, 1]).end_s.tolist() == [3, 5]
    assert allocate(small(arrival_s=[0.5, 0], upload_bits=[5e5, 1e6]), [1, 1]).end_s.tolist() == [5, 3]


def test_a_shared_server_splits_among_phones_and_not_among_tasks():
    work = small(arrival_s=[0, 0, 0], phone=[0, 0, 1], upload_bits=0, shared_cpu=True)
    assert allocate(work, [1, 1, 1]).end_s.tolist() == [4, 6, 4]


@pytest.mark.parametrize("shared_cpu", [False, True])
def test_a_task_that_ends_when_due_is_in_time(shared_cpu):
    work = small(upload_bits=1e5, cycles=4e8, max_delay_s=0.3, shared_cpu=shared_cpu)  # 0.1 + 0.2 > 0.3
    assert not allocate(work, [1, 0]).dropped[0]
    assert allocate(work.replace(max_delay_s=0.3 - 1e-12), [1, 0]).dropped[0]


def test_a_task_that_would_start_when_due_uses_nothing():
    done = allocate(small(phone=[0, 0], cycles=[4e9, 0], max_delay_s=3, phone_j_per_cycle=1e-9), [0, 0])
    assert (done.dropped.tolist(), done.task_energy_j.tolist()) == ([True, True], [3, 0])


def test_slots_forgive_rounding_and_nothing_more():
    work = small(cycles=[3e8 * (1 + 1e-12), 3e8 * (1 + 1e-8)], slot_s=0.1)
    assert allocate(work, [0, 0]).end_s == pytest.approx([0.3, 0.4])


@pytest.mark.parametrize("seed", range(30))
def test_unix_times_cost_what_the_same_gaps_do_from_zero(seed):
    work = random_workload(seed)
    late = work.replace(arrival_s=work.arrival_s + 1.7e9)
    early = work if work.slot_s else work.replace(arrival_s=late.arrival_s - 1.7e9)
    places = random_places(work, seed)
    assert allocate(late, places).cost == pytest.approx(allocate(early, places).cost, rel=1e-12)
    assert allocate(late, places).end_s - 1.7e9 == pytest.approx(allocate(early, places).end_s, abs=1e-6)


@pytest.mark.parametrize("shared_cpu", [False, True])
def test_a_server_that_never_catches_up(shared_cpu):
    count = 50_000
    work = small(arrival_s=np.arange(count), phone=np.arange(count) % 2, shared_cpu=shared_cpu)
    assert allocate(work, np.ones(count, int)).end_s.max() == pytest.approx(1 + 2 * count)


@pytest.mark.parametrize(
    ("places", "message"),
    [
        ([0], "must be 2 whole numbers"),
        ([0.0, 1.0], "not float64"),
        ([[0], [1, 1]], "must be 2 whole numbers"),
        ([0, -1], r"places\[1\] is -1"),
        ([2, 0], r"places\[0\] is 2"),
        ([1, 1], r"places\[0\] is 1, which is out of reach: uplink_bps\[0, 0\]"),
        ([0, 0], r"places\[1\] is 0, .* phone_hz\[1\] is 0"),
    ],
)
def test_bad_places_are_refused(places, message):
    with pytest.raises(ValueError, match=message):
        allocate(small(phone_hz=[1e9, 0], uplink_bps=[[0], [1e6]]), places)
