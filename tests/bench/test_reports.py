"""How a result looks: on a screen, in a notebook and in its files."""

import html
import re
import sys
import types

import numpy as np
import pytest

from mec_gym import BenchmarkResult, benchmark
from mec_gym._bench.digits import percent
from mec_gym._bench.plots import curves, performance_profile
from mec_gym._cli.benchmarking import report
from tests.bench.test_benchmark import in_order


@pytest.fixture(autouse=True)
def _no_plots(monkeypatch):
    monkeypatch.setattr("mec_gym._bench.results.save_figure", lambda _, path: path.write_text("plot"))


def test_a_median_keeps_its_digits_beside_a_wild_mean():
    result = benchmark(["random"], "binary-uplink-10")
    assert " 171% " in str(result)


def test_tables_fit_a_screen_and_lose_no_figure():
    methods = {"a/long/path/" * 9: in_order, "漢字" * 9: "serial-equal", **dict.fromkeys("abcde", "random")}
    result = benchmark(methods, "proportional", vary={"num_tasks": [5, 9]}, num_instances=30)
    text = str(result)
    assert max(len(line) + len(re.findall("[漢字]", line)) for line in text.splitlines()) <= 100
    assert not re.search(r"e\+|e\d+%", text)
    for row in result.summary:
        assert f" {percent(row['worst_gap'])} " in text
        assert f" {row['wins']}/{row['ties']}/{row['losses']}" in text


def test_a_split_table_leaves_no_column_alone():
    lines = str(benchmark(["johnson", "local-search"], "mixed-10")).splitlines()
    assert [line.split()[1] for line in lines if line.startswith("method ")] == ["gap", "ratio"]


def test_a_profile_shows_the_share_of_instances_within_each_gap():
    result = benchmark(["johnson"], "mixed-10")
    gaps = 100 * np.expm1([record["log_ratio"] for record in result.records])
    within, shares = performance_profile(result.records, result.settings).axes[0].lines[0].get_data()
    assert shares == pytest.approx([100 * np.mean(gaps <= each) for each in within])


def test_a_curve_draws_the_summarys_figures_and_intervals():
    result = benchmark(["random"], vary={"num_tasks": [8, 5]}, num_instances=150)
    panels = curves(result.summary, result.records, result.settings).axes
    keys = (("geometric_energy{}_j", 1), ("gap{}", 100), ("ratio{}", 1))
    for panel, (key, scale) in zip(panels, keys, strict=True):
        figures, *ends = (
            [scale * row[key.format(part)] for row in result.summary[::-1]] for part in ("", "_low", "_high")
        )
        assert panel.lines[0].get_ydata() == pytest.approx(figures)
        assert pytest.approx(np.array(ends)) == np.array(panel.collections[0].get_segments())[..., 1].T


def test_a_notebook_shows_text_as_text_and_a_short_repr():
    label = "<script>alert(1)</script> $x$"

    def raises(instance):
        raise KeyError("<img src=x>")

    result = benchmark({label: raises}, {"<b>set</b>": "mixed"}, num_instances=3)
    page = result._repr_html_()
    assert set(re.findall(r"<(\w+)", page)) <= {
        "div",
        "p",
        "small",
        "span",
        "table",
        "thead",
        "tbody",
        "tr",
        "th",
        "td",
    }
    assert label in html.unescape(re.sub("<[^>]*>", "", page))
    assert "$x$" not in page
    assert len(repr(result)) < 200


def test_a_dataframe_of_a_curve_has_the_varied_value():
    result = benchmark(["neh", "random"], vary={"num_tasks": [3, 4]}, num_instances=5)
    means = result.to_dataframe().groupby(["num_tasks", "method"])["log_ratio"].mean()
    assert result.to_dataframe(summary=True)["num_tasks"].tolist() == [3, 3, 4, 4]
    assert means.to_numpy() == pytest.approx(result.to_dataframe(summary=True)["gap"].transform("log1p"))


def test_progress_in_a_notebook_replaces_one_output(monkeypatch):
    shown = []
    handle = types.SimpleNamespace(update=lambda content, raw: shown.append(content))
    monkeypatch.setitem(
        sys.modules, "IPython.display", types.SimpleNamespace(display=lambda *_, **__: handle)
    )
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    monkeypatch.setattr("mec_gym._bench.progress._REDRAW_EVERY_S", 0)
    benchmark(["neh"], num_instances=4, progress=True)
    assert "instances: 4 of 4" in shown[-2]["text/html"]
    assert shown[-1] == {"text/plain": ""}


def test_an_earlier_results_curves_go_and_a_users_own_stay(tmp_path):
    benchmark(["johnson"], vary={"num_tasks": [3, 4]}, num_instances=3, out=tmp_path)
    plain = benchmark(["johnson"], num_instances=3)
    plain.save(tmp_path)
    stems = {path.stem for path in tmp_path.iterdir()}
    assert stems == {"results", "table", "profile", "paper_table", "paper_figure"}
    for name in ("curves.csv", "curves.png", "request.json"):
        (tmp_path / name).write_text("mine")
    plain.save(tmp_path)
    assert len(list(tmp_path.iterdir())) == 10


def test_several_results_are_printed_under_one_legend(tmp_path, capsys):
    for track in ("order", "binary"):
        benchmark(["random"], track=track, num_instances=5, out=tmp_path / track)
    report([tmp_path / "order", tmp_path / "binary"], brief=True)
    text = capsys.readouterr().out
    assert text.count("Gap:") == 1
    assert "In transmit energy: gap to the optimum, ratio to johnson" in text
    assert "In total energy: gap to the optimum, ratio to greedy" in text
    row = BenchmarkResult.load(tmp_path / "binary").summary[0]
    assert percent(row["gap"], row["gap_se"]) in text


@pytest.mark.parametrize("name", ["agent", "agent-v1", "agent-v1+beam2"])
def test_a_result_records_the_version_of_a_shipped_agent(name):
    result = benchmark([name], num_instances=2)
    assert result.settings["shipped_agents"] == [{"method": name, "run": "", "version": 1}]
    assert f"{name} is version 1" in str(result)
    with pytest.raises(ValueError, match="version"):
        benchmark(["agent-v9"])
