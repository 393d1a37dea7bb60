"""A Gantt chart's row for each task of the delay track, from its arrival to its result."""

from typing import Any

import numpy as np

from mec_gym._model.bars import Bars
from mec_gym._reports.figures import PLAIN
from mec_gym._reports.lanes import labels_of, shortened
from mec_gym._reports.timing import Waits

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


def draw_waits(
    axes: Any, bars: Bars, waits: Waits, band: tuple[float, float], points_per_lane: float
) -> bool:
    """Fill the `band` of heights from its top, by arrival and due time. Return whether rows have labels."""
    count, (bottom, top) = len(waits.arrival_s), band
    pitch, heights = (top - bottom) / count, np.empty(count)
    heights[np.lexsort((waits.due_s, waits.arrival_s))] = top - pitch * (np.arange(count) + 0.5)
    points = min(max(pitch * points_per_lane, 2.5), 11)
    arrival_ms, due_ms, end_ms, late_ms = (1e3 * times for times in waits)
    late, placed, span_ms = late_ms > 0, ~np.isnan(end_ms), axes.get_xlim()[1]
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
        return False
    for label, height in zip(labels_of(bars.instance, range(count)), heights, strict=True):
        axes.annotate(
            shortened(label, _LONGEST_LABEL),
            (0, height),
            (-6, 0),
            textcoords="offset points",
            size=min(points, 8),
            ha="right",
            va="center",
            **PLAIN,
        )
    return True
