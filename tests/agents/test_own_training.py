"""Training on a user's own cost, scenario, table and trace, and keeping the record of it true."""

import json
import shlex
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mec_agents
import mec_gym
from mec_agents._runs import read_run
from mec_agents._training import train
from mec_gym._bench.validation import Validation
from mec_gym._solving.players import FunctionPlayer
from tests.costs.problems import first_task_must_lead, weighted_completion, with_priorities

TINY = "--num-envs 4 --set validation_instances=4 --set n_steps=16 --set batch_size=32 --quiet".split()  # noqa: SIM905
PROBLEM = """
import pathlib
import numpy as np
import mec_gym

pathlib.Path(__file__).with_name("imported").touch()

def draw(rng, num_tasks):
    instance = mec_gym.sample_instance("mixed", num_tasks, int(rng.integers(2**32)))
    return instance.replace(extra={"priority": rng.uniform(1, 10, num_tasks)})

def cost(instance, order):
    return float(instance.extra["priority"][order] @ np.cumsum(instance.execute_s[order]))
"""


@pytest.fixture(autouse=True)
def _no_curve(monkeypatch):
    monkeypatch.setattr(Validation, "draw_curve", lambda *_: None)


def forget_problem():
    for name in [name for name in sys.modules if name.startswith("problem_")]:
        del sys.modules[name]


def hinted(printed):
    return shlex.split(printed.partition(": mec-gym ")[2].splitlines()[0])


def test_a_run_on_a_cost_learns_it_and_opens_without_running_it(command, tmp_path, monkeypatch):
    (problem := tmp_path / "own/problem.py").parent.mkdir()
    problem.write_text(PROBLEM)
    recipe = problem.with_name("recipe.toml")
    recipe.write_text('[env]\nscenario = "problem.py:draw"\ncost = "problem.py:cost"\nnum_tasks = 4\n')
    flags = ["--num-envs", "32", "--set", "validation_instances=20", "--set", "batch_size=128", "--quiet"]
    printed = command("train", "--out", tmp_path / "run", "--recipe", recipe, "--steps", "4000", *flags)
    log, run = pd.read_csv(tmp_path / "run/validation.csv"), read_run(tmp_path / "run")
    assert log["gap"].iloc[-1] < 0.05 < log["gap"][0]
    assert (run.recipe.env["cost"], run.extra) == (f"{problem}:cost", ("priority",))
    assert "local-search" in command(*hinted(printed), "--num-instances", "3")

    forget_problem()
    problem.with_name("imported").unlink()
    instances = [with_priorities(np.random.default_rng(seed), 4) for seed in range(30)]
    agent = mec_agents.load(tmp_path / "run")
    ratios = [
        weighted_completion(each, agent(each))
        / mec_gym.solve(each, "exhaustive", cost=weighted_completion).cost
        for each in instances
    ]
    assert np.mean(ratios) < 1.05
    for cost in (weighted_completion, None):
        notes = mec_gym.benchmark([tmp_path / "run"], instances[:2], cost=cost).settings["notes"]
        assert ("is scored on our cost" in str(notes)) == (cost is None)
    assert not problem.with_name("imported").exists()


