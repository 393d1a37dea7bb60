"""The delay track's methods and bounds, against enumeration."""

import functools
import itertools
import math

import numpy as np
import pytest

import mec_gym
from benchmarks.delay_references import broken_constraints, extreme_instance, weighted_instance
from mec_gym import Instance, score_orders, solve
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.delay import exact
from mec_gym._tracks.delay.allocator import Allocator
from mec_gym._tracks.delay.methods import METHODS
from tests.support import cases

draw = functools.partial(mec_gym.sample_instance, track="delay")


def enumerated(instance):
    """Return the worst order and the least cost."""
    orders = np.array(list(itertools.permutations(range(instance.num_tasks))), np.int64)
    costs = score_orders(instance, orders)
    return orders[costs.argmax()], costs.min()


@pytest.fixture(scope="module")
def small():
    rng = np.random.default_rng(3)
    instances = [draw(scenario, 5, seed) for scenario in ("batch", "stream") for seed in range(8)]
    instances += [weighted_instance(rng, 5) for _ in range(16)]
    instances += [extreme_instance(rng, count) for count in [1, 2, 3, 4, 5, 5] * 8]
    return [(instance, *enumerated(instance)) for instance in instances]


@pytest.mark.parametrize("method", ["exact", "exhaustive"])
def test_the_reference_optima(method):
    for case in filter(lambda case: "optimal_cost_j" in case, cases("delay")):
        found = solve(Instance(**case["instance"]), method)
        assert found.cost == pytest.approx(case["optimal_cost_j"], rel=1e-6, abs=0)
        assert found.proved_optimal


@pytest.mark.parametrize("method", METHODS)
def test_every_method_brackets_the_optimum(method, small):
    for instance, _, optimum in small:
        found = solve(instance, method, seed=0)
        assert found.lower_bound <= optimum <= found.cost * (1 + 1e-8)
        assert found.cost == found.schedule.cost_j
        assert broken_constraints(found.schedule) == []
        assert found.proved_optimal or method not in ("exact", "exhaustive")


def test_branching_from_the_worst_order_finds_the_best(small):
    for instance, worst, optimum in small:
        found = exact.branch_and_bound(allocator := Allocator(instance), worst, Clock(None), math.inf)
        assert optimum * (1 - 1e-6) <= found.bound <= optimum
        assert allocator.cost(found.order) == pytest.approx(optimum, rel=1e-6, abs=0)


def test_a_search_that_is_cut_off_keeps_its_open_nodes_in_the_bound(small):
    unfinished = 0
    for (instance, worst, optimum), work in itertools.product(small, [1, 300, 700, 1500, 3000]):
        found = exact.branch_and_bound(allocator := Allocator(instance), worst, Clock(None), work)
        assert found.bound <= optimum
        unfinished += found.bound > 0 and allocator.cost(found.order) > 1.001 * optimum
    assert unfinished > 20


@pytest.mark.parametrize("bound", [exact.bound_by_places, exact.bound_by_groups])
def test_relaxations_stay_below_the_optimum_from_any_order(bound, small, monkeypatch):
    monkeypatch.setattr(exact, "GROUP_TASKS", 3)
    shares = []
    for instance, worst, optimum in small:
        found = bound(Allocator(instance), worst, Clock(None))
        assert found <= optimum
        shares.append(found / optimum if optimum else 1)
    assert np.quantile(shares, 0.75) > 0.8


def test_groups_that_are_far_apart_are_proved_at_any_size():
    instance = draw("stream", 24, 0)
    later_s = np.arange(24) % 4 * 3600.0
    found = solve(
        instance.replace(arrival_s=instance.arrival_s + later_s, due_s=instance.due_s + later_s), "exact"
    )
    assert found.lower_bound <= found.cost <= 1.001 * found.lower_bound


def test_the_rules_on_a_small_example():
    instance = Instance(
        upload_bits=[3e5, 1e5, 2e5, 1e4],
        cycles=[1e6] * 4,
        download_bits=[1e4] * 4,
        channel_gain=[1e-7] * 4,
        arrival_s=[0.0, 0.002, 0.001, 1.0],
        due_s=[3.0, 3.0, math.inf, 2.0],
        delay_weight=0.01,
    )
    expected = {"first-come": [0, 2, 1, 3], "earliest-due": [3, 0, 1, 2], "shortest-first": [0, 1, 2, 3]}
    assert {rule: solve(instance, rule).schedule.order.tolist() for rule in expected} == expected


@pytest.mark.parametrize("scenario", ["batch", "stream"])
def test_the_searches_come_close_to_the_optimum(scenario):
    instances = [draw(scenario, 10, seed) for seed in range(12)]
    rough, local, optimum = (
        np.log([solve(each, method, seed=0).cost for each in instances])
        for method in ("rough-search", "local-search", "exact")
    )
    assert (optimum - 1e-6 <= local).all()
    assert (local <= rough).all()
    assert (rough - optimum).mean() < 0.01
    assert (local - optimum).mean() < 0.002


@pytest.mark.parametrize("method", ["neh", "rough-search", "local-search", "exhaustive", "exact"])
def test_a_search_without_time_still_gives_a_schedule(method):
    for count in [9] if method == "exhaustive" else [9, 13, 30]:
        found = solve(draw("stream", count, 1), method, time_limit_s=1e-9)
        assert broken_constraints(found.schedule) == []
        assert not found.proved_optimal


def test_searches_on_larger_extremes_stay_above_the_bound(rng):
    for count in [11, 16, 30] * 4:
        instance = extreme_instance(rng, count)
        found = METHODS["exact"].run(instance, None, Clock(None, effort=0.02))
        assert broken_constraints(found.schedule) == []
        assert found.bound <= solve(instance, "neh").cost
        assert (
            found.cost
            <= min(solve(instance, rule).cost for rule in ("first-come", "rough-search")) * 1.000001
        )
