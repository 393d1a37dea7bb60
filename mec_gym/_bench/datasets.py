"""From what a user calls a set of instances to the instances, at each point of a curve."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mec_gym._bench import draws
from mec_gym._bench.requests import DEFAULT_TASKS, Budget, Dataset, Request
from mec_gym._checks import check_choice, check_integer
from mec_gym._model.fields import TASK_FIELDS, OverloadError
from mec_gym._model.instance import Instance
from mec_gym._model.scenarios import TaskTable
from mec_gym._solving.portable import import_function, names_function
from mec_gym._solving.seeding import generators_kept
from mec_gym._tables.loading import load_feasible, load_instances, read_scenario, split_options, table_track
from mec_gym._tracks.registry import TRACKS, get_track
from mec_gym._tracks.scenarios import Generate
from mec_gym._tracks.suites import Suite, is_suite, load_suite

__all__ = ["DEFAULT_TASKS", "resolve_datasets", "track_with_scenario"]

Points = Sequence[Request]


def track_with_scenario(name: object, track: str | None) -> str | None:
    """Return the track that was asked for if it has this scenario, or else the first that has it."""
    tracks = TRACKS.values() if track is None else [get_track(track)]
    return next(
        (each.name for each in tracks if isinstance(name, str) and name in each.scenarios.all_names()), None
    )


def _by_size(points: Points) -> list[Points]:
    return [[point] for point in points] if points[0].varied == "num_tasks" else [points]


def _drawn(scenario: Any, own_track: str | None, points: Points, budget: Budget) -> list[Dataset]:
    track = points[0].checked_track(own_track)
    for point in points:
        budget.spend(track, point.count, point.size)
    if generate := isinstance(scenario, str) and track.scenarios.generators.get(scenario):
        return [
            each for alike in _by_size(points) for each in draws.generated(track, scenario, generate, alike)
        ]
    return [each for alike in _by_size(points) for each in draws.drawn(track, scenario, alike)]


def _generated(name: str, generate: Generate, points: Points, budget: Budget) -> list[Dataset]:
    with generators_kept():
        track = points[0].checked_track(
            points[0].track or draws.generate_one(name, generate, points[0], 0).track
        )
    for point in points:
        budget.spend(track, point.count, point.size)
    return [each for alike in _by_size(points) for each in draws.generated(track, name, generate, alike)]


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


def _suite(source: Suite | str, request: Request) -> Dataset:
    suite = source if isinstance(source, Suite) else load_suite(source, request.track)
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


def _given(instances: Sequence[Instance], points: Points, budget: Budget) -> list[Dataset]:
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
            rows.append(draws.at_each_point(instance, points))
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


def _check_one_track(name: str, instances: Sequence[Instance]) -> None:
    if len(tracks := sorted({each.track for each in instances})) > 1:
        raise ValueError(f"{name} mixes the tracks {' and '.join(tracks)}. Benchmark each one's apart.")


def _rows_to_draw_from(path: str | os.PathLike[str], request: Request) -> int:
    """Return 0 if the file's instances are to be taken as they are."""
    if request.num_tasks is None:
        return 0
    table = read_scenario(path, request.options, request.track)
    if not isinstance(table, TaskTable):
        return 0
    is_the_table_itself = len(table.tasks) == request.num_tasks and request.num_instances is None
    return len(table.tasks) if request.varied == "num_tasks" or not is_the_table_itself else 0


def _tasks_in_any_order(instance: Instance) -> bytes:
    columns = [each for name in (*TASK_FIELDS, "arrival_s") if (each := getattr(instance, name)) is not None]
    return np.array(columns)[:, np.lexsort(columns)].tobytes()


def _noting_its_table(dataset: Dataset, num_rows: int) -> Dataset:
    distinct = len(set(map(_tasks_in_any_order, dataset.instances)))
    repeats = f", and hold only {distinct:,} different set(s) of tasks" * (distinct < len(dataset.instances))
    return dataset.noting(
        f"The instances are drawn from one table of {num_rows:,} rows{repeats}. However many are drawn, an "
        "interval holds for this table, not for others like it."
    )


def _noting_its_trace(dataset: Dataset, request: Request) -> Dataset:
    if request.options.get("fading_trace") is None:
        return dataset
    return dataset.noting(
        "The fading is from a trace. An interval holds for this trace, not for others like it."
    )


def _loaded(path: str | os.PathLike[str], points: Points, budget: Budget) -> list[Dataset]:
    name, columns = os.fspath(path), []
    for point in points:
        with point.naming_the_point():
            columns.append(load_feasible(path, point.track, point.seed, point.options, point.num_instances))
            feasible = [each for each in columns[-1] if each is not None]
            if not feasible or (len(points) == 1 and len(feasible) < len(columns[-1])):
                load_instances(
                    path, track=point.track, seed=point.seed, **point.options
                )  # says which, and why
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


def _file(path: str | os.PathLike[str], points: Points, budget: Budget) -> list[Dataset]:
    first = points[0]
    if isinstance(path, str) and not os.path.exists(path) and not os.path.splitext(path)[1]:
        track = get_track(first.track)
        check_choice("scenario, suite or file", path, (*track.scenarios.all_names(), *track.suite_names))
    if num_rows := _rows_to_draw_from(path, first):
        drawn = _drawn(path, first.track or table_track(path, first.options), points, budget)
        return [_noting_its_table(dataset, num_rows) for dataset in drawn]
    return _loaded(path, points, budget)


def _datasets(source: Any, points: Points, budget: Budget) -> list[Dataset]:
    """Return one source's instances at each point."""
    if own_track := track_with_scenario(source, points[0].track):
        return _drawn(source, own_track, points, budget)
    if isinstance(source, Suite) or is_suite(source, points[0].track):
        return [_suite(source, point) for point in points]
    if isinstance(source, str) and names_function(source) and source.rpartition(":")[2].isidentifier():
        return _generated(source, import_function("scenario", source), points, budget)
    if isinstance(source, str | os.PathLike):
        return _file(source, points, budget)
    if callable(source):
        return _generated(getattr(source, "__name__", type(source).__name__), source, points, budget)
    listed = [source] if isinstance(source, Instance) else source
    if not (
        isinstance(listed, list | tuple) and listed and all(isinstance(each, Instance) for each in listed)
    ):
        raise ValueError(
            "Give instances as a suite's name, a scenario's name, a function (rng, num_tasks), a file's path "
            "or a list of Instances."
        )
    return _given(listed, points, budget)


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


def resolve_datasets(sources: Any, points: Points) -> list[list[Dataset]]:
    """Return each source's instances at each point. They are all of one track."""
    for point in points:
        for name in ("num_tasks", "num_instances"):
            if getattr(point, name) is not None:
                check_integer(name, getattr(point, name), least=1)
    budget = Budget()
    if isinstance(sources, Mapping):
        by_source = [
            [each._replace(name=str(name), source=str(name)) for each in _datasets(source, points, budget)]
            for name, source in sources.items()
        ]
    elif isinstance(sources, list | tuple) and not any(isinstance(each, Instance) for each in sources):
        by_source = [_datasets(source, points, budget) for source in sources]
    else:
        by_source = [_datasets(sources, points, budget)]
    _check_together([datasets[0] for datasets in by_source])
    return [list(map(_noting_its_trace, datasets, points)) for datasets in by_source]
