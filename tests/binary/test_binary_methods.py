"""The binary track's allocation and methods, against stored cases and enumeration."""

import itertools
import json
import math

import numpy as np
import pytest

import mec_gym
from benchmarks.build_suites import build
from benchmarks.references import broken_constraints
from examples import propose_subsets
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.binary import exact as exact_search
from mec_gym._tracks.binary import heuristics
from mec_gym._tracks.binary.any_scale import any_scale_instance
from mec_gym._tracks.binary.evaluator import Evaluator
from mec_gym._tracks.registry import get_track
from tests.binary.families import FAMILIES, best_of_subset, drawn, optimum, part
from tests.support import SCENARIOS, cases

TRACK = get_track("binary")


def energy(instance, method, **options):
    return mec_gym.solve(instance, method, **options).schedule.energy_j


def test_the_stored_optima_are_allocated_and_found():
    for case in cases("binary"):
        local_j = [math.inf if each is None else each for each in case["instance"]["local_energy_j"]]
        instance = mec_gym.Instance(**{**case["instance"], "local_energy_j": local_j})
        schedule = mec_gym.allocate(instance, case["optimal_order"])
        found = [schedule.energy_j, energy(instance, "exact"), energy(instance, "exhaustive")]
        assert found == pytest.approx([case["optimal_energy_j"]] * 3, rel=1e-6)
        assert sorted([*schedule.order, *schedule.local]) == list(range(instance.num_tasks))


@pytest.mark.parametrize("family", FAMILIES)
def test_on_odd_instances_exact_is_optimal_and_every_method_is_feasible_and_bounded(family, rng):
    for _ in range(25):
        instance = FAMILIES[family](rng, int(rng.integers(1, 6)))
        best_j = optimum(instance)
        for name, method in TRACK.methods.items():
            outcome = method.run(instance, 0, Clock(None))
            assert outcome.bound <= best_j * (1 + 1e-9), name
            assert best_j <= outcome.cost * (1 + 1e-9), name
            assert not len(outcome.schedule.order) or broken_constraints(outcome.schedule) == []
            if name in ("exact", "exhaustive") and best_j < math.inf:
                assert outcome.proved
                assert outcome.cost <= best_j * (1 + 1e-6)


def test_exact_needs_no_good_start_and_no_heap(monkeypatch):
    instances = [drawn(scenario, 7, seed) for scenario in ("mixed", "proportional") for seed in range(8)]
    best_j = [energy(each, "exhaustive") for each in instances]
    monkeypatch.setattr(
        exact_search, "first_descent", lambda evaluator, clock: evaluator.score(evaluator.forced)
    )
    monkeypatch.setattr(exact_search, "_FIRST_WORK", 1)
    for most_nodes in (1000, 1):
        monkeypatch.setattr(exact_search, "_MOST_NODES", most_nodes)
        assert [energy(each, "exact") for each in instances] == pytest.approx(best_j, rel=1e-6)


def test_a_search_that_is_cut_short_keeps_a_valid_bound():
    unproved = 0
    for seed in range(8):
        instance = drawn("mixed", 20, seed)
        best_j = energy(instance, "exact")
        for clock in (Clock(0.0), *(Clock(None, effort) for effort in (0, 1e-4, 3e-4, 1e-3))):
            outcome = TRACK.methods["exact"].run(instance, None, clock)
            assert 0 < outcome.bound <= best_j <= outcome.cost * (1 + 1e-6)
            unproved += not outcome.proved
    assert unproved > 20
    assert not mec_gym.solve(drawn(), "exhaustive", time_limit_s=0).proved_optimal


