"""A benchmark repeated over the values of one parameter."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from mec_gym._bench.datasets import datasets_of, gathered, labelled_sources
from mec_gym._bench.draws import left_out_note
from mec_gym._bench.notes import Note
from mec_gym._bench.requests import Budget, Dataset, Request, value_text
from mec_gym._bench.statistics import Records
from mec_gym._checks import check_choice
from mec_gym._env.options import plain
from mec_gym._model.fields import SYSTEM_OPTIONS, OverloadError, check_parameter
from mec_gym._sources.sources import Function, Named, Source
from mec_gym._tracks.registry import TRACKS, track_of


def variable_names() -> tuple[str, ...]:
    own = (name for track in TRACKS.values() for name in track.scenarios.option_names)
    return ("num_tasks", "task_scale", *SYSTEM_OPTIONS, *dict.fromkeys(own))


def _checked(vary: Any, request: Request) -> tuple[str, list[Any]]:
    if not isinstance(vary, Mapping) or len(vary) != 1:
        raise ValueError("vary takes one parameter and its values, such as {'num_tasks': [5, 10, 20]}.")
    [(name, given)] = vary.items()
    if {**request.options, "num_tasks": request.num_tasks}.get(name) is not None:
        raise ValueError(f"{name} is both varied and given one value. Leave one of them out.")
    is_list = isinstance(given, Iterable) and not isinstance(given, str | os.PathLike)
    values = [plain(value) for value in given] if is_list else []
    if not values or not all(isinstance(value, int | float | str) for value in values):
        raise ValueError(f"Give the values of {name} as a list of numbers, words or paths, not {given!r}.")
    if len(set(values)) < len(values):
        raise ValueError(f"A value of {name} stands twice in {values}. Give each only once.")
    return name, values


def _scaled_problem(problem: Any, factor: float, followers: Sequence[str]) -> Any:
    """Grow what follows the tasks' size before them, and shrink it after, so that they fit all the way."""
    scaled = track_of(problem).scenarios.scaled
    following = {name: factor * getattr(problem, name) for name in followers}
    if factor > 1:
        return scaled(problem.replace(**following), factor)
    return scaled(problem, factor).replace(**following)


def _scaled(source: Source, request: Request, factors: list[Any], budget: Budget) -> list[Dataset]:
    """Make the instances once, and scale their tasks. A suite's references then no longer hold."""
    [dataset] = datasets_of(source, [request], budget)
    track, rows = track_of(dataset.instances[0]), []
    set_by_load = track.scenarios.set_by_load(source.name) if isinstance(source, Named) else ()
    followers = [name for name in set_by_load if request.options.get(name) is None]
    factors = [check_parameter("task_scale", factor) for factor in factors]
    for _ in factors[1:]:
        budget.spend(track, len(dataset.instances), dataset.instances[0].num_tasks)
    for number, problem in enumerate(dataset.instances, 1):
        try:
            rows.append([_scaled_problem(problem, factor, followers) for factor in factors])
        except OverloadError as error:
            if number == len(dataset.instances) and not rows:
                raise ValueError(
                    f"No instance is feasible at task_scale = {max(factors):g}. {error}"
                ) from None
    points = [request._replace(varied="task_scale")] * len(factors)
    noted = dataset.noting(*left_out_note(len(dataset.instances) - len(rows), len(dataset.instances), points))
    return [noted._replace(instances=list(column), suite=None) for column in zip(*rows, strict=True)]


def _at_each_value(
    source: Source, request: Request, name: str, values: list[Any], budget: Budget
) -> list[Dataset]:
    """A keyword that the user's own function names is that function's, even if it is one of ours too."""
    own, takes_any = source.keywords if isinstance(source, Function) else ([], False)
    points = [request._replace(varied=name, value=value) for value in values]
    if name in own or (takes_any and name not in variable_names()):
        return datasets_of(source, [each._replace(keywords={name: each.value}) for each in points], budget)
    also = ", or a keyword of your own scenario function"
    if check_choice("parameter to vary", name, (*own, *variable_names()), also=also) == "task_scale":
        datasets = _scaled(source, request, values, budget)
    elif name == "num_tasks":
        return datasets_of(source, [each._replace(num_tasks=each.value) for each in points], budget)
    else:
        points = [each._replace(options={**each.options, name: each.value}) for each in points]
        datasets = datasets_of(source, points, budget)
    notes = _what_changes(name, [dataset.instances[0] for dataset in datasets]) if len(values) > 1 else []
    return [dataset.noting(*notes) for dataset in datasets]


def _what_changes(name: str, firsts: list[Any]) -> list[Note]:
    """Say where one draw's points differ in more, or in less, than the parameter's name suggests."""
    scenarios, own = track_of(firsts[0]).scenarios, "noise_w" if name == "noise_dbm" else name
    notes = [
        Note(
            f"{other} changes with {name}, because the scenario sets it.",
            f"To hold it, give {other} a value.",
        )
        for other in scenarios.system_options
        if other != own and len({getattr(each, other, None) for each in firsts}) > 1
    ]
    return [*notes, *(Note(*each) for each in scenarios.curve_notes(name, firsts))]


def varied_datasets(given: Any, request: Request, vary: Any) -> tuple[list[Dataset], dict[str, Any]]:
    """Return each source at each value, and the settings that say which is which."""
    (name, values), budget = _checked(vary, request), Budget()
    if name == "trace_stride" or not name.startswith("trace_"):  # the others change how a trace is read
        request = request.with_traces_read()
    sources = labelled_sources(given, request.track)
    by_source = gathered(
        [label for label, _ in sources],
        [_at_each_value(source, request, name, values, budget) for _, source in sources],
    )
    datasets, points = [], []
    for value, at_value in zip(values, zip(*by_source, strict=True), strict=True):
        for dataset in at_value:
            source, symbol = (dataset.source, "K") if name == "num_tasks" else (dataset.name, name)
            datasets.append(dataset._replace(name=f"{source}, {symbol} = {value_text(value)}"))
            shown = value_text(value) if value == math.inf else value  # no axis reaches it
            points.append({"dataset": datasets[-1].name, "source": source, "value": shown})
    return datasets, {"name": name, "points": points}


def varied_key(summary: Records, settings: Mapping[str, Any]) -> str:
    """Return the key of the varied value in `curve_rows`. A user's keyword may be named like a column."""
    name: str = settings["vary"]["name"]
    return f"varied_{name}" if name != "num_tasks" and name in ("source", *summary[0]) else name


def curve_rows(summary: Records, settings: Mapping[str, Any]) -> Records:
    """Return the summary's rows, each led by its source and its value of the varied parameter."""
    key, points = (
        varied_key(summary, settings),
        {each["dataset"]: each for each in settings["vary"]["points"]},
    )
    return [
        {"source": points[row["dataset"]]["source"], key: points[row["dataset"]]["value"], **row}
        for row in summary
    ]
