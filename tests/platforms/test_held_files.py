"""Windows lets nobody replace or delete a file that another program has open. These tests imitate that."""

import os
import time
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import mec_gym
from mec_agents._checkpoints import read_checkpoint
from mec_gym._cli.main import app

TINY = "--algorithm a2c --policy mlp --num-tasks 3 --num-envs 4 --checkpoint-every 40 --quiet"
TRAIN = ["train", *TINY.split(), "--set", "validation_instances=4", "--steps", "120"]


@pytest.fixture
def held(monkeypatch):
    """A dict from a file's name to how many more attempts on it fail, once it exists."""
    refusals = {}

    def guarded(operation, place):
        def attempt(*paths, **options):
            target = Path(paths[place])
            if refusals.get(target.name, 0) and target.exists():
                refusals[target.name] -= 1
                raise PermissionError(13, "Access is denied")
            return operation(*paths, **options)

        return attempt

    monkeypatch.setattr(os, "replace", guarded(os.replace, 1))
    monkeypatch.setattr(os, "unlink", guarded(os.unlink, 0))
    monkeypatch.setattr(time, "sleep", lambda _: None)
    return refusals


def test_a_write_outwaits_a_short_hold_and_explains_a_long_one(held, six_tasks, tmp_path):
    path, schedule = tmp_path / "plan.csv", mec_gym.allocate(six_tasks, range(6))
    path.write_text("old")
    held[path.name] = 99
    with pytest.raises(PermissionError, match=r"another program has it open.*plan.csv"):
        mec_gym.save_schedule(schedule, path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
    held[path.name] = 3
    mec_gym.save_schedule(schedule, path)
    assert len(pd.read_csv(path)) == 6


def test_a_run_outlives_a_viewer_of_its_log_and_curve(held, command, tmp_path):
    for name in ("validation.csv", "learning_curve.png"):
        (tmp_path / name).write_text("old")
        held[name] = 999
    result = CliRunner().invoke(app, [*TRAIN, "--out", str(tmp_path), "--overwrite"])
    assert result.exit_code == 0, result.output
    assert all(f"{name} is out of date" in result.stderr for name in held)
    assert read_checkpoint(tmp_path / "latest.safetensors").note["steps"] == 120
    held.clear()
    command("train", "--out", tmp_path, "--resume")
    assert pd.read_csv(tmp_path / "validation.csv")["steps"].tolist() == [0, 40, 80, 120]
    assert (tmp_path / "learning_curve.png").read_bytes().startswith(b"\x89PNG")


def test_a_held_checkpoint_stops_a_run_that_then_resumes_without_loss(held, command, tmp_path):
    command(*TRAIN, "--out", tmp_path / "unbroken")
    held["latest.safetensors"] = 999
    assert "has it open. Mend that, and add --resume" in command(
        *TRAIN, "--out", tmp_path / "run", fails=True
    )
    held.clear()
    command("train", "--out", tmp_path / "run", "--resume")
    for name in ("best.safetensors", "latest.safetensors"):
        ours, theirs = (read_checkpoint(tmp_path / run / name).tensors for run in ("run", "unbroken"))
        assert all(ours[key].equal(theirs[key]) for key in theirs)
