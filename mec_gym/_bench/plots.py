"""A benchmark's figures: one for a paper, a performance profile, and all its curves."""

import functools
import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from mec_gym._bench.columns import ResultColumn, columns_of
from mec_gym._bench.notes import reference_phrase, sees_future
from mec_gym._bench.publication import axis_name, chosen_columns, notes_by_gist, value_label
from mec_gym._bench.statistics import Records, Settings, grouped, measures_of
from mec_gym._model.kernels.records import Array
from mec_gym._reports.figures import PLAIN, avoid_type_3, line_style, new_figure, plain_legend
from mec_gym._reports.text import printable
from mec_gym._tracks.track import OPTIMAL_WITHIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_LARGEST_DRAWN = 1e100  # matplotlib's log axes overflow well before a float does
_COLUMN_INCHES = 3.48  # just under IEEE's 21 picas, so that LaTeX need not shrink it
_TALLEST_INCHES = 8
_POINTS = 8
_TEXT: dict[str, Any] = {"fontsize": _POINTS, **PLAIN}
_LEGEND: dict[str, Any] = {"fontsize": _POINTS, "columnspacing": 1, "handletextpad": 0.5}


def _log_ratios(records: Records, has_reference: bool) -> dict[str, Array]:
    """Return each method's log ratios: to the reference, or else to the best method on each instance."""
    key = "log_ratio" if has_reference else "log_cost"
    places = np.array([record["instance"] for record in records])
    logs = np.array([record[key] for record in records])
    if not has_reference:
        best = np.full(places.max() + 1, np.finfo(float).max)
        np.minimum.at(best, places, logs)
        logs = np.where(logs == best[places], 0, logs - np.maximum(best[places], -_LARGEST_DRAWN))
    methods = np.array([record["method"] for record in records], object)
    return {method: logs[methods == method] for method in dict.fromkeys(methods)}


def _title(name: str, settings: Settings) -> str:
    lines = [name] if settings["cost"] is None else [name, f"cost: {settings['cost']}"]
    return "\n".join(textwrap.fill(printable(line), 52) for line in lines)


