"""A benchmark's random instances. All points of a curve get the same tasks, unless it varies their number."""

from collections.abc import Sequence
from typing import Any

from mec_gym._bench.notes import Note
from mec_gym._bench.requests import Dataset, Request
from mec_gym._env.sampling import sample_instances
from mec_gym._model.fields import OverloadError
from mec_gym._model.instance import with_system, without_track_fields
from mec_gym._model.problem import Problem
from mec_gym._model.scenarios import draw_keys
from mec_gym._model.variants import DEFAULT_TRACK, VARIANTS
from mec_gym._sources.seeding import generators_kept, seed_generators
from mec_gym._sources.sources import Function, Source
from mec_gym._tables.loading import split_options
from mec_gym._tables.tracks import make_scenarios, own_options
from mec_gym._tracks.track import Track

Row = Sequence[Problem[Any]]  # one set of tasks, at each point of a curve

_FRUITLESS_DRAWS = 2_000  # a scenario is refused unless one draw in 200 fits
_MOST_DRAWS_EACH = 400
_TASK_PAIRS_AT_ONCE = 200_000


def left_out_note(num_left_out: int, num_seen: int, points: Sequence[Request]) -> tuple[Note, ...]:
    if not num_left_out:
        return ()
    where = f" at some value of {points[0].varied}" if len(points) > 1 else ""
    same = " All points use the same tasks." if len(points) > 1 else ""
    fact = (
        f"{num_left_out:,} of {num_seen:,} instances were left out, because their executions do not fit the "
        f"deadline{where}. The others are lighter than usual.{same}"
    )
    return (Note(fact, uncounted="Instances whose executions do not fit the deadline were left out."),)


def _have_same_tasks(track: Track, row: Row) -> bool:
    return len(row) == 1 or len(set(map(track.scenarios.drawn_tasks, row))) == 1


def _sample(track: Track, scenario: Any, point: Request, count: int, rng: Any) -> list[Problem[Any]]:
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
                if _have_same_tasks(track, row):
                    rows.append(row)
    return rows, drawn


def _redrawn_note(track: Track, scenario: Any, point: Request, instances: list[Any]) -> tuple[Note, ...]:
    ample = point._replace(options={**point.options, **track.scenarios.ample})
    first_tries = _sample(track, scenario, ample, point.count, point.generator())
    redrawn = sum(not _have_same_tasks(track, pair) for pair in zip(instances, first_tries, strict=True))
    note = (
        f"{redrawn:,} of {point.count:,} instances were drawn again, because their executions did not fit "
        "the deadline. So this point's tasks are lighter than usual."
    )
    uncounted = "Instances whose executions did not fit the deadline were drawn again."
    return (Note(note, uncounted=uncounted),) if redrawn else ()


def drawn(track: Track, scenario: Source, points: Sequence[Request]) -> list[Dataset]:
    """Draw from a named scenario or from a task table, at points that all have one K."""
    first, source = points[0], scenario.name
    rows, num_drawn = _shared_draws(track, scenario, points)
    notes: tuple[str | Note, ...] = left_out_note(num_drawn - len(rows), num_drawn, points)
    columns = [list(column) for column in zip(*rows, strict=True)]
    if not rows:
        columns = [_sample(track, scenario, each, each.count, each.generator()) for each in points]
        notes = (f"Each point has tasks of its own, because no draw serves every value of {first.varied}.",)
    elif first.varied == "num_tasks" and track.scenarios.ample:
        notes = _redrawn_note(track, scenario, first, columns[0])
    return [Dataset(f"{source}, K = {first.size}", source, column, notes=notes) for column in columns]


def at_each_point(instances: Row, points: Sequence[Request]) -> Row:
    """Give each instance its point's system parameters. Raises `OverloadError` if it does not fit."""
    row = []
    for instance, point in zip(instances, points, strict=True):
        with point.naming_the_point():
            system = split_options(point.shared_options)[0]
        row.append(with_system(instance, system))
    return row


def adopted(track: Track, rows: Sequence[Row], points: Sequence[Request]) -> list[list[Problem[Any]]]:
    """Return each point's instances as those of the track, which draws what they lack alike at all points."""
    if foreign := {each.track for row in rows for each in row} - {track.name, DEFAULT_TRACK}:
        other = min(foreign)
        is_changeable = {other, track.name} <= VARIANTS.keys()
        way_out = f", or take the fields of the {other} track from it with instance.replace()"
        raise ValueError(
            f"An instance is of the {other} track, not the {track.name} track. Leave track out"
            f"{way_out if is_changeable else ''}."
        )

    def column(place: int, point: Request) -> list[Problem[Any]]:
        with point.naming_the_point():
            scenarios, rng = make_scenarios(track, point.options)[0], point.generator()
            return [scenarios.adopt(row[place], lambda: int(draw_keys(rng, 1)[0])) for row in rows]

    return [column(place, point) for place, point in enumerate(points)]


def generate_one(function: Function, request: Request, number: int) -> Problem[Any]:
    """Each draw has a generator of its own, and seeds the global ones too, which a function may use."""
    seed_generators(int(request.generator(number, 0).integers(2**32)))
    return function.draw(request.generator(number), request.size, **request.keywords)


def _generate_row(track: Track, function: Function, points: Sequence[Request], number: int) -> Row:
    first = points[0]
    if first.keywords:
        return at_each_point([generate_one(function, point, number) for point in points], points)
    instance: Any = generate_one(function, first, number)
    # What our own generator drew gives way to the user's options, as in a named scenario.
    is_ours = function.generate in track.scenarios.generators.values()
    if is_ours and track.scenarios.trace_options and own_options(first.options)[0]:
        instance = without_track_fields(instance)
    return at_each_point([instance] * len(points), points)


def generated(track: Track, function: Function, points: Sequence[Request]) -> list[Dataset]:
    """Draw from a function, at points that all have one K."""
    first, name, number = points[0], function.name, 0
    rows: list[Row] = []
    with generators_kept():
        while len(rows) < first.count and number < _MOST_DRAWS_EACH * first.count:
            number += 1
            try:
                rows.append(_generate_row(track, function, points, number - 1))
            except OverloadError as error:
                if not rows and number >= min(_FRUITLESS_DRAWS, _MOST_DRAWS_EACH * first.count):
                    raise ValueError(
                        f"None of {number:,} draws of {name} is feasible. The last: {error}"
                    ) from None
    notes: tuple[str | Note, ...] = left_out_note(number - len(rows), number, points)
    sizes = sorted({row[0].num_tasks for row in rows})
    if sizes != [first.size]:
        span = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else sizes[0]
        notes += (f"{name} was asked for {first.size} tasks, and gave instances of {span}.",)
    return [
        Dataset(f"{name}, K = {first.size}", name, each, notes=notes) for each in adopted(track, rows, points)
    ]
