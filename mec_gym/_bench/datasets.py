"""From what a user calls a set of instances to the instances."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

from mec_gym._checks import check_choice, check_integer
from mec_gym._env.sampling import sample_instances
from mec_gym._env.sources import make_scenarios
from mec_gym._limits import MAX_BENCH_TASKS
from mec_gym._model.instance import Instance, with_system
from mec_gym._model.scenarios import SCENARIOS
from mec_gym._tables.loading import load_instances, split_options
from mec_gym._tracks.registry import get_track
from mec_gym._tracks.suites import SUITE_NAMES, Suite, is_suite, load_suite

DEFAULT_TASKS = 10
DEFAULT_INSTANCES = 100


class Dataset(NamedTuple):
    name: str
    instances: list[Instance]
    suite: Suite | None = None


class Request(NamedTuple):
    """What the user asked of every set of instances."""

    num_tasks: int | None
    num_instances: int | None
    seed: int
    options: Mapping[str, Any]
    track: str | None


def _dataset(source: Any, request: Request) -> Dataset:
    track = get_track(request.track)
    system, _ = split_options(make_scenarios(track, request.options)[1])
    if isinstance(source, str) and source in SCENARIOS:
        size = check_integer(
            "num_tasks", DEFAULT_TASKS if request.num_tasks is None else request.num_tasks, least=1
        )
        count = request.num_instances or DEFAULT_INSTANCES
        check_integer("num_instances × num_tasks", count * size, least=1, most=MAX_BENCH_TASKS)
        return Dataset(
            f"{source}, K = {size}",
            sample_instances(track, source, size, count, request.seed, request.options),
        )
    if isinstance(source, Suite) or is_suite(source, request.track):
        if system:
            raise ValueError(
                "A suite fixes its instances. Leave out the system parameters, or use a scenario."
            )
        suite = source if isinstance(source, Suite) else load_suite(source, request.track)
        return Dataset(suite.name, list(suite.instances[: request.num_instances]), suite)
    if isinstance(source, str | os.PathLike):
        if not os.path.exists(source) and not os.path.splitext(source)[1]:
            check_choice("scenario, suite or file", os.fspath(source), (*SCENARIOS, *SUITE_NAMES))
        return Dataset(os.fspath(source), load_instances(source, **request.options)[: request.num_instances])
    listed = [source] if isinstance(source, Instance) else source
    if (
        not isinstance(listed, list | tuple)
        or not listed
        or not all(isinstance(each, Instance) for each in listed)
    ):
        raise ValueError(
            "Give instances as a suite's name, a scenario's name, a file's path or a list of Instances."
        )
    return Dataset("instances", [with_system(each, system) for each in listed[: request.num_instances]])


def resolve_datasets(sources: Any, request: Request) -> list[Dataset]:
    if request.num_instances is not None:
        check_integer("num_instances", request.num_instances, least=1)
    if isinstance(sources, Mapping):
        datasets = [_dataset(source, request)._replace(name=str(name)) for name, source in sources.items()]
    elif isinstance(sources, list | tuple) and not any(isinstance(each, Instance) for each in sources):
        datasets = [_dataset(source, request) for source in sources]
    else:
        datasets = [_dataset(sources, request)]
    if not datasets or len({dataset.name for dataset in datasets}) < len(datasets):
        raise ValueError("Give at least one set of instances and each only once, or name them in a dict.")
    for dataset in datasets:
        if request.num_tasks not in (None, *(instance.num_tasks for instance in dataset.instances)):
            raise ValueError(
                f"num_tasks sizes a scenario's draws, but {dataset.name} has its own. Leave it out."
            )
    return datasets