def performance_profile(records: Records, settings: Settings) -> "Figure":
    """Draw, for each dataset and method, the share of instances that are within a gap."""
    datasets = grouped(records, "dataset")
    columns = min(3, len(datasets))
    rows = -(-len(datasets) // columns)
    figure = new_figure(4.6 * columns + 2.4, 3.6 * rows)
    least_log = 0.0
    if settings["reference"]:  # under fading, a few lucky instances would leave half of the plot empty
        logs = np.nan_to_num([record["log_ratio"] for record in records])
        least_log = np.quantile(logs, 0.01, method="lower")
    thresholds = np.geomspace(np.clip(least_log / 2, OPTIMAL_WITHIN, 0.1), 1e3, 500)
    against = reference_phrase(settings) if settings["reference"] else "the best method"
    lines = {}
    for place, ((name,), members) in enumerate(datasets.items(), 1):
        axes = figure.add_subplot(rows, columns, place)
        for index, (method, logs) in enumerate(_log_ratios(members, settings["reference"]).items()):
            shares = np.searchsorted(np.sort(logs), np.log1p(thresholds), "right") / len(logs)
            marks = (13 * index % 70, 70)
            [lines[printable(method)]] = axes.step(
                100 * thresholds, 100 * shares, where="post", markevery=marks, **line_style(index)
            )
        axes.set(
            xscale="log",
            xlabel=f"{'gap' if settings['cost'] is None else 'gap in cost'} to {against} (%)",
            ylabel="instances within that gap (%)",
            ylim=(-3, 103),
        )
        axes.set_title(_title(name, settings), **PLAIN)
        axes.grid(alpha=0.3)
    plain_legend(figure, list(lines.values()), list(lines), loc="outside right upper")
    return figure


def _drawable(rows: Records, column: ResultColumn) -> Array:
    """Return the rows' figures, and the low and the high ends of their intervals."""
    # An axis would spread differences of mere rounding over all its length.
    values = np.array([[float(f"{each:.8g}") for each in column.estimate(row)] for row in rows]).T[[0, 2, 3]]
    if column.is_share:
        values = 100 * np.where(abs(values) <= OPTIMAL_WITHIN, 0, values.clip(max=_LARGEST_DRAWN))
    return np.where(abs(values) < _LARGEST_DRAWN, values, np.nan)


def _inches(text: str) -> float:
    from matplotlib.font_manager import FontProperties
    from matplotlib.textpath import text_to_path

    font, size_of = FontProperties(size=_POINTS), text_to_path.get_text_width_height_descent
    return max(size_of(line, font, False)[0] for line in text.split("\n")) / 72


def _wrapped(text: str, inches: float) -> str:
    tries = (textwrap.fill(printable(text), letters) for letters in range(int(20 * inches), 0, -2))
    return next(each for each in tries if _inches(each) <= inches)


def _linear_tick(noise: float, value: float, _: object) -> str:
    return value_label(value if abs(value) > noise else 0)


def _set_scale(axes: "Axes", axis: "Axis", values: Array, factor: float, linear_below: float = 0) -> None:
    """Use a log scale where the largest value is over `factor` times the others, and would flatten them.

    One that the axis has already, from its user or a neighbour, is kept if it can show the values.
    """
    from matplotlib.ticker import LogLocator, MaxNLocator

    scale = axes.set_xscale if axis is axes.xaxis else axes.set_yscale
    drawn = [float(value) for value in values if not math.isnan(value)]
    least, most = min(drawn, default=math.inf), max(drawn, default=0)
    was, formatter = axis.get_scale(), value_label
    if was != "symlog" and least > linear_below and most > factor * least:
        scale("log")
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if most < 50 * least else (1,), numticks=6))
    elif (least <= linear_below and most > 30 * linear_below > 0) or (least <= 0 and was == "log"):
        scale("symlog", linthresh=linear_below or 1, linscale=0.5)
        axes.locator_params("x" if axis is axes.xaxis else "y", numticks=6)
    elif was == "linear":
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=values.dtype.kind == "i"))
        formatter = functools.partial(_linear_tick, 1e-12 * (most - least))
    axis.set_major_formatter(formatter)
    axis.set_minor_formatter("")


def _set_measure(axes: "Axes", axis: "Axis", rows: Records, column: ResultColumn, inches: float = 2) -> None:
    values, lows, _ = _drawable(rows, column)
    _set_scale(axes, axis, values, 4, linear_below=1 if column.is_share else 0)
    label = f"{column.meaning} (%)" if column.is_share else column.meaning
    if np.isfinite(lows).any():
        is_withheld = np.isnan(lows) & [column.estimate(row).error > OPTIMAL_WITHIN for row in rows]
        label += ", with 95% intervals where known" if is_withheld.any() else ", with 95% intervals"
    axis.set_label_text(_wrapped(label, inches), **_TEXT)
    axis.grid(alpha=0.3)
    axes.tick_params(which="both", labelsize=_POINTS)


def _set_parameter(axes: "Axes", values: list[Any], settings: Settings) -> dict[Any, float]:
    """Label the varied parameter's axis, and return where each value stands on it."""
    axes.set_xlabel(_wrapped(axis_name(settings), 2.6), **_TEXT)
    if any(isinstance(value, str | bool) for value in values):
        labels = [_wrapped(value_label(value), 1) for value in values]
        is_crowded = len(labels) * max(map(_inches, labels)) > 2.2
        axes.set_xticks(range(len(values)), labels, rotation=90 if is_crowded else 0, **_TEXT)
        return {value: place for place, value in enumerate(values)}
    least = min(filter(None, map(abs, values)), default=0)
    _set_scale(axes, axes.xaxis, np.array(values), 49, linear_below=least if 0 in values else 0)
    return {value: value for value in values}


def _with_points(rows: Records, settings: Settings) -> Records:
    """Add each row's source, and its value of the varied parameter."""
    points = {point["dataset"]: point for point in settings["vary"]["points"]}
    return [row | points[row["dataset"]] for row in rows]


