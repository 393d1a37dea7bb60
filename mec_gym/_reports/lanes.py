"""Draws each kind of lane into its band of a chart's heights."""

import heapq
from typing import Any, NamedTuple

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._reports.figures import PLAIN
from mec_gym._reports.text import printable, shortened
from mec_gym._tracks.chart import Bars, Lane, Levels, Marks, Tiles

Ticks = dict[float, str]  # the labels of the vertical axis, by height

_MARGIN, _CAP_HEIGHT, _MARKS_HEIGHT, _TILE_HEIGHT = 0.08, 0.09, 0.2, 0.66
_MOST_LABELLED = 300


class Scale(NamedTuple):
    """What stacked charts share: their axes of time and level, and the points in a millisecond and a lane."""

    origin_s: float
    span_ms: float
    least_db: float
    most_db: float
    points_per_ms: float
    points_per_lane: float

    def ms(self, times_s: Any) -> Any:
        return 1e3 * (times_s - self.origin_s)


def _label(axes: Any, text: str, place: tuple[float, float], room: tuple[float, float], ink: str) -> None:
    """Write a label across its bar, or else along it, or not at all. `room` is in points."""
    (width, height), label = room, printable(text)
    size, rotation = min(10.0, (width - 1) / (0.72 * len(label)), 1.2 * height), 0
    if size < 7 and len(label) > 1 and (width < height or size < 4.4):
        size, rotation = min(9.0, 1.15 * width), 90
        label = shortened(label, max(int(height / (0.66 * min(max(size, 1), 7))), 4))
        size = min(size, height / (0.66 * len(label)))
    if size >= 4.4:
        axes.text(*place, label, size=size, rotation=rotation, ha="center", va="center", color=ink, **PLAIN)


def _stacked_rows(lane: Lane) -> list[Array]:
    """Return the row of each bar, by content: the first that is free when the bar starts."""
    spans = sorted(
        (start, start + length, content, bar)
        for content, bars in enumerate(lane.contents)
        if lane.is_parallel and isinstance(bars, Bars)
        for bar, (start, length) in enumerate(zip(bars.starts_s, bars.lengths_s, strict=True))
    )
    rows = [np.zeros(len(each.starts_s) if isinstance(each, Bars) else 0, int) for each in lane.contents]
    busy: list[tuple[float, int]] = []
    free: list[int] = []
    for start, end, content, bar in spans:
        while busy and busy[0][0] <= start + 8 * np.spacing(start):  # an end is a rounded sum
            heapq.heappush(free, heapq.heappop(busy)[1])
        row = rows[content][bar] = heapq.heappop(free) if free else len(busy)
        heapq.heappush(busy, (end, row))
    return rows


def _draw_bars(axes: Any, bars: Bars, bottoms: Array, height: float, scale: Scale) -> None:
    look, few = bars.look, len(bottoms) <= _MOST_LABELLED
    spans = np.column_stack([scale.ms(bars.starts_s), 1e3 * bars.lengths_s])
    for bottom in np.unique(bottoms):
        axes.broken_barh(
            spans[bottoms == bottom],
            (bottom, height),
            facecolors=list(look.colours),
            edgecolors=look.edge,
            linewidths=min(0.6, 0.1 * height * scale.points_per_lane) if few else 0,
            rasterized=not few,
        )
    for label, (start, length), bottom in zip(bars.labels if few else (), spans, bottoms, strict=False):
        room = (length * scale.points_per_ms, height * scale.points_per_lane)
        _label(axes, label, (start + length / 2, bottom + height / 2), room, look.ink)


