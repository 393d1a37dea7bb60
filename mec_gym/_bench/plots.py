"""A benchmark's performance profile, and its curves."""

import textwrap
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mec_gym._bench.curves import curve_rows
from mec_gym._bench.notes import compared_cost, headline, metric_name, reference_phrase
from mec_gym._bench.requests import value_text
from mec_gym._bench.statistics import Records, grouped, mean_key
from mec_gym._model.kernels.records import Array
from mec_gym._reports.figures import PLAIN, line_style, new_figure, plain_legend
from mec_gym._reports.text import printable
from mec_gym._tracks.track import OPTIMAL_WITHIN

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LARGEST_DRAWN = 1e100  # matplotlib's log axes overflow well before a float does
_WEIGHTS = ("delay_weight", "lateness_weight")
_TRADE_OFF = ("mean_delay_s", "transmit_energy_j")
_AXIS_NAMES = {
    "num_tasks": "number of users, K",
    "deadline_s": "deadline, T (s)",
    "cpu_hz": "server frequency, F (Hz)",
    "bandwidth_hz": "bandwidth, B (Hz)",
    "noise_w": "noise power (W)",
    "noise_dbm": "noise power (dBm)",
    "bs_weight": "weight of the base station, β",
    "correlation": "correlation, ρ",
    "delay_weight": "delay weight (J/s)",
    "lateness_weight": "lateness weight (J/s)",
    "max_power_w": "phones' power limit (W)",
    "bs_max_power_w": "base station's power limit (W)",
    "arrival_rate_hz": "arrivals a second",
}


def _log_ratios(records: Records, has_reference: bool) -> dict[str, Array]:
    """Return each method's log ratios: to the reference, or else to the best method on each instance."""
    key = "log_ratio" if has_reference else "log_cost"
    places = np.array([record["instance"] for record in records])
    logs = np.array([record[key] for record in records])
    if not has_reference:
        best = np.full(places.max() + 1, np.finfo(float).max)
        np.minimum.at(best, places, logs)
        logs = logs - best[places]
    methods = np.array([record["method"] for record in records], object)
    return {method: logs[methods == method] for method in dict.fromkeys(methods)}


def _title(name: str, settings: Mapping[str, Any]) -> str:
    lines = [name] if settings["cost"] is None else [name, f"cost: {settings['cost']}"]
    return "\n".join(textwrap.fill(printable(line), 52) for line in lines)


def performance_profile(records: Records, settings: Mapping[str, Any]) -> "Figure":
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


def _drawable(rows: Records, key: str) -> Array:
    values = np.array([row[key] for row in rows], float) * (100 if key.startswith("gap") else 1)
    return np.where(values < _LARGEST_DRAWN, values, np.nan)


def _set_x_axis(axes: "Axes", name: str, values: list[Any]) -> dict[Any, float]:
    """Label the varied parameter's axis, and return where each value stands on it."""
    axes.set_xlabel(_AXIS_NAMES.get(name, name))
    if any(isinstance(value, str | bool) for value in values):
        axes.set_xticks(range(len(values)), [printable(str(value)) for value in values], **PLAIN)
        return {value: place for place, value in enumerate(values)}
    if min(values) > 0 and max(values) / min(values) >= 50:
        axes.set_xscale("log")
    elif min(values) == 0 < (least := min(filter(None, values), default=0)) <= max(values) / 50:
        axes.set_xscale("symlog", linthresh=least, linscale=0.5)
    elif name == "num_tasks":
        axes.locator_params(axis="x", integer=True)
    return {value: value for value in values}


def _set_y_axis(axes: "Axes", key: str, values: Array) -> None:
    """Use a log scale where the largest figure would flatten the others."""
    from matplotlib.ticker import LogLocator

    drawn = values[np.isfinite(values)]
    least, most = (drawn.min(), drawn.max()) if len(drawn) else (0, 0)
    if key == "gap" and least < 1 and most > 30:
        axes.set_yscale("symlog", linthresh=1)
        axes.set_ylim(-0.1, 2 * axes.dataLim.ymax)
        axes.yaxis.set_major_formatter("{x:g}")
    elif most > 4 * least > (1 if key == "gap" else 0):
        axes.set_yscale("log")
        if most < 1000 * least:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
    axes.grid(alpha=0.3)


