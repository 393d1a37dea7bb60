"""From what a user calls a set of instances to the instances, at each point of a curve."""

import contextlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mec_gym._bench import draws
from mec_gym._bench.requests import Budget, Dataset, Request
from mec_gym._checks import check_integer
from mec_gym._model.fields import OverloadError
from mec_gym._model.problem import Problem, arguments_of
from mec_gym._sources.seeding import generators_kept
from mec_gym._sources.sources import (
    File,
    Function,
    Given,
    Named,
    Source,
    is_table,
    resolve_source,
)
from mec_gym._tables.loading import split_options
from mec_gym._tracks.registry import get_track, track_of
from mec_gym._tracks.suites import Suite, is_suite

Points = Sequence[Request]

_PROBES = 50  # of a function whose draws may overload the server, to learn its track


def _drawn(source: Source, own_track: str | None, points: Points, budget: Budget) -> list[Dataset]:
    track = points[0].checked_track(own_track)
    size = track.scenarios.default_tasks(source.name if isinstance(source, Named) else None)
    points = [point._replace(default_tasks=size) for point in points]
    for point in points:
        budget.spend(track, point.count, point.size)
    by_size = [[point] for point in points] if points[0].varied == "num_tasks" else [points]
    if isinstance(source, Function):
        return [each for alike in by_size for each in draws.generated(track, source, alike)]
    return [each for alike in by_size for each in draws.drawn(track, source, alike)]


def _track_of_function(function: Function, request: Request) -> str | None:
    with generators_kept():
        for number in range(_PROBES):
            with contextlib.suppress(OverloadError):
                return draws.generate_one(function, request, number).track
    return None


def _fixed(dataset: Dataset, request: Request, way_out: str = "For more, draw from a scenario.") -> Dataset:
    """Check instances that were not drawn for this request against what it asks."""
    sizes, count = {instance.num_tasks for instance in dataset.instances}, len(dataset.instances)
    if request.num_tasks not in (None, *sizes) or (request.varied == "num_tasks" and len(sizes) > 1):
        with request.naming_the_point():
            raise ValueError(
                f"num_tasks sizes the draws from a scenario or a plain task table, but {dataset.name} has "
                "its own. Leave it out."
            )
    notes = []
    if request.num_tasks is not None and len(sizes) > 1:
        notes.append(f"num_tasks does not apply: these instances have {min(sizes)} to {max(sizes)} tasks.")
    if (request.num_instances or 0) > count and not dataset.notes:
        notes.append(
            f"num_instances is {request.num_instances:,}, but this set has only {count:,}. {way_out}"
        )
    return dataset.noting(*notes)


def _suite(suite: Suite, request: Request) -> Dataset:
    own = suite.instances[0].track
    if request.checked_track(own).name != own:
        raise ValueError(
            f"Suite {suite.name} is of the {own} track, not the {request.track} track. Leave track out."
        )
    _, reading = split_options(request.shared_options)
    if fixed := [
        name for name, value in request.options.items() if value is not None and name not in reading
    ]:
        raise ValueError(f"A suite fixes its instances. Leave out {fixed[0]}, or use a scenario.")
    return _fixed(
        Dataset(suite.name, suite.name, list(suite.instances[: request.num_instances]), suite), request
    )


def _given(instances: Sequence[Problem[Any]], points: Points, budget: Budget) -> list[Dataset]:
    first, rows = points[0], []
    chosen = instances[: first.num_instances]
    if first.track is None:
        _check_one_track("The list of instances", chosen)
    track = first.checked_track(chosen[0].track)
    for num_tasks, count in Counter(each.num_tasks for each in chosen).items():
        for _ in points:
            budget.spend(track, count, num_tasks)
    for number, instance in enumerate(chosen, 1):
        try:
            rows.append(draws.at_each_point([instance] * len(points), points))
        except OverloadError as error:
            if len(points) == 1:
                raise
            if number == len(chosen) and not rows:
                raise ValueError(
                    f"No instance is feasible at every value of {first.varied}. {error}"
                ) from None
    notes = draws.left_out_note(len(chosen) - len(rows), len(chosen), points)
    return [
        _fixed(Dataset("instances", "instances", column, notes=notes), point)
        for column, point in zip(draws.adopted(track, rows, points), points, strict=True)
    ]


def _check_one_track(name: str, instances: Sequence[Problem[Any]]) -> None:
    if len(tracks := sorted({each.track for each in instances})) > 1:
        raise ValueError(f"{name} mixes the tracks {' and '.join(tracks)}. Benchmark each one's apart.")


def _tasks_in_any_order(problem: Problem[Any]) -> bytes:
    arrays = (each for each in arguments_of(problem).values() if isinstance(each, np.ndarray))
    columns = [each for each in arrays if each.shape == (problem.num_tasks,)]
    return np.array(columns)[:, np.lexsort(columns)].tobytes()


