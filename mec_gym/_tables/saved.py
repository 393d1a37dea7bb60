"""Our own format of instances, from which they load again exactly."""

import math
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS, TRACK_FIELDS, check_system
from mec_gym._model.instance import Instance, arguments_of, check_instance
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._storage.decoding import naming

# Version 2 adds the fields of tracks. A file without them is still written as 1, which every release reads.
_NEWEST = 2


def is_saved(text: str) -> bool:
    """Say whether a text claims to be one of our JSON files, of any kind."""
    return bool(re.match(r"\s*\{", text) and re.search(r'"format"\s*:\s*"mec-gym', text))


def read_instances(text: str) -> dict[str | None, dict[str, Any]]:
    """Return each instance's arguments, by its place."""
    if re.search(r'"format"\s*:\s*"mec-gym-schedule"', text[:200]):
        raise ValueError("It is a schedule. Its tasks are mec_gym.load_schedule(path).instance.")
    entries = versioned.parse(text, "instances", _NEWEST).get("instances")
    if not isinstance(entries, list) or not entries or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError('Its "instances" must be a list of one or more objects.')
    for index, entry in enumerate(entries):
        for key in entry:
            known = (*TASK_FIELDS, *SYSTEM_DEFAULTS, "names", *TRACK_FIELDS)
            check_choice(f"key in instance {index}:", key, known)
        if missing := [key for key in (*TASK_FIELDS, *SYSTEM_DEFAULTS) if key not in entry]:
            raise ValueError(f"Instance {index} lacks {', '.join(missing)}. Add what is missing.")
        with naming(f"instance {index}"):
            check_system({name: entry[name] for name in SYSTEM_DEFAULTS})
        if isinstance(local := entry.get("local_energy_j"), list):
            entry["local_energy_j"] = [math.inf if energy is None else energy for energy in local]
    return {str(index): entry for index, entry in enumerate(entries)}


def _entry(instance: Instance) -> dict[str, Any]:
    return {
        name: value.tolist() if isinstance(value, np.ndarray) else value
        for name, value in arguments_of(check_instance(instance)).items()
    }


def save_instances(instances: Instance | Sequence[Instance], path: str | PathLike[str]) -> None:
    """Write one instance or many, of any track, as versioned JSON, from which they load again exactly."""
    if Path(path).suffix.lower() != ".json":
        raise ValueError(f"Instances are saved as JSON. End {str(path)!r} in .json.")
    entries = [_entry(each) for each in ([instances] if isinstance(instances, Instance) else instances)]
    if not entries:
        raise ValueError("There are no instances to save.")
    version = 2 if any(name in entry for entry in entries for name in TRACK_FIELDS) else 1
    write_atomically(path, versioned.dump("instances", version, {"instances": entries}, indent=None))
