"""A row gets credit only for what its method did, on the env and the cost that were meant."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import DQN

from mec_gym import BenchmarkResult, benchmark, sample_instance, solve
from mec_gym._tracks.registry import TRACKS
from tests.bench.test_benchmark import in_order, words
from tests.costs.problems import energy


@pytest.mark.filterwarnings("ignore:.*masked action")
@pytest.mark.parametrize("track", TRACKS)
def test_replaced_actions_are_counted_as_the_env_counts_them(track):
    instances = [sample_instance(None, 6, seed, track=track) for seed in range(5)]
    env = gym.make(TRACKS[track].env_id, scenario=instances, num_tasks=6)
    model = DQN("MlpPolicy", env, buffer_size=10, seed=0)

    def stubborn(observation, info):
        return int(info["action_mask"].argmin())

    methods = {"model": model, "function": stubborn, "rule": TRACKS[track].baseline}
    result = benchmark(methods, instances, reference=False, env_version=max(TRACKS[track].env_versions))
    choosers = (lambda observation, _: model.predict(observation, deterministic=True)[0], stubborn)
    for at, choose in enumerate(choosers):
        counts = []
        for instance in instances:
            (observation, info), ended, replaced = env.reset(options={"instance": instance}), False, []
            while not ended:
                observation, _, ended, _, info = env.step(choose(observation, info))
                replaced.append(info["substituted"])
            counts.append((len(replaced), sum(replaced)))
        assert [(each["actions"], each["substituted"]) for each in result.records[at::3]] == counts
        actions, substituted = np.sum(counts, axis=0)
        assert result.summary[at]["share_substituted"] == pytest.approx(substituted / actions)
    assert f"replaced {np.floor(1000 * substituted / actions) / 10:g}% of the actions of function" in words(
        result
    )
    assert "actions of rule" not in words(result)


def test_a_policy_function_plays_the_version_that_was_named_or_is_told_which_it_gets():
    column = gym.make("MecBinaryOffloading-v1").unwrapped.observation_columns.index("regret")

    def plain(observation, info):
        return np.where(info["action_mask"], observation[:, column], np.inf).argmin()

    def marked(observation, info):
        return plain(observation, info)

    marked.env_version = 1
    options = {"instances": "wide", "track": "binary", "num_instances": 20, "baseline": "marked"}
    options["reference"] = False
    with pytest.warns(UserWarning, match="plain names no env version.*-v0"):
        oldest = benchmark([plain, marked], jobs=2, **options)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        newest = benchmark([plain, marked], env_version=1, **options)
        as_baseline = benchmark([marked], env_version=1, **{**options, "baseline": plain})
    assert oldest.summary[0]["ties"] < newest.summary[0]["ties"] == as_baseline.summary[0]["ties"] == 20
    assert (oldest.settings["env_version"], newest.settings["env_version"]) == (None, 1)


def test_wins_ties_and_losses_count_instances_and_not_training_seeds():
    instances = [sample_instance("mixed", 5, seed) for seed in range(30)]
    first, second, rival = (
        np.array([solve(each, method).cost for each in instances]) for method in (in_order, "neh", "johnson")
    )
    ratios = np.sqrt(first * second) / rival
    wins, losses = sum(ratios < 1 - 1e-6), sum(ratios > 1 + 1e-6)
    [row] = benchmark({"mine": [in_order, "neh"]}, instances, reference=False).summary
    assert (row["wins"], row["ties"], row["losses"]) == (wins, 30 - wins - losses, losses)
    [row] = benchmark({"mine": [lambda _: None, "neh"]}, instances, reference=False).summary
    assert row["losses"] == 30


@pytest.mark.parametrize(
    "noise", [np.random.default_rng(0).lognormal, np.random.lognormal], ids=["own", "global"]
)
@pytest.mark.parametrize(
    ("methods", "options"),
    [(["neh", "exhaustive"], {}), (["johnson", in_order], {"reference": False}), (["johnson"], {"jobs": 2})],
    ids=["searches", "rules", "workers"],
)
def test_a_noisy_cost_gets_a_warning_a_note_and_no_proof(noise, methods, options):
    def measured(instance, order):
        return energy(instance, order) * noise(0, 0.1)

    with pytest.warns(UserWarning, match="measured gave two values.*simulator's seed"):
        result = benchmark(methods, "mixed", num_tasks=3, num_instances=4, cost=measured, **options)
    assert "gave two values for one order" in words(BenchmarkResult(result.records, result.settings))
    assert "every optimum proven" not in words(result)
    assert not any(record["reference_proved"] for record in result.records)


def test_noise_on_one_instance_leaves_no_proof_on_any_and_a_fixed_seed_keeps_all():
    instances = [sample_instance("mixed", 3, seed) for seed in range(4)]

    def run(rng_of):
        def cost(instance, order):
            return energy(instance, order) * rng_of(instance).lognormal(0, 0.1)

        return benchmark(["neh"], instances, cost=cost).summary[0]["unproved"]

    with pytest.warns(UserWarning, match="two values"):
        assert run(lambda instance: np.random.default_rng(None if instance == instances[2] else 0)) == 4
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert run(lambda _: np.random.default_rng(0)) == 0
