import numpy as np
import pytest

import mec_gym
from benchmarks.references import broken_constraints
from mec_gym import Instance, sample_instance, solve
from tests.support import SCENARIOS, all_energies, cases

METHODS = (
    "johnson",
    "exhaustive",
    "serial-equal",
    "serial-optimal",
    "random",
    "neh",
    "local-search",
    "exact",
)


def energy(instance, method, **options):
    return solve(instance, method, **options).schedule.transmit_energy_j


def test_reference_optima():
    for case in cases("optima"):
        instance = Instance(**case["instance"])
        johnson = solve(instance, "johnson")
        assert johnson.schedule.order.tolist() == case["johnson_order"]
        found = [
            johnson.schedule.transmit_energy_j,
            johnson.transmit_lower_bound_j,
            energy(instance, "exhaustive"),
            energy(instance, "exact"),
        ]
        names = ("johnson", "relaxed", "optimal", "optimal")
        assert found == pytest.approx([case[f"{name}_transmit_energy_j"] for name in names], rel=1e-6, abs=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("size", [1, 2, 6])
def test_every_method_is_feasible_and_truthful(method, size):
    for seed, scenario in enumerate(SCENARIOS * 3):
        instance = sample_instance(scenario, size, seed)
        solution, optimum = solve(instance, method, seed), all_energies(instance).min()
        assert broken_constraints(solution.schedule) == []
        assert solution.transmit_lower_bound_j <= optimum <= solution.schedule.transmit_energy_j * (1 + 1e-12)
        assert not solution.proved_optimal or solution.schedule.transmit_energy_j <= optimum * (1 + 1e-6)
        assert solution.proved_optimal or method not in ("exact", "exhaustive")


def test_theorem_2_certifies_algorithm_1_exactly_when_lemma_1_fits():
    verdicts = set()
    for seed in range(100):
        instance = sample_instance("busy", 8, seed)
        relaxed, solution = mec_gym.allocate_negligible_execution(instance), solve(instance)
        makespan = mec_gym.completion_time(
            relaxed.upload_s, instance.execute_s, relaxed.download_s, solution.schedule.order
        )
        assert solution.proved_optimal == (makespan <= instance.deadline_s * (1 + 1e-9))
        verdicts.add(solution.proved_optimal)
    assert verdicts == {True, False}


def test_order_does_not_matter_at_the_papers_settings():
    assert all(
        solve(sample_instance("paper", 10, seed), "random", seed).proved_optimal for seed in range(200)
    )


def test_baselines_are_the_negligible_model_on_the_slack(six_tasks):
    idle = six_tasks.replace(cycles=np.zeros(6), deadline_s=six_tasks.slack_s)
    for method, split in (("serial-equal", "equal"), ("serial-optimal", "optimal")):
        expected = mec_gym.allocate_negligible_execution(idle, split).transmit_energy_j
        assert energy(six_tasks, method) == pytest.approx(expected, rel=1e-9)


def test_local_search_ends_where_no_insertion_helps():
    for seed in range(10):
        instance = sample_instance("proportional", 9, seed)
        schedule = solve(instance, "local-search", seed).schedule
        order = schedule.order.tolist()
        neighbours = [
            np.insert(np.delete(order, source), target, order[source])
            for source in range(9)
            for target in range(9)
        ]
        assert mec_gym.score_orders(instance, neighbours).min() >= schedule.transmit_energy_j * (1 - 1e-6)
        assert schedule.transmit_energy_j <= min(energy(instance, "neh"), energy(instance, "johnson")) * (
            1 + 1e-6
        )


def test_neh_is_the_textbook_procedure_on_true_energy():
    for seed in range(10):
        instance = sample_instance("proportional", 6, seed)
        relaxed = mec_gym.allocate_negligible_execution(instance)

        def cost(order, instance=instance):
            columns = (
                each[order]
                for each in (
                    instance.upload_bits,
                    instance.cycles,
                    instance.download_bits,
                    instance.channel_gain,
                )
            )
            part = Instance(*columns, instance.slack_s + instance.execute_s[order].sum(), instance.cpu_hz)
            return round(np.log(mec_gym.allocate(part, range(len(order))).transmit_energy_j), 9)

        order = []
        for task in np.argsort(-(relaxed.upload_s + instance.execute_s + relaxed.download_s)):
            order = min(([*order[:at], task, *order[at:]] for at in range(len(order), -1, -1)), key=cost)
        assert np.log(energy(instance, "neh")) == pytest.approx(cost(order), abs=1e-8)


def test_seeds_repeat_and_callables_work(six_tasks):
    orders = [solve(six_tasks, "random", seed).schedule.order.tolist() for seed in (1, 1, 2)]
    assert orders[0] == orders[1] != orders[2]
    assert solve(six_tasks, lambda each: reversed(range(each.num_tasks))).schedule.order.tolist() == [
        5,
        4,
        3,
        2,
        1,
        0,
    ]


@pytest.mark.parametrize("method", ["exhaustive", "neh", "local-search", "exact"])
def test_no_time_gives_a_schedule_but_no_proof(method):
    solution = solve(sample_instance("proportional", 11, 0), method, time_limit_s=0)
    assert broken_constraints(solution.schedule) == []
    assert not solution.proved_optimal


@pytest.mark.parametrize(
    ("size", "options", "message"),
    [
        (12, {"method": "exhaustive"}, "limit of 11 .* Use 'exact'"),
        (2001, {"method": "exact"}, "limit of 2,000"),
        (3, {"method": "jonson"}, "Did you mean 'johnson'"),
        (3, {"time_limit_s": float("nan")}, "time_limit_s"),
        (3, {"seed": -1}, "seed"),
        (3, {"method": lambda instance: [0, 0, 1]}, "permutation"),
        (300, {"method": "serial-equal"}, "too large for a float"),
    ],
)
def test_refusals(size, options, message):
    with pytest.raises(ValueError, match=message):
        solve(sample_instance("mixed", size, 0), **options)
