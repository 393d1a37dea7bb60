"""From what a user calls a set of instances to the instances."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_gym._checks import check_choice, check_integer
from mec_gym._env.sampling import sample_instances
from mec_gym._limits import MAX_BENCH_TASKS
from mec_gym._model.instance import Instance, with_system
from mec_gym._model.scenarios import SCENARIOS, TaskTable, draw_keys
from mec_gym._tables.loading import load_instances, read_scenario, split_options, table_track
from mec_gym._tables.tracks import check_own_options, make_scenarios, own_options
from mec_gym._tracks.registry import DEFAULT_TRACK, get_track
from mec_gym._tracks.suites import Suite, is_suite, load_suite
from mec_gym._tracks.track import Track

DEFAULT_TASKS = 10
DEFAULT_INSTANCES = 100
_OWN_STREAM = 0xBE7C4A12  # a spawn key: with it, no seed gives the draws of an env or of a validation


class Dataset(NamedTuple):
    """`source` is the name without what was asked of it, such as K."""

    name: str
    source: str
    instances: list[Instance]
    suite: Suite | None = None


class Request(NamedTuple):
    """What the user asked of every set of instances. `varied` is the parameter of a curve."""

    num_tasks: int | None
    num_instances: int | None
    seed: int
    options: Mapping[str, Any]
    track: str | None
    varied: str | None = None

    @property
    def stream(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self.seed, spawn_key=(_OWN_STREAM,))

    @property
    def shared_options(self) -> dict[str, Any]:
        """Return the options that are no track's own."""
        return own_options(self.options)[1]


def _track(request: Request, own: str | None = None) -> Track:
    track = get_track(request.track or own)
    check_own_options(track, request.options)
    return track


def _drawn(scenario: str | os.PathLike[str], request: Request) -> Dataset:
    size = DEFAULT_TASKS if request.num_tasks is None else request.num_tasks
    count = request.num_instances or DEFAULT_INSTANCES
    check_integer("num_instances × num_tasks", count * size, least=1, most=MAX_BENCH_TASKS)
    instances = sample_instances(_track(request), scenario, size, count, request.stream, request.options)
    return Dataset(f"{os.fspath(scenario)}, K = {size}", os.fspath(scenario), instances)


def _suite(source: Suite | str, request: Request) -> Dataset:
    suite = source if isinstance(source, Suite) else load_suite(source, request.track)
    own = suite.instances[0].track
    if _track(request, own).name != own:
        raise ValueError(
            f"Suite {suite.name} is of the {own} track, not the {request.track} track. Leave track out."
        )
    _, reading = split_options(request.shared_options)
    if fixed := [
        name for name, value in request.options.items() if value is not None and name not in reading
    ]:
        raise ValueError(f"A suite fixes its instances. Leave out {fixed[0]}, or use a scenario.")
    return Dataset(suite.name, suite.name, list(suite.instances[: request.num_instances]), suite)


def _given(instances: Sequence[Instance], request: Request) -> Dataset:
    """Make a user's instances those of the track, which draws what they lack."""
    system, _ = split_options(request.shared_options)
    kept = [with_system(each, system) for each in instances[: request.num_instances]]
    if request.track is None:
        _check_one_track("The list of instances", kept)
    track, rng = _track(request, kept[0].track), np.random.default_rng(request.stream)
    if foreign := {each.track for each in kept} - {track.name, DEFAULT_TRACK}:
        raise ValueError(
            f"An instance is of the {min(foreign)} track, not the {track.name} track. Leave track out, or "
            "change its fading or local_energy_j with instance.replace()."
        )
    scenarios = make_scenarios(track, request.options)[0]
    adopted = [scenarios.adopt(each, lambda: int(draw_keys(rng, 1)[0])) for each in kept]
    return Dataset("instances", "instances", adopted)


def _check_one_track(name: str, instances: Sequence[Instance]) -> None:
    if len(tracks := sorted({each.track for each in instances})) > 1:
        raise ValueError(f"{name} mixes the tracks {' and '.join(tracks)}. Benchmark each one's apart.")


def _draws_rows(path: str | os.PathLike[str], request: Request) -> bool:
    if request.num_tasks is None:
        return False
    table = read_scenario(path, request.shared_options, request.track)
    if not isinstance(table, TaskTable):
        return False
    is_the_table_itself = len(table.tasks) == request.num_tasks and request.num_instances is None
    return request.varied == "num_tasks" or not is_the_table_itself


def _file(path: str | os.PathLike[str], request: Request) -> Dataset:
    if isinstance(path, str) and not os.path.exists(path) and not os.path.splitext(path)[1]:
        check_choice("scenario, suite or file", path, (*SCENARIOS, *get_track(request.track).suites.names))
    if _draws_rows(path, request):
        return _drawn(path, request._replace(track=request.track or table_track(path, request.options)))
    name = os.fspath(path)
    instances = load_instances(path, track=request.track, seed=request.seed, **request.options)
    _check_one_track(name, instances)
    return Dataset(name, name, instances[: request.num_instances])


def _dataset(source: Any, request: Request) -> Dataset:
    if isinstance(source, str) and source in SCENARIOS:
        return _drawn(source, request)
    if isinstance(source, Suite) or is_suite(source, request.track):
        return _suite(source, request)
    if isinstance(source, str | os.PathLike):
        return _file(source, request)
    listed = [source] if isinstance(source, Instance) else source
    if not (
        isinstance(listed, list | tuple) and listed and all(isinstance(each, Instance) for each in listed)
    ):
        raise ValueError(
            "Give instances as a suite's name, a scenario's name, a file's path or a list of Instances."
        )
    return _given(listed, request)


def _check_together(datasets: list[Dataset], request: Request) -> None:
    if not datasets or len({dataset.name for dataset in datasets}) < len(datasets):
        raise ValueError("Give at least one set of instances and each only once, or name them in a dict.")
    first = datasets[0]
    for dataset in datasets:
        if dataset.instances[0].track != first.instances[0].track:
            raise ValueError(
                f"{first.name} is of the {first.instances[0].track} track, and {dataset.name} of the "
                f"{dataset.instances[0].track} track. Name one with track= (--track), or run them apart."
            )
        sizes = {instance.num_tasks for instance in dataset.instances}
        if request.num_tasks not in (None, *sizes) or (request.varied == "num_tasks" and len(sizes) > 1):
            raise ValueError(
                f"num_tasks sizes the draws from a scenario or a plain task table, but {dataset.name} has "
                "its own. Leave it out."
            )


def resolve_datasets(sources: Any, request: Request) -> list[Dataset]:
    """Return sets of instances that are all of one track."""
    for name in ("num_tasks", "num_instances"):
        if getattr(request, name) is not None:
            check_integer(name, getattr(request, name), least=1)
    if isinstance(sources, Mapping):
        datasets = [
            _dataset(source, request)._replace(name=str(name), source=str(name))
            for name, source in sources.items()
        ]
    elif isinstance(sources, list | tuple) and not any(isinstance(each, Instance) for each in sources):
        datasets = [_dataset(source, request) for source in sources]
    else:
        datasets = [_dataset(sources, request)]
    _check_together(datasets, request)
    return datasets
