"""The files of a `Schedule`. They hold every duration, since not every method's follow from its order."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.allocation import LOG_OF_NOTHING
from mec_gym._model.kernels.records import Array
from mec_gym._model.schedule import Schedule, new_schedule, timeline_of

Rows = list[dict[str, Any]]

_VERSION_WITH_EXTRA = 3
_TRANSFER_COLUMNS = ("start_s", "s", "rate_bps", "power_w", "energy_j")
_COLUMNS = (
    *(f"upload_{name}" for name in _TRANSFER_COLUMNS),
    "execute_start_s",
    "execute_s",
    *(f"download_{name}" for name in _TRANSFER_COLUMNS),
)
_TIMELINE = ("upload_s", "execute_s", "download_s", "upload_start_s", "execute_start_s", "download_start_s")


def positions_in(order: Array, count: int) -> list[int | None]:
    position_of = {task: position for position, task in enumerate(order.tolist())}
    return [position_of.get(task) for task in range(count)]


def weighted_transfer_energies(schedule: Schedule) -> Array:
    """Return each task's E_u + β E_d."""
    return schedule.upload_energy_j + schedule.instance.bs_weight * schedule.download_energy_j


def check_each_once(tasks: list[int], count: int) -> None:
    if sorted(tasks) != list(range(count)):
        raise ValueError(f"Its orders and rows must each name the tasks 0 to {count - 1} once.")


def _or_infinity(value: Any) -> Any:
    return math.inf if value is None else value


