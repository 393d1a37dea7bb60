"""Our own format of instances, from which they load again exactly."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from mec_gym._model.problem import Problem, check_problem
from mec_gym._model.variants import OPTIONAL_FIELDS, track_with_field
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._storage.decoding import naming
from mec_gym._tracks.registry import get_track, track_of
from mec_gym._tracks.table_form import TaskRows
from mec_gym._tracks.track import Track

_NEWEST = 4  # a file takes the oldest version that holds it, which most releases read


def saved_form(problem: Problem[Any]) -> dict[str, Any]:
    """Turn a problem into what `versioned.dump` can write, and `problem_from_saved` reads."""
    return track_of(problem).table.saved(problem)[1]


def problem_from_saved(entry: Mapping[str, Any]) -> Problem[Any]:
    form = get_track(entry.get("track")).table
    problem: Problem[Any] = form.problem(**form.restored(entry))
    return problem


def read_instances(text: str) -> list[tuple[Track, TaskRows]]:
    """Return each instance's track and arguments."""
    if re.search(r'"format"\s*:\s*"mec-gym-schedule"', text[:200]):
        raise ValueError("It is a schedule. Its tasks are mec_gym.load_schedule(path).instance.")
    entries = versioned.parse(text, "instances", _NEWEST).get("instances")
    if not isinstance(entries, list) or not entries or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError('Its "instances" must be a list of one or more objects.')
    found = []
    for index, entry in enumerate(entries):
        with naming(f"instance {index}"):
            arguments = get_track(entry.get("track")).table.restored(entry)
        # An `Instance` names no track, since its fields tell it.
        tracks = (track_with_field(name) for name in OPTIONAL_FIELDS if entry.get(name) is not None)
        size = len(entry["cycles"]) if isinstance(entry.get("cycles"), list) else entry.get("num_tasks")
        rows = TaskRows(arguments, size if isinstance(size, int) else 0, {})
        found.append((get_track(entry.get("track") or next(tracks, None)), rows))
    return found


def save_instances(instances: Problem[Any] | Sequence[Problem[Any]], path: str | PathLike[str]) -> None:
    """Write one instance or many, of any track, as versioned JSON, from which they load again exactly."""
    if Path(path).suffix.lower() != ".json":
        raise ValueError(f"Instances are saved as JSON. End {str(path)!r} in .json.")
    problems = [
        check_problem(each) for each in ([instances] if isinstance(instances, Problem) else instances)
    ]
    if not problems:
        raise ValueError("There are no instances to save.")
    versions, entries = zip(*(track_of(each).table.saved(each) for each in problems), strict=True)
    write_atomically(path, versioned.dump("instances", max(versions), {"instances": entries}, indent=None))
