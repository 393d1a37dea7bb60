"""Hindsight and its bounds, against enumeration and Clarabel."""

import itertools
import json
import math

import numpy as np
import pytest

import mec_gym
from benchmarks.build_suites import build
from benchmarks.fading_references import extreme_faded_instance, hindsight_energy
from benchmarks.references import broken_constraints
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.fading import TRACK, hindsight
from tests.support import SCENARIOS, cases

PROVEN = [case for case in cases("fading") if "hindsight_j" in case]


def instances(rng, count, most_tasks):
    for number in range(count):
        size = int(rng.integers(1, most_tasks + 1))
        if number % 2:
            yield extreme_faded_instance(rng, size)
        else:
            yield mec_gym.sample_instance(rng.choice(SCENARIOS), size, number, track="fading")


def rounding(log_energy):
    return 1e-9 * (1 + abs(log_energy))


def test_reference_optima_are_proven():
    assert len(PROVEN) == 25
    for case in PROVEN:
        instance = mec_gym.Instance(**case["instance"])
        given = mec_gym.allocate(
            instance, case["hindsight_order"], download_order=case["hindsight_download_order"]
        )
        found = mec_gym.solve(instance, "hindsight")
        assert found.proved_optimal
        energies = given.transmit_energy_j, found.schedule.transmit_energy_j, found.transmit_lower_bound_j
        assert energies == pytest.approx([case["hindsight_j"]] * 3, rel=1e-6)
        assert found.lower_bound_j == pytest.approx(found.schedule.energy_j, rel=1e-6)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_any_two_orders_get_clarabels_energy(scenario, rng):
    for seed in range(3):
        instance = mec_gym.sample_instance(scenario, 5, seed, track="fading")
        schedule = mec_gym.allocate(instance, rng.permutation(5), download_order=rng.permutation(5))
        energy_j = schedule.upload_energy_j.sum() + 0.1 * schedule.download_energy_j.sum()
        assert broken_constraints(schedule) == []
        assert schedule.transmit_energy_j == pytest.approx(energy_j, rel=1e-9)
        assert schedule.transmit_energy_j == pytest.approx(hindsight_energy(schedule), rel=1e-5)


def test_the_proof_skips_no_better_pair(rng):
    for instance in instances(rng, 150, 3):
        pairs = itertools.product(itertools.permutations(range(instance.num_tasks)), repeat=2)
        optimum = min(TRACK.allocate(instance, *pair)._log_transmit_j for pair in pairs)
        assert TRACK.reference(instance, 1).log_cost == pytest.approx(optimum, abs=rounding(optimum))


def test_without_the_proof_the_bound_holds_and_the_search_finds_the_optimum(rng, monkeypatch):
    missed, looseness = 0, []
    for instance in instances(rng, 120, 5):
        optimum = TRACK.reference(instance, 1).log_cost
        with monkeypatch.context() as patch:
            patch.setattr(hindsight, "MOST_PROVEN_TASKS", 0)
            patch.setattr(
                hindsight.Outcome, "on_transmit_energy", lambda *pair: pair
            )  # it would cap the bound
            schedule, log_bound = TRACK.reference(instance, 0.5)
        assert log_bound <= optimum + rounding(optimum)
        missed += schedule._log_transmit_j > optimum + 1e-6 * (1 + abs(optimum))
        looseness.append([optimum - log_bound, optimum - hindsight.quick_log_bound(instance)])
    assert missed <= 3
    by_prices, quick = np.median(looseness, axis=0)
    assert by_prices < quick / 4


def test_no_method_beats_a_proven_optimum_and_all_are_feasible(rng):
    for instance in instances(rng, 60, 5):
        optimum = TRACK.reference(instance, 1).log_cost
        for method in TRACK.methods.values():
            outcome = method.run(instance, 0, Clock(None))
            assert outcome.log_bound - rounding(optimum) <= optimum <= outcome.log_cost + rounding(optimum)
            assert outcome.cost == math.inf or broken_constraints(outcome.schedule) == []


def test_no_time_still_gives_a_schedule_and_a_bound():
    instance = mec_gym.sample_instance("mixed", 6, 1, track="fading")
    hurried, proven = (mec_gym.solve(instance, "hindsight", time_limit_s=limit) for limit in (0, None))
    assert (hurried.proved_optimal, proven.proved_optimal) == (False, True)
    assert hurried.lower_bound_j < proven.schedule.energy_j < hurried.schedule.energy_j


class CutOff(Clock):
    """Runs out at its nth check, on any machine."""

    def __init__(self, checks):
        super().__init__(None)
        self.checks = checks

    def expired(self):
        self.checks -= 1
        return self.checks < 0


@pytest.mark.parametrize("search", ["enumeration", "annealing"])
def test_a_search_that_is_cut_off_bounds_the_orders_that_it_has_not_tried(search, monkeypatch):
    unfinished = 0
    for seed in range(25):
        instance = mec_gym.sample_instance(SCENARIOS[1 + seed % 5], 5, seed, track="fading")
        optimum = TRACK.reference(instance, 1).log_cost
        with monkeypatch.context() as patch:
            patch.setattr(hindsight, "MOST_PROVEN_TASKS", 5 if search == "enumeration" else 0)
            for checks in (0, 3, 12, 14, 40):
                outcome = hindsight.hindsight(instance, 0, CutOff(checks))
                assert outcome.log_bound <= optimum + rounding(optimum)
                unfinished += outcome.log_cost > optimum + 1e-3
    assert unfinished > 15


def test_a_rebuilt_suite_can_be_stored_and_is_the_shipped_one():
    rebuilt = json.loads(json.dumps(build(TRACK, "fading-paper-10-v1", 8)))
    shipped = mec_gym.load_suite("fading-paper-10")
    assert [entry["best_j"] for entry in rebuilt] == pytest.approx(
        shipped.best_transmit_energy_j[:8], rel=5e-3
    )
    assert {entry["proved"] for entry in rebuilt} == {False, True}
