"""What a user asked of a benchmark's instances, and how many of them may be held."""

import functools
import operator
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from mec_gym._bench.notes import Note
from mec_gym._checks import check_integer
from mec_gym._limits import MAX_BENCH_TASKS
from mec_gym._tables.tracks import check_own_options, own_options, read_traces
from mec_gym._tracks.registry import TRACKS, get_track
from mec_gym._tracks.suites import Suite
from mec_gym._tracks.track import Track

DEFAULT_INSTANCES = 100
_OWN_STREAM = 0xBE7C4A12  # a spawn key: with it, no seed gives the draws of an env or of a validation
_MOST_INSTANCES = 2_000_000
_MOST_TASKS = 5 * MAX_BENCH_TASKS
_MOST_NUMBERS = 125_000_000  # one gigabyte


class Dataset(NamedTuple):
    """`source` is the name without what was asked of it, such as K. `notes` go under its table."""

    name: str
    source: str
    instances: list[Any]
    suite: Suite | None = None
    notes: tuple[str | Note, ...] = ()

    def noting(self, *notes: str | Note) -> "Dataset":
        return self._replace(notes=(*self.notes, *notes))


class Request(NamedTuple):
    """What is asked of a set of instances. A curve has one for each `value` of the `varied` parameter.

    `keywords` are for the user's own scenario function, and `default_tasks` is K if none is asked for.
    """

    num_tasks: int | None
    num_instances: int | None
    seed: int
    options: Mapping[str, Any]
    track: str | None
    varied: str | None = None
    value: Any = None
    keywords: Mapping[str, Any] = MappingProxyType({})
    default_tasks: int = 10

    @property
    def size(self) -> int:
        return self.num_tasks or self.default_tasks

    @property
    def count(self) -> int:  # type: ignore[override]
        return self.num_instances or DEFAULT_INSTANCES

    @property
    def shared_options(self) -> dict[str, Any]:
        """Return the options that are no track's own."""
        return own_options(self.options)[1]

    def with_traces_read(self) -> "Request":
        traces = (read_traces(track, self.options) for track in TRACKS.values())
        return self._replace(options=functools.reduce(operator.or_, traces, dict(self.options)))

    def generator(self, *place: int) -> np.random.Generator:
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(_OWN_STREAM, *place)))

    def checked_track(self, default: str | None = None) -> Track:
        track = get_track(self.track or default)
        check_own_options(track, self.options)
        return track

    @contextmanager
    def naming_the_point(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            if self.varied is None:
                raise
            raise ValueError(f"At {self.varied} = {value_text(self.value)}: {error}") from error


def value_text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


class Budget:
    """Refuses instances before memory is spent on them. All sets and all points of a curve count together."""

    def __init__(self) -> None:
        self._instances = self._tasks = self._numbers = 0

    def spend(self, track: Track, count: int, num_tasks: int) -> None:
        check_integer("num_instances × num_tasks", count * num_tasks, least=1, most=MAX_BENCH_TASKS)
        self._instances += count
        self._tasks += count * num_tasks
        self._numbers += count * track.scenarios.extra_numbers(num_tasks)
        for what, total, most in (
            ("instances", self._instances, _MOST_INSTANCES),
            ("tasks", self._tasks, _MOST_TASKS),
            (f"further numbers of the {track.name} track (of 8 bytes each)", self._numbers, _MOST_NUMBERS),
        ):
            if total > most:
                raise ValueError(
                    f"The benchmark would hold at least {total:,} {what}, past the limit of {most:,}. Use "
                    "fewer instances, tasks or points, or run several benchmarks with different seeds."
                )
