"""A false proof is the worst fault that we can have, so these tests compare with enumeration at length."""

import itertools
import math
import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import mec_gym
from benchmarks.references import extreme_instance
from mec_gym._model.instance import records_of
from mec_gym._model.kernels.allocation import allocate_ends
from mec_gym._model.kernels.jit import kernel
from mec_gym._model.kernels.records import new_workspace
from mec_gym._sequencers.exact import exact
from mec_gym._sequencers.exhaustive import exhaustive
from mec_gym._sequencers.kernels.bands import BAND, CELL, band_bound, log_bound_of, prepare_bands
from mec_gym._sequencers.kernels.lookahead import BACK, FRONT, OUTLOOK, look_ahead
from mec_gym._sequencers.search import Clock, Moves
from mec_gym._tracks.order.methods import conclude
from tests.support import SCENARIOS


def instances(rng, count, most_tasks):
    for number in range(count):
        size = int(rng.integers(1, most_tasks + 1))
        yield (
            extreme_instance(rng, size)
            if number % 2
            else mec_gym.sample_instance(rng.choice(SCENARIOS[1:]), size, number)
        )


def rounding(log_energy):
    return 1e-10 * (1 + abs(log_energy))


@pytest.mark.parametrize("descend", [True, False], ids=["as shipped", "by the tree alone"])
def test_proofs_agree_with_exhaustive_search(descend, rng, monkeypatch):
    if not descend:  # otherwise local search finds the optimum, and hides a bound that is too high
        monkeypatch.setattr(Moves, "descend", Moves.log_energy)
    for instance in instances(rng, 3000, 7):
        optimum = exhaustive(instance, Clock(None)).log_bound
        start = None if descend else rng.permutation(instance.num_tasks)
        outcome = conclude(instance, exact(instance, Clock(None), start=start))
        if optimum < 709:
            assert outcome.proved
            assert outcome.log_cost <= optimum + 1e-6
        assert outcome.log_bound <= optimum + rounding(optimum)


def test_a_search_that_is_cut_short_has_a_valid_bound(rng, monkeypatch):
    monkeypatch.setattr("mec_gym._sequencers.exact._WORK_BETWEEN_CHECKS", 1)
    monkeypatch.setattr(Moves, "descend", Moves.log_energy)
    unproved = 0
    for instance in instances(rng, 1000, 7):
        optimum = exhaustive(instance, Clock(None)).log_bound
        found = exact(instance, Clock(None), rng.integers(1, 80), rng.permutation(instance.num_tasks))
        assert found.log_bound <= optimum + rounding(optimum)
        unproved += not conclude(instance, found).proved
    assert unproved > 100


@kernel
def node_bounds(systems, transfers, bands, cells, order, front, back, free, outlook, links, blocks):
    system = systems[0]
    look_ahead(system, transfers, bands, cells, order, front, back, free, outlook)
    for task in order[front : len(order) - back]:
        for end in range(2):
            outlook[end, task].integral = log_bound_of(system, bands, outlook[end, task].integral)
    by_ends = allocate_ends(system, transfers, order, front, back, links, blocks)[1]
    return max(by_ends, band_bound(system, transfers, bands, cells, order, front, back, free))


def test_no_bound_exceeds_any_completion_of_its_node(rng):
    for instance in instances(rng, 1500, 6):
        size, moves = instance.num_tasks, Moves(instance, Clock(None))
        order, front = rng.permutation(size), int(rng.integers(size))
        back = int(rng.integers(size - front))
        middle = order[front : size - back]
        logs = {
            each: moves.log_energy(np.array([*order[:front], *each, *order[size - back :]]))
            for each in itertools.permutations(middle)
        }
        least = min(logs.values())
        if least > 1e5:
            continue
        prices = np.unique(
            np.round(
                [*moves.links["log_price"].flat, *(moves.links["log_price"].max() + rng.normal(0, 2, 8))], 3
            )
        )
        bands, cells = np.zeros(len(prices), BAND), np.zeros((len(prices), 2, size), CELL)
        bands["log_price"] = prices
        prepare_bands(records_of(instance).system, records_of(instance).transfers, bands, cells)
        free, outlook = np.isin(np.arange(size), middle).astype(np.int8), np.zeros((2, size), OUTLOOK)
        problem = (records_of(instance).system, records_of(instance).transfers, bands, cells)
        assert node_bounds(
            *problem, order, front, back, free, outlook, *new_workspace(size)
        ) <= least + rounding(least)
        for each, log_energy in logs.items():
            assert max(
                outlook["integral"][FRONT, each[0]], outlook["integral"][BACK, each[-1]]
            ) <= log_energy + rounding(log_energy)


def test_identical_tasks_are_not_permuted():
    instance = mec_gym.Instance([5e5, 2e5] * 20, [1e7, 4e6] * 20, [1e5] * 40, [1e-5] * 40, 0.281, 1e9)
    assert conclude(instance, exact(instance, Clock(None), most_work=1e5)).proved


def hardest_of_the_suite():
    suite = mec_gym.load_suite("proportional-20")
    return suite.instances[np.argmax(np.divide(suite.best_transmit_energy_j, suite.transmit_lower_bound_j))]


def test_at_its_time_limit_it_does_not_claim_a_proof():
    solution = mec_gym.solve(hardest_of_the_suite(), "exact", time_limit_s=0.05)
    assert not solution.proved_optimal
    assert 0 < math.log(solution.schedule.transmit_energy_j / solution.transmit_lower_bound_j) < 0.05


@pytest.mark.skipif(os.name != "posix", reason="signals of POSIX")
def test_ctrl_c_stops_it(tmp_path):
    mec_gym.save_instances(hardest_of_the_suite(), tmp_path / "hard.json")
    code = (
        "import mec_gym, signal, threading; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "hard = mec_gym.load_instance('hard.json'); mec_gym.solve(hard, 'exact', time_limit_s=0.1);"
        "threading.Timer(0.3, print, ['searching'], {'flush': True}).start(); mec_gym.solve(hard, 'exact')"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as search:
        try:
            assert search.stdout.readline() == "searching\n"
            search.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in search.communicate(timeout=60)[1]
        finally:
            search.kill()


def test_where_every_order_overflows_it_says_so_without_searching_them_all():
    with pytest.raises(mec_gym.EnergyOverflowError):
        mec_gym.solve(mec_gym.sample_instance("proportional", 40, 0, bandwidth_hz=0.01), "exact")
