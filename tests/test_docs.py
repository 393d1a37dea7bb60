"""Every snippet of the docs and every example runs."""

import glob
import os
import re
import runpy
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import mec_gym
from mec_gym._tracks.registry import TRACKS
from tests.support import ROOT

README, START = ROOT / "README.md", ROOT / "docs/start.md"
PAGES = [README, *sorted((ROOT / "docs").glob("*.md"))]
SHORTENED = {
    "train": "--steps 64 --num-envs 8 --set validation_instances=4",
    "sweep": "--steps 64 --num-envs 2 --set validation_instances=4 --seeds 0 --jobs 1",
    "bench": "--num-instances 3 --jobs 1",
    "paper": "--num-instances 2",
}


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    for folder in ("examples", "benchmarks/recipes"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    # Drawing these takes longer than all else, and they have tests of their own.
    monkeypatch.setattr("mec_gym._bench.paper.draw_figures", lambda *_: [])
    monkeypatch.setattr("mec_gym._bench.validation.Validation.draw_curve", lambda *_: None)


def blocks_of(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def python_of(page):
    return "".join(code for language, code in blocks_of(page) if language == "python")


def run_shell_line(line, command):
    program, *arguments = shlex.split(line, comments=True)
    arguments = [path for word in arguments for path in (sorted(glob.glob(word)) if "*" in word else [word])]
    if program == "mec-gym":
        assert command(*arguments, *SHORTENED.get(arguments[0], "").split())
    elif program == "make":  # these run the tests themselves
        assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
    else:
        assert [program, arguments[0]] == ["pip", "install"]
        assert all(
            f"\n{extra} = [" in (ROOT / "pyproject.toml").read_text()
            for extra in re.findall(r"[\[,](\w+)", line)
        )


# tests/libraries runs the snippets of libraries.md.
@pytest.mark.parametrize(
    "page", [each for each in PAGES if each.stem != "libraries"], ids=lambda page: page.name
)
@pytest.mark.usefixtures("checkout")
def test_snippets_run(page, command):
    names = {}
    for language, code in blocks_of(page):
        if language == "python":
            if page not in (README, START):  # their Python has tests of its own, below
                exec(code.replace("learn(30_000)", "learn(1)"), names)
        elif language == "sh":
            for line in code.splitlines():
                run_shell_line(line, command)
        elif language == "toml":  # a later command of the page uses it
            Path(code.split()[1]).write_text(code)
        elif language == "csv":
            Path("snippet.csv").write_text(code)
            assert mec_gym.load_instance("snippet.csv").num_tasks == code.count("\n") - 1
        else:
            assert language == "text"


def test_the_readmes_code_trains_a_policy_close_to_the_optimum():
    names = {}
    exec(python_of(README), names)
    gaps = {row["method"]: row["gap"] for row in names["result"].summary}
    assert gaps["Exhaustive"] == pytest.approx(0, abs=1e-6)
    assert gaps["PPO"] < 0.05 < 0.5 < gaps["Johnson"]


def test_the_start_page_goes_from_the_readmes_code_to_a_table_and_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = python_of(START)
    assert set(python_of(README).splitlines()) <= set(code.splitlines())
    # The test above has trained and scored at full length.
    exec(re.sub(r"num_instances=\d+", "num_instances=30", code).replace("learn(10_000)", "learn(1)"), {})
    table = Path("table.tex").read_text(encoding="utf-8")
    assert [part for part in (r"\label{tab:main}", "PPO", "Johnson", "Exhaustive") if part not in table] == []
    assert [Path(name).read_bytes()[:4] for name in ("comparison.pdf", "curve.pdf")] == [b"%PDF"] * 2


def test_the_manual_stays_short():
    words = {page: len(page.read_text(encoding="utf-8").split()) for page in PAGES}
    assert words[START] <= 1200
    assert sum(words.values()) <= 30_000


def test_every_page_is_in_the_sites_menu_and_in_the_readme():
    menu, readme = ((ROOT / name).read_text(encoding="utf-8") for name in ("zensical.toml", "README.md"))
    assert [page.name for page in PAGES[1:] if f'"{page.name}"' not in menu] == []
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_citation_files_name_this_release():
    for name in "CITATION.cff", "CITATION.bib":
        assert f" {mec_gym.__version__}" in (ROOT / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    text = page.read_text(encoding="utf-8")
    for target, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace("`", "").replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("track", TRACKS)
def test_every_observation_column_is_documented_in_its_order(track):
    text = (ROOT / f"docs/{track}.md").read_text(encoding="utf-8")
    first_cells = " ".join(re.findall(r"^\| ([^|]*) \|", text, re.MULTILINE))
    for episodes in TRACKS[track].env_versions.values():
        documented = iter(re.findall(r"`(\w+)`", first_cells))  # each search goes on where the last ended
        assert [name for name in episodes.columns["guided"] if name not in documented] == []


@pytest.fixture
def example(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def gaps_of(method, tables):
    return [float(gap) for gap in re.findall(rf"^{method} +([\d.e+]+)% ", tables, re.MULTILINE)]


def test_short_examples(example):
    assert re.search(r"Algorithm 1: [\d.e-]+ J", example("quickstart.py"))
    assert len(gaps_of("my model", example("train_sb3.py", 512))) == 1
    busy, mixed = gaps_of("short_ends", example("own_sequencer.py"))
    assert 0 < min(busy, mixed) < max(busy, mixed) < 1000


def test_trace_instances_follow_their_assumptions(example, tmp_path, rng):
    tokens = rng.integers(1, 2000, (10, 2))
    (tmp_path / "requests.csv").write_text(
        "TIMESTAMP,ContextTokens,GeneratedTokens\n" + "".join(f"noon,{a},{b}\n" for a, b in tokens)
    )
    np.savetxt(tmp_path / "gains.csv", rng.exponential(3e-6, (5, 10)), delimiter=",", header="gains")
    output = example(
        "trace_instances.py",
        tmp_path / "requests.csv",
        tmp_path / "gains.csv",
        "--count",
        3,
        "--out",
        tmp_path / "trace.json",
    )
    assert "requests: 3 instances, every optimum proven" in output
    instance = mec_gym.load_instance(tmp_path / "trace.json", instance=0)
    assert instance.cycles == pytest.approx(tokens @ [1e5, 1e6])
    assert 32 * tokens.sum() / instance.deadline_s / 1e6 == pytest.approx(4)
    assert instance.execute_s.sum() / instance.deadline_s == pytest.approx(10 / 10.8)


@pytest.mark.skipif(
    "MEC_GYM_TRACE_DATA" not in os.environ,
    reason="set MEC_GYM_TRACE_DATA to the folder of the Azure and DROO files",
)
@pytest.mark.parametrize("service", ["conv", "code"])
def test_the_shipped_agent_on_real_requests(service, example, tmp_path):
    data = Path(os.environ["MEC_GYM_TRACE_DATA"])
    files = data / f"AzureLLMInferenceTrace_{service}.csv", next(data.glob("droo*.csv"))
    example("trace_instances.py", *files, "--method", "johnson", "--out", tmp_path / "trace.json")
    [row] = mec_gym.benchmark(["agent"], tmp_path / "trace.json").summary
    assert row["gap"] < 0.03
    assert row["unproved"] == 0


def test_the_worked_example_goes_from_a_policy_to_a_papers_files(example, tmp_path):
    output = example("own_policy.py", "--steps", 64, "--instances", 4, "--out", tmp_path)
    assert "3 training seeds" in output
    rows = [row for row in mec_gym.BenchmarkResult.load(tmp_path).summary if row["method"] == "ours"]
    assert [(row["runs"], row["failures"]) for row in rows] == [(3, 0)] * 3
    assert "ours" in (tmp_path / "paper_table.tex").read_text()
    assert (tmp_path / "paper_figure.pdf").read_bytes().startswith(b"%PDF")
