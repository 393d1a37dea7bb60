"""The recipes of docs/libraries.md, on every track and against the real libraries."""

import runpy
import shlex
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import NumpyToTorch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from torchrl.envs import GymEnv, GymWrapper, check_env_specs

import mec_gym
from mec_gym._tracks.registry import TRACKS
from tests.recipes import run, snippets
from tests.support import TRACK_IDS, V0_ID

pytestmark = pytest.mark.parametrize("track", TRACK_IDS)


@pytest.fixture(autouse=True)
def _ray_is_never_imported():
    yield
    assert "ray" not in sys.modules


def test_sb3_contribs_callback_scores_masked_play_on_many_instances(track):
    names = run(*snippets("sb3-contrib", track))
    assert names["env"].observation_space == gym.make(TRACK_IDS[track]).observation_space
    assert np.isfinite(names["callback"].best_mean_reward)
    held_out, model, ends = names["held_out"], MaskablePPO.load("best/best_model"), []
    observation = held_out.reset()
    while len(ends) < 50:
        observation, _, dones, infos = held_out.step(model.predict(observation)[0])
        assert not any(info["substituted"] for info in infos)
        ends += [info["instance_index"] for info, done in zip(infos, dones, strict=True) if done]
    assert len(set(ends)) == len(ends)


def test_a_set_policy_model_opens_at_another_k(track):
    names = run(*snippets("Your own SetPolicy model at another K", track))
    five, large = MaskablePPO.load("five"), names["large"]
    loaded = MaskablePPO.load("five", large, custom_objects=names["spaces"])
    assert (loaded.policy.parameters_to_vector() == five.policy.parameters_to_vector()).all()
    assert (names["model"].policy.parameters_to_vector() != five.policy.parameters_to_vector()).any()
    instance = mec_gym.sample_instance(None, 20, 0, track=track)
    ours, theirs = (mec_gym.solve(instance, each).schedule for each in (loaded, names["agent"]))
    choices = TRACKS[track].choice_field
    assert getattr(ours, choices).tolist() == getattr(theirs, choices).tolist()
    assert names["solution"].schedule.instance.num_tasks == 30


def test_a_cleanrl_loop_learns_from_legal_actions(track):
    [code] = snippets("CleanRL", track)
    names = run(code.replace('reward="dense"', 'reward="dense", invalid_action="raise"'))
    assert len(names["energies"]) >= 16 * 3
    assert min(names["energies"]) > 0
    assert 0 < names["actor"].weight.grad.abs().max() < np.inf


@pytest.mark.parametrize("mode", [AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_numpy_to_torch_converts_every_info(track, mode):
    plain, wrapped = (
        gym.make_vec(TRACK_IDS[track], 3, num_tasks=(2, 4), autoreset_mode=mode) for _ in range(2)
    )
    wrapped = NumpyToTorch(wrapped)
    plain.reset(seed=0), wrapped.reset(seed=0)
    for _ in range(20):
        ours, theirs = plain.step(np.zeros(3, int))[4], wrapped.step(torch.zeros(3, dtype=torch.int64))[4]
        for info, tensors in ((ours, theirs), (ours.pop("final_info", {}), theirs.pop("final_info", {}))):
            assert all((tensors[key].numpy() == values).all() for key, values in info.items())


def test_torchrl_masks_actions_and_reads_infos(track):
    names = run(*snippets("TorchRL", track))
    rollout, episode = names["rollout"], names["episode"]
    assert rollout["mask"].gather(1, rollout["action"][:, None]).all()
    assert rollout["next", "done"].sum() > 5
    # A random episode may pass 1e12 J, above which the reward is compressed.
    energy_j, paid_j = names["energy_j"].item(), -episode["next", "reward"].sum().item()
    assert min(energy_j, 1e12) == pytest.approx(min(paid_j, 1e12), rel=1e-5)
    check_env_specs(names["env"])


@pytest.mark.parametrize("options", [{}, {"from_pixels": True}], ids=str)
def test_torchrl_builds_the_env_from_its_id(track, options):
    for env_id in (TRACK_IDS[track], V0_ID) if track == "order" else (TRACK_IDS[track],):
        env = GymEnv(env_id, num_tasks=2, **options)
        assert env.rollout(9)["next", "done"].any()
        env.close()


def test_torchrl_drives_the_native_vector_env(track):
    envs = gym.make_vec(TRACK_IDS[track], 3, num_tasks=(2, 4), autoreset_mode="SameStep")
    rollout = GymWrapper(envs, categorical_action_encoding=True).rollout(20, break_when_any_done=False)
    ended = rollout["next", "done"][..., 0]
    assert ended.sum() > 5
    assert (rollout["next", "observation"][..., 0].sum(-1) == 0).tolist() == ended.tolist()
    assert rollout["observation"][..., 0].any(-1).all()


def test_tianshou_trains_with_masks_on_a_range_of_k(track):
    names = run(*snippets("Tianshou", track))
    played, _ = names["buffer"].sample(0)
    assert len(played) >= 400
    assert not played.info.substituted.any()
    assert (played.info.energy_j > 0).tolist() == played.terminated.tolist()
    assert all(each.isfinite().all() for each in names["network"].parameters())


def test_minari_records_infos_and_its_episodes_replay(track):
    names = run(*snippets("Minari", track))
    env, episodes = names["same_env"], list(names["dataset"])
    assert len(episodes) == 10
    for seed, episode in enumerate(episodes):
        infos = [env.reset(seed=seed)[1], *(env.step(action)[4] for action in episode.actions)]
        for key in infos[0]:
            np.testing.assert_array_equal(episode.infos[key], [info[key] for info in infos])
    names["env"].reset(options={"minari_autoseed": False})


def test_rl_zoo_trains_a_model_that_we_score(track, monkeypatch):
    settings, line = snippets("RL Zoo", track)
    Path("mec.yml").write_text(settings)
    _, _, module, *arguments = shlex.split(line)
    monkeypatch.setattr(sys, "argv", [module, *arguments, "--n-timesteps", "512", "--eval-freq", "512"])
    runpy.run_module(module, run_name="__main__")
    [path] = Path("logs").rglob("Mec*.zip")
    model = PPO.load(path)
    assert model.num_timesteps == 512
    assert model.action_space == gym.make(TRACK_IDS[track], num_tasks=8).action_space
    [row] = mec_gym.benchmark([model], [mec_gym.sample_instance(None, 8, 0, track=track)]).summary
    assert np.isfinite(row["gap"])
