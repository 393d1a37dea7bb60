"""From a header and its rows to the arguments of instances."""

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any

from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._tables.columns import all_columns, check_complete, choose_columns, per_task_deadlines
from mec_gym._tables.doubts import (
    warn_of_defaults,
    warn_of_fading,
    warn_of_gains,
    warn_of_least_power,
    warn_of_other_server,
)
from mec_gym._tables.given import Given, column_flag, system_flag, value_fault
from mec_gym._tables.grids import Grid, Note, Row, with_units
from mec_gym._tables.headers import LOCAL_FIELDS, NAME_FIELDS, Heading
from mec_gym._tables.numbers import Evidence, NumberReader, is_missing
from mec_gym._tables.phones import local_energies, local_fields
from mec_gym._tables.readings import Contents, Reading
from mec_gym._tables.rows import padded_under_parameters, task_rows
from mec_gym._tables.summaries import check_no_summaries

_SHARED_FIELDS = (*SYSTEM_DEFAULTS, "phone_capacitance")
_INFINITE = {"inf", "+inf", "infinity", "∞"}


def _text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _label(cell: object) -> str:
    """NumPy writes the instance 1 as 1.000000000000000000e+00."""
    text = _text(cell)
    return _text(float(text)) if re.fullmatch(r"\d+\.(0*|\d+e[+-]\d+)", text) else text


def _conversion(heading: Heading) -> str:
    if heading.field in (*NAME_FIELDS, "instance"):
        return ""
    if heading.to_si(0) != 0:
        return "from dB"
    factor = "" if heading.to_si(1) == 1 else f"* {heading.to_si(1):.10g}"
    return f"{factor} * upload_bits".strip() if heading.per_upload_bit else factor


