"""Where a user's own function, name or cost meets `solve`."""

import itertools
import warnings

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym._tracks.registry import TRACKS


def by_regret(observation, info):
    return np.where(info["action_mask"], observation[:, COLUMNS.index("regret")], np.inf).argmin()


COLUMNS = gym.make("mec_gym:MecBinaryOffloading-v1").unwrapped.observation_columns


def played(version, instance):
    env = gym.make(f"mec_gym:MecBinaryOffloading-v{version}", scenario=instance)
    (observation, info), ended = env.reset(), False
    while not ended:
        observation, _, ended, _, info = env.step(by_regret(observation, info))
    return info["energy_j"]


def test_a_policy_function_plays_the_env_version_that_it_is_given(rng):
    bits, cycles = rng.uniform(2.4e6, 8e6, 15), rng.uniform(0.5e9, 1e9, 15)
    system = {"deadline_s": 1, "cpu_hz": 1e10, "bandwidth_hz": 4e7, "noise_w": 1e-13}
    gains = 1e-6 * rng.exponential(size=15)
    instance = mec_gym.Instance(bits, cycles, 0 * bits, gains, **system, local_energy_j=1e-9 * cycles)
    expected = [played(version, instance) for version in (0, 1)]
    assert expected[0] != pytest.approx(expected[1])
    with warnings.catch_warnings(action="error"):
        found = [mec_gym.solve(instance, by_regret, env_version=version).cost for version in (0, 1)]
    assert found == pytest.approx(expected)
    with pytest.warns(UserWarning, match="by_regret names no env version.*v0.*env_version=1"):
        assert mec_gym.solve(instance, by_regret).cost == pytest.approx(expected[0])
    with pytest.raises(ValueError, match="env_version is 0 or 1, not 2"):
        mec_gym.solve(instance, "greedy", env_version=2)


@pytest.mark.parametrize("track", TRACKS)
def test_solve_takes_the_agents_names_as_the_benchmark_does(track):
    instance = mec_gym.sample_instance(None, 6, 0, track=track)
    names = ["agent", "agent-v1"] if track != "binary" else ["agent", "agent-v1", "agent+beam2"]
    records = mec_gym.benchmark(names, [instance], reference=False).records
    assert [mec_gym.solve(instance, name).cost for name in names] == [each["cost"] for each in records]


def test_solve_takes_a_functions_name(tmp_path, six_tasks):
    (tmp_path / "mine.py").write_text("def backwards(instance): return range(instance.num_tasks)[::-1]")
    assert mec_gym.solve(six_tasks, f"{tmp_path}/mine.py:backwards").schedule.order.tolist() == [
        5,
        4,
        3,
        2,
        1,
        0,
    ]


@pytest.mark.parametrize(("track", "better"), [("delay", "rough-search"), ("fading", "replan")])
def test_a_weak_default_names_a_better_method(track, better):
    instance = mec_gym.sample_instance(None, 10, 0, track=track)
    with pytest.warns(UserWarning, match=f"'johnson' runs.*{better}"):
        default = mec_gym.solve(instance)
    with warnings.catch_warnings(action="error"):
        assert mec_gym.solve(instance, better).cost < default.cost == mec_gym.solve(instance, "johnson").cost


@pytest.mark.parametrize("idle", ["download_bits", "upload_bits"])
def test_johnson_is_the_two_machine_rule_where_one_has_no_work(idle):
    """With all tasks there at once, no order of a two-machine flow shop ends sooner."""
    for seed in range(10):
        instance = mec_gym.sample_instance("batch", 6, seed, track="delay", cpu_hz=5e9).replace(
            **{idle: [0] * 6}
        )
        snr = instance.channel_gain / instance.noise_w
        stages = (
            instance.upload_bits / np.log2(1 + instance.max_power_w * snr) / instance.bandwidth_hz,
            instance.execute_s,
            instance.download_bits / np.log2(1 + instance.bs_max_power_w * snr) / instance.bandwidth_hz,
        )
        least = min(mec_gym.completion_time(*stages, order) for order in itertools.permutations(range(6)))
        order = mec_gym.solve(instance, "johnson").schedule.order
        assert mec_gym.completion_time(*stages, order) == pytest.approx(least)


@pytest.mark.parametrize("method", ["exhaustive", "local-search", "neh"])
def test_a_noisy_cost_gets_a_warning_no_proof_and_not_its_luckiest_value(method, rng):
    drawn = []

    def measured(instance, order):
        drawn.append(rng.lognormal(0, 0.1))
        return drawn[-1]

    with pytest.warns(UserWarning, match="measured gave two values for one order.*default_rng"):
        found = mec_gym.solve(mec_gym.sample_instance("mixed", 5, 0), method, 0, cost=measured)
    assert (found.proved_optimal, found.lower_bound, found.cost) == (False, 0, drawn[-1])