def _draw_panel(axes: "Axes", rows: Records, name: str, key: str) -> dict[str, Any]:
    places = _set_x_axis(axes, name, list(dict.fromkeys(row[name] for row in rows)))
    stem, unit = (key.removesuffix("_j"), "_j") if key.endswith("_j") else (key, "")
    lines = {}
    for index, ((method,), own) in enumerate(grouped(rows, "method").items()):
        own = sorted(own, key=lambda row: places[row[name]])
        x, style = [places[row[name]] for row in own], line_style(index)
        [lines[printable(method)]] = axes.plot(x, _drawable(own, key), **style)
        if f"{stem}_low{unit}" not in own[0]:
            continue
        low, high = _drawable(own, f"{stem}_low{unit}"), _drawable(own, f"{stem}_high{unit}")
        # Bars, unlike a band, also show an interval whose neighbours are withheld.
        axes.errorbar(
            x,
            (low + high) / 2,
            (high - low) / 2,
            fmt="none",
            color=style["color"],
            elinewidth=0.8,
            capsize=2.5,
        )
    _set_y_axis(axes, key, _drawable(rows, key))
    return lines


def _draw_trade_off(axes: "Axes", rows: Records, name: str, x: str, y: str) -> None:
    """Join each method's points in the order of the weight, whose values stand beside the best method's."""
    by_method = [sorted(own, key=lambda row: row[name]) for own in grouped(rows, "method").values()]
    for index, own in enumerate(by_method):
        axes.plot(_drawable(own, mean_key(x)), _drawable(own, mean_key(y)), **line_style(index))
    for row in min(by_method, key=lambda own: sum(row["geometric_cost"] for row in own)):
        place = row[mean_key(x)], row[mean_key(y)]
        axes.annotate(
            value_text(row[name]), place, (-3, -4), textcoords="offset points", size=8, ha="right", va="top"
        )
    axes.margins(0.12)
    axes.set(xlabel=metric_name(x), ylabel=metric_name(y))
    axes.set_title(f"trade-off, by {name}", size=10)
    _set_y_axis(axes, y, _drawable(rows, mean_key(y)))


def _caveats(rows: Records, settings: Mapping[str, Any]) -> list[str]:
    """Return the first sentence of each note that all points share. A figure is read without its tables."""
    first, *others = (settings["notes"].get(row["dataset"], ()) for row in rows)
    return [f"{note.split('. ')[0].rstrip('.')}." for note in first if all(note in each for each in others)]


def curves(summary: Records, settings: Mapping[str, Any]) -> "Figure":
    """Draw cost, gap, paired ratio and the track's metrics against the varied parameter, source by source."""
    varied, (key, unit, noun) = settings["vary"]["name"], headline(settings)
    panels = {
        key + unit: f"{noun}, geometric mean",
        "gap": f"gap to {reference_phrase(settings)} (%)",
        "ratio": f"{compared_cost(settings)} over {printable(settings['baseline'])}",
    }
    if not settings["reference"]:
        del panels["gap"]
    panels.update({mean_key(name): metric_name(name) for name in settings["metrics"]})
    has_trade_off = varied in _WEIGHTS and set(_TRADE_OFF) <= set(settings["metrics"])
    sources, count = grouped(curve_rows(summary, settings), "source"), len(panels) + has_trade_off
    columns = min(count, 4)
    rows_each = -(-count // columns)
    figure = new_figure(3.7 * columns, 3.1 * rows_each * len(sources) + 0.5)
    caveats = []
    for number, ((source,), rows) in enumerate(sources.items()):
        first = number * rows_each * columns + 1
        own = [figure.add_subplot(rows_each * len(sources), columns, first + at) for at in range(count)]
        for axes, (key, label) in zip(own, panels.items(), strict=False):
            lines = _draw_panel(axes, rows, varied, key)
            axes.set_ylabel(textwrap.fill(label, 38), **PLAIN)
        if has_trade_off:
            _draw_trade_off(own[-1], rows, varied, *_TRADE_OFF)
        own[0].set_title(_title(source, settings), loc="left", size=10, **PLAIN)
        caveats += [f"{source}: {each}" if len(sources) > 1 else each for each in _caveats(rows, settings)]
    if caveats:
        text = textwrap.fill(printable(" ".join(caveats)), 62 * columns)
        figure.suptitle(text, x=0.01, ha="left", size=8, color="0.35", **PLAIN)
    per_line = max(1, int(40 * columns // (8 + max(map(len, lines)))))
    plain_legend(figure, list(lines.values()), list(lines), loc="outside lower center", ncols=per_line)
    return figure