def _draw_points(axes: "Axes", x: Array, y: Array, **style: Any) -> "Line2D":
    """Draw points with their intervals, given as one row of places or as the three of `_drawable`."""
    [line] = axes.plot(
        x[0], y[0], linewidth=1.1, **{"fillstyle": "none", **style}
    )  # hollow marks hide no others
    # Bars, unlike a band, also show an interval whose neighbours are withheld.
    for direction, values in (("xerr", x), ("yerr", y)):
        if len(values) > 1:
            reach = {direction: abs(values[1:] - values[0])}
            axes.errorbar(x[0], y[0], **reach, fmt="none", color=line.get_color(), elinewidth=0.7, capsize=2)
    return line


def _draw_curves(axes: "Axes", rows: Records, column: ResultColumn, settings: Settings) -> dict[str, Any]:
    """Draw a line for each method and source, and return the lines by their names."""
    has_sources = len(grouped(rows, "source")) > 1
    places = _set_parameter(axes, list(dict.fromkeys(row["value"] for row in rows)), settings)
    lines = {}
    for index, ((method, source), own) in enumerate(grouped(rows, "method", "source").items()):
        own = sorted(own, key=lambda row: places[row["value"]])
        x, y = np.array([[places[row["value"]] for row in own]], float), _drawable(own, column)
        label = f"{method}, {source}" if has_sources else method
        if missing := [row for row, value in zip(own, y[0], strict=True) if np.isnan(value)]:
            label += f" ({column.text(missing[0])} at {len(missing)} of {len(own)})"
        lines[label] = _draw_points(axes, x, y, label=label, **line_style(index))
    _set_measure(axes, axes.yaxis, rows, column)
    return lines


def _draw_comparison(axes: "Axes", rows: Records, column: ResultColumn) -> dict[str, Any]:
    """Draw a row for each method, with a mark for each set of instances. Return the marks by their sets."""
    sets, marks, across = grouped(rows, "dataset"), {}, axes.get_yaxis_transform()
    labels = [_wrapped(method, 1.2) for (method,) in grouped(rows, "method")]
    heights = np.array([0.7 + max(len(sets), label.count("\n") + 1) for label in labels])  # in lines of text
    ends = heights.cumsum()
    middles = ends - heights / 2
    for index, ((name,), own) in enumerate(sets.items()):
        x, y = _drawable(own, column), middles + index - (len(sets) - 1) / 2
        style = line_style(index) | {"linestyle": "none", "fillstyle": "full"}
        marks[name] = _draw_points(axes, x, y[None], label=name, **style)
        for at in np.flatnonzero(np.isnan(x[0])):
            axes.text(0.98, y[at], column.text(own[at]), transform=across, ha="right", va="center", **_TEXT)
    axes.set_yticks(middles, labels, **_TEXT)
    axes.hlines(ends[:-1], 0, 1, "0.85", lw=0.5, transform=across)
    _set_measure(axes, axes.xaxis, rows, column, 3.2 - max(map(_inches, labels)))
    axes.set_ylim(ends[-1], 0)
    return marks if len(sets) > 1 else {}