def draw_lane(axes: Any, lane: Lane, bottom: float, scale: Scale) -> Ticks:
    stacked, top = _stacked_rows(lane), bottom + lane.height - _MARGIN
    has_marks = any(isinstance(content, Marks) for content in lane.contents)
    if has_marks or lane.is_parallel:  # nothing else would tell where such a lane ends
        axes.axhspan(bottom + _MARGIN, top, color="#F2F2F2", linewidth=0, zorder=0)
    num_rows = 1 + max((rows.max(initial=0) for rows in stacked), default=0)
    pitch = (lane.height - 2 * _MARGIN - (_MARKS_HEIGHT if has_marks else 0)) / num_rows
    for content, rows in zip(lane.contents, stacked, strict=True):
        shape, colour = content.look.shape, content.look.colours[0]
        if isinstance(content, Marks):
            heights = np.full(len(content.times_s), top - _MARKS_HEIGHT / 2)
            axes.plot(scale.ms(content.times_s), heights, marker=shape, color=colour, linestyle="", ms=5)
        elif shape == "cap":
            spans = np.column_stack([scale.ms(content.starts_s), 1e3 * content.lengths_s])
            axes.broken_barh(spans, (top, _CAP_HEIGHT), facecolors=colour, linewidths=0, gid="limit")
        else:
            height = 0.75 * pitch if num_rows > 1 else pitch  # a gap parts stacked bars
            _draw_bars(axes, content, bottom + _MARGIN + rows * pitch, height, scale)
    return {bottom + lane.height / 2: lane.name}


def draw_levels(axes: Any, lane: Levels, bottom: float, scale: Scale) -> Ticks:
    def height_of(decibels: Any) -> Any:
        share = (decibels - scale.least_db) / (scale.most_db - scale.least_db)
        return bottom + 0.1 + (lane.height - 0.2) * np.clip(share, 0, 1)

    zero, lengths, (above, below) = height_of(0), 1e3 * lane.lengths_s, lane.looks
    middles, heights = scale.ms(lane.starts_s) + lengths / 2, height_of(lane.decibels) - zero
    colours = [(above if db >= 0 else below).colours[0] for db in lane.decibels]
    axes.bar(middles, heights, lengths, zero, color=colours, edgecolor="white", linewidth=0.6)
    for middle, length, db in zip(middles, lengths, lane.decibels, strict=True):
        text = f"{db:+.0f}".replace("-", "−") if round(db) else "0"
        if length * scale.points_per_ms >= 5 * len(text):
            # The other side of the line is always free.
            place, side = (zero - 0.05, "top") if db >= 0 else (zero + 0.03, "bottom")
            axes.text(middle, place, text, size=7.5, ha="center", va=side, color="#333333")
    axes.axhline(zero, color="#555555", linewidth=0.7)
    ends = [height_of(scale.least_db), height_of(scale.most_db)]
    names = [f"−{-scale.least_db:g} dB", f"+{scale.most_db:g} dB"]
    axes.set_yticks(ends, names, minor=True, size=8, color="#555555")
    axes.tick_params("y", which="minor", length=3.5, width=0.8, pad=3.5)
    return {zero: lane.name}


def draw_tiles(axes: Any, lane: Tiles, bottom: float, scale: Scale) -> Ticks:
    count, middle = len(lane.labels), bottom + 0.45
    few, pitch = count <= _MOST_LABELLED, 0.98 * scale.span_ms / max(count, 10)
    starts, width = pitch * (np.arange(count) + 0.12), 0.88 * pitch
    axes.broken_barh(
        [(start, width) for start in starts],
        (middle - _TILE_HEIGHT / 2, _TILE_HEIGHT),
        facecolors=list(lane.look.colours),
        edgecolors=lane.look.edge,
        linewidths=0.8 if few else 0,
        rasterized=not few,
    )
    room = (width * scale.points_per_ms, _TILE_HEIGHT * scale.points_per_lane)
    captions = lane.captions if room[0] > 45 else ()
    for label, start in zip(lane.labels if few else (), starts, strict=False):
        _label(axes, label, (start + width / 2, middle + 0.12 if captions else middle), room, lane.look.ink)
    for caption, start in zip(captions, starts, strict=False):
        axes.text(start + width / 2, middle - 0.18, caption, size=7.5, ha="center", va="center")
    return {middle: lane.name}
