"""Gantt charts of the channel and the CPU, as figures and as text."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mec_gym._model.bars import Bars, bars_of
from mec_gym._model.schedule import Schedule
from mec_gym._reports.figures import PLAIN, check_figure_path, new_figure, save_figure
from mec_gym._reports.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Look(NamedTuple):
    name: str
    lane: int
    shades: tuple[str, str]  # neighbours alternate
    ink: str
    letters: str


# Dark, grey and light, so that the three differ without colour too.
_LOOKS = (
    _Look("upload", 1, ("#005A8F", "#1479B3"), "white", "Uu"),
    _Look("execution", 0, ("#B5B5B5", "#D0D0D0"), "black", "Ee"),
    _Look("download", 1, ("#F0B030", "#F8D080"), "black", "Dd"),
)
_LANES = ("CPU", "channel")
_BAR_HEIGHT = 0.84
_MOST_LABELLED = 300


def _labels(bars: Bars) -> list[str]:
    names = bars.instance.names
    return [printable(names[task]) if names and names[task] else str(task) for task in bars.order]


def _label(axes: Any, label: str, place: tuple[float, float], room: tuple[float, float], ink: str) -> None:
    """Write a label across its bar, or else along it, or not at all. `room` is in points."""
    width, height = room
    size, upright = min(10.0, (width - 1) / (0.72 * len(label))), True
    if size < 7 and len(label) > 1:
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


def _draw(axes: Any, bars: Bars, span_ms: float, size_pt: tuple[float, float]) -> None:
    few = len(bars.order) <= _MOST_LABELLED
    labels = _labels(bars) if few else []
    for look, starts, lengths in zip(_LOOKS, 1e3 * bars.starts, 1e3 * bars.lengths, strict=True):
        axes.broken_barh(
            np.column_stack([starts, lengths]),
            (look.lane - _BAR_HEIGHT / 2, _BAR_HEIGHT),
            facecolors=list(look.shades),
            edgecolors="white",
            linewidths=0.6 * few,
            rasterized=not few,
        )
        for label, start, length in zip(labels, starts, lengths, strict=False):
            room = (length / span_ms * size_pt[0], size_pt[1] * _BAR_HEIGHT / 2)
            _label(axes, label, (start + length / 2, look.lane), room, look.ink)
    axes.axvline(1e3 * bars.instance.deadline_s, color="black", linestyle="--", linewidth=1.3)
    axes.set(xlim=(0, span_ms), ylim=(-0.5, 1.5), yticks=(0, 1), yticklabels=_LANES)
    axes.set_title(bars.title, loc="left", size=11, **PLAIN)
    axes.spines[["top", "right"]].set_visible(False)


def draw_charts(figure: "Figure", charts: Sequence[Bars]) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    width, height = figure.get_size_inches()
    size_pt = (72 * (width - 0.9), 72 * ((height - 0.8) / len(charts) - 0.35))
    span_ms = 1.01e3 * max(bars.instance.deadline_s for bars in charts)
    panels = figure.subplots(len(charts), sharex=True, squeeze=False)[:, 0]
    for axes, bars in zip(panels, charts, strict=True):
        _draw(axes, bars, span_ms, size_pt)
    panels[-1].set_xlabel("time (ms)")
    handles: list[Any] = [Patch(color=look.shades[0], label=look.name) for look in _LOOKS]
    handles.append(Line2D([], [], color="black", linestyle="--", label="deadline"))
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)


def plot_gantt(
    schedules: Schedule | Mapping[str, Schedule], path: str | PathLike[str] | None = None
) -> "Figure":
    """Draw a schedule, or several by name one above the other, and save it if `path` is given.

    The path's ending chooses PNG, SVG or PDF. The figure widens with K; a bar too thin for a label has none.
    """
    named = schedules if isinstance(schedules, Mapping) else {"": schedules}
    if not named or not all(isinstance(schedule, Schedule) for schedule in named.values()):
        raise ValueError(
            "plot_gantt needs a Schedule, such as solve(...).schedule, or a dict of them by name."
        )
    if path is not None:
        check_figure_path(path)
    most_tasks = max(schedule.instance.num_tasks for schedule in named.values())
    figure = new_figure(min(max(9, 0.22 * most_tasks), 24), 0.8 + 1.75 * len(named))
    draw_charts(figure, [bars_of(schedule, printable(str(name))) for name, schedule in named.items()])
    if path is not None:
        save_figure(figure, path)
    return figure


def text_chart(bars: Bars, width: int = 70) -> str:
    lanes = [["."] * width for _ in _LANES]
    per_second = width / bars.instance.deadline_s
    for look, starts, lengths in zip(_LOOKS, bars.starts, bars.lengths, strict=True):
        for place, (start, length) in enumerate(zip(starts, lengths, strict=True)):
            for column in range(round(start * per_second), min(width, round((start + length) * per_second))):
                lanes[look.lane][column] = look.letters[place % 2]
    deadline = f"deadline {1e3 * bars.instance.deadline_s:.4g} ms"
    return "\n".join(
        [
            bars.title,
            *(f"{_LANES[lane]:>7} |{''.join(lanes[lane])}|" for lane in (1, 0)),
            f"{'0':>9}{deadline:>{width + 1}}",
            f"  order: {', '.join(_labels(bars))}",
            "U upload, E execution, D download; the case changes from task to task\n",
        ]
    )
