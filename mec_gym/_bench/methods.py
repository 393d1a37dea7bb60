"""From what a user calls a method to something that can be run."""

import importlib.metadata
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mec_gym._checks import check_choice
from mec_gym._solving.importing import import_object
from mec_gym._solving.models import is_model
from mec_gym._solving.running import Runnable, runnable
from mec_gym._tracks.track import Track

_DECODING = re.compile(r"(?P<run>.+?)(?:\+beam(?P<beam>\d+)|\+sample(?P<samples>\d+))?(?P<polish>\+polish)?")


class Entrant(NamedTuple):
    """One thing to run. Those with one `label` are training seeds of one method, told apart by `run`."""

    label: str
    run: str
    method: Runnable


def _agent_finder() -> Any:
    """`mec_agents` lies above this layer, and announces itself by an entry point."""
    for entry_point in importlib.metadata.entry_points(group="mec_gym.methods", name="agent"):
        return entry_point.load()
    raise ValueError("The entry point for agents is not installed. Install mec-gym again with pip.")


def _agents(text: str, track: Track, seed: int) -> list[Entrant] | None:
    """Load ``agent``, a run folder or a folder of runs, each with options such as ``+beam16+polish``."""
    parts = _DECODING.fullmatch(text)
    if not parts or not (parts["run"] == "agent" or os.path.isdir(parts["run"])):
        return None
    decoding: dict[str, Any] = {name: int(parts[name] or 1) for name in ("beam", "samples")}
    decoding.update(polish=bool(parts["polish"]), seed=seed)
    folder = None if parts["run"] == "agent" else parts["run"]
    found = _agent_finder()(folder, track=track.name, **decoding)
    return [Entrant(label + text[parts.end("run") :], run, agent) for label, run, agent in found]


def resolve(method: Any, track: Track, seed: int = 0) -> list[Entrant]:
    if isinstance(method, os.PathLike):
        method = os.fspath(method)
    if isinstance(method, str):
        if method in track.methods:
            return [Entrant(method, "", method)]
        if (agents := _agents(method, track, seed)) is not None:
            return agents
        if ":" in method:
            return [resolve(import_object(method), track)[0]._replace(label=method)]
    elif is_model(method) or callable(method):
        return [Entrant(getattr(method, "__name__", type(method).__name__), "", runnable(method))]
    also = ", a run folder that exists, or module:function"
    return [Entrant(check_choice("method", method, (*track.methods, "agent"), also=also), "", method)]


def _listed(methods: Any) -> Sequence[Any]:
    return methods if isinstance(methods, list | tuple) else [methods]


def resolve_all(methods: Any, track: Track, seed: int) -> list[Entrant]:
    entrants: list[Entrant] = []
    if isinstance(methods, Mapping):
        for label, members in methods.items():
            runs = [entrant for member in _listed(members) for entrant in resolve(member, track, seed)]
            entrants += [
                Entrant(str(label), str(at) * (len(runs) > 1), run.method) for at, run in enumerate(runs)
            ]
    else:
        for method in _listed(methods):
            taken = {entrant.label for entrant in entrants}
            for entrant in resolve(method, track, seed):
                labels = (entrant.label, *(f"{entrant.label} #{count}" for count in range(2, len(taken) + 2)))
                entrants.append(entrant._replace(label=next(label for label in labels if label not in taken)))
    if not entrants:
        raise ValueError("There are no methods to compare. Name at least one.")
    return entrants
