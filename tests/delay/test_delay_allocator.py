"""The delay track's allocator, against Clarabel, the order track, and its own constraints."""

import math

import numpy as np
import pytest

import mec_gym
from benchmarks.delay_references import (
    EXTREMES,
    UNIX_TIME_S,
    broken_constraints,
    extreme_instance,
    physical_problem,
    weighted_instance,
)
from mec_gym import Instance, allocate, score_orders
from mec_gym._tracks.delay.allocator import MAX_DELAY_TASKS, Allocator
from tests.support import SCENARIOS, cases


def test_the_reference_cases():
    for case in cases("delay"):
        schedule = allocate(Instance(**case["instance"]), case["order"])
        assert schedule.cost_j == pytest.approx(case["cost_j"], rel=1e-6, abs=0)
        assert broken_constraints(schedule) == []


@pytest.mark.parametrize("count", [1, 2, 5, 12, 30])
def test_clarabel_finds_the_same_cost_from_physical_start_times(count, rng):
    for _ in range(8):
        instance, order = weighted_instance(rng, count), rng.permutation(count)
        schedule = allocate(instance, order)
        problem = physical_problem(instance, order, schedule.cost_j)
        assert problem.solve(solver="CLARABEL") == pytest.approx(1, rel=1e-6)
        assert broken_constraints(schedule) == []


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_one_dear_due_time_and_no_limits_make_the_papers_problem(scenario, rng):
    for seed, count in enumerate([1, 3, 10, 10]):
        paper = mec_gym.sample_instance(scenario, count, seed)
        expected = mec_gym.solve(paper, "neh").schedule
        # A second of lateness costs far more than it could save.
        dear = 1e6 * expected.transmit_energy_j / paper.slack_s
        timed = paper.replace(lateness_weight=dear, max_power_w=math.inf, bs_max_power_w=math.inf)
        schedule = allocate(timed, expected.order)
        assert schedule.cost_j == pytest.approx(expected.transmit_energy_j, rel=1e-6, abs=0)
        assert schedule.transmit_energy_j == pytest.approx(expected.transmit_energy_j, rel=1e-6, abs=0)
        assert not schedule.lateness_s.any()


@pytest.mark.parametrize("kinds", [*([kind] for kind in EXTREMES), list(EXTREMES), None], ids=str)
def test_extremes_converge_and_break_no_constraint(kinds, rng):
    for count in [1, 2, 7, 40] * (40 if kinds is None else 5):
        instance = extreme_instance(rng, count, kinds)
        for order in (rng.permutation(count), np.argsort(instance.arrival_s)):
            assert broken_constraints(allocate(instance, order)) == []


def test_the_check_of_constraints_sees_a_stricter_instance(rng):
    schedule = mec_gym.solve(mec_gym.sample_instance("stream", track="delay", seed=0), "first-come").schedule
    given = schedule.instance
    stricter = given.replace(arrival_s=given.arrival_s + 1e-9, max_power_w=1e-6, shared_channel=True)
    vars(schedule)["instance"] = stricter
    assert set(broken_constraints(schedule)) >= {
        "an upload follows the arrival",
        "uploads come first on a shared channel",
        "the phones' limit",
    }


def test_the_clocks_origin_changes_nothing(rng):
    for _ in range(10):
        instance, order = weighted_instance(rng, 12), rng.permutation(12)
        unix = instance.replace(
            arrival_s=instance.arrival_s + UNIX_TIME_S, due_s=instance.due_s + UNIX_TIME_S
        )
        rounded = unix.replace(arrival_s=unix.arrival_s - UNIX_TIME_S, due_s=unix.due_s - UNIX_TIME_S)
        ours, expected = allocate(unix, order), allocate(rounded, order)
        assert ours.cost_j == pytest.approx(expected.cost_j, rel=1e-12, abs=0)
        assert ours.delay_s == pytest.approx(expected.delay_s, rel=1e-9, abs=0)


def test_groups_that_are_hours_apart_cost_what_each_does_alone(rng):
    group = weighted_instance(rng, 6).replace(shared_channel=False)
    names = [
        "upload_bits",
        "cycles",
        "download_bits",
        "channel_gain",
        "delay_weight",
        "lateness_weight",
        "max_power_w",
    ]
    shift_s = np.repeat([0, 3600, 36_000], 6)
    whole = group.replace(
        **{name: np.tile(getattr(group, name), 3) for name in names},
        arrival_s=np.tile(group.arrival_s, 3) + shift_s,
        due_s=np.tile(group.due_s, 3) + shift_s,
    )
    assert allocate(whole, range(18)).cost_j == pytest.approx(3 * allocate(group, range(6)).cost_j, rel=1e-7)


def test_a_task_with_nothing_to_do_costs_nothing():
    schedule = allocate(Instance([0], [0], [0], [1e-9], arrival_s=5.0, delay_weight=1.0), [0])
    assert (schedule.cost_j, schedule.makespan_s, schedule.delay_s.tolist()) == (0, 5, [0])


def test_scores_are_the_schedules_costs_and_a_cutoff_gives_bounds(rng):
    instance = weighted_instance(rng, 9)
    orders = rng.random((60, 9)).argsort()
    costs = score_orders(instance, orders)
    assert costs.tolist() == [allocate(instance, order).cost_j for order in orders]
    cutoff = np.median(costs)
    bounds = Allocator(instance).costs(orders, cutoff)
    assert (bounds[costs <= cutoff] == costs[costs <= cutoff]).all()
    assert ((cutoff < bounds) & (bounds <= costs))[costs > cutoff].all()
    assert (bounds < costs).any()


def test_an_allocation_that_does_not_converge_is_an_error(rng):
    allocator = Allocator(weighted_instance(rng, 4))
    allocator.tasks["upload_weight"][2] = math.nan
    with pytest.raises(ArithmeticError, match="did not converge"):
        allocator.schedule(range(4))


def test_the_most_tasks_are_allocated_and_one_more_is_refused():
    instance = mec_gym.sample_instance("stream", MAX_DELAY_TASKS + 1, 0, track="delay")
    with pytest.raises(ValueError, match="limit of 10,000 tasks"):
        allocate(instance, range(instance.num_tasks))
    instance = mec_gym.sample_instance("stream", MAX_DELAY_TASKS, 0, track="delay")
    assert broken_constraints(allocate(instance, np.argsort(instance.arrival_s))) == []


def test_orders_are_checked(rng):
    instance = weighted_instance(rng, 3)
    with pytest.raises(ValueError, match="Row 1 of orders"):
        score_orders(instance, [[0, 1, 2], [0, 1, 1]])
    with pytest.raises(ValueError, match="one order serves all stages"):
        allocate(instance, [0, 1, 2], download_order=[2, 1, 0])
