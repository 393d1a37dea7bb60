"""Gantt charts of the channel and the CPU.

Heights are in lanes: the CPU's is at 0, the channel's at 1, and that of a band for downloads at −1.
"""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mec_gym._model.bars import Bars, bars_of
from mec_gym._model.schedule import Schedule
from mec_gym._reports.figures import PLAIN, check_figure_path, new_figure, save_figure
from mec_gym._reports.lanes import Operations, decibels, labels_of, operations_of, shortened
from mec_gym._reports.text import printable
from mec_gym._reports.timing import at_power_limit, last_shown_s, origin_of, waits_of
from mec_gym._reports.wait_rows import draw_waits, legend_handles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Look(NamedTuple):
    name: str
    lane: int
    shades: tuple[str, str]  # neighbours alternate
    ink: str


class _Scale(NamedTuple):
    """What stacked charts share: their time and fading axes, and the points in a millisecond and a lane."""

    origin_s: float
    span_ms: float
    least_db: float
    most_db: float
    points_per_ms: float
    points_per_lane: float


# Dark, grey and light, so that the three differ without colour too.
_LOOKS = (
    _Look("upload", 1, ("#005A8F", "#1479B3"), "white"),
    _Look("execution", 0, ("#B5B5B5", "#D0D0D0"), "black"),
    _Look("download", 1, ("#F0B030", "#F8D080"), "black"),
)
_PEAK, _FADE, _LOCAL = "#009E73", "#D55E00", "#F0D5E4"
_BAR_HEIGHT = 0.84
_FADING_BOTTOM, _FADING_HEIGHT, _FADING_TOP = 1.6, 1.75, 3.45
_WIDEST_DB = 20  # a deeper fade is cut off, and its label tells the rest
_LOCAL_LANE, _LOCAL_HEIGHT = -0.92, 0.66
_LANE_INCHES, _TITLE_INCHES, _FOOT_INCHES = 0.7, 0.35, 0.8
_MOST_LABELLED = 300
_WAITS_BOTTOM, _WAITS_HEIGHT = 1.7, 3.0
_LIMIT_COLOUR, _LIMIT_HEIGHT = "black", 0.09
_LONGEST_SPAN_IN_MS = 1e4


def _limits(bars: Bars, waits_height: float) -> tuple[float, float]:
    if bars.instance.track == "delay":  # as high with one band as with two, so that frames have one size
        bottom = -0.5 if bars.instance.shared_channel else -1.5
        return bottom, bottom + 1.5 + _WAITS_BOTTOM + waits_height
    bottom = -0.5 if bars.instance.local_energy_j is None else _LOCAL_LANE - 0.45
    return bottom, 1.5 if bars.fading is None else _FADING_TOP


def chart_height(bars: Bars, waits_height: float = _WAITS_HEIGHT) -> float:
    """Return the height in lanes."""
    bottom, top = _limits(bars, waits_height)
    return top - bottom


def _label(axes: Any, label: str, place: tuple[float, float], room: tuple[float, float], ink: str) -> None:
    """Write a label across its bar, or else along it, or not at all. `room` is in points."""
    width, height = room
    size, upright = min(10.0, (width - 1) / (0.72 * len(label))), True
    if size < 7 and len(label) > 1 and (width < height or size < 4.4):
        size, upright = min(9.0, 1.15 * width), False
        label = shortened(label, int(height / (0.66 * min(max(size, 1), 7))))
        size = min(size, height / (0.66 * len(label)))
    if size >= 4.4:
        axes.text(
            *place,
            label,
            size=size,
            rotation=0 if upright else 90,
            ha="center",
            va="center",
            color=ink,
            **PLAIN,
        )


def _draw_operations(axes: Any, bars: Bars, look: _Look, operations: Operations, scale: _Scale) -> None:
    few = len(bars.order) <= _MOST_LABELLED
    starts, lengths = 1e3 * (operations.starts - scale.origin_s), 1e3 * operations.lengths
    axes.broken_barh(
        np.column_stack([starts, lengths]),
        (look.lane - _BAR_HEIGHT / 2, _BAR_HEIGHT),
        facecolors=list(look.shades),
        edgecolors="white",
        linewidths=0.6 * few,
        rasterized=not few,
    )
    labels = labels_of(bars.instance, operations.tasks) if few else []
    for label, start, length in zip(labels, starts, lengths, strict=False):
        room = (length * scale.points_per_ms, _BAR_HEIGHT * scale.points_per_lane)
        _label(axes, label, (start + length / 2, look.lane), room, look.ink)


def _height_of(fading_db: Any, scale: _Scale) -> Any:
    share = (fading_db - scale.least_db) / (scale.most_db - scale.least_db)
    return _FADING_BOTTOM + _FADING_HEIGHT * np.clip(share, 0, 1)


