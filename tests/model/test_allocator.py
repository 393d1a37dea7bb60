import math
import sys

import mpmath as mp
import numpy as np
import pytest

import mec_gym
from benchmarks.references import broken_constraints, extreme_instance, precise_energy, problem_4
from mec_gym import Instance, allocate, allocate_negligible_execution, sample_instance, score_orders
from tests.support import SCENARIOS, cases


def close(value, within=1e-6):
    return pytest.approx(value, rel=within, abs=0)


def random_cases(rng, count):
    for _ in range(count):
        size = int(rng.integers(1, 25))
        yield sample_instance(rng.choice(SCENARIOS), size, int(rng.integers(10**6))), rng.permutation(size)


def test_reference_allocations():
    for case in cases("allocations"):
        schedule = allocate(Instance(**case["instance"]), case["order"])
        assert schedule.transmit_energy_j == close(case["transmit_energy_j"])
        assert schedule.energy_j == close(case["energy_j"])


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("size", [1, 2, 5, 12])
def test_agrees_with_clarabel_on_problem_4(scenario, size, rng):
    for seed, bs_weight in enumerate([0.1, 2.0]):
        instance, order = sample_instance(scenario, size, seed, bs_weight=bs_weight), rng.permutation(size)
        problem = problem_4(instance, order, allocate(instance, order).transmit_energy_j)
        assert problem.solve(solver="CLARABEL", tol_gap_rel=1e-9, tol_feas=1e-9) == close(1)


@pytest.mark.parametrize("seed", range(40))
def test_extremes_agree_with_high_precision_or_report_overflow(seed):
    rng = np.random.default_rng(seed)
    instance = extreme_instance(rng, 1 + seed % 4)
    order = rng.permutation(instance.num_tasks)
    expected = precise_energy(instance, order)
    if expected > sys.float_info.max:
        with pytest.raises(mec_gym.EnergyOverflowError, match="too large for a float"):
            allocate(instance, order)
    else:
        assert allocate(instance, order).transmit_energy_j == close(float(expected))


@pytest.mark.parametrize("rate", [1e-9, 1e-3, 1, 600, 1030])
@pytest.mark.parametrize("slack", [0.5, 1e-9])
def test_one_upload_has_its_closed_form_at_any_rate_and_slack(rate, slack):
    instance = Instance([rate * 1e6 * slack], [3e8 * (1 - slack)], [0], [1e-3], deadline_s=0.1, cpu_hz=3e9)
    with mp.workdps(50):
        seconds = mp.mpf(0.1) - mp.mpf(instance.cycles[0]) / 3e9
        expected = float(seconds * 1e-6 * mp.expm1(mp.log(2) * instance.upload_bits[0] / 1e7 / seconds))
    assert allocate(instance, [0]).transmit_energy_j == close(expected, 1e-9)


def test_schedules_meet_the_papers_constraints_and_add_up(rng):
    extremes = [
        (each, rng.permutation(each.num_tasks))
        for each in (extreme_instance(rng, 1 + n % 20) for n in range(1500))
    ]
    checked = 0
    for instance, order in [*random_cases(rng, 300), *extremes]:
        if score_orders(instance, [order], on_overflow="inf")[0] < 1e300:
            schedule = allocate(instance, order)
            assert broken_constraints(schedule) == []
            parts = schedule.upload_energy_j.sum() + instance.bs_weight * schedule.download_energy_j.sum()
            assert parts == close(schedule.transmit_energy_j)
            checked += 1
    assert checked > 1200


def test_power_carries_the_bits_by_shannons_formula(six_tasks):
    schedule = allocate(six_tasks, range(6))
    for power, seconds, bits in (
        (schedule.upload_power_w, schedule.upload_s, six_tasks.upload_bits),
        (schedule.download_power_w, schedule.download_s, six_tasks.download_bits),
    ):
        assert 1e7 * np.log2(1 + power * six_tasks.channel_gain / 1e-9) * seconds == close(bits, 1e-12)


def test_relabelling_changes_nothing(rng):
    for instance, order in random_cases(rng, 100):
        fields = ("upload_bits", "cycles", "download_bits", "channel_gain")
        relabelled = instance.replace(**{name: getattr(instance, name)[order] for name in fields})
        assert allocate(relabelled, range(len(order))).upload_s == close(
            allocate(instance, order).upload_s[order], 1e-9
        )


def test_a_longer_deadline_costs_less_and_no_order_beats_lemma_1(rng):
    for instance, order in random_cases(rng, 200):
        energy = allocate(instance, order).transmit_energy_j
        assert (
            allocate(instance.replace(deadline_s=instance.deadline_s * 1.01), order).transmit_energy_j
            < energy
        )
        assert allocate_negligible_execution(instance).transmit_energy_j <= energy * (1 + 1e-12)


def test_lemma_1_has_beta_inside_lamberts_function(six_tasks):
    schedule = allocate_negligible_execution(six_tasks)
    weight = six_tasks.noise_w / six_tasks.channel_gain
    rates = np.array([schedule.upload_rate_bps, schedule.download_rate_bps]) * math.log(2) / 1e7
    prices = np.array([weight, 0.1 * weight]) * (1 + (rates - 1) * np.exp(rates))
    assert prices == close(prices[0, 0], 1e-10)
    assert schedule.makespan_s == close(0.05, 1e-12)
    assert not schedule.execute_s.any()


def test_equal_split_gives_each_transfer_t_over_2k(six_tasks):
    schedule = allocate_negligible_execution(six_tasks, "equal")
    share = 0.05 / 12
    costs = (
        share
        * 1e-9
        / six_tasks.channel_gain
        * (2 ** (np.array([six_tasks.upload_bits, six_tasks.download_bits]) / 1e7 / share) - 1)
    )
    assert schedule.transmit_energy_j == close(costs[0].sum() + 0.1 * costs[1].sum())


def test_a_hundred_thousand_tasks_with_a_price_each():
    size = 100_000
    cycles = np.linspace(5e6, 1.5e7, size)
    instance = Instance(
        np.full(size, 3e5), cycles, np.zeros(size), np.full(size, 1e-5), (cycles.sum() + 4e6) / 1e9, 1e9
    )
    schedule = allocate(instance, range(size))
    assert schedule.upload_s[1:] == close(instance.execute_s[:-1])
    assert broken_constraints(schedule) == []


def test_score_orders_is_allocate_for_each_row(six_tasks, rng):
    orders = np.asfortranarray([rng.permutation(6) for _ in range(30)], np.int32)
    assert score_orders(six_tasks, orders).tolist() == [
        allocate(six_tasks, each).transmit_energy_j for each in orders
    ]
    assert score_orders(six_tasks, []).shape == (0,)
    with pytest.raises(ValueError, match=r"Row 1 .* task 0 is repeated"):
        score_orders(six_tasks, [range(6), [0] * 6])
    with pytest.raises(mec_gym.EnergyOverflowError):
        score_orders(six_tasks.replace(bandwidth_hz=10), orders)


@pytest.mark.parametrize(
    "order",
    [
        [0, 1, 2],
        [0, 0, 1, 2, 3, 4],
        [1, 2, 3, 4, 5, 6],
        [-1, 0, 1, 2, 3, 4],
        [0.5, 1, 2, 3, 4, 5],
        "012345",
        None,
        [[0], [1, 2]],
        set(range(6)),
    ],
)
def test_refuses_what_is_no_permutation(six_tasks, order):
    with pytest.raises(ValueError, match="permutation"):
        allocate(six_tasks, order)
