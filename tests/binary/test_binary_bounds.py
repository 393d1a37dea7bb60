"""Exact search on the binary track, from a poor start, so that the heuristics hide none of its faults."""

import itertools

import numpy as np
import pytest

import mec_gym
from mec_gym._sequencers.search import Clock, Found
from mec_gym._tracks.binary import exact as exact_search
from mec_gym._tracks.registry import get_track
from tests.binary.families import drawn

TRACK = get_track("binary")


class CountingClock(Clock):
    """Runs out after a number of looks, so that a search is cut off at the same place on any machine."""

    def __init__(self, looks):
        super().__init__(1e9)
        self.looks = looks

    def expired(self):
        self.looks -= 1
        return self.looks < 0


@pytest.fixture
def poor_start(monkeypatch):
    monkeypatch.setattr(exact_search, "first_descent", lambda evaluator, _: evaluator.score(evaluator.forced))


@pytest.mark.usefixtures("poor_start")
def test_tasks_that_differ_only_in_local_energy_are_no_twins(rng):
    for _ in range(20):
        local_j = rng.uniform(5e-4, 2e-3, 8)
        tasks = np.tile([[3e5], [1e7], [3e5], [1e-5]], 8)
        instance = mec_gym.Instance(*tasks, rng.uniform(0.03, 0.08), 1e9, local_energy_j=local_j)
        dearest_first, fitting = np.argsort(-local_j), int(instance.deadline_s / 0.01)
        best_j = min(TRACK.allocate(instance, dearest_first[:n], None).energy_j for n in range(fitting + 1))
        assert mec_gym.solve(instance, "exact").schedule.energy_j == pytest.approx(best_j, rel=1e-6)


@pytest.mark.usefixtures("poor_start")
@pytest.mark.parametrize(("method", "most_nodes"), [("exact", 1000), ("exact", 0), ("exhaustive", 0)])
def test_wherever_a_search_is_cut_off_its_bound_covers_what_is_open(method, most_nodes, monkeypatch):
    monkeypatch.setattr(exact_search, "_MOST_NODES", most_nodes)
    monkeypatch.setattr(exact_search, "_FIRST_WORK", 1)
    missed = 0
    for seed in range(6):
        instance = drawn("mixed", 6, seed)
        best_j = TRACK.methods["exhaustive"].run(instance, None, Clock(None)).cost
        for looks in (0, 1, 2, 3, 5, 8, 13, 21, 34, 55):
            outcome = TRACK.methods[method].run(instance, None, CountingClock(looks))
            assert outcome.bound <= best_j * (1 + 1e-9)
            missed += outcome.cost > best_j * 1.001
    assert missed > 15


def test_a_subset_whose_orders_were_searched_only_in_part_stays_open(monkeypatch):
    """With every task forced there is one subset. Its order's search is made to give up at once."""
    instances = [
        mec_gym.sample_instance("mixed", 9, seed).replace(local_energy_j=[np.inf] * 9) for seed in range(15)
    ]
    best_j = [mec_gym.solve(each, "exact").schedule.energy_j for each in instances]
    monkeypatch.setattr(exact_search, "first_descent", lambda evaluator, _: evaluator.score(evaluator.forced))
    monkeypatch.setattr(exact_search.order_search, "exact", lambda part, clock, work, start, _: Found(start))
    monkeypatch.setattr(exact_search.Moves, "descend", lambda *_: None)
    outcomes = [TRACK.methods["exact"].run(each, None, Clock(None, 0.01)) for each in instances]
    assert np.divide([each.bound for each in outcomes], best_j).max() <= 1 + 1e-9
    assert np.divide([each.cost for each in outcomes], best_j).max() > 1.001


def test_a_reference_that_is_not_searched_is_only_a_bound():
    instance = drawn("mixed", 201)
    reference = TRACK.reference(instance, 1)
    assert reference.log_cost == np.inf
    assert 0.9 < reference.bound / mec_gym.solve(instance, "greedy").schedule.energy_j <= 1


def test_polishing_keeps_the_best_of_its_candidates():
    stuck = 0
    for seed in range(15):
        instance = drawn("mixed", 8, seed)
        best, start = (mec_gym.solve(instance, method).schedule for method in ("exact", "descent"))
        stuck += start.energy_j > 1.001 * best.energy_j
        for candidates in itertools.permutations([start.order.tolist(), best.order.tolist()]):
            polished = mec_gym.allocate(instance, TRACK.polish(instance, list(candidates)))
            assert polished.energy_j == pytest.approx(best.energy_j, rel=1e-6)
    assert stuck > 2
