"""Measured channels: a row for each moment, and a column for each link."""

import io
import itertools
import re
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mec_gym._limits import MAX_FILE_BYTES
from mec_gym._model.kernels.records import Array
from mec_gym._storage.decoding import decode, naming, read_bytes
from mec_gym._tables.grids import (
    HEADER_WITHIN,
    Grid,
    Row,
    all_rows,
    has_mark,
    header_by_shape,
    is_index,
    is_rule,
    with_units,
)
from mec_gym._tables.headers import words_of
from mec_gym._tables.matfiles import is_mat_file, read_variables
from mec_gym._tables.numbers import Evidence, NumberReader, is_missing, is_number
from mec_gym._tables.texts import split_evenly
from mec_gym._tables.variables import memory_grid
from mec_gym._tables.workbooks import is_workbook, open_sheets

_CLOCK = re.compile(
    r"((elapsed|unix|sample|rel|relative)? ?(t|ts|time|times|time ?stamps?|date ?time|date|elapsed|epoch)"
    r"|index|idx|row|sample|frame|slot|time ?slot|step|seq|unnamed \d+|seconds)"
    r"( ?(in )?([mμun]?s|m?secs?|(milli|micro)?seconds|no|number|index|id|utc))?"
)
_DECIBELS = re.compile(r"(?<![a-z])db[mw]?$")
_ROWS_TO_TELL_A_CLOCK = 12  # a link rises this often in a row too seldom to matter


class Trace(NamedTuple):
    """`values` are as written, time × links. `unit` is ``"db"`` if the headings say so, and else None."""

    values: Array
    unit: str | None


def _width(cells: Sequence[object]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell != ""), default=0)


def _is_word(cell: object) -> bool:
    return not is_number(cell) and not is_missing(cell)


def _under_header(rows: list[Row]) -> tuple[list[object], list[Row]]:
    """Return the headings, if there are any, and the rows of values."""
    header = header_by_shape(rows[:HEADER_WITHIN])
    line, titles = header or (0, [])
    body = [row for row in rows if row[0] > line and not has_mark(row[1]) and not is_rule(row[1])]
    grid = with_units(Grid((line, titles), body))
    titles = [
        f"{title} {unit}".strip() for title, unit in itertools.zip_longest(titles, grid.units, fillvalue="")
    ]
    widths = {_width(cells) for _, cells in grid.rows}
    if len(titles) == 1 and len(words := re.split("[,;]", str(titles[0]))) in widths:
        titles = list(words)  # NumPy separates rows in its own way, whatever the header's text
    elif widths == {len(titles) + 1} and titles and is_index([cells[0] for _, cells in grid.rows]):
        titles = ["", *titles]  # R gives its index no heading
    elif len(titles) < min(widths, default=0) and len(titles) == 1:
        titles = []  # a title
    return titles, grid.rows


def _of_rows(rows: list[Row], titles: list[object], decimal: str | None, separator: str | None) -> Trace:
    if not any(is_number(cell) for _, cells in rows for cell in cells):
        raise ValueError("It has no rows of numbers. A trace has a row for each moment.")
    width = len(titles) or max(_width(cells) for _, cells in rows)
    if width * len(rows) > MAX_FILE_BYTES // 8:
        raise ValueError(f"It has more values than the limit of {MAX_FILE_BYTES // 8:,}. Use a part of it.")
    for line, cells in rows:
        if _width(cells) > width:
            raise ValueError(
                f"Line {line} has {len(cells)} cells, but the header has {width}. Make them agree."
            )
    titles = titles or [""] * width
    rows = [(line, cells + [""] * (width - len(cells))) for line, cells in rows]
    used = [
        place for place in range(width) if titles[place] != "" or any(cells[place] != "" for _, cells in rows)
    ]
    is_headed = any(title != "" for title in titles)
    unnamed_index = used[0] if is_headed and titles[used[0]] == "" else None
    links = [
        place for place in used if place != unnamed_index and not _CLOCK.fullmatch(words_of(titles[place]))
    ]
    for place in [place for place in links if all(_is_word(cells[place]) for _, cells in rows)]:
        warnings.warn(f"Column {place + 1} of the trace holds text, and was left out.", stacklevel=1)
        links.remove(place)
    evidence = Evidence.of(cells[place] for _, cells in rows for place in links)
    numbers = NumberReader(evidence, [evidence], decimal, separator == ",")
    values = np.empty((len(rows), len(links)))
    for row, (line, cells) in enumerate(rows):
        for link, place in enumerate(links):
            try:
                values[row, link] = value = numbers.read(cells[place])
                if not abs(value) < np.inf:
                    raise ValueError(f"is {value}, but must be a finite number.")
            except ValueError as error:
                title = f" ({titles[place]!r})" if titles[place] != "" else ""
                raise ValueError(f"Line {line}, column {place + 1}{title} {error}") from None
    return Trace(_without_clocks(values, links), _unit([titles[place] for place in links]))


