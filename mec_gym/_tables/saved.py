"""Our own format of instances, from which they load again exactly."""

import math
import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS, check_system
from mec_gym._model.instance import Instance, arguments_of, check_instance
from mec_gym._model.optional_fields import OPTIONAL_FIELDS
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._storage.decoding import naming

# A file takes the oldest version that holds it, which most releases read. Extra columns need the newest.
_VERSIONS = {"order": 1, "fading": 2, "binary": 2, "delay": 3}
_NEWEST = 3


def is_saved(text: str) -> bool:
    """Say whether a text claims to be one of our JSON files, of any kind."""
    return bool(re.match(r"\s*\{", text) and re.search(r'"format"\s*:\s*"mec-gym', text))


def _with_infinity(name: str, value: Any) -> Any:
    """JSON holds infinity as null. In place of a whole field of version 2, null means that there is none."""
    if isinstance(value, list):
        return [math.inf if each is None else each for each in value]
    return math.inf if value is None and _VERSIONS[OPTIONAL_FIELDS[name].track] > 2 else value


def read_instances(text: str) -> dict[str | None, dict[str, Any]]:
    """Return each instance's arguments, by its place."""
    if re.search(r'"format"\s*:\s*"mec-gym-schedule"', text[:200]):
        raise ValueError("It is a schedule. Its tasks are mec_gym.load_schedule(path).instance.")
    entries = versioned.parse(text, "instances", _NEWEST).get("instances")
    if not isinstance(entries, list) or not entries or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError('Its "instances" must be a list of one or more objects.')
    for index, entry in enumerate(entries):
        for key in entry:
            known = (*TASK_FIELDS, *SYSTEM_DEFAULTS, "names", *OPTIONAL_FIELDS, "extra")
            check_choice(f"key in instance {index}:", key, known)
        if missing := [key for key in (*TASK_FIELDS, *SYSTEM_DEFAULTS) if key not in entry]:
            raise ValueError(f"Instance {index} lacks {', '.join(missing)}. Add what is missing.")
        with naming(f"instance {index}"):
            check_system({name: entry[name] for name in SYSTEM_DEFAULTS})
        entry.update({name: _with_infinity(name, entry[name]) for name in OPTIONAL_FIELDS if name in entry})
    return {str(index): entry for index, entry in enumerate(entries)}


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    return value.tolist() if isinstance(value, np.ndarray) else value


def save_instances(instances: Instance | Sequence[Instance], path: str | PathLike[str]) -> None:
    """Write one instance or many, of any track, as versioned JSON, from which they load again exactly."""
    if Path(path).suffix.lower() != ".json":
        raise ValueError(f"Instances are saved as JSON. End {str(path)!r} in .json.")
    checked = [
        check_instance(each) for each in ([instances] if isinstance(instances, Instance) else instances)
    ]
    if not checked:
        raise ValueError("There are no instances to save.")
    version = max(_NEWEST if each.extra else _VERSIONS[each.track] for each in checked)
    entries = [_plain(arguments_of(each)) for each in checked]
    write_atomically(path, versioned.dump("instances", version, {"instances": entries}, indent=None))