class Table:
    """A grid, with its columns chosen and its tasks' rows found. `system` are the user's parameters."""

    def __init__(
        self, grid: Grid, given: Given, system: Mapping[str, float], track: str | None, decimal: str | None
    ) -> None:
        self._grid = grid = with_units(grid)
        self._system = system
        columns = all_columns(grid, given)
        chosen = choose_columns(columns, given, system)
        check_complete(grid, given, columns, chosen, system)
        others = [column for column in columns if column not in chosen.values() and not column.is_dismissed]
        self._spare = others
        self._local = local_fields(chosen, given.fills, others, track)
        unused = set(LOCAL_FIELDS) - set(self._local)
        self._columns = {field: column for field, column in chosen.items() if field not in unused}
        self._fills = {field: fill for field, fill in given.fills.items() if field not in unused}
        self._ignored = [column for column in columns if column not in self._columns.values()]
        self._names = next((field for field in NAME_FIELDS if field in chosen), None)
        parameters = [column.place for column in columns if column.heading.field in _SHARED_FIELDS]
        self._rows, remarks = task_rows(
            padded_under_parameters(grid, len(columns), parameters),
            given.positions,
            [chosen[field].place for field in TASK_FIELDS if field in chosen],
            [column.place for field, column in self._columns.items() if field != "id"],
            first_is_name=any(field in chosen and chosen[field].place == 0 for field in ("name", "label")),
        )
        replaced = (
            [Note(f"Line {grid.header[0]}", grid.header[1])] if given.positions and grid.header[0] else []
        )
        self._notes = [*grid.notes, *replaced, *remarks]
        evidence = {
            field: Evidence.of(cells[column.place] for _, cells in self._rows)
            for field, column in self._columns.items()
            if field not in (*NAME_FIELDS, "instance")
        }
        self._numbers = {
            field: NumberReader(own, evidence.values(), decimal, grid.separator == ",")
            for field, own in evidence.items()
        }

    @property
    def is_named_by_id(self) -> bool:
        return self._names == "id"

    def _place(self, line: int, field: str) -> str:
        return f"{self._grid.row_word} {line}, {self._columns[field]}"

    def _as_written(self, rows: list[Row], field: str) -> list[float]:
        """Return a column's numbers before their conversion, with NaN for each cell that has none."""
        place, read, numbers = self._columns[field].place, self._numbers[field].read, []
        for _, cells in rows:
            try:
                numbers.append(read(cells[place]))
            except ValueError:
                is_infinite = field == "local_energy_j" and str(cells[place]).lower() in _INFINITE
                numbers.append(math.inf if is_infinite else math.nan)
        return numbers

    def _in_si(self, rows: list[Row], field: str, numbers: list[float]) -> list[float]:
        column, values = self._columns[field], []
        for (line, cells), number in zip(rows, numbers, strict=True):
            try:
                if math.isnan(number):
                    self._numbers[field].read(cells[column.place])  # its error tells why
                value = column.heading.to_si(number)
                if fault := value_fault(field, value):
                    if value < 0 and field == "channel_gain":
                        fault += f" Or read them as dB: {column_flag(column.title, 'channel_gain_db')}"
                    raise ValueError(fault)
            except ValueError as error:
                hint = f" Or give {system_flag(field)}." if field in SYSTEM_DEFAULTS else ""
                if field == "local_energy_j" and "inf " not in str(error):
                    hint = " Write inf for a task that must be offloaded."
                raise ValueError(f"{self._place(line, field)} {error}{hint}") from None
            values.append(value)
        return values

    def _stated_rows(self, rows: list[Row], field: str) -> list[Row]:
        """Return the rows that state a shared value. After the first row, a blank means the same again."""
        place = self._columns[field].place
        stated = [row for row in rows if not is_missing(row[1][place])]
        if not stated and all(is_missing(cells[place]) for _, cells in self._rows[1:]):
            return self._rows[:1]
        return stated if stated[:1] == rows[:1] else rows[:1]

    def _parameter(self, rows: list[Row], field: str) -> float:
        rows, column = self._stated_rows(rows, field), self._columns[field]
        values = self._in_si(rows, field, self._as_written(rows, field))
        for (line, _), value in zip(rows, values, strict=True):
            if value == values[0]:
                continue
            differs = f"{self._place(line, field)} differs from {self._grid.row_word.lower()} {rows[0][0]}."
            if field == "deadline_s":
                raise ValueError(f"{differs} {per_task_deadlines(column, min(values))}")
            phones = ""
            if f"phone_{field}" in LOCAL_FIELDS:
                own = "phone_cpu_ghz" if column.heading.to_si(1) == 1e9 else f"phone_{field}"
                phones = (
                    f" If these are the phones' own, say so with their unit: {column_flag(column.title, own)}"
                )
            raise ValueError(
                f"{differs} All tasks of an instance share one {field}: make them equal, or give "
                f"{system_flag(field)}.{phones}"
            )
        return values[0]

    def _task_columns(self, rows: list[Row]) -> dict[str, list[float]]:
        fields = [field for field in (*TASK_FIELDS, *self._local) if field in self._columns]
        values = {field: [fill.value] * len(rows) for field, fill in self._fills.items()}
        shared = self._columns.get("phone_capacitance")
        if shared and all(is_missing(cells[shared.place]) for _, cells in rows[1:]):
            values["phone_capacitance"] = [self._parameter(rows, "phone_capacitance")] * len(rows)
            fields.remove("phone_capacitance")
        written = {field: self._as_written(rows, field) for field in fields}
        check_no_summaries(
            rows, [written[field] for field in TASK_FIELDS if field in written], self._grid.row_word
        )
        values.update({field: self._in_si(rows, field, numbers) for field, numbers in written.items()})
        for field in ("cycles", "download_bits"):
            if (self._fills.get(field) or self._columns[field].heading).per_upload_bit:
                values[field] = [
                    each * bits for each, bits in zip(values[field], values["upload_bits"], strict=True)
                ]
        return values

    def _instance(self, rows: list[Row]) -> dict[str, Any]:
        arguments: dict[str, Any] = self._task_columns(rows)
        if self._names:
            spelled, place = _label if self.is_named_by_id else _text, self._columns[self._names].place
            arguments["names"] = [spelled(cells[place]) for _, cells in rows]
        arguments.update(
            {field: self._parameter(rows, field) for field in SYSTEM_DEFAULTS if field in self._columns}
        )
        arguments.update(self._system)
        if "phone_cpu_hz" in arguments:
            phones = arguments.pop("phone_cpu_hz"), arguments.pop("phone_capacitance")
            deadline_s = arguments.get("deadline_s", SYSTEM_DEFAULTS["deadline_s"])
            arguments["local_energy_j"] = local_energies(arguments["cycles"], *phones, deadline_s)
        return arguments

    def _groups(self) -> dict[str | None, list[Row]]:
        if "instance" not in self._columns:
            return {None: self._rows}
        groups: dict[str | None, list[Row]] = {}
        for line, cells in self._rows:
            label = _label(cells[self._columns["instance"].place])
            if label in ("", "NA", "NaN", "nan", "#N/A"):
                raise ValueError(
                    f"{self._place(line, 'instance')} is empty or missing. Name the row's instance."
                )
            groups.setdefault(label, []).append((line, cells))
        if len(groups) > 1:  # a last row may sum up all instances
            written = [self._as_written(self._rows, field) for field in TASK_FIELDS if field in self._columns]
            with warnings.catch_warnings(action="ignore"):
                check_no_summaries(self._rows, written, self._grid.row_word)
        return groups

    def contents(self) -> Contents:
        """Return each instance's arguments by its label, which is None without an instance column."""
        contents = {label: self._instance(rows) for label, rows in self._groups().items()}
        first = next(iter(contents.values()))
        warn_of_defaults(
            self._grid, self._spare, self._notes, [name for name in SYSTEM_DEFAULTS if name not in first]
        )
        warn_of_other_server(self._columns.get("cpu_hz"), self._spare)
        warn_of_fading(self._spare)
        gains = [max(arguments["channel_gain"]) for arguments in contents.values()]
        warn_of_gains(gains, self._columns.get("channel_gain"))
        warn_of_least_power(first)
        if "phone_cpu_hz" in self._local and all(
            min(each["local_energy_j"]) == math.inf for each in contents.values()
        ):
            warnings.warn(
                "No phone can finish its task within the deadline, so all must be offloaded. "
                "Is phone_cpu_hz in Hz?",
                stacklevel=1,
            )
        return contents

    def reading(self) -> Reading:
        """Return the account of the columns."""
        used = {
            ("name" if field in NAME_FIELDS else field): column for field, column in self._columns.items()
        }
        conversions = {column.title: _conversion(column.heading) for column in used.values()}
        filled = {field: str(fill) for field, fill in self._fills.items()}
        if "phone_cpu_hz" in self._local:
            filled["local_energy_j"] = "phone_capacitance * cycles * phone_cpu_hz^2, or inf past the deadline"
        ignored = [
            column.title or f"column {column.place + 1}"
            for column in self._ignored
            if column.title or column.sample(self._grid)
        ]
        return Reading(
            columns={column.title: field for field, column in used.items()},
            conversions={title: text for title, text in conversions.items() if text},
            filled=filled,
            ignored=tuple(ignored),
            passed_over=tuple(
                dict.fromkeys(note.where.rpartition(", row ")[0] or note.where for note in self._notes)
            ),
        )
