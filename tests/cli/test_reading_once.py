"""A command opens and parses each of its files once."""

import collections

import numpy as np
import pytest

from mec_gym._tables import task_files, trace_files

BENCH = "bench", "--method", "johnson", "--num-instances", 2, "--no-reference"
TRACE = "--track", "fading", "--fading-trace", "trace.csv", "--trace-unit", "db"
TRAIN = "train", "--out", "run", "--steps", 1, "--num-envs", 2, "--set", "n_steps=32", "--quiet"


@pytest.fixture
def calls(command, tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    command("template", "tasks.csv")
    np.savetxt("trace.csv", rng.normal(size=(200, 2)), "%.2f", ",", header="a,b", comments="")
    counts = collections.Counter()

    def count(module, name, label):
        original = getattr(module, name)

        def counted(*arguments):
            counts[label] += 1
            return original(*arguments)

        monkeypatch.setattr(module, name, counted)

    count(task_files, "open_file", "table opened")
    count(task_files, "text_grid", "table parsed")
    count(trace_files, "open_file", "trace opened")
    return counts


@pytest.mark.parametrize(
    "arguments",
    [
        ("solve", "tasks.csv", "--method", "johnson,neh"),
        ("solve", "tasks.csv", "--num-tasks", 3),
        ("solve", "tasks.csv", "--num-tasks", 6, *TRACE),
        ("solve", "tasks.csv", "--num-tasks", 3, *TRACE),
        (*BENCH, "tasks.csv"),
        (*BENCH, "tasks.csv", "--vary", "num_tasks=2,3,4"),
        (*BENCH, "tasks.csv", "--num-tasks", 3, "--vary", "cpu_hz=2e9,3e9", *TRACE),
        (*TRAIN, "--scenario", "tasks.csv", "--num-tasks", 3),
    ],
    ids=lambda arguments: " ".join(map(str, arguments)),
)
def test_a_command_parses_each_file_once(arguments, command, calls):
    command(*arguments)
    traces = {"trace opened": 1} if "trace.csv" in arguments else {}
    assert calls == {"table opened": 1, "table parsed": 1, **traces}
