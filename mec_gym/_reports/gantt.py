"""Gantt charts of the channel and the CPU. Heights are in lanes: the CPU's is at 0, the channel's at 1."""

import math
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mec_gym._model.bars import Bars, bars_of
from mec_gym._model.schedule import Schedule
from mec_gym._reports.figures import PLAIN, check_figure_path, new_figure, save_figure
from mec_gym._reports.lanes import Operations, decibels, labels_of, operations_of
from mec_gym._reports.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Look(NamedTuple):
    name: str
    lane: int
    shades: tuple[str, str]  # neighbours alternate
    ink: str


class _Scale(NamedTuple):
    """What stacked charts share: their time and fading axes, and the points in a millisecond and a lane."""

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


def _limits(bars: Bars) -> tuple[float, float]:
    bottom = -0.5 if bars.instance.local_energy_j is None else _LOCAL_LANE - 0.45
    return bottom, 1.5 if bars.fading is None else _FADING_TOP


def chart_height(bars: Bars) -> float:
    """Return the height in lanes."""
    bottom, top = _limits(bars)
    return top - bottom


def _label(axes: Any, label: str, place: tuple[float, float], room: tuple[float, float], ink: str) -> None:
    """Write a label across its bar, or else along it, or not at all. `room` is in points."""
    width, height = room
    size, upright = min(10.0, (width - 1) / (0.72 * len(label))), True
    if size < 7 and len(label) > 1 and (width < height or size < 4.4):
        size, upright = min(9.0, 1.15 * width), False
        if len(label) > (fitting := int(height / (0.62 * min(max(size, 1), 7)))):
            label = label[: max(fitting - 1, 1)] + "…"
        size = min(size, height / (0.62 * len(label)))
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
    starts, lengths = 1e3 * operations.starts, 1e3 * operations.lengths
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
    middles = 1e3 * transfers.starts + lengths / 2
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


def _draw(axes: Any, bars: Bars, scale: _Scale) -> None:
    ticks = {0.0: "CPU", 1.0: "channel"}
    for look, operations in zip(_LOOKS, operations_of(bars), strict=True):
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
    axes.axvline(1e3 * bars.instance.deadline_s, color="black", linestyle="--", linewidth=1.3)
    axes.set_yticks(list(ticks), list(ticks.values()))
    for tick in axes.get_yticklabels():
        if tick.get_text().endswith("dB"):
            tick.set(size=8, color="#555555")
    axes.set(xlim=(0, scale.span_ms), ylim=_limits(bars))
    axes.set_title(bars.title, loc="left", size=11, **PLAIN)
    axes.spines[["top", "right"]].set_visible(False)


def _shared_scale(figure: "Figure", charts: Sequence[Bars]) -> _Scale:
    met = np.concatenate([[1.0], *(bars.fading.ravel() for bars in charts if bars.fading is not None)])
    reaches = -decibels(np.nanmin(met)), decibels(np.nanmax(met))
    below, above = (min(max(10, 5 * math.ceil(reach / 5)), _WIDEST_DB) for reach in reaches)
    width, height = figure.get_size_inches()
    lane_inches = (height - _FOOT_INCHES - _TITLE_INCHES * len(charts)) / sum(map(chart_height, charts))
    span_ms = 1.01e3 * max(bars.instance.deadline_s for bars in charts)
    return _Scale(span_ms, -below, above, 72 * (width - 0.9) / span_ms, 72 * lane_inches)


def _add_legend(figure: "Figure", charts: Sequence[Bars]) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    colours = {look.name: look.shades[0] for look in _LOOKS}
    if any(bars.fading is not None for bars in charts):
        colours.update({"above mean gain": _PEAK, "below": _FADE})
    if any(bars.instance.local_energy_j is not None for bars in charts):
        colours["on its phone (not timed)"] = _LOCAL
    handles: list[Any] = [Patch(color=colour, label=name) for name, colour in colours.items()]
    handles.append(Line2D([], [], color="black", linestyle="--", label="deadline"))
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 6), frameon=False)


def draw_charts(figure: "Figure", charts: Sequence[Bars]) -> None:
    scale, heights = _shared_scale(figure, charts), [chart_height(bars) for bars in charts]
    panels = figure.subplots(len(charts), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for axes, bars in zip(panels, charts, strict=True):
        _draw(axes, bars, scale)
    panels[-1].set_xlabel("time (ms)")
    _add_legend(figure, charts)


def plot_gantt(
    schedules: Schedule | Mapping[str, Schedule], path: str | PathLike[str] | None = None
) -> "Figure":
    """Draw a schedule, or several by name one above the other, and save it if `path` is given.

    The path's ending chooses PNG, SVG or PDF. The figure widens with K; a bar too thin for a label has none.
    Under fading, a lane shows what each transfer met. On the binary track, one lists the local tasks.
    """
    named = schedules if isinstance(schedules, Mapping) else {"": schedules}
    if not named or not all(isinstance(schedule, Schedule) for schedule in named.values()):
        raise ValueError(
            "plot_gantt needs a Schedule, such as solve(...).schedule, or a dict of them by name."
        )
    if path is not None:
        check_figure_path(path)
    most_tasks = max(schedule.instance.num_tasks for schedule in named.values())
    charts = [bars_of(schedule, printable(str(name))) for name, schedule in named.items()]
    # Where there are more lanes than two, each is lower.
    inches = sum(_TITLE_INCHES + _LANE_INCHES * math.sqrt(2 * chart_height(bars)) for bars in charts)
    figure = new_figure(min(max(9, 0.22 * most_tasks), 24), _FOOT_INCHES + inches)
    draw_charts(figure, charts)
    if path is not None:
        save_figure(figure, path)
    return figure
