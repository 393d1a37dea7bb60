"""The table and the figure for a paper. benchmarks/ieee_pages.py compiles them too."""

import functools
import io
import itertools
import pickle
import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from mec_gym import BenchmarkResult, benchmark
from mec_gym._bench.latex import _width
from mec_gym._tracks.registry import TRACKS
from tests.bench.test_benchmark import in_order
from tests.support import ROOT

STORED = sorted((ROOT / "tests/released").rglob("results.json"))
CALLS = itertools.count()
LONG = "runs/2026-01-05/ppo_set_policy_lr0.0003_seed7/checkpoints/best_model.zip"


def fails_from_five(instance):
    if instance.num_tasks >= 5:
        raise RuntimeError("a secret path")
    return in_order(instance)


@functools.cache
def result_of(kind):
    rules, small = ["johnson", "exact", "random"], {"num_tasks": 5, "num_instances": 60}
    odd = {LONG: "johnson", "_$x^2$": "random", "mine": fails_from_five}
    methods, instances, options = {
        "one": (rules, "mixed", small),
        "sets": (rules, ["mixed", "busy"], small),
        "curve": (rules, "mixed", {"vary": {"num_tasks": [6, 4, 5]}, "num_instances": 60}),
        "wide range": (["serial-equal"], "busy", {"vary": {"bandwidth_hz": [1e6, 1e9]}, **small}),
        "odd": (odd, "mixed", small),
        "odd curve": (odd, "mixed", {"vary": {"num_tasks": [4, 5, 6]}, "num_instances": 4}),
    }[kind]
    return benchmark(methods, instances, **options)


def lines_of(text):
    """Return the cells of each line of the tabulars, by the first."""
    lines = (line.removesuffix(r" \\").split(" & ") for line in text.splitlines() if line.endswith(r" \\"))
    return {first: others for first, *others in lines}


def numbers_in(cell):
    return [float(each) for each in re.findall(r"[\d.]+(?:e-?\d+)?", cell)]


def bold_in(text, place=0):
    return [name for name, cells in lines_of(text).items() if r"\textbf" in cells[place]]


def pdf_of(figure):
    file = io.BytesIO()
    figure.savefig(file, format="pdf")
    return file.getvalue()


def check_one_float(text):
    assert re.findall(r"\\(?:begin|end)\{(table\*?)\}", text) == ["table", "table"]
    assert text.count(r"\label{") == text.count(r"\caption{") == 1
    assert len(re.search(r"\\caption\{(.*)\}", text)[1].split()) < 30
    assert not re.search(r"resizebox|scriptsize|\\tiny|\bnan\b", text)


@pytest.mark.parametrize("track", TRACKS)
def test_each_track_has_a_table_and_a_figure(track):
    methods = ["random", TRACKS[track].baseline]
    result = benchmark(methods, track=track, num_instances=3, reference=False)
    check_one_float(result.to_latex())
    assert list(lines_of(result.to_latex())) == ["Method", *methods]
    assert [label.get_text() for label in result.plot().get_yticklabels()] == methods


@pytest.mark.parametrize("path", STORED, ids=lambda path: "-".join(path.parts[-4:-1]))
def test_results_of_earlier_releases_have_both(path):
    result = BenchmarkResult.load(path)
    check_one_float(result.to_latex())
    drawn = np.concatenate([line.get_xydata().ravel() for line in result.plot(column="cost").lines])
    row = result.summary[0]
    assert np.isclose(drawn[:, None], [row["geometric_cost"], row["geometric_energy_j"]], 1e-7, 0).any()


def test_a_cell_is_the_mean_of_the_records_with_its_standard_error():
    result = result_of("one")
    logs = np.array([each["log_ratio"] for each in result.records if each["method"] == "johnson"])
    error = 100 * np.exp(logs.mean()) * logs.std(ddof=1) / np.sqrt(len(logs))
    [cell] = lines_of(result.to_latex(["gap"]))["johnson"]
    assert numbers_in(cell) == pytest.approx([100 * np.expm1(logs.mean()), error], abs=error / 4)


def test_the_best_and_its_ties_are_bold_whichever_way_is_better():
    result = benchmark(
        {"a": "exact", "b": "random", "c": "exhaustive"}, "mixed", num_tasks=5, num_instances=9
    )
    text = result.to_latex(["gap", "optimal", "wins", "time"])
    assert [bold_in(text, place) for place in range(4)] == [["a", "c"], ["a", "c"], [], []]


@pytest.mark.parametrize("label", ["hindsight", "oracle"])
def test_a_method_that_sees_the_future_does_not_compete(label):
    methods = {label: "hindsight", "replan": "replan"}
    text = benchmark(methods, "mixed", track="fading", num_tasks=4, num_instances=4).to_latex()
    assert bold_in(text) == ["replan"]
    assert rf"{label}$^\dagger$ &" in text


