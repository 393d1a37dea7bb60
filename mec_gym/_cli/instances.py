"""The one instance that the flags of ``solve`` name."""

import contextlib
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym._bench.requests import DEFAULT_TASKS
from mec_gym._checks import check_choice, check_integer, check_seed
from mec_gym._env.sampling import sample_instances
from mec_gym._limits import MAX_TASKS
from mec_gym._model.fields import SYSTEM_DEFAULTS
from mec_gym._model.instance import Instance, check_instance
from mec_gym._model.scenarios import TaskTable
from mec_gym._sources.importing import import_function, names_function
from mec_gym._sources.seeding import seed_generators
from mec_gym._tables.loading import load_instance, read_rows, split_options, track_of_table
from mec_gym._tables.readings import LOG
from mec_gym._tables.tracks import check_own_options, own_options
from mec_gym._tracks.registry import TRACKS, get_track

_ROW = "row of the table"  # an extra column, which a draw carries along


def _drawn(
    source: Any, track: str | None, num_tasks: int | None, seed: int, options: Mapping[str, Any]
) -> Instance:
    check_own_options(get_track(track), options)
    return sample_instances(get_track(track), source, num_tasks, 1, check_seed(seed), options)[0]


def _from_function(
    name: str, track: str | None, num_tasks: int | None, seed: int, options: Mapping[str, Any]
) -> Instance:
    function = import_function("scenario", name)

    def generate(rng: np.random.Generator, size: int) -> Instance:
        seed_generators(seed % 2**32)  # the function may use the global ones
        try:
            with contextlib.redirect_stdout(sys.stderr):  # a user's print must not end up in our JSON
                return check_instance(function(rng, size))
        except Exception as error:
            raise ValueError(
                f"The scenario {name} failed with {type(error).__name__}: {error} "
                "It must take (rng, num_tasks) and return a mec_gym.Instance."
            ) from error

    size = check_integer(
        "num_tasks", DEFAULT_TASKS if num_tasks is None else num_tasks, least=1, most=MAX_TASKS
    )
    track = track or generate(np.random.default_rng(check_seed(seed)), size).track
    return _drawn(generate, track, size, seed, options)


def _from_scenario(
    name: str, track: str | None, num_tasks: int | None, seed: int, options: Mapping[str, Any]
) -> Instance:
    system, reading = split_options(own_options(options)[1])
    if reading:
        raise ValueError(f"--{next(iter(reading))} is for a file, and a scenario has none. Leave it out.")
    if names_function(name):
        instance = _from_function(name, track, num_tasks, seed, options)
    else:
        tracks = TRACKS.values() if track is None else [get_track(track)]
        owners = {each: owner.name for owner in reversed(tracks) for each in owner.scenarios.all_names()}
        check_choice(
            "scenario", name, owners, also=", or file.py:function; a table is given without --scenario"
        )
        instance = _drawn(name, owners[name], num_tasks, seed, options)
    parameters = (
        f"  {each:12}  {getattr(instance, each):.6g} ({'flag' if each in system else 'scenario'})"
        for each in SYSTEM_DEFAULTS
    )
    LOG.info(
        "\n".join([f"Drew {instance.num_tasks} task(s) from scenario {name} with seed {seed}", *parameters])
    )
    return instance


def _from_rows(
    table: TaskTable, names: list[str], track: str | None, num_tasks: int, seed: int, own: Mapping[str, Any]
) -> Instance:
    numbered = table._replace(extra={**table.extra, _ROW: np.arange(len(names), dtype=float)})
    instance = _drawn(numbered, track or track_of_table(table), num_tasks, seed, own)
    extra = dict(instance.extra)
    LOG.info(f"Drew {num_tasks} of its rows with seed {seed}")
    return instance.replace(names=[names[int(row)] for row in extra.pop(_ROW)], extra=extra)


def chosen_instance(
    file: Path | None,
    scenario: str | None,
    track: str | None,
    num_tasks: int | None,
    label: str | None,
    seed: int,
    options: Mapping[str, Any],
) -> Instance:
    if (file is None) == (scenario is None):
        raise ValueError(
            "Give either a task table, or a scenario as in --scenario mixed. `mec-gym template tasks.csv` "
            "writes a table to start from."
        )
    if label is not None and (file is None or num_tasks is not None):
        raise ValueError(
            "--instance picks one of a file's instances, and a draw has none to pick. Use --seed."
        )
    if file is None:
        return _from_scenario(str(scenario), track, num_tasks, seed, options)
    if num_tasks is not None:
        table, names = read_rows(file, options, track)
        if num_tasks != len(names):
            return _from_rows(table, names, track, num_tasks, seed, own_options(options)[0])
    return load_instance(file, instance=label, track=track, seed=seed, **options)
