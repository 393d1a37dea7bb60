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
from mec_gym._reports.schedules import DELAY_COLUMNS, NEWEST_VERSION, weighted_transfer_energies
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


def _or_infinity(value: Any) -> Any:
    return math.inf if value is None else value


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
        arguments["local_energy_j"] = [_or_infinity(row["local_energy_j"]) for row in rows]
    if "cost_j" in document:
        arguments.update({name: [_or_infinity(row[name]) for row in rows] for name in DELAY_COLUMNS})
        arguments["bs_max_power_w"] = _or_infinity(document["system"]["bs_max_power_w"])
        arguments["shared_channel"] = document["system"]["shared_channel"]
    return Instance(**arguments, extra=document.get("extra"))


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
    timing = None
    if instance.track == "delay":
        timing = float(document["cost_j"]), np.array([float(row["delay_s"]) for row in rows])
    return new_schedule(instance, order, times, energies, float(document["makespan_s"]), downloads, timing)


def _check_times(schedule: Schedule) -> None:
    instance, order, downloads = schedule.instance, schedule.order, schedule.download_order
    times = np.array([getattr(schedule, name) for name in _TIMES.values()])
    upload, execute, download = starts = times[timeline.UPLOAD_START :]
    uploaded, executed, downloaded = starts + times[: timeline.UPLOAD_START]
    waits = [
        upload[order[1:]] - uploaded[order[:-1]],
        execute[order[1:]] - executed[order[:-1]],
        download[downloads[1:]] - downloaded[downloads[:-1]],
        execute - uploaded,
        download - executed,
        schedule.makespan_s - downloaded,
        times.ravel(),
    ]
    if instance.shared_channel is not False:
        waits.append(download[downloads[:1]] - uploaded[order[-1:]])
    if instance.arrival_s is None:
        waits.append(np.array([instance.deadline_s - schedule.makespan_s]))
        scale_s, fault = instance.deadline_s, "pass the deadline"
    else:
        waits.append(upload - instance.arrival_s)
        scale_s, fault = times[: timeline.UPLOAD_START].max(), "come before an arrival"
    if not (np.concatenate(waits) >= -1e-8 * scale_s).all():
        raise ValueError(f"Its times overlap, or {fault}. {_MEND}")


def _check_delays(schedule: Schedule) -> None:
    instance: Any = schedule.instance
    powers_w = (
        schedule.upload_power_w / instance.max_power_w,
        schedule.download_power_w / instance.bs_max_power_w,
    )
    if not np.max(powers_w) <= 1 + 1e-8:
        raise ValueError(f"A transfer passes its power limit. {_MEND}")
    delay_s, end_s = schedule.delay_s, schedule.download_start_s + schedule.download_s
    rounding_s = 4 * instance.num_tasks * np.spacing(end_s.max())
    late_s = np.maximum(delay_s - (instance.due_s - instance.arrival_s), 0)
    cost_j = schedule.transmit_energy_j + instance.delay_weight @ delay_s + instance.lateness_weight @ late_s
    rounding_j = 4 * instance.lateness_weight @ np.spacing(delay_s)
    if not (
        np.allclose(delay_s, end_s - instance.arrival_s, rtol=1e-8, atol=rounding_s)
        and math.isclose(cost_j, schedule.cost_j, rel_tol=1e-6, abs_tol=rounding_j)
    ):
        raise ValueError(f"Its cost or its delays are not those of its times. {_MEND}")


def _check(schedule: Schedule) -> None:
    """A `Schedule` is feasible and its energy is that of its durations, which an edit could undo."""
    _check_times(schedule)
    energy_j = weighted_transfer_energies(schedule).sum()
    if not (
        math.isclose(energy_j, schedule.transmit_energy_j, rel_tol=1e-4) and math.isfinite(schedule.energy_j)
    ):
        raise ValueError(f"Its energy is not that of its tasks and durations. {_MEND}")
    if schedule.instance.track == "delay":
        _check_delays(schedule)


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