def test_each_set_and_each_point_has_its_own_line_and_its_own_best():
    for kind, names in (("sets", ["mixed, K = 5", "busy, K = 5"]), ("curve", ["6", "4", "5"])):
        text, summary = result_of(kind).to_latex(), result_of(kind).summary
        assert bold_in(text, 1) == names
        gaps = [numbers_in(lines_of(text)[name][0])[0] for name in names]
        assert gaps == pytest.approx([100 * row["gap"] for row in summary[::3]], rel=0.1)
    sections = result_of("sets").to_latex(["gap", "ratio"])
    assert re.findall(r"itshape (\w+)", sections) == ["mixed", "busy"]


def test_columns_that_do_not_fit_go_on_below_and_none_is_lost():
    names = ["gap", "median", "worst", "optimal", "ratio", "wins", "cost", "time"]
    text = result_of("one").to_latex(names)
    check_one_float(text)
    headers = re.findall(r"^Method & (.*) \\\\", text, re.MULTILINE)
    assert len(headers) == 2
    assert " & ".join(headers) == "Gap & Median & Worst & Optimal & Ratio & W/T/L & Energy (J) & Time"


def test_a_width_is_never_much_under_that_of_times():
    font = FontProperties(family="STIXGeneral", size=8)  # it has the widths of Times
    for text in (*map(chr, range(33, 127)), "local-search", "0.00167 ± 0.00011", LONG):
        assert text_to_path.get_text_width_height_descent(text * 5, font, False)[0] < 1.05 * _width(text * 5)


def test_notes_outlive_a_users_caption_and_columns_and_hold_no_error_text():
    text = result_of("odd").to_latex(["cost"], caption="Mine")
    assert lines_of(text)["mine"] == ["failed"]
    assert "mine failed 60 of 60 times" in text
    assert "secret" not in text
    assert "On mixed, K = 5; mixed, K = 6: mine failed" in result_of("odd curve").to_latex()
    few = benchmark(["johnson"], "mixed", vary={"deadline_s": [0.06, 0.1]}, cpu_hz=1.7e9, num_instances=20)
    assert few.to_latex().count("left out") == 1


def test_the_default_table_gives_up_its_energy_before_it_splits():
    methods = {"Guo, Song & Cui (2017)": "johnson", "NEH": "neh"}
    text = benchmark(methods, "mixed", num_tasks=5, num_instances=40).to_latex()
    assert (text.count(r"\toprule"), "Time" in text, "Energy (J)" in text) == (1, True, False)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"methods": {"stuck": lambda observation, info: 0}}, r"replaced 75\% of the actions of stuck"),
        ({"cost": lambda instance, order: 1 + next(CALLS)}, "two values for one order"),
        ({"instances": "proportional", "num_tasks": 201}, "against a lower bound"),
        ({"methods": ["exact"], "num_tasks": 40, "time_limit_s": 1e-6}, "cut off exact"),
        ({"methods": {"ours": [in_order, "johnson"]}}, "ours: 2 training seeds"),
        ({"methods": ["serial-equal"], "instances": "busy"}, "above a phone's 23 dBm"),
    ],
)
def test_what_changes_a_tables_meaning_is_printed_under_it(options, note):
    usual = {"methods": ["johnson"], "instances": "mixed", "num_tasks": 4, "num_instances": 2}
    assert note in benchmark(**usual | options).to_latex().partition(r"\end{tabular}")[2]


@pytest.mark.parametrize(
    ("name", "written"),
    [
        ("local-search", "local-search"),
        ("_%&#${}", r"\_\%\&\#\$\{\}"),
        ("~^\\", r"\textasciitilde{}\textasciicircum{}\textbackslash{}"),
        ("<|>", r"\textless{}\textbar{}\textgreater{}"),
        ("[1] a--b", "{[}1] a{-}-b"),
        ("*", "{*}"),
        ("ε-Λ ne\u0301e", r"$\varepsilon$-$\Lambda$ née"),
        ("ę", r"\ifdefined\Umathchar ę\else e\fi{}"),
        ("贪", r"\ifdefined\Umathchar 贪\else (U+8D2A)\fi{}"),
    ],
)
def test_a_name_stays_text(name, written):
    text = benchmark({name: "johnson"}, "mixed", num_tasks=3, num_instances=1).to_latex()
    assert f"\n{written} &" in text
    assert ("XeLaTeX" in text) == (name in "ę贪")


@pytest.mark.parametrize(
    ("caption", "written"),
    [
        (r"At $K_1 < 2^3$, as in~\cite{a_b}: 5\% of ``it''", None),
        ("50% of my_set & #1,\n\nfor $5", r"50\% of my\_set \& \#1, for \$5"),
    ],
)
def test_a_caption_is_latex_in_which_plain_text_works_too(caption, written):
    text = result_of("one").to_latex(caption=caption, label="tab:my_main")
    assert f"\\caption{{{written or caption}}}\n\\label{{tab:my_main}}\n" in text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": ["gaps"]}, "'gaps'.*Choose from: gap, .*ratio.*time"),
        ({"columns": []}, "at least one column"),
        ({"label": "a}b"}, "label"),
        ({"caption": 3}, "caption"),
        ({"caption": r"\emph{open"}, "braces"),
    ],
)
def test_a_wrong_choice_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        result_of("one").to_latex(**options)


