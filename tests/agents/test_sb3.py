"""The env and the policies under stable-baselines3's own code."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.utils import get_action_masks
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecFrameStack, VecNormalize

import mec_gym
from benchmarks.references import extreme_instance
from mec_agents import MecVecEnv, SetPolicy, SetQPolicy
from tests.support import ENV_ID, TRACK_IDS, V0_ID, assert_same

SHORT = {
    MaskablePPO: {"n_steps": 32},
    PPO: {"n_steps": 32},
    A2C: {},
    DQN: {"learning_starts": 20, "buffer_size": 500},
}


@pytest.mark.filterwarnings("ignore:.*unconventional shape")
@pytest.mark.parametrize(
    "options", [{}, {"num_tasks": 1}, {"num_tasks": (2, 6), "observation": "raw", "reward": "dense"}], ids=str
)
def test_passes_the_checker(options):
    with pytest.warns(UserWarning, match="unconventional shape") as caught:
        check_env(gym.make(ENV_ID, **options).unwrapped)
    assert len(caught) == 1


@pytest.fixture(scope="module")
def workers():
    env = SubprocVecEnv([lambda: gym.make(ENV_ID, num_tasks=(3, 5), reward="dense")] * 2)
    yield env
    env.close()


@pytest.mark.parametrize("algorithm", SHORT)
@pytest.mark.parametrize("ours", [False, True], ids=["mlp", "set"])
def test_trains_in_subprocesses_saves_and_is_scored_as_it_plays(algorithm, ours, workers, tmp_path):
    policy = (SetQPolicy if algorithm is DQN else SetPolicy) if ours else "MlpPolicy"
    model = algorithm(policy, workers, gamma=1.0, seed=0, **SHORT[algorithm])
    before = model.policy.parameters_to_vector()
    model.learn(128).save(tmp_path / "model")
    model = algorithm.load(tmp_path / "model")
    assert 0 < abs(model.policy.parameters_to_vector() - before).max() < 1

    instances, env = (
        [mec_gym.sample_instance("mixed", 4, seed) for seed in range(5)],
        gym.make(ENV_ID, num_tasks=(3, 5)),
    )
    for instance, record in zip(instances, mec_gym.benchmark([model], instances).records, strict=True):
        observation, _ = env.reset(options={"instance": instance})
        for _ in range(4):
            masks = {"action_masks": get_action_masks(env)} if algorithm is MaskablePPO else {}
            observation, *_, info = env.step(model.predict(observation, deterministic=True, **masks)[0])
            assert not (ours and info["substituted"])
        assert record["order"] == info["order"][:4].tolist()


@pytest.mark.parametrize("wrap", [gym.wrappers.FlattenObservation, mec_gym.MaskedDictObservation])
def test_models_behind_wrappers_and_normalisation_are_scored_as_they_play(wrap):
    suite = mec_gym.load_suite("busy-10")
    env = VecNormalize(DummyVecEnv([lambda: wrap(gym.make(ENV_ID, suite="busy-10"))]))
    model = PPO(
        "MultiInputPolicy" if wrap is mec_gym.MaskedDictObservation else "MlpPolicy", env, n_steps=64, seed=0
    ).learn(64)
    env.training = False
    env.seed(0)
    observation = env.reset()
    for _ in range(10):
        observation, _, _, [info] = env.step(model.predict(observation, deterministic=True)[0])
    assert mec_gym.benchmark([model], suite, num_instances=1).records[0]["order"] == info["order"].tolist()


@pytest.mark.parametrize("policy", ["MlpPolicy", SetPolicy])
def test_catastrophic_orders_do_not_poison_training(policy):
    env = MecVecEnv(8, scenario=extreme_instance, num_tasks=(1, 6))
    model = MaskablePPO(policy, env, n_steps=64, n_epochs=2, seed=0).learn(1024)
    assert model.rollout_buffer.rewards.min() < -1e12
    assert np.isfinite(model.policy.parameters_to_vector()).all()


@pytest.mark.parametrize(
    "options",
    [{"reward": "dense"}, *({"track": track, "observation": "raw"} for track in TRACK_IDS)],
    ids=str,
)
def test_native_vec_env_agrees_with_dummy_vec_env(options, rng):
    env_id, track = TRACK_IDS.get(options.get("track"), V0_ID), options.get("track", "order")
    options = {**options, "num_tasks": (1, 4)}
    envs = MecVecEnv(3, **options), DummyVecEnv([lambda: gym.make(env_id, **options)] * 3)
    for env in envs:
        env.seed(5)
        env.set_options([{}, {"instance": mec_gym.sample_instance(num_tasks=2, seed=0, track=track)}, {}])
    results = [[env.reset()] for env in envs]
    for _ in range(200):
        actions = rng.integers(4, size=3)
        for env, kept in zip(envs, results, strict=True):  # kept, to catch a buffer that is used twice
            kept.append([env.step(actions), get_action_masks(env), list(env.reset_infos)])
    assert_same(*results)
    assert not envs[0].has_attr("unheard_of")


@pytest.mark.parametrize("observation", mec_gym.OBSERVATION_COLUMNS)
def test_the_policy_is_equivariant_and_blind_to_padding(observation, rng):
    env = gym.make(ENV_ID, num_tasks=7, observation=observation)
    network = SetPolicy(env.observation_space, env.action_space, lambda _: 0.0).mlp_extractor
    env.reset(seed=0)
    rows, labels = torch.from_numpy([env.step(task)[0] for task in (4, 2)][-1]), rng.permutation(7)
    with torch.no_grad():
        scores, value = network(rows[None])
        moved_scores, moved_value = network(torch.cat([rows[labels], torch.zeros(5, rows.shape[1])])[None])
        strange = network(
            torch.from_numpy(
                np.array([env.observation_space.sample() for _ in range(200)] + [0 * rows.numpy()])
            )
        )
    assert moved_scores[0, :7].numpy() == pytest.approx(scores[0, labels].numpy(), abs=1e-4)
    assert moved_value.item() == pytest.approx(value.item(), abs=1e-4)
    assert all(each.isfinite().all() for each in strange)


def test_the_native_vec_env_scores_a_suite_once_and_demands_a_reset_after_a_failure():
    env = MecVecEnv(10, suite="mixed-10")
    env.seed(0)
    env.reset()
    infos = [info for step in range(100) for info in env.step(np.full(10, step % 10))[3]]
    assert sorted(info["instance_index"] for info in infos if "energy_j" in info) == list(range(100))
    env.set_options([{}] * 9 + [{"instance": "no instance"}])
    with pytest.raises(ValueError, match="Instance"):
        env.reset()
    with pytest.raises(gym.error.ResetNeeded):
        env.step(np.zeros(10, int))


def test_a_changed_observation_is_refused_and_not_scored():
    with pytest.raises(ValueError, match="a wrapper has changed it"):
        mec_gym.benchmark([PPO("MlpPolicy", VecFrameStack(MecVecEnv(observation="raw"), 2))])
    with pytest.raises(ValueError, match="wrappers that stack"):
        PPO(SetPolicy, VecFrameStack(MecVecEnv(observation="raw"), 2))
    with pytest.raises(ValueError, match="norm_obs=False"):
        MaskablePPO(SetPolicy, VecNormalize(MecVecEnv(2)), n_steps=32).learn(64)


class _Greedy(torch.nn.Module):
    def __init__(self, policy):
        super().__init__()
        self.policy = policy

    def forward(self, observation):
        return self.policy._predict(observation, deterministic=True)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize(
    "export",
    [
        lambda module, inputs, path: torch.onnx.export(module, inputs, path, dynamo=False),
        lambda module, inputs, path: torch.jit.trace(module, inputs),
        lambda module, inputs, path: torch.export.export(module, inputs, strict=False),
    ],
    ids=["onnx", "trace", "export"],
)
@pytest.mark.parametrize("policy", [SetPolicy, SetQPolicy])
def test_an_export_is_refused_with_the_way_out(policy, export, tmp_path):
    env = gym.make(ENV_ID)
    module = _Greedy(policy(env.observation_space, env.action_space, lambda _: 0.0))
    for observation in torch.randn(1, 10, 20), torch.from_numpy(env.reset(seed=0)[0][None]):
        with pytest.raises(NotImplementedError, match=r"not supported.*MlpPolicy"):
            export(module, (observation,), tmp_path / "policy.onnx")


@pytest.mark.parametrize("kind", [SetPolicy, SetQPolicy])
def test_a_policy_takes_sb3s_arguments_by_position(kind):
    env = gym.make(ENV_ID)
    policy = kind(env.observation_space, env.action_space, lambda _: 1e-3, [8], torch.nn.ELU)
    assert (policy.net_arch, policy.activation_fn) == ([8], torch.nn.ELU)
