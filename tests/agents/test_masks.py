"""Masks of the user's own, and an agent's probabilities."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3 import DQN, PPO

import mec_agents
from tests.support import ENV_ID, TRACK_IDS, finish


def seen_in(env, rng, episodes=2):
    """Return observations of random play, none of them the last of an episode."""
    seen = []
    for seed in range(episodes):
        seen += [env.reset(seed=seed)[0], *(step[0] for step in finish(env, rng)[:-1])]
    return np.array(seen)


def some_of(allowed, rng):
    """Return masks that each keep one of the allowed actions, and a few others by chance."""
    luck = rng.random(allowed.shape) * allowed
    return (luck > 0.85) | (luck == luck.max(1, keepdims=True))


@pytest.mark.parametrize("track", TRACK_IDS)
@pytest.mark.parametrize("deterministic", [True, False])
def test_the_set_policy_takes_no_action_that_a_mask_forbids(track, deterministic, rng):
    env = gym.make(TRACK_IDS[track], num_tasks=20)
    model, seen = MaskablePPO(mec_agents.SetPolicy, env, seed=0), seen_in(env, rng).repeat(8, axis=0)
    legal = seen[..., 0] == 1
    for masks in (some_of(legal, rng), some_of(np.ones_like(legal), rng)):
        actions = model.predict(seen, action_masks=masks, deterministic=deterministic)[0]
        each = np.arange(len(seen))
        assert masks[each, actions].all()
        assert (legal[each, actions] == (masks & legal).any(1)).all()


def test_it_trains_under_a_mask_that_allows_only_tasks_out_of_view():
    def longest_left(env):
        free = env.unwrapped.action_masks()
        return np.arange(10) == np.where(free, env.unwrapped.instance.cycles, -1).argmax()

    env = ActionMasker(gym.make(TRACK_IDS["delay"], reward="scaled"), longest_left)
    model = MaskablePPO(mec_agents.SetPolicy, env, n_steps=200, batch_size=100, n_epochs=1, seed=0).learn(200)
    buffer = model.rollout_buffer
    assert buffer.action_masks[np.arange(200), buffer.actions.ravel().astype(int)].all()
    assert np.isfinite(model.policy.parameters_to_vector()).all()


@pytest.mark.parametrize("track", TRACK_IDS)
def test_probabilities_follow_the_scores_and_peak_at_what_the_agent_plays(track, rng):
    agent, seen = mec_agents.load(track=track), seen_in(gym.make(TRACK_IDS[track], num_tasks=14), rng)
    legal = seen[..., 0] == 1
    found = agent.probabilities(seen, legal.astype(np.int8))
    assert found.argmax(1).tolist() == [agent.act(each) for each in seen]
    assert np.array_equal(found, agent.probabilities(seen))
    assert np.array([agent.probabilities(*pair) for pair in zip(seen, legal, strict=True)]) == pytest.approx(
        found, abs=1e-4
    )
    masks = some_of(legal, rng)
    narrowed = agent.probabilities(seen, masks)
    assert not found[~legal].any()
    assert not narrowed[~masks].any()
    for each, mask, ours in zip(seen, masks, narrowed, strict=True):
        assert mask[rng.choice(len(ours), p=ours)]
        with torch.no_grad():
            scores = agent._policy.mlp_extractor(torch.from_numpy(each[None]))[0][0].double()
        assert ours[mask] == pytest.approx(scores[mask].softmax(0).numpy(), abs=1e-4)


@pytest.mark.parametrize("policy", [mec_agents.SetPolicy, "MlpPolicy"])
def test_probabilities_of_a_users_model_are_those_that_sb3_samples_from(policy, rng):
    env = gym.make(ENV_ID, num_tasks=6)
    model, seen = MaskablePPO(policy, env, seed=0), seen_in(env, rng)
    masks = some_of(seen[..., 0] == 1, rng)
    with torch.no_grad():
        theirs = model.policy.get_distribution(torch.from_numpy(seen), masks).distribution.probs.numpy()
    assert mec_agents.Agent(model.policy).probabilities(seen, masks) == pytest.approx(theirs, abs=1e-6)


def test_a_model_without_masks_gets_none_on_a_masked_action(rng):
    env = gym.make(ENV_ID, num_tasks=6)
    seen = seen_in(env, rng)
    found = mec_agents.Agent(PPO("MlpPolicy", env, seed=0).policy).probabilities(seen)
    assert ((found > 0) == (seen[..., 0] == 1)).all()
    agent = DQN(mec_agents.SetQPolicy, env, buffer_size=10, seed=0).policy.as_sequencer()
    assert np.array_equal(agent.probabilities(seen), np.eye(6)[[agent.act(each) for each in seen]])


def test_the_first_version_stands_in_for_probabilities_too():
    observation = gym.make("mec_gym:MecBinaryOffloading-v0").reset(seed=0)[0]
    with pytest.warns(UserWarning, match="version 1"):
        found = mec_agents.load(track="binary").probabilities(observation)
    assert np.array_equal(found, mec_agents.load(track="binary", version=1).probabilities(observation))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda seen, mask: (seen, mask[:-1]), r"must have the shape \(10,\)"),
        (lambda seen, mask: (seen, mask * 0.5), "0 or 1"),
        (lambda seen, mask: (seen, {"action_mask": mask}), "must have the shape"),
        (lambda seen, mask: (seen, mask * 0), "No action is allowed"),
        (lambda seen, mask: (np.stack([seen, seen * 0]), None), "in observation 1"),
        (lambda seen, mask: (seen * np.nan, mask), "not finite"),
        (lambda seen, mask: (seen.ravel(), mask), "of a shape like"),
        (lambda seen, mask: (seen[:, :5], mask), "of a shape like"),
        (lambda seen, mask: ((seen, {}), mask), "array of numbers"),
    ],
)
def test_bad_input_is_refused_with_the_cause(change, message):
    observation, info = gym.make(ENV_ID).reset(seed=0)
    with pytest.raises(ValueError, match=message):
        mec_agents.load().probabilities(*change(observation, info["action_mask"]))


def test_an_empty_batch_has_no_probabilities():
    observation = gym.make(ENV_ID).reset(seed=0)[0]
    assert mec_agents.load().probabilities(observation[None][:0]).shape == (0, 10)
