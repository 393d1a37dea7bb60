"""A benchmark's random instances. All points of a curve get the same tasks, unless it varies their number."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from mec_gym._bench.requests import Dataset, Request
from mec_gym._env.sampling import sample_instances
from mec_gym._model.fields import TASK_FIELDS, OverloadError
from mec_gym._model.instance import Instance, with_system, without_track_fields
from mec_gym._model.scenarios import draw_keys
from mec_gym._solving.importing import use_neighbours_of
from mec_gym._solving.seeding import generators_kept, seed_generators
from mec_gym._tables.loading import split_options
from mec_gym._tables.tracks import make_scenarios, own_options
from mec_gym._tracks.registry import DEFAULT_TRACK
from mec_gym._tracks.scenarios import Generate
from mec_gym._tracks.track import Track

Row = Sequence[Instance]  # one set of tasks, at each point of a curve

_FRUITLESS_DRAWS = 2_000  # a scenario is refused unless one draw in 200 fits
_MOST_DRAWS_EACH = 400
_TASK_PAIRS_AT_ONCE = 200_000
_AMPLE_CPU_HZ = 1e20


def left_out_note(num_left_out: int, num_seen: int, points: Sequence[Request]) -> tuple[str, ...]:
    if not num_left_out:
        return ()
    where = f" at some value of {points[0].varied}" if len(points) > 1 else ""
    same = " All points use the same tasks." if len(points) > 1 else ""
    return (
        f"{num_left_out:,} of {num_seen:,} instances were left out, because their executions do not fit the "
        f"deadline{where}. The others are lighter than usual.{same}",
    )


def _have_same_tasks(row: Row) -> bool:
    return all(
        np.array_equal(getattr(each, name), getattr(row[0], name)) for each in row[1:] for name in TASK_FIELDS
    )


def _sample(track: Track, scenario: Any, point: Request, count: int, rng: Any) -> list[Instance]:
    with point.naming_the_point():
        return sample_instances(track, scenario, point.size, count, rng, point.options)


def _shared_draws(track: Track, scenario: Any, points: Sequence[Request]) -> tuple[list[Row], int]:
    """Return rows that have the same tasks at all points, and how many were drawn.

    A scenario draws again where the tasks do not fit, so such a row differs from point to point.
    """
    count, generators = points[0].count, [point.generator() for point in points]
    rows: list[Row] = []
    drawn = 0
    while len(rows) < count and drawn < (_MOST_DRAWS_EACH * count if rows else _FRUITLESS_DRAWS):
        batch = max(count - len(rows), min(drawn, _TASK_PAIRS_AT_ONCE // points[0].size ** 2))
        columns = [
            _sample(track, scenario, each, batch, rng) for each, rng in zip(points, generators, strict=True)
        ]
        for row in zip(*columns, strict=True):
            if len(rows) < count:
                drawn += 1
                rows += [row] * _have_same_tasks(row)
    return rows, drawn


def _redrawn_note(track: Track, scenario: Any, point: Request, instances: list[Instance]) -> tuple[str, ...]:
    ample = point._replace(options={**point.options, "cpu_hz": _AMPLE_CPU_HZ})
    first_tries = _sample(track, scenario, ample, point.count, point.generator())
    redrawn = sum(not _have_same_tasks(pair) for pair in zip(instances, first_tries, strict=True))
    note = (
        f"{redrawn:,} of {point.count:,} instances were drawn again, because their executions did not fit "
        "the deadline. So this point's tasks are lighter than usual."
    )
    return (note,) if redrawn else ()


def drawn(track: Track, scenario: str | os.PathLike[str], points: Sequence[Request]) -> list[Dataset]:
    """Draw from a named scenario or from a task table, at points that all have one K."""
    first, source = points[0], os.fspath(scenario)
    rows, num_drawn = _shared_draws(track, scenario, points)
    notes = left_out_note(num_drawn - len(rows), num_drawn, points)
    columns = [list(column) for column in zip(*rows, strict=True)]
    if not rows:
        columns = [_sample(track, scenario, each, each.count, each.generator()) for each in points]
        notes = (f"Each point has tasks of its own, because no draw serves every value of {first.varied}.",)
    elif first.varied == "num_tasks":
        notes = _redrawn_note(track, scenario, first, columns[0])
    return [Dataset(f"{source}, K = {first.size}", source, column, notes=notes) for column in columns]


def at_each_point(instance: Instance, points: Sequence[Request]) -> Row:
    """Give an instance each point's system parameters. Raises `OverloadError` if it does not fit one."""
    row = []
    for point in points:
        with point.naming_the_point():
            system = split_options(point.shared_options)[0]
        row.append(with_system(instance, system))
    return row


def adopted(track: Track, rows: Sequence[Row], points: Sequence[Request]) -> list[list[Instance]]:
    """Return each point's instances as those of the track, which draws what they lack alike at all points."""
    if foreign := {row[0].track for row in rows} - {track.name, DEFAULT_TRACK}:
        raise ValueError(
            f"An instance is of the {min(foreign)} track, not the {track.name} track. Leave track out, or "
            f"take the fields of the {min(foreign)} track from it with instance.replace()."
        )

    def column(place: int, point: Request) -> list[Instance]:
        with point.naming_the_point():
            scenarios, rng = make_scenarios(track, point.options)[0], point.generator()
            return [scenarios.adopt(row[place], lambda: int(draw_keys(rng, 1)[0])) for row in rows]

    return [column(place, point) for place, point in enumerate(points)]


def generate_one(name: str, generate: Generate, request: Request, number: int) -> Instance:
    """Each draw has a generator of its own, and seeds the global ones too, which a function may use."""
    use_neighbours_of(generate)
    seed_generators(int(request.generator(number, 0).integers(2**32)))
    try:
        instance = generate(request.generator(number), request.size)
    except Exception as error:  # the user's function may raise anything
        raise ValueError(
            f"The scenario {name} raised {type(error).__name__} on draw {number}: {error} "
            "It must take (rng, num_tasks) and return a mec_gym.Instance."
        ) from error
    if not isinstance(instance, Instance):
        raise ValueError(
            f"The scenario {name} returned {type(instance).__name__}. It must take (rng, num_tasks) and "
            "return a mec_gym.Instance."
        )
    return instance


def generated(track: Track, name: str, generate: Generate, points: Sequence[Request]) -> list[Dataset]:
    """Draw from a function, at points that all have one K."""
    first, number = points[0], 0
    # Our own generator's fading gives way to what the user asked for, as a named scenario's does.
    is_ours = generate in track.scenarios.generators.values()
    has_other_fading = is_ours and track.scenarios.trace_options and own_options(first.options)[0]
    rows: list[Row] = []
    with generators_kept():
        while len(rows) < first.count and number < _MOST_DRAWS_EACH * first.count:
            instance, number = generate_one(name, generate, first, number), number + 1
            try:
                rows.append(
                    at_each_point(without_track_fields(instance) if has_other_fading else instance, points)
                )
            except OverloadError as error:
                if not rows and number >= min(_FRUITLESS_DRAWS, _MOST_DRAWS_EACH * first.count):
                    raise ValueError(
                        f"None of {number:,} draws of {name} is feasible. The last: {error}"
                    ) from None
    notes = left_out_note(number - len(rows), number, points)
    sizes = sorted({row[0].num_tasks for row in rows})
    if sizes != [first.size]:
        span = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else sizes[0]
        notes += (f"{name} was asked for {first.size} tasks, and gave instances of {span}.",)
    return [
        Dataset(f"{name}, K = {first.size}", name, each, notes=notes) for each in adopted(track, rows, points)
    ]
