import itertools

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from tests.support import TRACK_IDS


def faded(seed, num_tasks=6, scenario="mixed"):
    return mec_gym.sample_instance(scenario, num_tasks, seed, track="fading")


def choices(instance, method):
    schedule = mec_gym.solve(instance, method, seed=0).schedule
    return [*schedule.order.tolist(), *schedule.download_order.tolist()]


@pytest.mark.parametrize(
    ("method", "column", "sign"), [("best-channel", "fading", 1), ("lookahead", "regret", -1)]
)
def test_simple_methods_are_what_the_observation_says(method, column, sign):
    place = gym.make(TRACK_IDS["fading"]).unwrapped.observation_columns.index(column)

    def policy(observation, info):
        return np.where(info["action_mask"], sign * observation[:, place], -9).argmax()

    assert all(choices(faded(seed), method) == choices(faded(seed), policy) for seed in range(20))


@pytest.mark.parametrize("method", ["best-channel", "lookahead", "replan", "anticipate", "rollout", "exact"])
def test_no_choice_depends_on_a_later_row(method, rng):
    for seed, row in itertools.product(range(4), (1, 4, 8)):
        instance = faded(seed)
        other = instance.replace(
            fading=np.vstack([instance.fading[:row], rng.exponential(size=(12 - row, 6))])
        )
        assert choices(instance, method)[:row] == choices(other, method)[:row]


def test_replan_opens_with_the_best_order_on_forecast_gains():
    """At ρ = 1 the forecast is the present row. Of three tasks, a descent nearly always finds the optimum."""
    agreeing = 0
    for seed in range(40):
        instance = faded(seed, 3).replace(correlation=1)
        present = instance.replace(fading=None, channel_gain=instance.channel_gain * instance.fading[0])
        orders = np.array(list(itertools.permutations(range(3))))
        energies = mec_gym.score_orders(present, orders)
        agreeing += choices(instance, "replan")[0] in orders[energies < energies.min() * (1 + 1e-9), 0]
    assert agreeing >= 39


def test_a_sequencer_gets_the_mean_gains_alone_and_is_played_as_a_built_in_one():
    instance, seen = faded(0), []

    def sequencer(given):
        seen.append(given)
        return mec_gym.solve(given, "neh").schedule.order

    ours, built_in = (mec_gym.solve(instance, method).schedule for method in (sequencer, "neh"))
    assert seen == [instance.replace(fading=None)]
    assert ours.transmit_energy_j == built_in.transmit_energy_j
    assert ours.download_order.tolist() == ours.order.tolist()


def test_a_sequencers_batch_gets_the_mean_gains_alone():
    instances, batches = [faded(seed) for seed in range(3)], []

    class Sequencer:
        def __call__(self, given):
            return list(range(given.num_tasks))

        def batch(self, given):
            batches.extend(given)
            return [self(each) for each in given]

    mec_gym.benchmark({"own": Sequencer()}, instances, reference=False)
    assert set(batches) == {each.replace(fading=None) for each in instances}
    assert all(each.fading is None for each in batches)


@pytest.mark.parametrize("method", ["serial-equal", "serial-optimal"])
def test_the_serial_baselines_keep_their_durations_and_pay_at_the_true_gains(method):
    instance = faded(0, scenario="paper")
    ours, plain = (mec_gym.solve(each, method).schedule for each in (instance, instance.replace(fading=None)))
    paid = plain.upload_energy_j / np.diag(instance.fading) + 0.1 * plain.download_energy_j / np.diag(
        instance.fading[6:]
    )
    assert ours.transmit_energy_j == pytest.approx(paid.sum(), rel=1e-9)


def test_methods_rank_as_documented():
    instances = [faded(seed, 8) for seed in range(150)]
    logs = [
        np.mean([np.log(mec_gym.solve(each, method).schedule.transmit_energy_j) for each in instances])
        for method in ("johnson", "exact", "lookahead", "replan", "rollout")
    ]
    assert logs == sorted(logs, reverse=True)
