import json
import os
import pickle
import shutil
import signal
import subprocess
import time

import pandas as pd
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import mec_agents
import mec_gym
from mec_agents import MecVecEnv
from mec_agents._checkpoints import read_checkpoint
from mec_agents._training import locked
from mec_gym._bench.validation import Validation
from tests.support import COMMAND, TABLE_FLAGS, TABLES

TINY = ["--num-envs", "4", "--checkpoint-every", "128", "--set", "validation_instances=8", "--quiet"]
SHORT_ROLLOUTS = ["--set", "n_steps=16", "--set", "batch_size=32"]
LONGER = ["--steps", "2048", "--num-tasks", "5", "--set", "network.width=8", *TINY, *SHORT_ROLLOUTS]
posix = pytest.mark.skipif(os.name != "posix", reason="signals of POSIX")


def hear_interrupts():
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a background job ignores them


def same_tensors(first, second):
    ours, theirs = (read_checkpoint(run / "latest.safetensors").tensors for run in (first, second))
    return ours.keys() == theirs.keys() and all(torch.equal(ours[name], theirs[name]) for name in ours)


@pytest.fixture
def env_steps(monkeypatch):
    """Count the steps that training takes in this process, which tell a resumed run from a repeated one."""
    counted, step_wait = [], MecVecEnv.step_wait
    monkeypatch.setattr(MecVecEnv, "step_wait", lambda env: counted.append(env.num_envs) or step_wait(env))
    return counted


@pytest.fixture
def _no_curve(monkeypatch):
    """Drawing it takes longer than a tiny training."""
    monkeypatch.setattr(Validation, "draw_curve", lambda *_: None)


def test_the_default_recipe_learns_and_logs(command, tmp_path):
    command("train", "--out", tmp_path, "--steps", "20000")
    log = pd.read_csv(tmp_path / "validation.csv")
    assert log["gap"].min() < 0.05 < log["gap"][0]
    assert read_checkpoint(tmp_path / "best.safetensors").note["steps"] == log["steps"][log["gap"].idxmin()]
    events = EventAccumulator(str(tmp_path / "tensorboard")).Reload().Scalars("validation/gap")
    assert [event.value for event in events] == pytest.approx(log["gap"].tolist())
    assert (tmp_path / "learning_curve.png").read_bytes().startswith(b"\x89PNG")
    assert [row["gap"] < 0.05 for row in mec_gym.benchmark([tmp_path], ["mixed-10", "mixed-20"]).summary] == [
        True,
        True,
    ]


@pytest.mark.usefixtures("_no_curve")
@pytest.mark.parametrize("algorithm", ["maskable-ppo", "PPO", "a2c", "DQN"])
@pytest.mark.parametrize("policy", ["set", "mlp"])
def test_every_run_repeats_resumes_and_opens_without_pickle(
    algorithm, policy, command, env_steps, tmp_path, monkeypatch
):
    flags = ["--algorithm", algorithm, "--policy", policy, "--num-tasks", "3-5", *TINY]
    flags += ["--set", "network.width=8", *SHORT_ROLLOUTS * algorithm.lower().endswith("ppo")]
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        command("train", "--out", tmp_path / name, "--seed", seed, "--steps", "128", *flags)
    assert same_tensors(tmp_path / "a", tmp_path / "b")
    assert not same_tensors(tmp_path / "a", tmp_path / "c")
    before, first = read_checkpoint(tmp_path / "a/latest.safetensors"), sum(env_steps) // 3
    env_steps.clear()
    command("train", "--out", tmp_path / "a", "--resume", "--steps", 2 * first)
    assert sum(env_steps) == first
    assert read_checkpoint(tmp_path / "a/latest.safetensors").note["history"][:2] == before.note["history"]
    assert not same_tensors(tmp_path / "a", tmp_path / "b")
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.delattr(pickle, name)
    agent = mec_agents.load(tmp_path / "a", checkpoint="latest")
    monkeypatch.undo()
    assert sorted(agent(mec_gym.sample_instance("busy", 4, 0))) == [0, 1, 2, 3]
    if policy == "mlp":
        with pytest.raises(ValueError, match="at most 5 tasks"):
            agent(mec_gym.sample_instance("busy", 6, 0))