def test_many_identical_tasks_are_proved():
    instance = mec_gym.Instance(
        *np.tile([[3e5], [1e7], [3e5], [1e-5]], 40), 0.32, 1e9, local_energy_j=[1e-3] * 40
    )
    by_count = [mec_gym.allocate(instance, range(count)).energy_j for count in range(32)]
    outcome = TRACK.reference(instance, 0.01)
    assert outcome.proved
    assert outcome.cost == pytest.approx(min(by_count), rel=1e-6)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_with_every_task_forced_it_is_the_order_track(scenario, rng):
    plain = mec_gym.sample_instance(scenario, 9, 1)
    forced, order = plain.replace(local_energy_j=[math.inf] * 9), rng.permutation(9)
    ours, theirs = mec_gym.allocate(forced, order), mec_gym.allocate(plain, order)
    assert (ours.energy_j, ours.download_start_s.tolist()) == (
        theirs.energy_j,
        theirs.download_start_s.tolist(),
    )
    assert energy(forced, "exact") == pytest.approx(energy(plain, "exact"), rel=1e-6)
    for method in ("johnson", "all-local", "all-offload"):
        assert energy(forced, method) == energy(plain, "johnson")


def test_the_baselines_and_their_nearest_feasible_forms():
    def sent(instance, method, seed=None):
        return sorted(mec_gym.solve(instance, method, seed).schedule.order.tolist())

    local_j = [1e-3, 1e-3, 1e-3, math.inf]
    roomy = mec_gym.Instance(
        [1e5] * 4, [3e7, 1e7, 2e7, 4e7], [1e5] * 4, [1e-3] * 4, 0.101, 1e9, local_energy_j=local_j
    )
    tight = roomy.replace(deadline_s=0.085)  # a fifth of it is kept for transfers, so 0.068 s may be filled
    assert sent(roomy, "all-local") == [3]
    assert sent(roomy, "all-offload") == [0, 1, 2, 3]
    assert sent(tight, "all-offload") == [1, 3]
    subsets = {tuple(sent(tight, "random", seed)) for seed in range(60)}
    assert subsets == {(3,), (0, 3), (1, 3), (2, 3), (0, 1, 3), (1, 2, 3)}


def test_greedy_is_what_it_says_and_johnson_orders_its_subset():
    def total(instance, order):
        fits = not order or part(instance, order)
        return TRACK.allocate(instance, order, None).energy_j if fits else math.inf

    for seed in range(10):
        instance, order = drawn("proportional", 8, seed), []
        costs = Evaluator(instance).problem.costs
        for task in np.argsort((costs["least_j"] - instance.local_energy_j) / instance.cycles).tolist():
            places = ([*order[:place], task, *order[place:]] for place in range(len(order), -1, -1))
            order = min(order, *places, key=lambda trial: float(f"{total(instance, trial):.9e}"))
        assert energy(instance, "greedy") == pytest.approx(total(instance, order), rel=1e-8)
        by_johnson = np.sort(order)[mec_gym.solve(part(instance, sorted(order))).schedule.order]
        assert mec_gym.solve(instance).schedule.order.tolist() == by_johnson.tolist()


def test_no_move_improves_a_descent_and_restarts_do():
    instances = [drawn("mixed", 7, seed) for seed in range(25)]
    for instance in instances[:12]:
        order, evaluator = mec_gym.solve(instance, "descent").schedule.order.tolist(), Evaluator(instance)
        reached = evaluator.score(order).log_energy
        for leaving, coming in itertools.product([None, *order], range(7)):
            rest = [task for task in order if task != leaving]
            trial = evaluator.score(rest) if coming in rest else evaluator.inserted(rest, coming)
            assert trial.log_energy > reached - 3e-7
    ratios = [energy(each, "local-search", seed=0) / energy(each, "descent") for each in instances]
    assert min(ratios) < 0.99
    assert max(ratios) < 1 + 1e-9


def test_greedy_for_large_instances_is_never_worse_than_keeping_all_local(monkeypatch, rng):
    monkeypatch.setattr(heuristics, "MOST_INSERTED_TASKS", 0)
    for instance in (any_scale_instance(rng, 6) for _ in range(200)):
        greedy, local = (
            TRACK.methods[name].run(instance, 0, Clock(None)) for name in ("greedy", "all-local")
        )
        assert greedy.log_cost <= local.log_cost + 1e-9


def test_a_large_instance_gets_a_good_plan_and_a_bound():
    solution = mec_gym.solve(drawn("mixed", 5000))
    assert 1 < solution.schedule.energy_j / solution.lower_bound_j < 1.1