def _unit(titles: Sequence[object]) -> str | None:
    in_db = [bool(_DECIBELS.search(words_of(title)) or "dbm" in words_of(title).split()) for title in titles]
    if any(in_db) and not all(in_db):
        raise ValueError(
            f"The heading {titles[in_db.index(True)]!r} says dB, and {titles[in_db.index(False)]!r} does "
            "not. All links of a trace share one unit: delete the columns that are no links, or rename them."
        )
    return "db" if any(in_db) else None


def _without_clocks(values: Array, places: Sequence[int]) -> Array:
    """Leave out a column that only rises while others do not. `places` are the columns' in the source."""
    if not values.size:
        raise ValueError("It has no links. A trace has a row for each moment, and a column for each link.")
    steps = np.diff(values, axis=0)
    clocks = (steps >= 0).all(axis=0) & (2 * (steps > 0).sum(axis=0) > len(steps))
    if clocks.all() or len(values) < 3:
        return values
    sure = len(values) >= _ROWS_TO_TELL_A_CLOCK
    for column in np.flatnonzero(clocks if sure else clocks & np.isclose(steps, steps[0]).all(axis=0)):
        outcome = "was left out" if sure else "was read as a link"
        warnings.warn(
            f"Column {places[int(column)] + 1} of the trace only rises, as a time does, and {outcome}. "
            "If it is a time, head it `time` or delete it.",
            stacklevel=1,
        )
    return values[:, ~clocks] if sure else values


def _of_array(source: Any) -> Trace:
    try:
        array = np.asarray(source)
        if array.dtype.kind not in "iufO" or array.ndim not in (1, 2) or np.ma.is_masked(source):
            raise TypeError
        values = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(
            "It must hold real numbers, time × links. For complex channels h, give the power abs(h) ** 2."
        ) from None
    values = values[:, None] if values.ndim == 1 else values
    for row, column in np.argwhere(~np.isfinite(values))[:1]:
        raise ValueError(
            f"Row {row + 1}, column {column + 1} is {values[row, column]}, but must be a finite number."
        )
    return Trace(_without_clocks(values, range(values.shape[1])), None)


def _of_columns(table: Any, decimal: str | None) -> Trace:
    grid = memory_grid(table)
    return _of_rows(grid.rows, grid.header[1], decimal, None)


def _of_variables(variables: dict[str, Any], chosen: str | None) -> Trace:
    matrices = [name for name, value in variables.items() if getattr(value, "ndim", 0) == 2]
    names = [chosen] if chosen else matrices or list(variables)
    if len(names) != 1 or names[0] not in variables:
        raise ValueError(f"It holds the variables {', '.join(variables)}. Load one, and give that array.")
    return _of_array(variables[names[0]])._replace(unit=_unit(names))


def read_trace(
    source: Any,
    *,
    columns: Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Trace:
    """Read a trace from a text table, xlsx, .mat or .npy, a table with named columns, or an array."""
    with naming(source):
        if hasattr(source, "keys"):
            return _of_columns(source, decimal)
        if not isinstance(source, str | PathLike):
            return _of_array(source)
        data = read_bytes(Path(source).expanduser())
        if data.startswith(b"\x93NUMPY"):
            return _of_array(_npy_array(data))
        if is_mat_file(data):
            return _of_variables(read_variables(data), sheet)
        if is_workbook(data):
            with open_sheets(data, sheet) as opened:
                wanted = {title: all_rows(rows) for title, rows in opened.items() if sheet in (None, title)}
            sheets = {title: rows for title, rows in wanted.items() if rows}
            if len(sheets) > 1:
                raise ValueError(f"It holds the sheets {', '.join(sheets)}. Save the trace's sheet alone.")
            rows, separator = next(iter(sheets.values()), []), None
        else:
            rows, separator = split_evenly(decode(data, encoding))
        titles, rows = _under_header(rows)
        return _of_rows(rows, list(columns or titles), decimal, separator)


def _npy_array(data: bytes) -> Array:
    try:
        return np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header raises many kinds
        raise ValueError(f"It is not a readable .npy file of numbers ({error}). Save it again.") from error
