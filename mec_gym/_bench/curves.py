"""A benchmark repeated over the values of one parameter."""

import os
from collections.abc import Iterable, Mapping
from typing import Any

from mec_gym._bench.datasets import Dataset, Request, resolve_datasets
from mec_gym._bench.statistics import Records
from mec_gym._checks import check_choice
from mec_gym._env.options import plain
from mec_gym._model.fields import SYSTEM_OPTIONS
from mec_gym._tracks.registry import TRACKS


def variable_names() -> tuple[str, ...]:
    own = (name for track in TRACKS.values() for name in track.scenarios.option_names)
    return ("num_tasks", *SYSTEM_OPTIONS, *dict.fromkeys(own))


def value_text(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def _checked(vary: Any, request: Request) -> tuple[str, list[Any]]:
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise ValueError("vary takes one parameter and its values, such as {'num_tasks': [5, 10, 20]}.")
    [(name, given)] = vary.items()
    check_choice("parameter to vary", name, variable_names())
    if {**request.options, "num_tasks": request.num_tasks}.get(name) is not None:
        raise ValueError(f"{name} is both varied and given one value. Leave one of them out.")
    is_list = isinstance(given, Iterable) and not isinstance(given, str | os.PathLike)
    values = [plain(value) for value in given] if is_list else []
    if not values or not all(isinstance(value, int | float | str) for value in values):
        raise ValueError(f"Give the values of {name} as a list of numbers, words or paths, not {given!r}.")
    if len(set(values)) < len(values):
        raise ValueError(f"A value of {name} stands twice in {values}. Give each only once.")
    return name, values


def varied_datasets(sources: Any, request: Request, vary: Any) -> tuple[list[Dataset], dict[str, Any]]:
    """Return each source at each value, all from one seed, and the settings that say which is which."""
    name, values = _checked(vary, request)
    datasets, points = [], []
    for value in values:
        changed = {name: value} if name == "num_tasks" else {"options": {**request.options, name: value}}
        try:
            resolved = resolve_datasets(sources, request._replace(varied=name, **changed))
        except ValueError as error:
            raise ValueError(f"At {name} = {value_text(value)}: {error}") from error
        for dataset in resolved:
            source, symbol = (dataset.source, "K") if name == "num_tasks" else (dataset.name, name)
            datasets.append(dataset._replace(name=f"{source}, {symbol} = {value_text(value)}"))
            points.append({"dataset": datasets[-1].name, "source": source, "value": value})
    return datasets, {"name": name, "points": points}


def curve_rows(summary: Records, settings: Mapping[str, Any]) -> Records:
    """Return the summary's rows, each led by its source and its value of the varied parameter."""
    name, points = settings["vary"]["name"], {each["dataset"]: each for each in settings["vary"]["points"]}
    return [
        {"source": points[row["dataset"]]["source"], name: points[row["dataset"]]["value"], **row}
        for row in summary
    ]