def test_a_plot_refuses_what_it_cannot_draw():
    with pytest.raises(ValueError, match="Choose from: ratio"):
        benchmark(["random"], "mixed", num_instances=2, reference=False).plot(column="gap")
    with pytest.raises(ValueError, match="column="):
        result_of("one").plot("gap")


def test_a_comparison_draws_each_figure_and_interval_beside_its_name():
    axes, summary = result_of("one").plot(), result_of("one").summary
    assert axes.lines[0].get_xydata() == pytest.approx(
        np.column_stack([[100 * row["gap"] for row in summary], axes.get_yticks()])
    )
    ends = axes.collections[0].get_segments()[0][:, 0]
    assert ends == pytest.approx([100 * summary[0]["gap_low"], 100 * summary[0]["gap_high"]])
    assert [text.get_text() for text in result_of("odd").plot().texts] == ["failed"]


def test_a_curve_draws_the_chosen_column_in_styles_that_differ_in_grey():
    axes, rows = result_of("curve").plot(column="ratio"), result_of("curve").summary[2::3]
    lines = [line for line in axes.lines if line.get_linestyle() != "None"]
    points = sorted([size, row["ratio"]] for size, row in zip((6, 4, 5), rows, strict=True))
    assert lines[2].get_xydata() == pytest.approx(np.array(points))
    assert len({line.get_marker() for line in lines}) == len({line.get_linestyle() for line in lines}) == 3
    legend = result_of("odd curve").plot().get_legend()
    assert [text.get_text() for text in legend.get_texts()][1:] == ["_$x^2$", "mine (failed at 2 of 3)"]


@pytest.mark.parametrize("kind", ["one", "sets", "curve", "wide range", "odd", "odd curve"])
def test_a_figure_is_one_column_wide_with_legible_text_and_no_type_3(kind):
    with matplotlib.rc_context({"font.size": 5, "pdf.compression": 0}):
        axes = result_of(kind).plot()
        pdf = pdf_of(axes.figure)
    assert b"/Type3" not in pdf
    assert min(map(float, re.findall(rb"/F\d+ ([\d.]+) Tf", pdf))) >= 8
    figure = axes.figure
    figure.draw_without_rendering()
    assert 3.4 < figure.get_figwidth() <= 252 / 72.27
    assert axes.get_position().width > 0.5
    texts = [axes.xaxis.label, axes.yaxis.label, *(axes.get_legend() or Text()).findobj(Text)]
    boxes = [text.get_window_extent() for text in texts if text.get_text()]
    assert all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in box.corners())
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_a_users_own_figure_loses_its_type_3_fonts_and_nothing_else_changes():
    before = dict(matplotlib.rcParams)
    figure, other = Figure((7, 3)), Figure()
    other.suptitle("another figure")
    left, right = (part.add_subplot() for part in figure.subfigures(1, 2))
    assert result_of("curve").plot(ax=left) is left
    assert b"/Type3" not in pdf_of(figure) + pdf_of(pickle.loads(pickle.dumps(figure)))
    assert b"/Type3" in pdf_of(other)
    assert (figure.get_size_inches().tolist(), right.has_data()) == ([7, 3], False)
    assert dict(matplotlib.rcParams) == before


def test_a_users_log_scale_stays_unless_it_would_hide_a_gap_of_zero():
    left, right = Figure().subplots(1, 2, subplot_kw={"yscale": "log"})
    assert result_of("curve").plot(left, column="time").get_yscale() == "log"
    assert result_of("curve").plot(right).get_yscale() == "symlog"
    assert right.get_legend_handles_labels()[1] == ["johnson", "exact", "random"]


def test_rounding_is_not_drawn_as_a_difference():
    exact = benchmark({"a": "exact", "b": "exact"}, "paper", num_tasks=5, num_instances=2)
    noise = dict.fromkeys(("log_ratio", "log_ratio_to_baseline"), 1e-13)
    records = [each | noise if each["method"] == "b" else each for each in exact.records]
    result = BenchmarkResult(records, exact.settings)
    assert result.summary[0]["gap"] != result.summary[1]["gap"]
    assert bold_in(result.to_latex()) == ["a", "b"]
    for column in ("gap", "ratio"):
        assert len(set(result.plot(column=column).lines[0].get_xdata())) == 1


def test_pdf_pages_get_text_in_the_encoding_of_the_fonts_that_they_embed():
    file = io.BytesIO()
    with matplotlib.rc_context({"pdf.compression": 0}), PdfPages(file) as pages:
        pages.savefig(result_of("one").plot().figure)
    assert b"/Type3" in file.getvalue()
    assert b"(\x00" not in file.getvalue().partition(b"endstream")[0]  # TrueType's codes have two bytes


def test_the_report_folder_gets_both(tmp_path):
    result_of("one").save(tmp_path)
    assert Path(tmp_path, "paper_table.tex").read_text(encoding="utf-8") == result_of("one").to_latex()
    assert b"/FontFile2" in Path(tmp_path, "paper_figure.pdf").read_bytes()
    assert "W/T/L &" in Path(tmp_path, "table.tex").read_text(encoding="utf-8")
