"""Whatever was made for one version of the binary env keeps getting that version's observation."""

import warnings

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO

import mec_agents
import mec_gym
from benchmarks.binary_generators import megabytes
from benchmarks.binary_results import least_regret
from tests.binary.families import ENV_IDS, drawn

pytestmark = pytest.mark.filterwarnings("ignore:.*out of date", "ignore:.*outside")
every_version = pytest.mark.parametrize("version", [0, 1])


@pytest.fixture
def instances(rng):
    """The plans of the two versions differ on these."""
    return [megabytes(rng, 15) for _ in range(3)]


def played(version, instance, act):
    """Return the order and the observations of a loop as a user writes it."""
    env = gym.make(ENV_IDS[version], scenario=instance)
    (observation, info), seen, ended = env.reset(), [], False
    while not ended:
        seen.append(observation)
        observation, _, ended, _, info = env.step(act(observation, info))
    return info["order"][info["order"] >= 0].tolist(), seen


def assert_plays_as_on_its_env(method, version, instances, act):
    orders = [played(version, each, act)[0] for each in instances]
    assert [mec_gym.solve(each, method).schedule.order.tolist() for each in instances] == orders
    records = mec_gym.benchmark({"it": method}, instances, reference=False).records
    assert [record["order"] for record in records] == orders


@every_version
def test_a_function_sees_v0_unless_it_asks_for_another(version, instances):
    def first_legal(observation, info):
        seen.append(observation)
        return info["action_mask"].argmax()

    seen = []
    expected = played(version, instances[0], first_legal)[1]
    if version:
        first_legal.env_version = version
    for run in (
        lambda: mec_gym.solve(instances[0], first_legal),
        lambda: mec_gym.benchmark([first_legal], instances[:1], reference=False),
    ):
        seen.clear()
        run()
        assert np.array_equal(seen[-len(expected) :], expected)


@every_version
def test_a_saved_model_sees_the_env_that_it_was_made_on(version, instances, tmp_path):
    MaskablePPO("MlpPolicy", gym.make(ENV_IDS[version], num_tasks=15), seed=0).save(tmp_path / "model.zip")
    model = MaskablePPO.load(tmp_path / "model.zip")

    def act(observation, info):
        return model.predict(observation, action_masks=info["action_mask"], deterministic=True)[0]

    assert_plays_as_on_its_env(model, version, instances, act)


@pytest.mark.parametrize(
    ("flags", "version"), [((), 1), (("--env-version", 0), 0), (("--init", "agent-v1"), 0)]
)
def test_a_run_keeps_the_env_that_it_was_trained_on(flags, version, instances, command, tmp_path):
    brief = ("--steps", 32, "--num-envs", 2, "--num-tasks", 3, "--set", "validation_instances=2")
    command("train", "--track", "binary", *brief, *flags, "--out", tmp_path)
    agent = mec_agents.load(tmp_path)
    assert_plays_as_on_its_env(agent, version, instances, lambda observation, _: agent.act(observation))
    with pytest.raises(ValueError, match=f"MecBinaryOffloading-v{version}"):
        played(1 - version, instances[0], lambda observation, _: agent.act(observation))


@pytest.mark.parametrize(("name", "agent_version", "version"), [("agent-v1", 1, 0), ("agent", 2, 1)])
def test_each_shipped_agent_plays_its_own_env(name, agent_version, version, instances):
    agent = mec_agents.load(track="binary", version=agent_version)
    assert_plays_as_on_its_env(agent, version, instances, lambda observation, _: agent.act(observation))
    records = mec_gym.benchmark([name], instances, reference=False).records
    assert [record["order"] for record in records] == agent.batch(instances)


def test_on_the_released_env_the_first_agent_answers_for_the_newest_and_says_so_once():
    newest, first = mec_agents.load(track="binary"), mec_agents.load(track="binary", version=1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for instance in (drawn("mixed", 12, seed) for seed in range(5)):
            ours, released = (
                played(0, instance, lambda observation, _, agent=agent: agent.act(observation))[0]
                for agent in (newest, first)
            )
            assert ours == released
    assert sum("version 1" in str(each.message) for each in caught) == 1


def test_an_env_without_an_id_is_v0_unless_told():
    for make in (mec_gym.MecEnv, lambda **options: mec_agents.MecVecEnv(2, **options)):
        spaces = [make(track="binary", **options).observation_space for options in ({}, {"env_version": 1})]
        assert spaces == [gym.make(env_id).observation_space for env_id in ENV_IDS]


@pytest.mark.parametrize(
    ("scenario", "weighted_return", "column_sums"),
    [
        (
            "mixed",
            -160.02953,
            [
                *(270.177, 30.462, 30.191, 109.772, 168.45, 106.393, -32.772, -26.706, 0.0),
                *(35.455, -203.397, 199.078, 116.428, 101.47, 149.592, 111.86, -59.727, -125.411),
                *(-225.071, 115.906, 308.609, 32.238, 218.778, 145.469, 164.879, 63.29, 83.089),
            ],
        ),
        (
            "wider",
            -70.66712,
            [
                *(199.244, 30.462, 37.84, 88.418, 87.862, 27.734, -33.671, 110.782, 36.03),
                *(29.005, -126.317, 234.056, 118.416, 135.088, 113.179, 25.463, 22.625, -84.595),
                *(16.232, 113.54, 212.181, 6.993, 78.308, 215.892, 134.422, 32.405, 6.187),
            ],
        ),
        (
            megabytes,
            -0.00015,
            [
                *(214.388, 30.462, 66.617, 60.737, 166.234, 0.0, 183.891, 223.484, 0.0),
                *(35.455, 201.724, 221.902, 191.139, 322.699, 37.725, 0.0, -213.843, -226.923),
                *(-283.844, 186.023, 203.813, 0.028, 238.632, 235.537, 208.997, 0.0, 0.0),
            ],
        ),
    ],
)
def test_seeded_episodes_of_v1_never_change(scenario, weighted_return, column_sums):
    """Every fifth action is random, so that the plan must be repaired."""
    env, rng = gym.make(ENV_IDS[1], scenario=scenario, num_tasks=12, reward="dense"), np.random.default_rng(0)
    (observation, info), seen, rewards = env.reset(seed=3), [], []
    for step in range(60):
        legal = info["action_mask"].nonzero()[0]
        action = rng.choice(legal) if step % 5 == 2 else least_regret(observation, info)
        observation, reward, ended, _, info = env.step(action)
        if ended:
            observation, info = env.reset()
        seen.append(observation)
        rewards.append(reward)
    weights = np.linspace(0, 1, 60 * 13).reshape(60, 13, 1)
    assert (weights * seen).sum((0, 1)).tolist() == pytest.approx(column_sums, abs=2e-3)
    assert np.arange(60) @ rewards == pytest.approx(weighted_return, abs=1e-4)
