"""Schedules as a table, as CSV and as JSON."""

from os import PathLike
from pathlib import Path
from typing import Any

from mec_gym._checks import check_choice
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._model.schedule import Schedule
from mec_gym._reports.figures import FIGURE_SUFFIXES
from mec_gym._reports.gantt import plot_gantt
from mec_gym._reports.text import aligned, csv_text
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically

SCHEDULE_SUFFIXES = (".csv", ".json", ".txt", *FIGURE_SUFFIXES)
_VERSION = 1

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


def _rows(schedule: Schedule) -> list[dict[str, Any]]:
    """Return one row for each task, in the schedule's order."""
    instance, order = schedule.instance, schedule.order.tolist()
    columns = {
        "position": range(len(order)),
        "task": order,
        "name": [instance.names[task] if instance.names else str(task) for task in order],
        **{field: getattr(instance, field)[order].tolist() for field in TASK_FIELDS},
        **{field: getattr(schedule, field)[order].tolist() for field in _COLUMNS},
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def schedule_json(schedule: Schedule, **extra: Any) -> str:
    totals = {name: getattr(schedule, name) for name in ("energy_j", "transmit_energy_j", "makespan_s")}
    system = {name: getattr(schedule.instance, name) for name in SYSTEM_DEFAULTS}
    content = {
        "order": schedule.order.tolist(),
        **totals,
        **extra,
        "system": system,
        "tasks": _rows(schedule),
    }
    return versioned.dump("schedule", _VERSION, content)


def schedule_table(schedule: Schedule) -> str:
    labels = ("task", "name") if schedule.instance.names else ("task",)
    rows = [
        [
            *(str(row[label]) for label in labels),
            *(f"{row[field] * scale:.4g}" for field, (_, scale) in _COLUMNS.items()),
        ]
        for row in _rows(schedule)
    ]
    return "\n".join(
        [
            *aligned([*labels, *(title for title, _ in _COLUMNS.values())], rows, len(labels)),
            "",
            f"order            {' '.join(map(str, schedule.order))}",
            f"transmit energy  {schedule.transmit_energy_j:.6e} J",
            f"total energy     {schedule.energy_j:.6e} J",
            f"makespan         {1e3 * schedule.makespan_s:.6g} ms",
            f"deadline         {1e3 * schedule.instance.deadline_s:.6g} ms",
        ]
    )


def check_schedule_path(path: str | PathLike[str]) -> str:
    return check_choice("schedule file type", Path(path).suffix.lower(), SCHEDULE_SUFFIXES)


def save_schedule(schedule: Schedule, path: str | PathLike[str]) -> None:
    """Write a schedule as the path's ending says: .csv, .json, .txt (a table), .png, .svg or .pdf."""
    if not isinstance(schedule, Schedule):
        raise ValueError(f"Expected a Schedule, such as solve(...).schedule, not {type(schedule).__name__}.")
    suffix = check_schedule_path(path)
    if suffix == ".csv":
        rows = _rows(schedule)
        write_atomically(
            path, csv_text([*rows[0], "format_version"], ([*row.values(), _VERSION] for row in rows))
        )
    elif suffix in FIGURE_SUFFIXES:
        plot_gantt(schedule, path)
    else:
        write_atomically(
            path, schedule_json(schedule) if suffix == ".json" else schedule_table(schedule) + "\n"
        )
