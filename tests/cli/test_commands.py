import json
import os
import shlex
import subprocess
import sys

import pandas as pd
import pytest

import mec_gym
from mec_gym._tracks.registry import TRACKS
from tests.support import COMMAND, TABLE_FLAGS, TABLES, run_python

CLEAN = TABLES / "clean.csv"


def test_solve_prints_a_table_or_json_and_writes_files(command, tmp_path):
    text = command("solve", CLEAN, *TABLE_FLAGS, "-m", "johnson,exact", "--gantt", tmp_path / "both.png")
    assert all(part in text for part in ("cam-b", "2.569317e-04 J", "1.950166e-04 J"))
    result = json.loads(
        command("solve", CLEAN, *TABLE_FLAGS, "--noise-dbm", "-50", "--json", "--out", tmp_path / "plan.csv")
    )
    assert result["order"] == pd.read_csv(tmp_path / "plan.csv")["task"].tolist() == [4, 1, 3, 5, 0, 2]
    assert result["energy_j"] > result["transmit_energy_j"] == pytest.approx(2.569317e-3, rel=1e-6)
    assert (tmp_path / "both.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "absent.csv"], "No such file"),
        (["solve", TABLES / "missing_cell.csv"], "Line 4, column 3"),
        (["solve", CLEAN, "--deadline-s", "0.001"], "cpu_hz to at least"),
        (["solve", CLEAN, "--method", "best"], "Unknown method"),
        (["solve", CLEAN, "--method", "math:sqrt"], "raised TypeError"),
        (["solve", CLEAN, "--gantt", "chart.bmp"], ".png, .svg, .pdf"),
        (["solve", CLEAN, "--gantt", CLEAN / "chart.png"], "chart.png"),
        (["solve", CLEAN, "--out", CLEAN], "the input file"),
        (["solve", CLEAN, "--bandwidth-hz", "1"], "too large for a float"),
        (["bench", "--scenario", "paper", "--num-tasks", "99"], "not feasible"),
        (["bench", "--vary", "num_tasks"], "as num_tasks=5,10,20"),
        (["bench", "--vary", "num_tasks=5", "--vary", "cpu_hz=1e9"], "one parameter"),
        (["bench", "--vary", "num_tasks=5,ten"], "whole number"),
        (["bench", "--num-tasks", "12", "--method", "exhaustive"], "limit"),
    ],
)
def test_errors_are_one_line(command, arguments, message):
    assert message in command(*arguments, fails=True)


def test_bench_imports_a_sequencer_from_the_working_folder_in_parallel(command, tmp_path, monkeypatch):
    flags = ["--scenario", "busy", "--num-instances", 12, "--jobs", 2]
    command("bench", "-m", "johnson", *flags)  # its workers stay, and know nothing of the folder
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [path for path in sys.path if path])
    (tmp_path / "mine.py").write_text("def by_cycles(instance):\n    return instance.cycles.argsort()\n")
    summary = json.loads(command("bench", CLEAN, "-m", "mine:by_cycles", *flags, "--json", "--out", "out"))[
        "summary"
    ]
    assert [(row["instances"], row["failures"]) for row in summary] == [(1, 0), (12, 0)]
    assert len(pd.read_csv(tmp_path / "out/results.csv")) == 13


def test_paper_draws_seven_plots_whose_claims_hold(command, tmp_path):
    command("paper", "--out", tmp_path, "--num-instances", "4")
    assert len(list(tmp_path.glob("*.png"))) == 7
    table = pd.read_csv(tmp_path / "paper.csv")
    energy = table.pivot(index=["experiment", "x"], columns="method", values="transmit_energy_j")
    full = energy.loc["full_against_t"]
    assert full["johnson"].is_monotonic_decreasing
    assert (
        (full["johnson"] < full["serial-optimal"]) & (full["serial-optimal"] < full["serial-equal"])
    ).all()
    load = energy.loc["gap_against_load"]
    assert load["random"][0.2] == pytest.approx(load["exact"][0.2])
    assert load["random"][0.96] > 1.1 * load["exact"][0.96]


def test_the_core_loads_neither_torch_nor_matplotlib():
    code = "import sys, mec_gym; env = mec_gym.MecOffloadingEnv(); env.reset(); env.step(0);"
    code += "print({'torch', 'matplotlib'} & set(sys.modules))"
    assert run_python(code) == "set()\n"


@pytest.mark.parametrize("arguments", [["train", "--out", "run"], ["bench", "--method", "agent"]])
def test_without_the_extra_the_message_names_the_install_command(arguments, tmp_path):
    code = "import sys; sys.modules['torch'] = None; from mec_gym._cli.main import main; main()"
    result = subprocess.run(
        [COMMAND[0], "-c", code, *arguments], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 1
    assert 'pip install ".[agents]"' in result.stderr.splitlines()[-1]
    assert "Traceback" not in result.stderr


def test_runs_and_says_it_compiles_where_no_cache_is_writable():
    # The only place that numba may try lies below a file, where even root cannot write.
    no_cache = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": str(CLEAN / "cache"),
    }
    result = subprocess.run(
        [*COMMAND, "solve", CLEAN, *TABLE_FLAGS],
        env={**os.environ, **no_cache},
        capture_output=True,
        text=True,
    )
    assert "2.569317e-04 J" in result.stdout
    assert result.stderr.startswith("Compiling")


def test_files_are_saved_though_nobody_reads_the_output(tmp_path):
    arguments = ["bench", "--method", "johnson", "--num-instances", "2", "--out", tmp_path]
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE) as bench:
        bench.stdout.close()
    assert len(pd.read_csv(tmp_path / "results.csv")) == 2


def test_a_misspelt_flag_is_one_line_too():
    result = subprocess.run([*COMMAND, "solve", CLEAN, "--deadline", "1"], capture_output=True, text=True)
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "--deadline-s" in result.stderr


@pytest.mark.parametrize("track", TRACKS)
def test_a_template_is_solved_by_the_command_that_it_suggests(track, command, tmp_path):
    suggested = command("template", tmp_path / "my tasks.csv", "--track", track).partition("mec-gym ")[2]
    command(*shlex.split(suggested), "--out", tmp_path / "plan.json")
    instance = mec_gym.load_schedule(tmp_path / "plan.json").instance
    assert (instance.track, instance.num_tasks) == (track, 6)
