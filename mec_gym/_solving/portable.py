"""An env's options with all the data that they name, so that it can be made on any machine."""

import hashlib
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_gym._model.fields import SYSTEM_OPTIONS
from mec_gym._model.problem import identity_of
from mec_gym._model.scenarios import TaskTable
from mec_gym._sources.importing import import_function
from mec_gym._sources.sources import File, Function, Given, Rows, resolve_source
from mec_gym._tables.task_files import READER_OPTIONS
from mec_gym._tables.traces.trace import data_of
from mec_gym._tables.tracks import own_options, read_traces
from mec_gym._tracks.registry import get_track


class Portable(NamedTuple):
    """`options` name no file. `paths` are those that did, made absolute, and `sha256` is of their data."""

    options: dict[str, Any]
    paths: dict[str, str]
    sha256: str


def _data_of(source: Rows | Given) -> bytes:
    """Stored runs hold the digest of this, so it must stay as it is."""
    if isinstance(source, Given):
        return repr([identity_of(each) for each in source.problems]).encode()
    if not isinstance(content := source.table, TaskTable):
        return repr(content).encode()
    local = b"" if content.local_energy_j is None else content.local_energy_j.tobytes()
    if content.rayleigh:
        local += b"r"
    named = (
        name.encode() + np.asarray(each).tobytes()
        for name, each in [*content.timing.items(), *content.extra.items()]
    )
    return content.tasks.tobytes() + repr(content.system).encode() + local + b"".join(named)


def portable_options(env: Mapping[str, Any]) -> Portable:
    """Resolve a recipe's env, whose cost, and perhaps its scenario, is ``"module:function"``."""
    track, scenario = get_track(env.get("track")), env["scenario"]
    options, paths, data = dict(env), {}, b""
    if isinstance(env.get("cost"), str):
        options["cost"] = import_function("cost", env["cost"])
    source = resolve_source(scenario, track.name)
    if isinstance(source, Function) and source.track is None:
        options["scenario"] = source.generate
    elif isinstance(source, File):
        for_file = {name: options.pop(name) for name in (*SYSTEM_OPTIONS, *READER_OPTIONS) if name in env}
        read = source.read(track.name, for_file | own_options(env)[0])
        options["scenario"] = read.problems if isinstance(read, Given) else read
        paths["scenario"], data = os.path.abspath(scenario), _data_of(read)
    for name, trace in read_traces(track, env).items():
        options[name], data = trace, data + data_of(trace)
        if isinstance(env[name], str):
            paths[name] = os.path.abspath(env[name])
    return Portable(options, paths, hashlib.sha256(data).hexdigest() if data else "")
