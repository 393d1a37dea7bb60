"""From what a user calls a method to something that can be run."""

import functools
import importlib
import os
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mec_gym._checks import check_choice
from mec_gym._solving.models import ModelSequencer, is_model
from mec_gym._solving.solve import METHODS, Sequencer

_DECODING = re.compile(r"(?P<run>.+?)(?:\+beam(?P<beam>\d+)|\+sample(?P<samples>\d+))?(?P<polish>\+polish)?")


class Entrant(NamedTuple):
    """One thing to run. Those with one `label` are training seeds of one method, told apart by `run`."""

    label: str
    run: str
    method: str | Sequencer


def import_object(text: str) -> Any:
    """Import ``module:name``, from the working folder too. The module may be the path of a .py file."""
    module, _, name = text.rpartition(":")
    folder = Path(module).parent if module.endswith(".py") else Path()
    if str(folder.resolve()) not in sys.path:
        sys.path.append(str(folder.resolve()))
    try:
        imported = importlib.import_module(Path(module).stem if module.endswith(".py") else module)
        found = functools.reduce(getattr, name.split("."), imported)
    except Exception as error:  # the user's module may raise anything
        raise ValueError(
            f"Cannot import {text!r}: {type(error).__name__}: {error}. Check module:function."
        ) from error
    if not callable(found) and not is_model(found):
        raise ValueError(f"{text!r} is a {type(found).__name__}, not a function.")
    return found


def _agents(text: str, seed: int) -> list[Entrant] | None:
    """Load ``agent``, a run folder or a folder of runs, each with options such as ``+beam16+polish``."""
    parts = _DECODING.fullmatch(text)
    if not parts or not (parts["run"] == "agent" or os.path.isdir(parts["run"])):
        return None
    from mec_agents import load
    from mec_agents._runs import find_runs

    decoding: dict[str, Any] = {name: int(parts[name] or 1) for name in ("beam", "samples")}
    decoding.update(polish=bool(parts["polish"]), seed=seed)
    if parts["run"] == "agent":
        return [Entrant(text, "", load(**decoding))]
    return [
        Entrant(label + text[parts.end("run") :], run.name if len(runs) > 1 else "", load(run, **decoding))
        for label, runs in find_runs(parts["run"]).items()
        for run in runs
    ]


def resolve(method: Any, seed: int = 0) -> list[Entrant]:
    if isinstance(method, os.PathLike):
        method = os.fspath(method)
    if isinstance(method, str):
        if method in METHODS:
            return [Entrant(method, "", method)]
        if (agents := _agents(method, seed)) is not None:
            return agents
        if ":" in method:
            return [resolve(import_object(method))[0]._replace(label=method)]
    elif is_model(method):
        return [Entrant(type(method).__name__, "", ModelSequencer(method))]
    elif callable(method):
        return [Entrant(getattr(method, "__name__", type(method).__name__), "", method)]
    also = ", a run folder that exists, or module:function"
    return [Entrant(check_choice("method", method, (*METHODS, "agent"), also=also), "", method)]


def _listed(methods: Any) -> Sequence[Any]:
    return methods if isinstance(methods, list | tuple) else [methods]


def resolve_all(methods: Any, seed: int) -> list[Entrant]:
    entrants: list[Entrant] = []
    if isinstance(methods, Mapping):
        for label, members in methods.items():
            runs = [entrant for member in _listed(members) for entrant in resolve(member, seed)]
            entrants += [
                Entrant(str(label), str(at) * (len(runs) > 1), run.method) for at, run in enumerate(runs)
            ]
    else:
        for method in _listed(methods):
            taken = {entrant.label for entrant in entrants}
            for entrant in resolve(method, seed):
                labels = (entrant.label, *(f"{entrant.label} #{count}" for count in range(2, len(taken) + 2)))
                entrants.append(entrant._replace(label=next(label for label in labels if label not in taken)))
    if not entrants:
        raise ValueError("There are no methods to compare. Name at least one.")
    return entrants