def _add_legend_above(axes: "Axes", lines: list[Any], labels: list[str]) -> None:
    """Centre a legend over the whole figure, and make that taller by as much."""
    from matplotlib.transforms import blended_transform_factory

    figure = axes.figure.figure
    per_line = max(1, int(_COLUMN_INCHES // (0.45 + max(map(_inches, labels)))))
    above = blended_transform_factory(figure.transFigure, axes.transAxes)
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "bbox_transform": above}
    plain_legend(axes, lines, labels, ncols=per_line, borderaxespad=0, **_LEGEND | place)
    num_lines = -(-sum(label.count("\n") + 1 for label in labels) // per_line)
    figure.set_figheight(figure.get_figheight() + 0.16 * num_lines)


def figure_for_paper(summary: Records, settings: Settings, given: "Axes | None", name: str | None) -> "Axes":
    """Draw one column's comparison or curve. A new figure grows in height with its names and its legend."""
    column, *_ = chosen_columns(summary, settings, None if name is None else [name])
    if given is not None and not hasattr(given, "errorbar"):
        raise ValueError(f"ax takes one matplotlib Axes, not {given!r}. To draw a column, use column=.")
    marked = {method: f"{method} (sees the future)" for method in sees_future(settings)}
    rows = [row | {"method": marked.get(row["method"], row["method"])} for row in summary]
    axes = new_figure(_COLUMN_INCHES, 2.5).add_subplot() if given is None else given
    figure = axes.figure.figure  # the whole, if the axes are in a subfigure
    avoid_type_3(figure)
    if settings["vary"]:
        lines = _draw_curves(axes, _with_points(rows, settings), column, settings)
    else:
        lines = _draw_comparison(axes, rows, column)
        if given is None:
            figure.set_figheight(min(0.8 + 0.13 * max(axes.get_ylim()), _TALLEST_INCHES))
    labels = [_wrapped(label, 2.4) for label in lines]
    if lines and given is None:
        _add_legend_above(axes, list(lines.values()), labels)
    elif lines:
        plain_legend(axes, list(lines.values()), labels, frameon=True, **_LEGEND)
    return axes


def _draw_trade_off(axes: "Axes", rows: Records, name: str, columns: list[ResultColumn]) -> None:
    """Join each method's points in the order of the weight, whose values stand beside the best method's."""
    cost, *traded = columns
    by_method = [sorted(own, key=lambda row: row["value"]) for own in grouped(rows, "method").values()]
    for index, own in enumerate(by_method):
        _draw_points(axes, *(_drawable(own, each) for each in traded), **line_style(index))
    best = min(by_method, key=lambda own: sum(cost.estimate(row).mean for row in own))
    for row, x, y in zip(best, *(_drawable(best, each)[0] for each in traded), strict=True):
        label = value_label(row["value"])
        axes.annotate(label, (x, y), (-3, -4), textcoords="offset points", size=8, ha="right", va="top")
    axes.margins(0.12)
    axes.set_title(f"trade-off, by {name}", size=10)
    for axis, column in zip((axes.xaxis, axes.yaxis), traded, strict=True):
        _set_measure(axes, axis, rows, column)


def curves(summary: Records, records: Records, settings: Settings) -> "Figure":
    """Draw cost, gap, paired ratio and the track's metrics against the varied parameter, source by source."""
    varied, known = settings["vary"]["name"], columns_of(summary, settings)
    panels = [column for column in ({"cost": known["cost"]} | known).values() if column.on_curves]
    traded = [known[name] for name in measures_of(settings).trade_offs.get(varied, ())]
    sources, count = grouped(_with_points(summary, settings), "source"), len(panels) + bool(traded)
    columns = min(count, 4)
    rows_each = -(-count // columns)
    figure = new_figure(3.7 * columns, 3.1 * rows_each * len(sources) + 0.5)
    caveats = []
    for number, ((source,), rows) in enumerate(sources.items()):
        first = number * rows_each * columns + 1
        own = [figure.add_subplot(rows_each * len(sources), columns, first + at) for at in range(count)]
        lines, *_ = (
            _draw_curves(axes, rows, each, settings) for axes, each in zip(own, panels, strict=False)
        )
        if traded:
            _draw_trade_off(own[-1], rows, varied, [known["cost"], *traded])
        own[0].set_title(_title(source, settings), loc="left", size=10, **PLAIN)
        gists = notes_by_gist(rows, records, settings)  # a figure is read without its tables
        caveats += [f"{source}: {each}" if len(sources) > 1 else each for each in gists]
    if caveats:
        text = textwrap.fill(printable(" ".join(caveats)), 62 * columns)
        figure.suptitle(text, x=0.01, ha="left", size=8, color="0.35", **PLAIN)
    labels = [printable(method) for (method,) in grouped(summary, "method")]
    per_line = max(1, int(40 * columns // (8 + max(map(len, labels)))))
    plain_legend(figure, list(lines.values()), labels, loc="outside lower center", ncols=per_line)
    return figure