@pytest.mark.parametrize(
    ("order", "message"),
    [
        ([3, 3], "Task 3 is repeated.*score_subsets"),
        ([3, 4], "no task 4"),
        ([3, -1], r"order\[order >= 0\]"),
        ([True, False, False, True], "score_subsets"),
        ([[3]], "must list the tasks"),
        (None, "must list the tasks"),
        ([0], "Task 3 must be offloaded.*finite local_energy_j"),
        ([], "Task 3 must be offloaded"),
        ([0, 1, 3], "overload the server.*offload fewer"),
    ],
)
def test_a_bad_order_is_refused_with_the_way_out(order, message):
    local_j = [1, 1, 1, math.inf]
    instance = mec_gym.Instance(
        [1e5] * 4, [3e7] * 4, [1e5] * 4, [1e-3] * 4, 0.08, 1e9, local_energy_j=local_j
    )
    for call in (lambda: mec_gym.allocate(instance, order), lambda: mec_gym.solve(instance, lambda _: order)):
        with pytest.raises(ValueError, match=message):
            call()


def test_subsets_are_scored_near_their_best_order():
    instance = drawn("mixed", 6, 2)
    instance = instance.replace(local_energy_j=[math.inf, *instance.local_energy_j[1:]])
    rows = np.array(list(itertools.product([0, 1], repeat=6)) * 2)[::-1]
    best_j = np.array([best_of_subset(instance, np.flatnonzero(row)) for row in rows])
    energies, orders = mec_gym.score_subsets(instance, rows, return_orders=True)
    assert energies == pytest.approx(best_j, rel=0.01)
    assert 64 < np.isinf(energies).sum() < 120
    assert energies.tolist() == mec_gym.score_subsets(instance, rows.astype(float).tolist()).tolist()
    for row, energy_j, order in zip(rows, energies, orders, strict=True):
        if energy_j < math.inf:
            assert sorted(order) == np.flatnonzero(row).tolist()
            assert mec_gym.allocate(instance, order).energy_j == pytest.approx(energy_j, rel=1e-9)
    assert [order is None for order in orders[:32]] == [
        not part(instance, row.nonzero()[0]) for row in rows[:32]
    ]
    assert not any(np.shares_memory(*pair) for pair in zip(orders[:64], orders[64:], strict=True))
    assert mec_gym.score_subsets(instance, []).shape == (0,)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([1, 0, 1], "give a list that holds it"),
        ([[1, 0]], r"shape \(N, 3\)"),
        ([[1, 0, 1], [1]], "differ in length"),
        ([[1, 0.4, 0]], r"subsets\[0, 1\] is 0.4.*Round"),
        ([[2, 0, 1]], "use allocate"),
        ([["1", "0", "1"]], "not values of type"),
    ],
)
def test_bad_subsets_are_refused(rows, message):
    with pytest.raises(ValueError, match=message):
        mec_gym.score_subsets(drawn(num_tasks=3), rows)


def test_the_example_learns_to_propose_subsets():
    suite = mec_gym.load_suite("binary-mixed-10")
    gaps = [
        np.mean(np.log([energy(each, method) for each in suite.instances] / np.array(suite.best_energy_j)))
        for method in (propose_subsets.Proposer(), "greedy", propose_subsets.train())
    ]
    assert gaps[0] > gaps[1] > gaps[2] > 0


@pytest.mark.parametrize("name", TRACK.suites.names)
def test_suites_hold_what_they_claim(name):
    suite = mec_gym.load_suite(name)
    assert len(set(suite.instances)) == 100
    assert all(suite.proved_optimal)
    assert suite.lower_bound_j == pytest.approx(suite.best_energy_j, rel=1e-6)
    for instance, bound_j in zip(suite.instances[:10], suite.lower_bound_j, strict=False):
        assert instance.num_tasks == int(name.split("-")[2])
        assert bound_j <= energy(instance, "greedy")


def test_a_rebuilt_suite_is_the_shipped_one():
    shipped = json.loads(TRACK.suites.path.read_text())["suites"]["binary-mixed-20-v1"][:30]
    rebuilt = build(TRACK, "binary-mixed-20-v1", 30)
    assert [each["best_j"] for each in rebuilt] == pytest.approx(
        [each["best_j"] for each in shipped], rel=1e-6
    )