def _draw_fading(axes: Any, transfers: Operations, scale: _Scale) -> None:
    """Raise a column over each transfer that met more than its mean gain, and hang one for less."""
    if transfers.fading_db is None:
        return
    level, lengths = _height_of(0, scale), 1e3 * transfers.lengths
    middles = 1e3 * (transfers.starts - scale.origin_s) + lengths / 2
    colours = [_PEAK if db >= 0 else _FADE for db in transfers.fading_db]
    heights = _height_of(transfers.fading_db, scale) - level
    axes.bar(middles, heights, lengths, level, color=colours, edgecolor="white", linewidth=0.6)
    for middle, length, db in zip(middles, lengths, transfers.fading_db, strict=True):
        text = f"{db:+.0f}".replace("-", "−") if round(db) else "0"
        if length * scale.points_per_ms >= 5 * len(text):
            # The other side of the line is always free.
            place, side = (level - 0.05, "top") if db >= 0 else (level + 0.03, "bottom")
            axes.text(middle, place, text, size=7.5, ha="center", va=side, color="#333333")


def _draw_local(axes: Any, bars: Bars, costs: Any, scale: _Scale) -> None:
    """List the local tasks as tiles of one size: the model has no times for them."""
    few = len(bars.local) <= _MOST_LABELLED
    pitch = 0.98 * scale.span_ms / max(len(bars.local), 10)
    starts, width = pitch * (np.arange(len(bars.local)) + 0.12), 0.88 * pitch
    axes.broken_barh(
        [(start, width) for start in starts],
        (_LOCAL_LANE - _LOCAL_HEIGHT / 2, _LOCAL_HEIGHT),
        facecolors=_LOCAL,
        edgecolors="#CC79A7",
        linewidths=0.8 * few,
        rasterized=not few,
    )
    room = (width * scale.points_per_ms, _LOCAL_HEIGHT * scale.points_per_lane)
    labels = labels_of(bars.instance, bars.local) if few else []
    for task, label, middle in zip(bars.local, labels, starts + width / 2, strict=False):
        has_two_lines = room[0] > 45
        _label(axes, label, (middle, _LOCAL_LANE + 0.12 * has_two_lines), room, "black")
        if has_two_lines:
            axes.text(middle, _LOCAL_LANE - 0.18, f"{costs[task]:.2g} J", size=7.5, ha="center", va="center")


def _draw_limits(axes: Any, bars: Bars, lanes: Sequence[int], scale: _Scale) -> None:
    """Cap each transfer that is sent at full power."""
    for row, lane, at_limit in zip((0, 2), lanes, at_power_limit(bars), strict=True):
        spans_s = np.column_stack([bars.starts[row] - scale.origin_s, bars.lengths[row]])[at_limit]
        band = (lane + _BAR_HEIGHT / 2, _LIMIT_HEIGHT)
        axes.broken_barh(1e3 * spans_s, band, facecolors=_LIMIT_COLOUR, linewidths=0, gid="limit")


def _draw(axes: Any, bars: Bars, scale: _Scale, limits: tuple[float, float]) -> None:
    axes.set(xlim=(0, scale.span_ms), ylim=limits)
    ticks, looks = {0.0: "CPU", 1.0: "channel"}, _LOOKS
    if bars.instance.shared_channel is False:
        ticks, looks = {1.0: "uplink", 0.0: "CPU", -1.0: "downlink"}, (*looks[:2], looks[2]._replace(lane=-1))
    for look, operations in zip(looks, operations_of(bars), strict=True):
        _draw_operations(axes, bars, look, operations, scale)
        _draw_fading(axes, operations, scale)
    if bars.fading is not None:
        axes.axhline(_height_of(0, scale), color="#555555", linewidth=0.7)
        names = {
            scale.least_db: f"−{-scale.least_db:g} dB",
            0: "fading",
            scale.most_db: f"+{scale.most_db:g} dB",
        }
        ticks.update({_height_of(db, scale): name for db, name in names.items()})
    if bars.instance.local_energy_j is not None:
        _draw_local(axes, bars, bars.instance.local_energy_j, scale)
        ticks[_LOCAL_LANE] = "local"
    if bars.instance.track == "delay":
        _draw_limits(axes, bars, (looks[0].lane, looks[2].lane), scale)
        band = (_WAITS_BOTTOM, limits[1])
        if not draw_waits(axes, bars, waits_of(bars, scale.origin_s), band, scale.points_per_lane):
            ticks[sum(band) / 2] = "tasks"
    else:
        deadline_ms = 1e3 * (bars.instance.deadline_s - scale.origin_s)
        axes.axvline(deadline_ms, color="black", linestyle="--", linewidth=1.3)
    axes.set_yticks(list(ticks), list(ticks.values()))
    for tick in axes.get_yticklabels():
        if tick.get_text().endswith("dB"):
            tick.set(size=8, color="#555555")
    axes.set_title(bars.title, loc="left", size=11, **PLAIN)
    axes.spines[["top", "right"]].set_visible(False)


