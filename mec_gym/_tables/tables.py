"""From a header and its rows to the arguments of instances."""

import re
import warnings
from collections.abc import Collection
from typing import Any, NamedTuple

from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS, describe_fault, from_decibels
from mec_gym._tables.grids import Grid, Row
from mec_gym._tables.headers import HOW_TO_HEAD, Heading, read_heading
from mec_gym._tables.numbers import Evidence, NumberReader
from mec_gym._tables.rows import check_no_totals, task_rows


class Column(NamedTuple):
    place: int
    title: str
    heading: Heading

    def __str__(self) -> str:
        return f"column {self.place + 1} ({self.title!r})"


def _find_columns(header: Row, overridden: Collection[str]) -> dict[str, Column]:
    line, cells = header
    where = f"Line {line}, " if line else "In columns=, "
    named: dict[str, list[Column]] = {}
    for place, cell in enumerate(cells):
        if (heading := read_heading(cell)) and heading.field not in overridden:
            named.setdefault(heading.field, []).append(Column(place, str(cell), heading))
    columns = {}
    for field, candidates in named.items():
        usable = [column for column in candidates if not column.heading.fault]
        if not usable:
            raise ValueError(f"{where}{candidates[0]} {candidates[0].heading.fault}")
        if len(usable) > 1 and field != "label":
            raise ValueError(f"{where}{usable[0]} and {usable[1]} both give {field}. Delete or rename one.")
        columns[field] = usable[0]
    for field in TASK_FIELDS:
        if field not in columns:
            found = ", ".join(repr(cell) for cell in cells[:20] if cell != "")
            raise ValueError(
                f"{where}the column for {field} is missing among {found}. Head it {HOW_TO_HEAD[field]}."
            )
    return columns


def _read_column(rows: list[Row], column: Column, numbers: NumberReader) -> list[float]:
    values = []
    for line, cells in rows:
        try:
            value = column.heading.to_si(numbers.read(cells[column.place]))
            if fault := describe_fault(column.heading.field, value):
                in_db = value < 0 and column.heading.field == "channel_gain"
                raise ValueError(fault + (" Or head the column channel_gain_db." if in_db else ""))
        except ValueError as error:
            raise ValueError(f"Line {line}, {column} {error}") from None
        values.append(value)
    return values


def _text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _label(cell: object) -> str:
    """NumPy writes the instance 1 as 1.000000000000000000e+00."""
    text = _text(cell)
    return _text(float(text)) if re.fullmatch(r"\d+\.(0*|\d+e[+-]\d+)", text) else text


def _read_instance(
    rows: list[Row], columns: dict[str, Column], numbers: dict[str, NumberReader]
) -> dict[str, Any]:
    arguments: dict[str, Any] = {
        field: _read_column(rows, columns[field], numbers[field]) for field in TASK_FIELDS
    }
    check_no_totals(rows, [arguments[field] for field in ("upload_bits", "download_bits", "cycles")])
    if min(arguments["channel_gain"]) > 1 and columns["channel_gain"].heading.to_si is from_decibels:
        warnings.warn(
            f"Every gain in {columns['channel_gain']} is above 0 dB. Is it a path loss?", stacklevel=2
        )
    if columns["cycles"].heading.per_upload_bit:
        pairs = zip(arguments["cycles"], arguments["upload_bits"], strict=True)
        arguments["cycles"] = [per_bit * bits for per_bit, bits in pairs]
    if names := columns.get("name") or columns.get("label"):
        arguments["names"] = [_text(cells[names.place]) for _, cells in rows]
    for field in SYSTEM_DEFAULTS.keys() & columns.keys():
        values = _read_column(rows, columns[field], numbers[field])
        for (line, _), value in zip(rows, values, strict=True):
            if value != values[0]:
                raise ValueError(
                    f"Line {line}, {columns[field]} differs from line {rows[0][0]}, but all tasks of an "
                    f"instance share one {field}. Make them equal, or give {field} as an option."
                )
        arguments[field] = values[0]
    return arguments


def read_table(
    grid: Grid, decimal: str | None, overridden: Collection[str]
) -> dict[str | None, dict[str, Any]]:
    """Return each instance's arguments by its label, which is None without an instance column."""
    columns = _find_columns(grid.header, overridden)
    names = columns.get("name") or columns.get("label")
    rows = task_rows(
        grid, [column.place for column in columns.values()], names is not None and names.place == 0
    )
    evidence = {
        field: Evidence.of(cells[column.place] for _, cells in rows)
        for field, column in columns.items()
        if field in (*TASK_FIELDS, *SYSTEM_DEFAULTS)
    }
    numbers = {
        field: NumberReader(own, evidence.values(), decimal, grid.separator == ",")
        for field, own in evidence.items()
    }
    groups: dict[str | None, list[Row]] = {}
    for line, cells in rows:
        label = _label(cells[columns["instance"].place]) if "instance" in columns else None
        if label in ("", "NA", "NaN", "nan", "#N/A"):
            raise ValueError(
                f"Line {line}, {columns['instance']} is empty or missing. Name the row's instance."
            )
        groups.setdefault(label, []).append((line, cells))
    return {label: _read_instance(members, columns, numbers) for label, members in groups.items()}
