"""A benchmark's summary as text, Markdown and LaTeX, and its performance profile."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mec_gym._bench.statistics import Records, grouped
from mec_gym._reports.figures import PLAIN, line_style, new_figure, plain_legend
from mec_gym._reports.text import aligned, for_latex, for_markdown, printable
from mec_gym._tracks.track import OPTIMAL_WITHIN

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEGEND = (
    "Gap: geometric mean of transmit energy over the reference's, minus one. Energy: mean total energy.",
    "W/T/L: wins, ties and losses against Algorithm 1 (johnson). Time: mean for one instance.",
)


class _Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]


def percent(gap: float) -> str:
    if not math.isfinite(gap) or gap > 1e300:
        return "n/a" if math.isnan(gap) else ">1e300%"
    if abs(gap) <= OPTIMAL_WITHIN:
        return "0%"
    if gap < 1e-5:
        return "<0.001%"
    return f"{100 * gap:.0f}%" if 1 <= gap < 1000 else f"{100 * gap:.3g}%"


def duration(seconds: float) -> str:
    return (
        "n/a"
        if math.isnan(seconds)
        else f"{seconds:.3g} s"
        if seconds >= 0.9995
        else f"{1e3 * seconds:.3g} ms"
    )


def _notes(rows: Records, records: Records) -> Iterator[str]:
    if unproved := rows[0]["unproved"]:
        yield (
            f"The reference is not proven optimal on {unproved} of {rows[0]['instances']} instances, "
            "where it is the best order found. The gap to the lower bound caps the true gap."
        )
    for row in rows:
        if row["runs"] > 1:
            gaps = ", ".join(map(percent, row["gap_by_run"]))
            yield f"{row['method']}: {row['runs']} training seeds, with gaps {gaps}."
        if row["failures"]:
            first = next(each for each in records if each["method"] == row["method"] and each["error"])
            yield (
                f"{row['method']} failed {row['failures']} of {row['instances'] * row['runs']} times, "
                f"which its gap leaves out. First on instance {first['instance']}: {first['error'][:300]}"
            )


def _cells(row: dict[str, Any]) -> dict[str, str]:
    return {
        "method": row["method"],
        "gap": percent(row["gap"]),
        "95% interval": " to ".join(dict.fromkeys((percent(row["gap_low"]), percent(row["gap_high"])))),
        **({"to bound": percent(row["gap_to_bound"])} if row["unproved"] else {}),
        "median": percent(row["median_gap"]),
        "worst": percent(row["worst_gap"]),
        "optimal": f"{math.floor(1000 * row['share_optimal'] + 1e-9) / 10:g}%",
        "energy (J)": "n/a" if math.isnan(row["mean_energy_j"]) else f"{row['mean_energy_j']:.4g}",
        "W/T/L": f"{row['wins']}/{row['ties']}/{row['losses']}",
        "time": duration(row["mean_runtime_s"]),
    }


def _tables(summary: Records, records: Records) -> Iterator[_Table]:
    by_dataset = grouped(records, "dataset")
    for key, rows in grouped(summary, "dataset").items():
        count = rows[0]["instances"]
        title = f"{key[0]}: {count} instance{'s' * (count > 1)}" + (
            "" if rows[0]["unproved"] else ", every optimum proven"
        )
        cells = [_cells(row) for row in rows]
        yield _Table(
            title, list(cells[0]), [list(row.values()) for row in cells], list(_notes(rows, by_dataset[key]))
        )


def as_text(summary: Records, records: Records) -> str:
    lines: list[str] = []
    for table in _tables(summary, records):
        lines += [
            printable(table.title),
            *aligned(table.header, table.rows, 1),
            *map(printable, table.notes),
            "",
        ]
    return "\n".join([*lines, *_LEGEND])


def as_markdown(summary: Records, records: Records) -> str:
    blocks = []
    for table in _tables(summary, records):
        rule = [":--", *["--:"] * (len(table.header) - 1)]
        rows = [table.header, rule, *([for_markdown(cell) for cell in row] for row in table.rows)]
        blocks += [f"### {for_markdown(table.title)}", "\n".join(f"| {' | '.join(row)} |" for row in rows)]
        blocks += [f"Note: {for_markdown(note)}" for note in table.notes]
    return "\n\n".join([*blocks, " ".join(_LEGEND)]) + "\n"


def as_latex(summary: Records, records: Records) -> str:
    lines = [r"% Needs \usepackage{booktabs}."]
    for table in _tables(summary, records):
        header, *rows = (" & ".join(map(for_latex, row)) + r" \\" for row in (table.header, *table.rows))
        caption = for_latex(" ".join([f"{table.title}.", *table.notes, *_LEGEND]))
        lines += [r"\begin{table*}", r"\centering\footnotesize", rf"\caption{{{caption}}}"]
        lines += [
            rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
            r"\toprule",
            header,
            r"\midrule",
            *rows,
        ]
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table*}"]
    return "\n".join(lines) + "\n"


def performance_profile(records: Records) -> "Figure":
    """Draw, for each dataset and method, the share of instances that are within a gap."""
    datasets = grouped(records, "dataset")
    columns = min(3, len(datasets))
    rows = -(-len(datasets) // columns)
    figure = new_figure(4.6 * columns + 2.4, 3.6 * rows)
    thresholds = np.geomspace(OPTIMAL_WITHIN, 1e3, 500)
    lines = {}
    for place, ((name,), members) in enumerate(datasets.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        for index, ((method,), own) in enumerate(grouped(members, "method").items()):
            log_ratios = np.sort([record["log_ratio"] for record in own])  # failures sort last
            shares = np.searchsorted(log_ratios, np.log1p(thresholds), "right") / len(own)
            marks = (13 * index % 70, 70)
            [lines[printable(method)]] = axes.step(
                100 * thresholds, 100 * shares, where="post", markevery=marks, **line_style(index)
            )
        axes.set(
            xscale="log",
            xlabel="gap to the reference (%)",
            ylabel="instances within that gap (%)",
            ylim=(-3, 103),
        )
        axes.set_title(printable(name), **PLAIN)
        axes.grid(alpha=0.3)
    plain_legend(figure, list(lines.values()), list(lines), loc="outside right upper")
    return figure