def _noting_its_table(dataset: Dataset, num_rows: int) -> Dataset:
    distinct = len(set(map(_tasks_in_any_order, dataset.instances)))
    repeats = ""
    if distinct < len(dataset.instances):
        repeats = f", and hold only {distinct:,} different set(s) of tasks"
    return dataset.noting(
        f"The instances are drawn from one table of {num_rows:,} rows{repeats}. However many are drawn, an "
        "interval holds for this table, not for others like it."
    )


def _loaded(source: File, points: Points, budget: Budget) -> list[Dataset]:
    name, columns = source.name, []
    for point in points:
        with point.naming_the_point():
            tasks = source.file.read(point.track, point.options)
            columns.append(tasks.instances(point.seed, point.num_instances, skip_overloaded=len(points) > 1))
            if not (feasible := [each for each in columns[-1] if each is not None]):
                tasks.instances(point.seed, 1)  # says why
        _check_one_track(name, feasible)
        for num_tasks, count in Counter(each.num_tasks for each in feasible).items():
            budget.spend(get_track(feasible[0].track), count, num_tasks)
    rows = [row for row in zip(*columns, strict=True) if all(each is not None for each in row)]
    notes = draws.left_out_note(len(columns[0]) - len(rows), len(columns[0]), points)
    way_out = "To draw sets of rows from a plain task table, give num_tasks (--num-tasks) too."
    return [
        _fixed(Dataset(name, name, list(column), notes=notes), point, way_out)
        for column, point in zip(zip(*rows, strict=True), points, strict=True)
    ]


def _from_file(source: File, points: Points, budget: Budget) -> list[Dataset]:
    """Rows are drawn from a plain table if K is asked for, unless that just describes the table itself."""
    first = points[0]
    if first.num_tasks is not None and (tasks := source.file.read(first.track, first.options)).num_rows:
        is_the_table_itself = tasks.num_rows == first.num_tasks and first.num_instances is None
        if first.varied == "num_tasks" or not is_the_table_itself:
            drawn = _drawn(source, tasks.track, points, budget)
            return [_noting_its_table(dataset, tasks.num_rows) for dataset in drawn]
    return _loaded(source, points, budget)


def datasets_of(source: Source, points: Points, budget: Budget) -> list[Dataset]:
    """Return one source's instances at each point."""
    for point in points:
        for name in ("num_tasks", "num_instances"):
            if getattr(point, name) is not None:
                check_integer(name, getattr(point, name), least=1)
    points = [point.with_traces_read() for point in points]
    if isinstance(source, Given) and source.suite is not None:
        datasets = [_suite(source.suite, point) for point in points]
    elif isinstance(source, Given):
        datasets = _given(source.problems, points, budget)
    elif isinstance(source, File):
        datasets = _from_file(source, points, budget)
    elif isinstance(source, Function):
        track = points[0].track or source.track or _track_of_function(source, points[0])
        datasets = _drawn(source, track, points, budget)
    else:
        datasets = _drawn(source, source.track if isinstance(source, Named) else None, points, budget)
    notes = track_of(datasets[0].instances[0]).scenarios.notes
    return [dataset.noting(*notes(point.options)) for dataset, point in zip(datasets, points, strict=True)]


def _check_together(datasets: list[Dataset]) -> None:
    if not datasets or len({dataset.name for dataset in datasets}) < len(datasets):
        raise ValueError("Give at least one set of instances and each only once, or name them in a dict.")
    first = datasets[0]
    for dataset in datasets:
        if dataset.instances[0].track != first.instances[0].track:
            raise ValueError(
                f"{first.name} is of the {first.instances[0].track} track, and {dataset.name} of the "
                f"{dataset.instances[0].track} track. Name one with track= (--track), or run them apart."
            )


def labelled_sources(given: Any, track: str | None) -> list[tuple[str | None, Source]]:
    """Return the sources that a user listed, each with its label if they stood in a dict."""
    if isinstance(given, Mapping) and not is_table(given):
        return [(str(label), resolve_source(each, track)) for label, each in given.items()]
    is_several = isinstance(given, list | tuple) and not any(isinstance(each, Problem) for each in given)
    return [(None, resolve_source(each, track)) for each in (given if is_several else [given])]


def gathered(labels: Sequence[str | None], by_source: Sequence[list[Dataset]]) -> list[list[Dataset]]:
    """Give each source's datasets its label, if it has one. They must all be of one track."""
    named = [
        datasets if label is None else [each._replace(name=label, source=label) for each in datasets]
        for label, datasets in zip(labels, by_source, strict=True)
    ]
    _check_together([datasets[0] for datasets in named])
    return named


def resolve_datasets(given: Any, points: Points) -> list[list[Dataset]]:
    """Return each source's instances at each point. For None, that is the track's usual suite."""
    track, budget = get_track(points[0].track), Budget()
    if given is None:
        default = track.scenarios.default
        usual = f"{default}-{track.scenarios.default_tasks(default)}"
        given = usual if is_suite(usual, track.name) else default
    sources, points = labelled_sources(given, points[0].track), [each.with_traces_read() for each in points]
    return gathered(
        [label for label, _ in sources], [datasets_of(each, points, budget) for _, each in sources]
    )