def test_a_changed_function_is_noticed_and_a_shipped_agent_learns_new_columns(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (problem := tmp_path / "problem.py").write_text(PROBLEM)
    own = [
        "--scenario",
        "problem.py:draw",
        "--cost",
        "problem.py:cost",
        "--num-tasks",
        "4",
        "--init",
        "agent",
    ]
    command("sweep", "--out", "runs", "--seeds", "0", "--steps", "64", *own, *TINY)
    monkeypatch.chdir("runs")
    run = Path("default/seed-0")
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*has changed")
        train({"steps": 128}, run, resume=True)
    forget_problem()
    problem.write_text(PROBLEM.replace("return float(", "return 20 * float("))
    with pytest.warns(UserWarning, match="cost has changed"):
        train({"steps": 192}, run, resume=True)
    forget_problem()
    problem.write_text(PROBLEM.replace("priority", "weight"))
    assert "extra columns are ['priority']" in command("train", "--out", run, "--resume", fails=True)


def test_validation_ranks_orders_that_are_not_feasible_last():
    validation = Validation({"scenario": with_priorities, "cost": first_task_must_lead, "num_tasks": 4}, 20)

    def first(observation, info):
        return info["action_mask"].argmax()

    def sometimes(observation, info):
        return np.where(info["action_mask"], observation[:, -1], -9).argmax()

    always, at_times = (validation.score(FunctionPlayer(each)) for each in (first, sometimes))
    assert always["share_infeasible"] == 0 < at_times["share_infeasible"] < 1
    assert always["mean_log_ratio"] < at_times["mean_log_ratio"]
    assert 0 <= at_times["gap"] < 10
    assert "not feasible" in Validation.summary(at_times)


def test_the_hint_keeps_every_option_of_a_table_and_a_trace(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rng = np.random.default_rng(0)
    table = {"Size": rng.uniform(100, 500, 12), "cycles": rng.uniform(5e6, 1e7, 12)}
    pd.DataFrame(table).to_csv("my tasks.csv", index=False)
    trace = pd.DataFrame(rng.normal(70, 4, (40, 4)), columns=["a", "b", "c", "other"])
    trace.mask(rng.random(trace.shape) < 0.03, -999).to_csv("loss.csv", index=False)
    flags = shlex.split(
        "--track fading --num-tasks 3 --column Size=upload_kbit --fill download_bits=0.1*upload "
        "--fill channel_gain=rayleigh:1e-5 --deadline-s 0.05 --trace-unit loss_db --trace-links a "
        "--trace-links b --trace-links c --trace-missing=-999 --trace-fill interpolate --trace-stride 2"
    )
    files = ["--scenario", "my tasks.csv", "--fading-trace", "loss.csv"]
    words = hinted(command("train", "--out", "run", "--steps", "64", *files, *flags, *TINY))
    by_hand = ["bench", "my tasks.csv", *files[2:], *flags, *words[words.index("--method") :]]
    results = []
    for name, each in (("hinted", words), ("by hand", by_hand)):
        command(*each, "--num-instances", "3", "--no-reference", "--out", name)
        results.append(pd.read_csv(tmp_path / name / "results.csv")["transmit_energy_j"].tolist())
    assert results[0] == results[1]


def test_resuming_never_makes_the_record_untrue(command, tmp_path):
    run = tmp_path / "default/seed-0"
    record, flags = run / "run.json", ["--policy", "mlp", "--num-tasks", "3", *TINY]
    command("train", "--out", run, "--steps", "100", *flags)
    before = record.read_bytes()
    for steps in ("50", "120"):
        assert "already trained for 128" in command(
            "train", "--out", run, "--resume", "--steps", steps, fails=True
        )
    assert "already trained" in command(
        "sweep", "--out", tmp_path, "--seeds", "0", "--steps", "50", *flags, fails=True
    )
    command("train", "--out", run, "--resume", "--set", "threads=2")
    assert record.read_bytes() == before

    command("train", "--out", run, "--resume", "--steps", "192")
    assert json.loads(record.read_text())["resumed"] == [{"at_step": 128, "before": {"steps": 100}}]


def test_a_run_without_its_latest_checkpoint_is_not_begun_again(command, tmp_path):
    run = shutil.copytree(mec_agents._runs.shipped_run("order", 1).folder, tmp_path / "run")
    before = {path: path.read_bytes() for path in run.iterdir()}
    assert "--init" in command("train", "--out", run, "--resume", fails=True)
    assert all(path.read_bytes() == content for path, content in before.items())


def test_a_new_run_takes_the_newest_env_and_a_child_its_parents(command, tmp_path):
    newest = max(mec_gym._tracks.registry.get_track("binary").env_versions)
    flags = ["--track", "binary", "--steps", "64", "--num-tasks", "3", *TINY]
    for name, more, version in (("new", [], newest), ("child", ["--init", "agent-v1"], 0)):
        command("train", "--out", tmp_path / name, *flags, *more)
        run = read_run(tmp_path / name)
        assert (run.recipe.env_version, run.layout()["env"]) == (version, f"MecBinaryOffloading-v{version}")


def test_a_cost_that_fails_at_once_leaves_the_folder_as_it_was(command, tmp_path):
    (problem := tmp_path / "zero.py").write_text("def cost(instance, order):\n    return 0.0\n")
    flags = ["train", "--out", run := tmp_path / "run", "--steps", "64", "--num-tasks", "3", *TINY]
    assert "above 0" in command(*flags, "--cost", f"{problem}:cost", fails=True)
    command(*flags)
    before = (run / "best.safetensors").read_bytes()
    assert "above 0" in command(*flags, "--cost", f"{problem}:cost", "--overwrite", fails=True)
    assert (run / "best.safetensors").read_bytes() == before


def test_a_child_takes_the_options_of_its_parents_track(command, tmp_path):
    parent = mec_agents._runs.shipped_run("fading", 1).folder
    flags = ["--init", parent, "--correlation", "0.2", "--steps", "64", "--num-tasks", "3", *TINY]
    command("train", "--out", tmp_path, *flags)
    assert read_run(tmp_path).recipe.env.items() >= {"track": "fading", "correlation": 0.2}.items()
