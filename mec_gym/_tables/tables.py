"""From a header and its rows to the arguments of instances."""

import math
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._model.optional_fields import OPTIONAL_FIELDS
from mec_gym._tables import doubts, timing
from mec_gym._tables.columns import (
    Column,
    all_columns,
    check_complete,
    choose_columns,
    extra_columns,
    per_task_deadlines,
)
from mec_gym._tables.given import Given, system_flag, value_fault
from mec_gym._tables.grids import Grid, Row, as_notes, with_units
from mec_gym._tables.headers import CLOCK_FIELDS, DELAY_FIELDS, DELAY_TRACK, LOCAL_FIELDS, NAME_FIELDS, Rank
from mec_gym._tables.numbers import Evidence, NumberReader, is_missing
from mec_gym._tables.offers import Offer, RefusalError
from mec_gym._tables.phones import local_energies, local_fields
from mec_gym._tables.readings import Contents, Reading, defaults_of
from mec_gym._tables.rows import padded_under_parameters, task_rows
from mec_gym._tables.summaries import check_no_summaries

_LABELS = (*NAME_FIELDS, "instance")
_ONE_VALUE = (
    *SYSTEM_DEFAULTS,
    *(name for name, each in OPTIONAL_FIELDS.items() if "tasks" not in each.shape),
)
_MAY_STAND_ONCE = {*SYSTEM_DEFAULTS, *DELAY_FIELDS, "phone_capacitance"} - set(CLOCK_FIELDS)
_INFINITE = dict.fromkeys(("inf", "+inf", "infinity", "∞"), math.inf)
_FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}


def _text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _label(cell: object) -> str:
    """NumPy writes the instance 1 as 1.000000000000000000e+00."""
    text = _text(cell)
    return _text(float(text)) if re.fullmatch(r"\d+\.(0*|\d+e[+-]\d+)", text) else text


def _conversion(column: Column) -> str:
    heading = column.heading
    if heading.field in _LABELS:
        return ""
    if timing.has_timestamps(column):
        return "in seconds from the first arrival"
    if heading.to_si(0) != 0:
        return "from dB"
    factor = "" if heading.to_si(1) == 1 else f"* {heading.to_si(1):.10g}"
    return f"{factor} * upload_bits".strip() if heading.per_upload_bit else factor


