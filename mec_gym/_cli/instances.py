"""The one instance that the flags of ``solve`` name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym._checks import check_choice, check_seed
from mec_gym._env.sampling import sample_instances
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._model.instance import Instance
from mec_gym._model.scenarios import SCENARIOS, TaskTable
from mec_gym._tables.loading import load_instance, read_rows, split_options
from mec_gym._tables.phones import LOCAL_TRACK
from mec_gym._tables.readings import LOG
from mec_gym._tables.tracks import check_own_options, own_options
from mec_gym._tracks.registry import get_track


def _drawn(
    source: str | TaskTable, track: str | None, num_tasks: int | None, seed: int, options: Mapping[str, Any]
) -> Instance:
    check_own_options(get_track(track), options)
    return sample_instances(get_track(track), source, num_tasks, 1, check_seed(seed), options)[0]


def _from_scenario(
    name: str, track: str | None, num_tasks: int | None, seed: int, options: Mapping[str, Any]
) -> Instance:
    check_choice("scenario", name, SCENARIOS, also="; a file is given without --scenario")
    system, reading = split_options(own_options(options)[1])
    if reading:
        raise ValueError(f"--{next(iter(reading))} is for a file, and a scenario has none. Leave it out.")
    instance = _drawn(name, track, num_tasks, seed, options)
    parameters = (
        f"  {each:12}  {getattr(instance, each):.6g} ({'flag' if each in system else 'scenario'})"
        for each in SYSTEM_DEFAULTS
    )
    LOG.info(
        "\n".join([f"Drew {instance.num_tasks} task(s) from scenario {name} with seed {seed}", *parameters])
    )
    return instance


def _names_of_rows(instance: Instance, table: TaskTable, names: list[str]) -> list[str]:
    """Find each drawn task in its table. Rows with equal numbers are interchangeable."""
    fields = [field for field in TASK_FIELDS if field != "channel_gain" or not table.rayleigh]
    pairs = [(table.tasks[field], getattr(instance, field)) for field in fields]
    if table.local_energy_j is not None:
        pairs.append((table.local_energy_j, instance.local_energy_j))
    uses, found = np.zeros(len(names), np.int64), []
    for task in range(instance.num_tasks):
        equal = np.flatnonzero(np.all([column == drawn[task] for column, drawn in pairs], axis=0))
        row = equal[uses[equal].argmin()]
        uses[row] += 1
        found.append(names[row])
    return found


def chosen_instance(
    file: Path | None,
    scenario: str | None,
    num_tasks: int | None,
    label: str | None,
    seed: int,
    flags: Mapping[str, Any],
) -> Instance:
    options = dict(flags)
    track = options.pop("track", None)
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
        own, others = own_options(options)
        table, names = read_rows(file, others, track)
        if num_tasks != len(names):
            track = track if table.local_energy_j is None else LOCAL_TRACK
            instance = _drawn(table, track, num_tasks, seed, own)
            LOG.info(f"Drew {num_tasks} of its rows with seed {seed}")
            return instance.replace(names=_names_of_rows(instance, table, names))
    return load_instance(file, instance=label, track=track, seed=seed, **options)
