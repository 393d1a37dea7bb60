"""Schedules as files."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.optional_fields import fields_of
from mec_gym._model.schedule import Schedule, fading_met
from mec_gym._reports.figures import FIGURE_SUFFIXES
from mec_gym._reports.gantt import plot_gantt
from mec_gym._reports.schedule_table import schedule_table
from mec_gym._reports.text import csv_text
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically

SCHEDULE_SUFFIXES = (".csv", ".json", ".txt", *FIGURE_SUFFIXES)
NEWEST_VERSION = 3
# A file takes the oldest version that holds it, which most releases read. Extra columns need the newest.
_VERSIONS = {"order": 1, "fading": 2, "binary": 2, "delay": 3}
DELAY_COLUMNS = tuple(name for name, field in fields_of("delay").items() if "tasks" in field.shape)

_TRANSFER_COLUMNS = ("start_s", "s", "rate_bps", "power_w", "energy_j")
_COLUMNS = (
    *(f"upload_{name}" for name in _TRANSFER_COLUMNS),
    "execute_start_s",
    "execute_s",
    *(f"download_{name}" for name in _TRANSFER_COLUMNS),
)


def _version(schedule: Schedule) -> int:
    return NEWEST_VERSION if schedule.instance.extra else _VERSIONS[schedule.instance.track]


def _places(order: Array, count: int) -> list[int | None]:
    place_of = {task: place for place, task in enumerate(order.tolist())}
    return [place_of.get(task) for task in range(count)]


def _fading_columns(schedule: Schedule) -> dict[str, Any]:
    upload, download = fading_met(schedule).tolist()
    positions = _places(schedule.download_order, schedule.instance.num_tasks)
    return {"download_position": positions, "upload_fading": upload, "download_fading": download}


def _local_columns(schedule: Schedule, local_energy_j: Array) -> dict[str, Any]:
    """The three parts, over all rows, add up to the total energy."""
    instance = schedule.instance
    offloaded = np.isin(np.arange(instance.num_tasks), schedule.order)
    per_cycle_j = instance.bs_weight * instance.capacitance * instance.cpu_hz * instance.cpu_hz
    return {
        "local_energy_j": local_energy_j.tolist(),
        "offloaded": offloaded.astype(int).tolist(),
        "local_part_j": np.where(offloaded, 0.0, local_energy_j).tolist(),
        "transmit_part_j": weighted_transfer_energies(schedule).tolist(),
        "server_part_j": (per_cycle_j * instance.cycles * offloaded).tolist(),
    }


def _rows(schedule: Schedule) -> list[dict[str, Any]]:
    """Return one row for each task: in the schedule's order, and then the local ones."""
    instance, count = schedule.instance, schedule.instance.num_tasks
    columns = {
        "position": _places(schedule.order, count),
        "task": range(count),
        "name": instance.names or [str(task) for task in range(count)],
        **{field: getattr(instance, field).tolist() for field in TASK_FIELDS},
        **{field: getattr(schedule, field).tolist() for field in _COLUMNS},
    }
    if instance.fading is not None:
        columns.update(_fading_columns(schedule))
    if instance.local_energy_j is not None:
        columns.update(_local_columns(schedule, instance.local_energy_j))
    if instance.track == "delay":
        columns.update({field: getattr(instance, field).tolist() for field in DELAY_COLUMNS})
        columns.update(delay_s=schedule.delay_s.tolist(), lateness_s=schedule.lateness_s.tolist())
    tasks = [*schedule.order.tolist(), *schedule.local.tolist()]
    return [{name: column[task] for name, column in columns.items()} for task in tasks]


def _system(instance: Instance) -> dict[str, float]:
    own = (name for name, field in fields_of(instance.track).items() if field.shape in ("number", "flag"))
    return {name: getattr(instance, name) for name in (*SYSTEM_DEFAULTS, *own)}


def schedule_json(schedule: Schedule, **facts: Any) -> str:
    instance, version = schedule.instance, _version(schedule)
    content: dict[str, Any] = {"order": schedule.order.tolist()}
    totals = ["energy_j", "transmit_energy_j", "makespan_s"]
    if instance.fading is not None:
        content["download_order"] = schedule.download_order.tolist()
    if instance.local_energy_j is not None:
        content["local"] = schedule.local.tolist()
        totals[2:2] = ["local_energy_j", "server_energy_j"]
    if instance.track == "delay":
        totals.insert(0, "cost_j")
    content.update({name: getattr(schedule, name) for name in totals})
    content.update(facts, system=_system(instance), tasks=_rows(schedule))
    if version > 1:
        content["named"] = instance.names is not None
    if instance.fading is not None:
        content["fading"] = instance.fading.tolist()
    if instance.extra:
        content["extra"] = {name: column.tolist() for name, column in instance.extra.items()}
    return versioned.dump("schedule", version, content)


def _schedule_csv(schedule: Schedule) -> str:
    instance, version, rows = schedule.instance, _version(schedule), _rows(schedule)
    system = {
        name: int(value) if isinstance(value, bool) else value for name, value in _system(instance).items()
    }
    for row in rows:
        if version > 1:
            row.update(system)
        if instance.fading is not None:
            own = instance.fading[:, row["task"]].tolist()
            row.update({f"fading_{transfer}": fading for transfer, fading in enumerate(own)})
        row.update({f"extra_{name}": column[row["task"]].item() for name, column in instance.extra.items()})
    return csv_text([*rows[0], "format_version"], ([*row.values(), version] for row in rows))


def weighted_transfer_energies(schedule: Schedule) -> Array:
    """Return each task's E_u + β E_d."""
    return schedule.upload_energy_j + schedule.instance.bs_weight * schedule.download_energy_j


def check_schedule_path(path: str | PathLike[str]) -> str:
    return check_choice("schedule file type", Path(path).suffix.lower(), SCHEDULE_SUFFIXES)


def save_schedule(schedule: Schedule, path: str | PathLike[str]) -> None:
    """Write a schedule as the path's ending says: .csv, .json, .txt (a table), .png, .svg or .pdf."""
    if not isinstance(schedule, Schedule):
        raise ValueError(f"Expected a Schedule, such as solve(...).schedule, not {type(schedule).__name__}.")
    suffix = check_schedule_path(path)
    if suffix == ".csv":
        write_atomically(path, _schedule_csv(schedule))
    elif suffix in FIGURE_SUFFIXES:
        plot_gantt(schedule, path)
    else:
        write_atomically(
            path, schedule_json(schedule) if suffix == ".json" else schedule_table(schedule) + "\n"
        )