def _shared_scale(figure: "Figure", charts: Sequence[Bars], lanes: float) -> _Scale:
    met = np.concatenate([[1.0], *(bars.fading.ravel() for bars in charts if bars.fading is not None)])
    reaches = -decibels(np.nanmin(met)), decibels(np.nanmax(met))
    below, above = (min(max(10, 5 * math.ceil(reach / 5)), _WIDEST_DB) for reach in reaches)
    width, height = figure.get_size_inches()
    lane_inches = (height - _FOOT_INCHES - _TITLE_INCHES * len(charts)) / lanes
    origin_s = min(origin_of(bars.instance) for bars in charts)
    span_ms = 1.01e3 * max(last_shown_s(bars, origin_s) for bars in charts)
    return _Scale(origin_s, span_ms, -below, above, 72 * (width - 0.9) / span_ms, 72 * lane_inches)


def _add_legend(figure: "Figure", charts: Sequence[Bars]) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    colours = {look.name: look.shades[0] for look in _LOOKS}
    if any(bars.fading is not None for bars in charts):
        colours.update({"above mean gain": _PEAK, "below": _FADE})
    if any(bars.instance.local_energy_j is not None for bars in charts):
        colours["on its phone (not timed)"] = _LOCAL
    handles: list[Any] = [Patch(color=colour, label=name) for name, colour in colours.items()]
    if any(bars.instance.track == "delay" for bars in charts):
        handles += [
            Line2D([], [], color=_LIMIT_COLOUR, linewidth=3, label="at power limit"),
            *legend_handles(),
        ]
    if any(bars.instance.track != "delay" for bars in charts):
        handles.append(Line2D([], [], color="black", linestyle="--", label="deadline"))
    tight = {"columnspacing": 1.1, "handlelength": 1.2, "handletextpad": 0.5} if len(handles) > 6 else {}
    figure.legend(
        handles=handles, loc="outside lower center", ncols=min(len(handles), 8), frameon=False, **tight
    )


def _label_time(axes: Any, scale: _Scale) -> None:
    unit = "s" if scale.span_ms > _LONGEST_SPAN_IN_MS else "ms"
    if unit == "s":
        axes.xaxis.set_major_formatter(lambda time_ms, _: f"{time_ms / 1e3:,.10g}")
    since = f" from the first arrival, at {scale.origin_s!r} s" if scale.origin_s else ""
    axes.set_xlabel(f"time ({unit}){since}")


def draw_charts(figure: "Figure", charts: Sequence[Bars], waits_height: float = _WAITS_HEIGHT) -> None:
    heights = [chart_height(bars, waits_height) for bars in charts]
    scale = _shared_scale(figure, charts, sum(heights))
    panels = figure.subplots(len(charts), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, bars in zip(panels, charts, strict=True):
        _draw(axes, bars, scale, _limits(bars, waits_height))
    _label_time(panels[-1], scale)
    _add_legend(figure, charts)


def plot_gantt(
    schedules: Schedule | Mapping[str, Schedule], path: str | PathLike[str] | None = None
) -> "Figure":
    """Draw a schedule, or several by name one above the other, and save it if `path` is given.

    The path's ending chooses PNG, SVG or PDF. The figure widens with K; a bar too thin for a label has none.
    Under fading, a lane shows what each transfer met. On the binary track, one lists the local tasks.
    On the delay track, each task has a row from its arrival to its result, with its due time.
    """
    named = schedules if isinstance(schedules, Mapping) else {"": schedules}
    if not named or not all(isinstance(schedule, Schedule) for schedule in named.values()):
        raise ValueError(
            "plot_gantt needs a Schedule, such as solve(...).schedule, or a dict of them by name."
        )
    if path is not None:
        check_figure_path(path)
    return plot_charts([bars_of(schedule, printable(str(name))) for name, schedule in named.items()], path)


def plot_charts(charts: Sequence[Bars], path: str | PathLike[str] | None) -> "Figure":
    most_tasks = max(bars.instance.num_tasks for bars in charts)
    # Where there are more lanes than two, each is lower.
    inches = sum(_TITLE_INCHES + _LANE_INCHES * math.sqrt(2 * chart_height(bars)) for bars in charts)
    waits_height = min(max(0.25 * most_tasks, 1), 12.5)
    inches += 0.4 * (waits_height - _WAITS_HEIGHT) * sum(bars.instance.track == "delay" for bars in charts)
    figure = new_figure(min(max(9, 0.22 * most_tasks), 24), _FOOT_INCHES + inches)
    draw_charts(figure, charts, waits_height)
    if path is not None:
        save_figure(figure, path)
    return figure
