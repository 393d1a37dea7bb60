"""Draws the lane that has a row for each task, from its arrival to its result."""

from typing import Any

import numpy as np

from mec_gym._reports.figures import PLAIN
from mec_gym._reports.lanes import Scale, Ticks
from mec_gym._reports.text import printable, shortened
from mec_gym._tracks.chart import Waits

_WAITING, _LATE = "#9A9A9A", "#D55E00"
_ARRIVAL: dict[str, Any] = {"marker": "o", "color": "#009E73", "markeredgewidth": 0, "linestyle": ""}
_DUE: dict[str, Any] = {"marker": "|", "color": "black", "markeredgewidth": 1.2, "linestyle": ""}
_LONGEST_LABEL = 16


def legend_handles() -> list[Any]:
    from matplotlib.lines import Line2D

    return [
        Line2D([], [], label="arrival", **_ARRIVAL),
        Line2D([], [], label="until its result", color=_WAITING, linewidth=2),
        Line2D([], [], label="due", markersize=9, **_DUE),
        Line2D([], [], label="late", color=_LATE, linewidth=4),
    ]


def draw_waits(axes: Any, lane: Waits, bottom: float, scale: Scale) -> Ticks:
    """Fill the lane from its top, by arrival and due time. Rows have labels where those can be read."""
    count, height = len(lane.labels), lane.height - 0.2
    pitch, top, heights = height / count, bottom + lane.height, np.empty(count)
    heights[np.lexsort((lane.targets_s, lane.starts_s))] = top - pitch * (np.arange(count) + 0.5)
    points = min(max(pitch * scale.points_per_lane, 2.5), 11)
    arrival_ms, due_ms, end_ms = map(scale.ms, (lane.starts_s, lane.targets_s, lane.ends_s))
    late, placed, span_ms = lane.is_late, ~np.isnan(end_ms), scale.span_ms
    axes.hlines(
        heights, arrival_ms, np.clip(due_ms, arrival_ms, span_ms), _WAITING, ":", linewidth=0.07 * points
    )
    axes.hlines(heights[placed], arrival_ms[placed], end_ms[placed], _WAITING, linewidth=0.22 * points)
    overdue_ms = np.maximum(due_ms, arrival_ms)
    axes.hlines(heights[late], overdue_ms[late], end_ms[late], _LATE, linewidth=0.5 * points, gid="late")
    axes.plot(
        arrival_ms, heights, markersize=0.6 * points, clip_on=False, zorder=3, gid="arrival", **_ARRIVAL
    )
    for shown, colour in ((~late, "black"), (late, _LATE)):  # the mark shows a lateness too short to see
        axes.plot(
            due_ms[shown], heights[shown], markersize=0.85 * points, gid="due", **{**_DUE, "color": colour}
        )
    if points < 5.5:
        return {top - height / 2: "tasks"}
    for label, row_height in zip(lane.labels, heights, strict=True):
        axes.annotate(
            shortened(printable(label), _LONGEST_LABEL),
            (0, row_height),
            (-6, 0),
            textcoords="offset points",
            size=min(points, 8),
            ha="right",
            va="center",
            **PLAIN,
        )
    return {}
