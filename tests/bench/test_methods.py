"""The method that runs is the one that the user named."""

import json
import shlex
import shutil
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from sb3_contrib import QRDQN, TRPO, MaskablePPO, RecurrentPPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.vec_env import VecNormalize

from mec_agents import MecVecEnv, SetPolicy
from mec_gym import benchmark, sample_instance, solve
from tests.support import ENV_ID, ROOT, run_python

RUN = ROOT / "tests/released/files/run"
INSTANCES = [sample_instance("mixed", 5, seed) for seed in range(8)]
POLICY = """import helper
def order(instance):
    import late
    return [{first}, helper.TASK, late.TASK, 3, 4]
"""


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))


def orders(method, instances=INSTANCES):
    return [record["order"] for record in benchmark([method], instances, reference=False).records]


def rows(methods):
    return [(row["method"], row["runs"]) for row in benchmark(methods, INSTANCES[:1]).summary]


@pytest.mark.parametrize("jobs", [1, 2])
def test_files_of_one_name_stay_apart_and_so_do_the_modules_beside_them(jobs):
    starts = {"v1": [0, 1, 2], "v2": [1, 2, 0]}
    for folder, (first, second, third) in starts.items():
        Path(folder).mkdir()
        Path(folder, "policy.py").write_text(POLICY.format(first=first))
        Path(folder, "helper.py").write_text(f"TASK = {second}")
        Path(folder, "late.py").write_text(f"TASK = {third}")
    result = benchmark(["v1/policy.py:order", "v2/policy.py:order"], INSTANCES * 4, jobs=jobs)
    assert [record["order"][:3] for record in result.records] == list(starts.values()) * 32


def test_a_file_named_like_a_module_of_python_is_not_taken_for_it():
    Path("random.py").write_text("def sample(instance):\n    return [4, 3, 2, 1, 0]\n")
    assert orders("random.py:sample")[0] == [4, 3, 2, 1, 0]
    with pytest.raises(ValueError, match=r"write random\.py"):
        orders("random:sample")


@pytest.mark.parametrize("name", ["agent", "neh", "agent+polish"])
def test_a_path_is_a_path_and_a_word_that_could_be_one_is_refused(name):
    built_in = orders(name)
    with pytest.raises(ValueError, match="neither a run folder"):
        orders(Path(name))
    Path(name).mkdir()
    assert orders(name) == built_in
    shutil.copytree(RUN, name, dirs_exist_ok=True)
    assert orders(Path(name)) == orders(f"./{name}") == orders(RUN) != built_in
    assert rows([Path(name)]) == [(f"./{name}", 1)]
    with pytest.raises(ValueError, match=r"Write \./"):
        orders(name)


@pytest.mark.parametrize("out", ["agent", "my run,1"])
def test_train_prints_a_command_that_scores_the_run(out, command):
    flags = "--steps 8 --num-envs 2 --num-tasks 3 --policy mlp --algorithm a2c --set validation_instances=1"
    printed = command("train", "--out", out, *flags.split()).partition("Compare it: mec-gym")[2]
    result = json.loads(command(*shlex.split(printed), "--num-instances", 2, "--json"))
    assert (Path(result["summary"][0]["method"]), result["summary"][0]["failures"]) == (Path(out), 0)
    assert result["records"][0]["num_tasks"] == 3


def copy_of_run(folder, data="", **recipe):
    description = shutil.copytree(RUN, folder) / "run.json"
    document = json.loads(description.read_text())
    document["recipe"].update(recipe)
    description.write_text(json.dumps({**document, "data_sha256": data}))


@pytest.mark.parametrize(
    ("change", "message"),
    [({"num_envs": 8}, "differ in recipe"), ({"data": "other"}, "differ in recipe"), ({"seed": 0}, "twice")],
    ids=str,
)
def test_only_runs_that_differ_in_their_seed_alone_are_pooled(change, message):
    for seed, changes in enumerate([{}, {}, change]):
        copy_of_run(Path(f"runs/{seed}"), **{"seed": seed, **changes})
    assert rows(["runs"]) == [("runs", 2), ("runs/2", 1)]
    assert rows({"mine": ["runs/0", "runs/1"]}) == [("mine", 2)]
    for members in ("runs", ["runs/0", "runs/2"]):
        with pytest.raises(ValueError, match=message):
            rows({"mine": members})


def test_a_stopped_run_is_not_pooled_with_a_finished_one(command):
    for seed in (0, 1):
        copy_of_run(Path(f"runs/{seed}"), seed=seed, steps=192)
    shutil.rmtree("runs/0")
    command("train", "--out", shutil.copytree(RUN, "runs/0"), "--resume", "--steps", 192)
    assert rows(["runs"]) == [("runs/0", 1), ("runs/1 (stopped at step 128)", 1)]


