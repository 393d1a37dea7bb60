"""Schedules as a table, as CSV and as JSON."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS, TRACK_FIELDS
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.schedule import Schedule, fading_met
from mec_gym._reports.figures import FIGURE_SUFFIXES
from mec_gym._reports.gantt import plot_gantt
from mec_gym._reports.lanes import decibels
from mec_gym._reports.text import aligned, csv_text
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically

SCHEDULE_SUFFIXES = (".csv", ".json", ".txt", *FIGURE_SUFFIXES)
NEWEST_VERSION = 2

# Each column's heading in the table, and the factor from SI units to that heading's.
_COLUMNS = {
    "upload_start_s": ("up at ms", 1e3),
    "upload_s": ("for ms", 1e3),
    "upload_rate_bps": ("Mbit/s", 1e-6),
    "upload_power_w": ("W", 1),
    "upload_energy_j": ("J", 1),
    "execute_start_s": ("run at ms", 1e3),
    "execute_s": ("for ms", 1e3),
    "download_start_s": ("down at ms", 1e3),
    "download_s": ("for ms", 1e3),
    "download_rate_bps": ("Mbit/s", 1e-6),
    "download_power_w": ("W", 1),
    "download_energy_j": ("J", 1),
}


def _version(schedule: Schedule) -> int:
    """Version 2 adds the fields of tracks. A file without them is still written as 1."""
    has_more = any(getattr(schedule.instance, name) is not None for name in TRACK_FIELDS)
    return NEWEST_VERSION if has_more else 1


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
    tasks = [*schedule.order.tolist(), *schedule.local.tolist()]
    return [{name: column[task] for name, column in columns.items()} for task in tasks]


def _system(instance: Instance) -> dict[str, float]:
    system = {name: getattr(instance, name) for name in SYSTEM_DEFAULTS}
    return system if instance.correlation is None else {**system, "correlation": instance.correlation}


def schedule_json(schedule: Schedule, **extra: Any) -> str:
    instance, version = schedule.instance, _version(schedule)
    content: dict[str, Any] = {"order": schedule.order.tolist()}
    totals = ["energy_j", "transmit_energy_j", "makespan_s"]
    if instance.fading is not None:
        content["download_order"] = schedule.download_order.tolist()
    if instance.local_energy_j is not None:
        content["local"] = schedule.local.tolist()
        totals[2:2] = ["local_energy_j", "server_energy_j"]
    content.update({name: getattr(schedule, name) for name in totals})
    content.update(extra, system=_system(instance), tasks=_rows(schedule))
    if version > 1:
        content["named"] = instance.names is not None
    if instance.fading is not None:
        content["fading"] = instance.fading.tolist()
    return versioned.dump("schedule", version, content)


def _schedule_csv(schedule: Schedule) -> str:
    instance, version, rows = schedule.instance, _version(schedule), _rows(schedule)
    for row in rows:
        if version > 1:
            row.update(_system(instance))
        if instance.fading is not None:
            own = instance.fading[:, row["task"]].tolist()
            row.update({f"fading_{transfer}": fading for transfer, fading in enumerate(own)})
    return csv_text([*rows[0], "format_version"], ([*row.values(), version] for row in rows))


def _task_table(
    schedule: Schedule, rows: list[dict[str, Any]], columns: dict[str, tuple[str, float]]
) -> list[str]:
    if not rows:
        return []
    labels = ("task", "name") if schedule.instance.names else ("task",)
    cells = [
        [
            *(str(row[label]) for label in labels),
            *(f"{row[field] * scale:.4g}" for field, (_, scale) in columns.items()),
        ]
        for row in rows
    ]
    return [*aligned([*labels, *(title for title, _ in columns.values())], cells, len(labels)), ""]


def _with_fading(rows: list[dict[str, Any]]) -> dict[str, tuple[str, float]]:
    """Add to the rows what each transfer met, in dB. Return the columns, with each after its start."""
    columns = {}
    for field, heading in _COLUMNS.items():
        columns[field] = heading
        if field in ("upload_start_s", "download_start_s"):
            met = field.replace("start_s", "fading")
            columns[f"{met}_db"] = ("fading dB", 1)
            for row in rows:
                row[f"{met}_db"] = round(decibels(row[met]), 1)
    return columns


def _spaced(tasks: Array) -> str:
    return " ".join(map(str, tasks)) or "none"


def schedule_table(schedule: Schedule) -> str:
    instance, rows, sent = schedule.instance, _rows(schedule), len(schedule.order)
    columns, facts = _COLUMNS, {"order": _spaced(schedule.order)}
    energies = {"transmit": schedule.transmit_energy_j}
    if instance.fading is not None:
        columns, facts["download order"] = _with_fading(rows), _spaced(schedule.download_order)
    if instance.local_energy_j is not None:
        facts["local"] = _spaced(schedule.local)
        energies = {"local": schedule.local_energy_j, **energies, "server": schedule.server_energy_j}
    for part, joules in {**energies, "total": schedule.energy_j}.items():
        facts[f"{part} energy"] = f"{joules:.6e} J"
    facts["makespan"] = f"{1e3 * schedule.makespan_s:.6g} ms"
    facts["deadline"] = f"{1e3 * instance.deadline_s:.6g} ms"
    return "\n".join(
        [
            *_task_table(schedule, rows[:sent], columns),
            *_task_table(schedule, rows[sent:], {"local_energy_j": ("J on its phone", 1)}),
            *(f"{name:<17}{text}" for name, text in facts.items()),
        ]
    )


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