@pytest.fixture(scope="module")
def unbroken(command, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    command("train", "--out", folder, *LONGER)
    return folder


@pytest.mark.usefixtures("_no_curve")
@pytest.mark.parametrize("stop", ["kill", pytest.param("interrupt", marks=posix)])
def test_a_stopped_run_resumes_to_the_weights_of_an_unbroken_one(
    stop, unbroken, command, env_steps, tmp_path
):
    log = tmp_path / "broken/validation.csv"
    with subprocess.Popen(
        [*COMMAND, "train", "--out", log.parent, *LONGER],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=hear_interrupts if stop == "interrupt" else None,
    ) as training:
        while training.poll() is None and not (log.exists() and log.read_text().count("\n") > 3):
            time.sleep(0.01)
        if stop == "interrupt":
            training.send_signal(signal.SIGINT)
        else:
            training.kill()
        assert ("--resume" in training.communicate()[1]) == (stop == "interrupt")
    done = read_checkpoint(log.parent / "latest.safetensors").note["steps"]
    assert 0 < done < 2048
    command("train", "--out", log.parent, "--resume")
    assert sum(env_steps) == 2048 - done
    assert same_tensors(unbroken, log.parent)
    assert pd.read_csv(log)["steps"].tolist() == list(range(0, 2049, 128))


@pytest.mark.usefixtures("_no_curve")
def test_never_overwrites_unasked(command, tmp_path):
    flags = ["train", "--out", tmp_path, "--steps", "64", *TINY, *SHORT_ROLLOUTS]
    (tmp_path / "notes.txt").write_text("mine")
    command(*flags)
    weights = (tmp_path / "latest.safetensors").read_bytes()
    assert "--overwrite" in command(*flags, fails=True)
    assert "seed is 0, not 5" in command(*flags, "--resume", "--seed", "5", fails=True)
    assert "Unknown reward" in command(*flags, "--overwrite", "--reward", "best", fails=True)
    with locked(tmp_path):
        assert "Another process" in command(*flags, "--overwrite", fails=True)
    assert (tmp_path / "latest.safetensors").read_bytes() == weights
    command(*flags, "--overwrite", "--seed", "5")
    assert (tmp_path / "latest.safetensors").read_bytes() != weights
    assert (tmp_path / "notes.txt").read_text() == "mine"


@pytest.mark.usefixtures("_no_curve")
def test_fine_tunes_the_shipped_agent_on_a_table_from_a_recipe(command, tmp_path):
    table = shutil.copyfile(TABLES / "units.csv", tmp_path / "tasks.csv")
    (tmp_path / "tune.toml").write_text(
        'init = "agent"\nsteps = 999\n[env]\nscenario = "tasks.csv"\nnum_tasks = 5\n'
    )
    run = tmp_path / "run"
    command(
        "train",
        "--out",
        run,
        "--recipe",
        tmp_path / "tune.toml",
        "--steps",
        "64",
        *TABLE_FLAGS,
        *TINY,
        *SHORT_ROLLOUTS,
    )
    assert pd.read_csv(run / "validation.csv")["gap"][0] < 0.01
    assert json.loads((run / "run.json").read_text())["recipe"]["steps"] == 64
    command("train", "--out", run, "--resume", "--steps", "128")
    table.write_text(table.read_text().replace("cam-a,40", "cam-a,41"))
    assert "table has changed" in command("train", "--out", run, "--resume", fails=True)


@pytest.mark.parametrize(
    ("recipe", "message"),
    [
        ("stepz = 5", "Did you mean 'steps'"),
        ("[hyperparameters]\nlearning_rat = 0.1", "Did you mean 'learning_rate'"),
        ("[env]\nnum_task = 5", "Did you mean 'num_tasks'"),
        ("[network]\nwidht = 5", "Did you mean 'width'"),
        ("[env]\nsuite = 'mixed-10'", "Unknown env option 'suite'"),
        ("[env]\nscenario = 'mixd'", "Unknown scenario"),
        ("algorithm = 'DQN'\n[hyperparameters]\nclip_range = 0.1", "DQN hyperparameter"),
        ("[hyperparameters]\ngamma = 2", "at most 1"),
        ("steps = 'many'", "whole number"),
        ("device = 'abacus'", "not available"),
        ("init = 'agent'\npolicy = 'mlp'", "do not fit"),
        ("steps = ", "bad.toml"),
    ],
)
def test_a_bad_recipe_is_refused_before_anything_is_written(recipe, message, command, tmp_path):
    (tmp_path / "bad.toml").write_text(recipe)
    assert message in command(
        "train", "--out", tmp_path / "run", "--recipe", tmp_path / "bad.toml", fails=True
    )
    assert not (tmp_path / "run").exists()


def test_divergence_is_one_line_and_keeps_the_last_good_checkpoint(command, tmp_path):
    flags = ["--set", "learning_rate=1e12", "--steps", "512", *TINY, *SHORT_ROLLOUTS]
    assert "diverged" in command("train", "--out", tmp_path, *flags, fails=True)
    assert len(mec_agents.load(tmp_path, checkpoint="latest")(mec_gym.sample_instance())) == 10
