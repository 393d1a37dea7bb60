"""A schedule, with its instance, from the JSON that `save_schedule` wrote."""

import math
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._model.instance import Instance
from mec_gym._model.kernels import timeline
from mec_gym._model.kernels.allocation import LOG_OF_NOTHING
from mec_gym._model.kernels.records import Array
from mec_gym._model.schedule import Schedule, new_schedule
from mec_gym._reports.schedules import NEWEST_VERSION, weighted_transfer_energies
from mec_gym._storage import versioned
from mec_gym._storage.decoding import naming, read_text

_TIMES = {
    timeline.UPLOAD: "upload_s",
    timeline.EXECUTE: "execute_s",
    timeline.DOWNLOAD: "download_s",
    timeline.UPLOAD_START: "upload_start_s",
    timeline.EXECUTE_START: "execute_start_s",
    timeline.DOWNLOAD_START: "download_start_s",
}
_MEND = "Restore the file, or make the schedule again with allocate()."


def _instance(document: dict[str, Any], rows: list[dict[str, Any]]) -> Instance:
    arguments: dict[str, Any] = {field: [row[field] for row in rows] for field in TASK_FIELDS}
    arguments.update({name: document["system"][name] for name in SYSTEM_DEFAULTS})
    names = [row["name"] for row in rows]
    # Version 1 does not say whether the names are the user's, or stand in for none.
    if document.get("named", names != [str(task) for task in range(len(rows))]):
        arguments["names"] = names
    if "download_order" in document:
        arguments.update(fading=document["fading"], correlation=document["system"]["correlation"])
    if "local" in document:
        costs = (row["local_energy_j"] for row in rows)
        arguments["local_energy_j"] = [math.inf if cost is None else cost for cost in costs]
    return Instance(**arguments)


def _order(tasks: list[int], local: list[int], count: int) -> Array:
    if sorted([*tasks, *local]) != list(range(count)):
        raise ValueError(f"Its orders and rows must each name the tasks 0 to {count - 1} once. {_MEND}")
    return np.array(tasks, np.int64)


def _schedule(document: dict[str, Any]) -> Schedule:
    rows, local = sorted(document["tasks"], key=lambda row: row["task"]), document.get("local", [])
    _order([row["task"] for row in rows], [], len(rows))
    instance, order = _instance(document, rows), _order(document["order"], local, len(rows))
    downloads = None if instance.fading is None else _order(document["download_order"], [], len(rows))
    times = np.array([[float(row[_TIMES[kind]]) for row in rows] for kind in range(timeline.TIMELINE_ROWS)])
    energy_j = float(document["transmit_energy_j"])
    energies = energy_j, math.log(energy_j) if energy_j > 0 else LOG_OF_NOTHING
    return new_schedule(instance, order, times, energies, float(document["makespan_s"]), downloads)


def _check(schedule: Schedule) -> None:
    """A `Schedule` is feasible and its energy is that of its durations, which an edit could undo."""
    order, downloads, deadline_s = schedule.order, schedule.download_order, schedule.instance.deadline_s
    times = np.array([getattr(schedule, name) for name in _TIMES.values()])
    upload, execute, download = starts = times[timeline.UPLOAD_START :]
    uploaded, executed, downloaded = starts + times[: timeline.UPLOAD_START]
    waits = [
        np.concatenate([upload[order], download[downloads], [schedule.makespan_s, deadline_s]])
        - np.concatenate([[0], uploaded[order], downloaded[downloads], [schedule.makespan_s]]),
        execute[order[1:]] - executed[order[:-1]],
        execute - uploaded,
        download - executed,
        times.ravel(),
    ]
    if not (np.concatenate(waits) >= -1e-8 * deadline_s).all():
        raise ValueError(f"Its times overlap, or pass the deadline. {_MEND}")
    energy_j = weighted_transfer_energies(schedule).sum()
    if not (
        math.isclose(energy_j, schedule.transmit_energy_j, rel_tol=1e-4) and math.isfinite(schedule.energy_j)
    ):
        raise ValueError(f"Its energy is not that of its tasks and durations. {_MEND}")


def load_schedule(path: str | PathLike[str]) -> Schedule:
    """Read the JSON of `save_schedule` or ``mec-gym solve --json``, with its durations as they were stored.

    The schedule's `instance` is the one that it was made for.
    """
    with naming(path):
        if Path(path).suffix.lower() in (".csv", ".txt"):
            raise ValueError("Only a schedule's JSON loads again. Save it with a path that ends in .json.")
        document = versioned.parse(read_text(Path(path)), "schedule", NEWEST_VERSION)
        try:
            schedule = _schedule(document)
        except KeyError as error:
            raise ValueError(f"It lacks {error}. {_MEND}") from None
        except TypeError as error:
            raise ValueError(f"It is damaged ({error}). {_MEND}") from None
        _check(schedule)
    return schedule
