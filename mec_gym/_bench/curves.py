"""A benchmark repeated over the values of one parameter."""

import math
import os
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from mec_gym._bench.datasets import resolve_datasets
from mec_gym._bench.requests import Dataset, Request, value_text
from mec_gym._bench.statistics import Records
from mec_gym._checks import check_choice
from mec_gym._env.options import plain
from mec_gym._model.fields import SYSTEM_DEFAULTS, SYSTEM_OPTIONS
from mec_gym._tracks.registry import TRACKS


def variable_names() -> tuple[str, ...]:
    own = (name for track in TRACKS.values() for name in track.scenarios.option_names)
    return ("num_tasks", *SYSTEM_OPTIONS, *dict.fromkeys(own))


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


def _what_changes(name: str, datasets: list[Dataset]) -> list[str]:
    """Say where one source's points differ in more, or in less, than the parameter's name suggests."""
    if len(datasets) == 1 or name == "num_tasks":
        return []
    firsts = [dataset.instances[0] for dataset in datasets]
    own = "noise_w" if name == "noise_dbm" else name
    notes = [
        f"{other} changes with {name}, because the scenario sets it. To hold it, give {other} a value."
        for other in SYSTEM_DEFAULTS
        if other != own and len({getattr(each, other) for each in firsts}) > 1
    ]
    if name == "correlation" and len({np.asarray(each.fading).tobytes() for each in firsts}) == 1:
        notes.append(
            "The fading is the same at every point: correlation changes only the forecast, not the channel "
            "of a trace. To make a trace's channel change faster, vary trace_stride."
        )
    return notes


def varied_datasets(sources: Any, request: Request, vary: Any) -> tuple[list[Dataset], dict[str, Any]]:
    """Return each source at each value, and the settings that say which is which."""
    name, values = _checked(vary, request)
    requests = [request._replace(varied=name, value=value) for value in values]
    requests = [
        each._replace(num_tasks=each.value)
        if name == "num_tasks"
        else each._replace(options={**each.options, name: each.value})
        for each in requests
    ]
    by_source = [
        [dataset.noting(*_what_changes(name, datasets)) for dataset in datasets]
        for datasets in resolve_datasets(sources, requests)
    ]
    datasets, points = [], []
    for value, at_value in zip(values, zip(*by_source, strict=True), strict=True):
        for dataset in at_value:
            source, symbol = (dataset.source, "K") if name == "num_tasks" else (dataset.name, name)
            datasets.append(dataset._replace(name=f"{source}, {symbol} = {value_text(value)}"))
            shown = value_text(value) if value == math.inf else value  # no axis reaches it
            points.append({"dataset": datasets[-1].name, "source": source, "value": shown})
    return datasets, {"name": name, "points": points}


def curve_rows(summary: Records, settings: Mapping[str, Any]) -> Records:
    """Return the summary's rows, each led by its source and its value of the varied parameter."""
    name, points = settings["vary"]["name"], {each["dataset"]: each for each in settings["vary"]["points"]}
    return [
        {"source": points[row["dataset"]]["source"], name: points[row["dataset"]]["value"], **row}
        for row in summary
    ]
