"""From a header and its rows to the arguments of instances."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

from mec_gym._files.grids import Grid, Row
from mec_gym._files.headers import HOW_TO_HEAD, Heading, read_heading
from mec_gym._files.numbers import Evidence, NumberReader
from mec_gym._model.instance import SYSTEM_DEFAULTS, TASK_FIELDS, describe_fault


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


def _is_comment(cells: list[object]) -> bool:
    """A name may start with # too, but then numbers follow it."""
    numbers = sum(not isinstance(cell, str) or cell.lstrip("+-")[:1].isdigit() for cell in cells[1:])
    return str(cells[0]).startswith(("#", "%")) and numbers < 3


def _aligned_rows(grid: Grid) -> list[Row]:
    """Return the task rows, each with one cell for each heading."""
    titles = grid.header[1]
    rows = [row for row in grid.rows if row[1] != titles and not _is_comment(row[1])]
    if grid.separator is None:
        return [(line, cells + [""] * (len(titles) - len(cells))) for line, cells in rows]
    lengths = {len(cells) for _, cells in rows}
    if lengths == {len(titles) + 1} and all(cells[-1] != "" for _, cells in rows):
        # R and pandas print an index without a heading.
        index = [cells[0] for _, cells in rows]
        if any(index == [str(number) for number in range(start, start + len(rows))] for start in (0, 1)):
            return [(line, cells[1:]) for line, cells in rows]
    width = max(place for place, title in enumerate(titles) if title != "") + 1
    for line, cells in rows:
        if len(cells) < width:
            raise ValueError(
                f"Line {line} has {len(cells)} cells, but the header has {width}: column {len(cells) + 1} "
                f"({titles[len(cells)]!r}) or one before it is missing. Fill it in, or delete the row."
            )
        if any(cell != "" for cell in cells[len(titles) :]):
            raise ValueError(
                f"Line {line} has {len(cells)} cells, but the header has {len(titles)}, so column "
                f"{len(titles) + 1} has no heading. Quote any name or number that holds the separator."
            )
    return rows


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


def _refuse_totals(rows: list[Row], uploads: list[float]) -> None:
    line, cells = rows[-1]
    labelled = any(
        str(cell).lower().rstrip(":") in ("total", "totals", "sum", "grand total") for cell in cells
    )
    if labelled and len(rows) > 1 and math.isclose(uploads[-1], sum(uploads[:-1]), rel_tol=1e-3):
        raise ValueError(f"Line {line} holds totals, not a task. Delete it.")


def _read_instance(
    rows: list[Row], columns: dict[str, Column], numbers: dict[str, NumberReader]
) -> dict[str, Any]:
    arguments: dict[str, Any] = {
        field: _read_column(rows, columns[field], numbers[field]) for field in TASK_FIELDS
    }
    _refuse_totals(rows, arguments["upload_bits"])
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
    # A row with nothing in our columns is an empty row, whatever remark stands beside it.
    rows = [
        row for row in _aligned_rows(grid) if any(row[1][column.place] != "" for column in columns.values())
    ]
    if not rows:
        raise ValueError("It has a header but no tasks. Add one row for each task.")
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
        label = _text(cells[columns["instance"].place]) if "instance" in columns else None
        if label in ("", "NA", "NaN", "nan", "#N/A"):
            raise ValueError(
                f"Line {line}, {columns['instance']} is empty or missing. Name the row's instance."
            )
        groups.setdefault(label, []).append((line, cells))
    return {label: _read_instance(members, columns, numbers) for label, members in groups.items()}