class SequencingFiles:
    """Writes and reads a `Schedule`. A track names what it adds, and overrides the rest.

    Attributes
    ----------
    marker, version
        A key that tells the track's JSON from others', and the oldest version that holds the track.
    task_lists, totals
        The attributes of a schedule that begin its JSON.
    task_fields, system_fields
        The track's own fields of an instance that have a value for each task, and that have one in all.
    """

    marker = "order"
    version = 1
    task_lists: tuple[str, ...] = ("order",)
    totals: tuple[str, ...] = ("energy_j", "transmit_energy_j", "makespan_s")
    task_fields: tuple[str, ...] = ()
    system_fields: tuple[str, ...] = ()

    def own_columns(self, schedule: Schedule) -> dict[str, Any]:
        """Return the columns that end each task's row."""
        return {}

    def tables(self, instance: Instance) -> dict[str, Array]:
        """Return the instance's fields that have several rows, each with a value for each task."""
        return {}

    def document(self, schedule: Schedule, facts: Mapping[str, Any]) -> tuple[int, dict[str, Any]]:
        """Return the version and content of the JSON."""
        instance, version = schedule.instance, self._version(schedule)
        content = {name: getattr(schedule, name).tolist() for name in self.task_lists}
        content.update({name: getattr(schedule, name) for name in self.totals})
        content.update(facts, system=self._system(instance), tasks=self._task_rows(schedule))
        if version > 1:
            content["named"] = instance.names is not None
        content.update({name: table.tolist() for name, table in self.tables(instance).items()})
        if instance.extra:
            content["extra"] = {name: column.tolist() for name, column in instance.extra.items()}
        return version, content

    def rows(self, schedule: Schedule) -> tuple[int, Rows]:
        """Return the version and rows of the CSV."""
        instance, version, rows = schedule.instance, self._version(schedule), self._task_rows(schedule)
        system = self._system(instance) if version > 1 else {}
        columns = {
            f"{name}_{index}": column
            for name, table in self.tables(instance).items()
            for index, column in enumerate(table)
        }
        columns.update({f"extra_{name}": column for name, column in instance.extra.items()})
        for row in rows:
            row.update(system, **{name: column[row["task"]].item() for name, column in columns.items()})
        return version, rows

    def _version(self, schedule: Schedule) -> int:
        return _VERSION_WITH_EXTRA if schedule.instance.extra else self.version

    def _system(self, instance: Instance) -> dict[str, float]:
        return {name: getattr(instance, name) for name in (*SYSTEM_DEFAULTS, *self.system_fields)}

    def _task_rows(self, schedule: Schedule) -> Rows:
        """Return one row for each task: in the schedule's order, and then those that it leaves out."""
        instance, count = schedule.instance, schedule.instance.num_tasks
        columns = {
            "position": positions_in(schedule.order, count),
            "task": range(count),
            "name": instance.names or [str(task) for task in range(count)],
            **{field: getattr(instance, field).tolist() for field in TASK_FIELDS},
            **{field: getattr(schedule, field).tolist() for field in _COLUMNS},
            **{field: getattr(instance, field).tolist() for field in self.task_fields},
            **self.own_columns(schedule),
        }
        tasks = dict.fromkeys([*schedule.order.tolist(), *range(count)])
        return [{name: column[task] for name, column in columns.items()} for task in tasks]

    def load(self, document: dict[str, Any]) -> Schedule:
        rows = sorted(document["tasks"], key=lambda row: row["task"])
        check_each_once([row["task"] for row in rows], len(rows))
        instance = Instance(**self.arguments(document, rows))
        times = np.array([[float(row[name]) for row in rows] for name in _TIMELINE])
        energy_j = float(document["transmit_energy_j"])
        schedule = new_schedule(
            instance,
            self.order(document, len(rows)),
            times,
            (energy_j, math.log(energy_j) if energy_j > 0 else LOG_OF_NOTHING),
            float(document["makespan_s"]),
            **self.own_parts(document, rows),
        )
        self.check(schedule)
        return schedule

    def arguments(self, document: dict[str, Any], rows: Rows) -> dict[str, Any]:
        """Return what makes the instance."""
        arguments = {field: [row[field] for row in rows] for field in TASK_FIELDS}
        arguments.update({name: document["system"][name] for name in SYSTEM_DEFAULTS})
        arguments.update({field: [_or_infinity(row[field]) for row in rows] for field in self.task_fields})
        arguments.update({name: _or_infinity(document["system"][name]) for name in self.system_fields})
        names = [row["name"] for row in rows]
        # Version 1 does not say whether the names are the user's, or stand in for none.
        is_named = document.get("named", names != [str(task) for task in range(len(rows))])
        return {**arguments, "names": names if is_named else None, "extra": document.get("extra")}

    def order(self, document: dict[str, Any], count: int) -> Array:
        check_each_once(document["order"], count)
        return np.array(document["order"], np.int64)

    def own_parts(self, document: dict[str, Any], rows: Rows) -> dict[str, Any]:
        """Return the track's further arguments of `new_schedule`."""
        return {}

    def check(self, schedule: Schedule) -> None:
        """A `Schedule` is feasible and its energy is that of its durations, which an edit could undo."""
        self.check_times(schedule)
        energy_j, stated_j = weighted_transfer_energies(schedule).sum(), schedule.transmit_energy_j
        if not (math.isclose(energy_j, stated_j, rel_tol=1e-4) and math.isfinite(schedule.energy_j)):
            raise ValueError("Its energy is not that of its tasks and durations.")

    def check_times(self, schedule: Schedule) -> None:
        deadline_s = schedule.instance.deadline_s
        gaps_s = np.append(gaps_in(schedule, has_one_channel=True), deadline_s - schedule.makespan_s)
        if not (gaps_s >= -1e-8 * deadline_s).all():
            raise ValueError("Its times overlap, or pass the deadline.")


def gaps_in(schedule: Schedule, has_one_channel: bool) -> Array:
    """Return the times from each operation's end to the start of what must follow it. None may be below 0."""
    order, downloads, times = schedule.order, schedule.download_order, timeline_of(schedule)
    lengths, starts = np.split(times, 2)
    (upload, execute, download), (uploaded, executed, downloaded) = starts, starts + lengths
    gaps = [
        upload[order[1:]] - uploaded[order[:-1]],
        execute[order[1:]] - executed[order[:-1]],
        download[downloads[1:]] - downloaded[downloads[:-1]],
        execute - uploaded,
        download - executed,
        schedule.makespan_s - downloaded,
        times.ravel(),
    ]
    if has_one_channel:
        gaps.append(download[downloads[:1]] - uploaded[order[-1:]])
    return np.concatenate(gaps)
