"""An env's options with all the data that they name, so that it can be made on any machine."""

import hashlib
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.fields import SYSTEM_OPTIONS
from mec_gym._model.instance import Instance, identity_of
from mec_gym._model.scenarios import TaskTable
from mec_gym._solving.importing import import_object
from mec_gym._tables.loading import READER_OPTIONS, read_scenario
from mec_gym._tables.traces.trace import data_of
from mec_gym._tables.tracks import own_options, read_traces
from mec_gym._tracks.registry import get_track


class Portable(NamedTuple):
    """`options` name no file. `paths` are those that did, made absolute, and `sha256` is of their data."""

    options: dict[str, Any]
    paths: dict[str, str]
    sha256: str


def _data_of(content: TaskTable | list[Instance]) -> bytes:
    """Stored runs hold the digest of this, so it must stay as it is."""
    if not isinstance(content, TaskTable):
        return repr([identity_of(each) for each in content]).encode()
    local = b"" if content.local_energy_j is None else content.local_energy_j.tobytes()
    local += b"r" * content.rayleigh
    named = (
        name.encode() + np.asarray(each).tobytes()
        for name, each in [*content.timing.items(), *content.extra.items()]
    )
    return content.tasks.tobytes() + repr(content.system).encode() + local + b"".join(named)


def names_function(text: str) -> bool:
    """Tell ``"module:function"`` from a path, which may hold a colon too."""
    return ":" in text and not os.path.exists(text)


def import_function(option: str, text: str) -> Callable[..., Any]:
    """Import the user's function that `option`, such as "cost", names."""
    if ":" not in text:
        raise ValueError(f"The {option} must be a function's name, as file.py:function, not {text!r}.")
    function: Callable[..., Any] = import_object(text)
    return function


def portable_options(env: Mapping[str, Any]) -> Portable:
    """Resolve a recipe's env, whose cost, and perhaps its scenario, is ``"module:function"``."""
    track, scenario = get_track(env.get("track")), env["scenario"]
    options, paths, data = dict(env), {}, b""
    names = track.scenarios.all_names()
    if isinstance(env.get("cost"), str):
        options["cost"] = import_function("cost", env["cost"])
    if names_function(scenario):
        options["scenario"] = import_function("scenario", scenario)
    elif scenario in names or not (os.path.exists(scenario) or Path(scenario).suffix):
        also = ", a task table's path, or module:function"
        check_choice("scenario", scenario, names, also=also)
    else:
        for_file = {name: options.pop(name) for name in (*SYSTEM_OPTIONS, *READER_OPTIONS) if name in env}
        options["scenario"] = read_scenario(scenario, for_file | own_options(env)[0], track.name)
        paths["scenario"], data = os.path.abspath(scenario), _data_of(options["scenario"])
    for name, trace in read_traces(track, env).items():
        options[name], data = trace, data + data_of(trace)
        if isinstance(env[name], str):
            paths[name] = os.path.abspath(env[name])
    return Portable(options, paths, hashlib.sha256(data).hexdigest() if data else "")
