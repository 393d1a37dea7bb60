"""Asks a schedule's track how to show it, and lists the choices plainly where the track does not say."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._model.problem import Problem
from mec_gym._tracks.chart import Chart, Look, Tiles
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.registry import track_of
from mec_gym._tracks.track import Track

_CHOICE = Look("choice", ("#B5B5B5", "#D0D0D0"))


class AnySchedule(Protocol):
    """A `Schedule`, or what `solve` and `allocate` give in its place on another track."""

    @property
    def instance(self) -> Problem[Any]: ...


def track_of_schedule(schedule: Any) -> Track[Any, Any]:
    instance = getattr(schedule, "instance", None)
    if not (isinstance(instance, Problem) and hasattr(schedule, track_of(instance).choice_field)):
        raise ValueError(f"Expected a Schedule, such as solve(...).schedule, not {type(schedule).__name__}.")
    return track_of(instance)


def choices_of(schedule: Any) -> Array:
    return np.asarray(getattr(schedule, track_of_schedule(schedule).choice_field))


def _plain_chart(title: str, track: Track[Any, Any], choices: Sequence[int] | Array) -> Chart:
    return Chart(title, [Tiles(track.choice_field, _CHOICE, [str(choice) for choice in choices])])


def chart_of(schedule: Any) -> Chart:
    track = track_of_schedule(schedule)
    title = f"cost {getattr(schedule, track.cost_field):.4g}"
    return track.report.chart(schedule) or _plain_chart(title, track, choices_of(schedule))


def chart_so_far(track: Track[Any, Any], episodes: Episodes, slot: int) -> Chart:
    if chart := track.report.chart_so_far(episodes, slot):
        return chart
    choices = episodes.choices(slot)
    return _plain_chart(f"after {len(choices)} step(s)", track, choices)


def columns_of(schedule: Any) -> dict[str, Array]:
    """Return a schedule's columns, of which the first numbers the rows."""
    track = track_of_schedule(schedule)
    if columns := track.report.columns(schedule):
        return {"task": np.arange(schedule.instance.num_tasks), **columns}
    choices = choices_of(schedule)
    return {"step": np.arange(len(choices)), track.choice_field: choices}
