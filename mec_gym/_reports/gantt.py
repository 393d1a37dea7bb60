"""Draws the Gantt charts that tracks describe, one above the other on one axis of time."""

import math
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from mec_gym._reports.figures import PLAIN, check_figure_path, new_figure, save_figure
from mec_gym._reports.lanes import Scale, Ticks, draw_lane, draw_levels, draw_tiles
from mec_gym._reports.text import printable
from mec_gym._reports.views import AnySchedule, chart_of
from mec_gym._reports.wait_rows import draw_waits, legend_handles
from mec_gym._tracks.chart import Chart, Lane, Levels, Look, Tiles, Waits

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DRAWERS: dict[type, Callable[[Any, Any, float, Scale], Ticks]] = {
    Lane: draw_lane,
    Levels: draw_levels,
    Tiles: draw_tiles,
    Waits: draw_waits,
}
_WIDEST_DB = 20  # a deeper level is cut off, and its label tells the rest
_LANE_INCHES, _LEAST_LANE_INCHES, _TITLE_INCHES, _FOOT_INCHES = 0.7, 0.2, 0.35, 0.8
_LONGEST_SPAN_IN_MS = 1e4


def chart_height(chart: Chart) -> float:
    return sum(lane.height for lane in chart.lanes)


def _draw(axes: Any, chart: Chart, scale: Scale) -> None:
    lanes = [lane for lane in chart.lanes if lane.height]
    # Users write into the axes, so the first ordinary lane has its middle at 1 whatever is above it.
    first = next((index for index, lane in enumerate(lanes) if isinstance(lane, Lane)), 0)
    depths = np.cumsum([0, *(lane.height for lane in lanes)])
    edges = (1.5 + depths[first] - depths).round(9)
    axes.set(xlim=(0, scale.span_ms), ylim=(edges[-1], edges[0]))
    ticks: Ticks = {}
    for lane, bottom in zip(lanes, edges[1:], strict=True):
        ticks.update(_DRAWERS[type(lane)](axes, lane, bottom, scale))
    if chart.ends_at_deadline and chart.span_s:
        deadline_ms = scale.ms(chart.origin_s + chart.span_s)
        axes.axvline(deadline_ms, color="black", linestyle="--", linewidth=1.3)
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set_title(printable(chart.title), loc="left", size=11, **PLAIN)
    axes.spines[["top", "right"]].set_visible(False)


def _shared_scale(figure: "Figure", charts: Sequence[Chart]) -> Scale:
    levels = [lane.decibels for chart in charts for lane in chart.lanes if isinstance(lane, Levels)]
    decibels = np.concatenate([[0.0], *levels])
    below, above = (
        min(max(10, 5 * math.ceil(reach / 5)), _WIDEST_DB) for reach in (-decibels.min(), decibels.max())
    )
    width, height = figure.get_size_inches()
    lane_inches = (height - _FOOT_INCHES - _TITLE_INCHES * len(charts)) / sum(map(chart_height, charts))
    origin_s = min(chart.origin_s for chart in charts)
    span_ms = 1.01e3 * max(chart.origin_s - origin_s + (chart.span_s or 1e-3) for chart in charts)
    return Scale(origin_s, span_ms, -below, above, 72 * (width - 0.9) / span_ms, 72 * lane_inches)


def _handle(look: Look) -> Any:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    if look.shape == "bar":
        return Patch(color=look.colours[0], label=look.name)
    style: dict[str, Any] = {"linewidth": 3} if look.shape == "cap" else {"marker": look.shape, "ls": ""}
    return Line2D([], [], color=look.colours[0], label=look.name, **style)


def _add_legend(figure: "Figure", charts: Sequence[Chart]) -> None:
    from matplotlib.lines import Line2D

    handles = [_handle(look) for look in dict.fromkeys(look for chart in charts for look in chart.legend)]
    if any(isinstance(lane, Waits) for chart in charts for lane in chart.lanes):
        handles += legend_handles()
    if any(chart.ends_at_deadline for chart in charts):
        handles.append(Line2D([], [], color="black", linestyle="--", label="deadline"))
    tight = {"columnspacing": 1.1, "handlelength": 1.2, "handletextpad": 0.5} if len(handles) > 6 else {}
    if handles:
        columns = min(len(handles), 8)
        figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False, **tight)


def _label_time(axes: Any, scale: Scale) -> None:
    unit = "s" if scale.span_ms > _LONGEST_SPAN_IN_MS else "ms"
    if unit == "s":
        axes.xaxis.set_major_formatter(lambda time_ms, _: f"{time_ms / 1e3:,.10g}")
    since = f" from the first arrival, at {round(scale.origin_s, 6)!r} s" if scale.origin_s else ""
    axes.set_xlabel(f"time ({unit}){since}")


def draw_charts(figure: "Figure", charts: Sequence[Chart]) -> None:
    scale, heights = _shared_scale(figure, charts), [chart_height(chart) for chart in charts]
    panels = figure.subplots(len(charts), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, chart in zip(panels, charts, strict=True):
        _draw(axes, chart, scale)
    if all(chart.span_s is None for chart in charts):
        panels[-1].set_xticks([])
    else:
        _label_time(panels[-1], scale)
    _add_legend(figure, charts)


def plot_gantt(
    schedules: AnySchedule | Mapping[str, AnySchedule], path: str | PathLike[str] | None = None
) -> "Figure":
    """Draw a schedule, or a dict of them by name one above the other, and save it if `path` is given.

    The path's ending chooses PNG, SVG or PDF. Each track's page says what its lanes and marks show. A bar
    too thin for a label has none.
    """
    named = schedules if isinstance(schedules, Mapping) else {"": schedules}
    if not named:
        raise ValueError(
            "plot_gantt needs a Schedule, such as solve(...).schedule, or a dict of them by name."
        )
    if path is not None:
        check_figure_path(path)
    return plot_charts([chart_of(schedule).named(str(name)) for name, schedule in named.items()], path)


def plot_charts(charts: Sequence[Chart], path: str | PathLike[str] | None) -> "Figure":
    inches, grown = _FOOT_INCHES, []
    for chart in charts:
        # Where there are more lanes than two, each is lower.
        height, lanes = chart_height(chart), list(chart.lanes)
        inches += _TITLE_INCHES + max(_LANE_INCHES * math.sqrt(2 * height), _LEAST_LANE_INCHES * height)
        for index, lane in enumerate(lanes):
            if isinstance(lane, Waits):  # unlike a video's frame, a figure can grow with its rows
                growth = min(max(0.25 * len(lane.labels), 1), 12.5) - 3
                lanes[index], inches = lane._replace(height=lane.height + growth), inches + 0.4 * growth
        grown.append(chart._replace(lanes=lanes))
    figure = new_figure(max(chart.width_inches for chart in charts), inches)
    draw_charts(figure, grown)
    if path is not None:
        save_figure(figure, path)
    return figure