def test_torch_is_seeded_for_each_instance_and_left_as_it_was():
    def shuffled(instance):
        return torch.randperm(5).numpy()

    state, first = torch.get_rng_state(), orders(shuffled)
    assert torch.equal(state, torch.get_rng_state())
    torch.rand(1)
    assert orders(shuffled) == first != first[:1] * len(first)


def test_torch_is_seeded_though_the_method_imports_it():
    code = """import mec_gym
def shuffled(instance):
    import torch
    return torch.randperm(10).numpy()
print(len({str(mec_gym.benchmark([shuffled], num_instances=1).records[0]["order"]) for _ in range(2)}))"""
    assert run_python(code) == "1\n"


def test_a_policy_function_may_leave_its_info_optional():
    def last(observation, info=None):
        return np.flatnonzero(info["action_mask"])[-1]

    assert orders(last)[0] == [4, 3, 2, 1, 0]


def played(model, remember=True):
    env = gym.make(ENV_ID, num_tasks=5)
    for instance in INSTANCES:
        observation, state = env.reset(options={"instance": instance})[0], None
        for _ in range(5):
            masks = {"action_masks": env.unwrapped.action_masks()} if isinstance(model, MaskablePPO) else {}
            action, state = model.predict(
                observation, state if remember else None, deterministic=True, **masks
            )
            observation, *_, info = env.step(action)
        yield info["order"].tolist()


def test_a_recurrent_model_keeps_its_state():
    model = RecurrentPPO("MlpLstmPolicy", MecVecEnv(1, num_tasks=5), seed=0)
    for name, weights in model.policy.lstm_actor.named_parameters():
        weights.data *= 30 if "hh" in name else 3  # untrained, its memory would hardly matter
    expected = list(played(model))
    assert orders(model) == expected != list(played(model, remember=False))
    assert [solve(each, model).schedule.order.tolist() for each in INSTANCES] == expected


@pytest.mark.parametrize(
    ("algorithm", "policy"),
    [
        *((each, "MlpPolicy") for each in (MaskablePPO, PPO, A2C, DQN, QRDQN, TRPO)),
        (RecurrentPPO, "MlpLstmPolicy"),
        (PPO, SetPolicy),
    ],
)
def test_a_saved_model_is_a_method(algorithm, policy):
    small = {"buffer_size": 10} if algorithm in (DQN, QRDQN) else {}
    model = algorithm(policy, MecVecEnv(1, num_tasks=5), seed=0, **small)
    model.save("model.zip")
    state = torch.get_rng_state()
    assert orders("model.zip") == list(played(model))
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize(("algorithm", "options"), [(A2C, {}), (DQN, {"buffer_size": 50})])
def test_a_model_that_needs_its_normalisation_is_refused_without_it(algorithm, options, command):
    def trained(env):
        model = algorithm("MlpPolicy", env, seed=0, **options).learn(20)
        model.save("model.zip")
        return orders(model)

    for env in (MecVecEnv(2, num_tasks=5), VecNormalize(MecVecEnv(2, num_tasks=5), norm_obs=False)):
        assert trained(env) == orders("model.zip")
    expected = trained(env := VecNormalize(MecVecEnv(2, num_tasks=5)))
    env.save("stats.pkl")
    assert orders("model.zip+stats.pkl") == expected
    assert "model.zip+stats.pkl" in command("bench", "-m", "model.zip", fails=True)
    for wrong_env in (None, VecNormalize(MecVecEnv(2, num_tasks=5))):
        with pytest.raises(ValueError, match="trained behind VecNormalize"):
            solve(INSTANCES[0], algorithm.load("model.zip", wrong_env))


def test_the_set_policy_serves_a_larger_k_where_only_rewards_were_normalised():
    env = VecNormalize(MecVecEnv(2, num_tasks=3), norm_obs=False)
    model = A2C(SetPolicy, env, seed=0).learn(10)
    assert orders(model) == model.policy.as_sequencer().batch(INSTANCES)


def test_a_zip_that_is_no_model_is_one_line_and_the_help_warns(command):
    Path("notes.zip").write_text("no archive")
    assert "model.save()" in command("bench", "-m", "notes.zip", fails=True)
    assert "No such file" in command("bench", "-m", "absent.zip", fails=True)
    assert "can run code" in " ".join(command("bench", "--help").replace("│", " ").split())