class Table:
    """A grid, with its columns chosen and its tasks' rows found. `flags` replace the file's values."""

    def __init__(
        self, grid: Grid, given: Given, flags: Mapping[str, Any], track: str | None, decimal: str | None
    ) -> None:
        self._grid = grid = with_units(grid)
        self._given, columns = given, all_columns(grid, given)
        self._extra = extra_columns(columns, given.extra)
        own = {column.place for column in self._extra.values()}
        free = [
            each
            for each in columns
            if each.place not in own
            or each.heading.field in (*TASK_FIELDS, *_LABELS)
            or given.key_for(each.title)
        ]
        self.is_timed = timing.is_timed(free, given, track)
        self._flags = {name: each for name, each in flags.items() if self.is_timed or name in SYSTEM_DEFAULTS}
        if self.is_timed:
            chosen = timing.choose_timed(free, given, flags)
        else:
            chosen = choose_columns(free, given, [*flags, *DELAY_FIELDS])
        taken = {column.place for column in chosen.values()}
        self._spare = [each for each in free if each.place not in taken and not each.is_dismissed]
        check_complete(grid, given, columns, chosen, self._spare)
        self._local = local_fields(chosen, given, self._spare, DELAY_TRACK if self.is_timed else track)
        unused = set(LOCAL_FIELDS) - set(self._local)
        self._columns = {field: column for field, column in chosen.items() if field not in unused}
        self._fills = {field: fill for field, fill in given.fills.items() if field not in unused}
        taken = own | {column.place for column in self._columns.values()}
        self._ignored = [column for column in columns if column.place not in taken]
        self._names = next((field for field in NAME_FIELDS if field in chosen), None)
        self.is_named_by_id = self._names == "id"
        parameters = [column.place for column in columns if column.heading.field in _MAY_STAND_ONCE]
        self._rows, remarks = task_rows(
            padded_under_parameters(grid, len(columns), parameters),
            given.positions,
            [chosen[field].place for field in TASK_FIELDS if field in chosen],
            [column.place for field, column in self._columns.items() if field != "id"],
            first_is_name=any(field in chosen and chosen[field].place == 0 for field in ("name", "label")),
        )
        replaced = as_notes([grid.header] if given.positions and grid.header[0] else [])
        self._notes = [*grid.notes, *replaced, *remarks]
        evidence = {
            column.place: Evidence.of(cells[column.place] for _, cells in self._rows)
            for column in (*self._columns.values(), *self._extra.values())
            if column.heading.field not in _LABELS
        }
        self._numbers = {
            place: NumberReader(own, evidence.values(), decimal, grid.separator == ",")
            for place, own in evidence.items()
        }

    def _place(self, line: int, column: Column) -> str:
        return f"{self._grid.row_word} {line}, {column}"

    def _offer(self, column: Column, meaning: object, condition: str) -> Offer:
        return Offer(self._given.naming({column.place: (column.title, meaning)}), condition)

    def _as_written(self, rows: list[Row], column: Column) -> list[float]:
        """Return a column's numbers before their conversion, with NaN for each cell that has none."""
        field, read, numbers = column.heading.field, self._numbers[column.place].read, []
        words = {} if field in (*TASK_FIELDS, *SYSTEM_DEFAULTS) else _INFINITE
        words = _FLAGS if field in ("", "shared_channel") else words
        for _, cells in rows:
            try:
                numbers.append(read(cells[column.place]))
            except ValueError:
                numbers.append(words.get(str(cells[column.place]).lower(), math.nan))
        return numbers

    def _in_si(self, rows: list[Row], column: Column, numbers: list[float] | None = None) -> list[float]:
        numbers = numbers or self._as_written(rows, column)
        field, values = column.heading.field, list(map(column.heading.to_si, numbers))
        is_loss = column.heading.to_si(1) < column.heading.to_si(0) and field == "channel_gain"
        # A range holds all values if it holds these two, and such a check is slow.
        extremes = (value_fault(field, float(pick(values))) for pick in (np.min, np.max))
        is_legal = field in DELAY_FIELDS and not any(extremes)
        for (line, cells), number, value in zip(rows, numbers, values, strict=True):
            try:
                if math.isnan(number):
                    self._numbers[column.place].read(cells[column.place])  # its error tells why
                if is_loss and number < 0:
                    raise ValueError("is a negative path loss.")
                if not is_legal and (fault := value_fault(field, value)):
                    raise ValueError(fault)
            except ValueError as error:
                raise self._bad_cell(f"{self._place(line, column)} {error}", column, number) from None
        return values

    def _bad_cell(self, cause: str, column: Column, number: float) -> RefusalError:
        field = column.heading.field
        if field == "channel_gain" and number < 0:
            return RefusalError(cause, self._offer(column, "channel_gain_db", "if these are gains in dB"))
        if field in DELAY_FIELDS and column.heading.rank is Rank.USUAL and field != "due_s":
            return RefusalError(cause, self._offer(column, "ignore", f"if that column is not the {field}"))
        hints = {
            "local_energy_j": " Write inf for a task that must be offloaded." * ("inf " not in cause),
            "due_s": " Write inf for a task that has no due time.",
        }
        return RefusalError(
            cause + hints.get(field, f" Or give {system_flag(field)}." * (field in _ONE_VALUE))
        )

    def _shared(self, rows: list[Row], field: str) -> float:
        """Return the value of all tasks. After the first row, a blank means the same again."""
        column = self._columns[field]
        stated = [row for row in rows if not is_missing(row[1][column.place])]
        if not stated and all(is_missing(cells[column.place]) for _, cells in self._rows[1:]):
            rows = stated = self._rows[:1]
        rows = stated if stated[:1] == rows[:1] else rows[:1]
        values = self._in_si(rows, column)
        for line in (line for (line, _), value in zip(rows, values, strict=True) if value != values[0]):
            differs = f"{self._place(line, column)} differs from {self._grid.row_word.lower()} {rows[0][0]}."
            if field == "deadline_s":
                tightest = Offer({field: min(values)}, "if the tightest deadline is to hold for all")
                raise RefusalError(f"{differs} {per_task_deadlines(column)}.", tightest)
            phones = self._offer(column, f"phone_{column.meaning(field)}", "if these are the phones' own")
            raise RefusalError(
                f"{differs} All tasks of an instance share one {field}: make them equal, or give "
                f"{system_flag(field)}.",
                *[phones] * (f"phone_{field}" in LOCAL_FIELDS and column.heading.rank is not Rank.SIDED),
            )
        return values[0]

    def _values(self, rows: list[Row]) -> dict[str, Any]:
        """Return each field's numbers: a list by task, or one for all."""
        tasks = {field: self._columns[field] for field in TASK_FIELDS if field in self._columns}
        written = {field: self._as_written(rows, column) for field, column in tasks.items()}
        check_no_summaries(rows, list(written.values()), self._grid.row_word)
        values: dict[str, Any] = timing.stamped_times(self._columns, rows, self._grid.row_word)
        for field, fill in self._fills.items():
            values[field] = fill.value if field in DELAY_FIELDS else [fill.value] * len(rows)
        for field, column in self._columns.items():
            if field in (*values, *_LABELS):
                continue
            is_shared = field in _ONE_VALUE and not (self.is_timed and field == "deadline_s")
            if is_shared or (
                field in _MAY_STAND_ONCE and all(is_missing(cells[column.place]) for _, cells in rows[1:])
            ):
                values[field] = self._shared(rows, field)
            else:
                values[field] = self._in_si(rows, column, written.get(field))
        for field in ("cycles", "download_bits"):
            if (self._fills.get(field) or self._columns[field].heading).per_upload_bit:
                values[field] = np.multiply(values[field], values["upload_bits"]).tolist()
        return values

    def _instance(self, rows: list[Row]) -> dict[str, Any]:
        arguments = self._values(rows)
        if "shared_channel" in arguments:
            arguments["shared_channel"] = bool(arguments["shared_channel"])
        arguments.update(self._flags)
        if self._names:
            spelled, place = _label if self.is_named_by_id else _text, self._columns[self._names].place
            arguments["names"] = [spelled(cells[place]) for _, cells in rows]
        if self._extra:
            arguments["extra"] = {name: self._in_si(rows, column) for name, column in self._extra.items()}
        if isinstance(deadlines := arguments.get("deadline_s"), list):
            arguments["deadline_s"] = deadlines[0]
            if len(set(deadlines)) > 1:
                del arguments["deadline_s"]
                arguments["due_s"] = np.add(arguments.get("arrival_s", 0), deadlines).tolist()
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
                    f"{self._place(line, self._columns['instance'])} is empty or missing. "
                    "Name the row's instance."
                )
            groups.setdefault(label, []).append((line, cells))
        if len(groups) > 1:  # a last row may sum up all instances
            written = [
                self._as_written(self._rows, self._columns[field])
                for field in TASK_FIELDS
                if field in self._columns
            ]
            with warnings.catch_warnings(action="ignore"):
                check_no_summaries(self._rows, written, self._grid.row_word)
        return groups

    def contents(self) -> Contents:
        """Return each instance's arguments by its label, which is None without an instance column."""
        contents = {label: self._instance(rows) for label, rows in self._groups().items()}
        first = next(iter(contents.values()))
        unset = {
            name: value for name, value in defaults_of(first, self.is_timed).items() if name not in first
        }
        doubts.warn_of_defaults(self._spare, self._notes, unset, self.is_timed)
        doubts.warn_of_other_server(self._columns.get("cpu_hz"), self._spare)
        doubts.warn_of_fading(self._spare)
        timing.warn_of_priorities(self._columns.get("delay_weight"))
        timing.warn_of_shared_channel(first)
        gains = [max(arguments["channel_gain"]) for arguments in contents.values()]
        doubts.warn_of_gains(gains, self._columns.get("channel_gain"))
        if not self.is_timed:  # there, power has a limit
            doubts.warn_of_least_power(first)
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
        if self.is_timed and "deadline_s" in used:
            used["relative_deadline_s"] = used.pop("deadline_s")
        used = {**{f"extra[{name!r}]": column for name, column in self._extra.items()}, **used}
        conversions = {column.title: _conversion(column) for column in used.values()}
        filled = {field: str(fill) for field, fill in self._fills.items()}
        if "phone_cpu_hz" in self._local:
            filled["local_energy_j"] = "phone_capacitance * cycles * phone_cpu_hz^2, or inf past the deadline"
        ignored = [
            column.title or f"column {column.place + 1}"
            for column in self._ignored
            if column.title or column.sample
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
