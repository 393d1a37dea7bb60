"""A trace's source as named columns of numbers, whatever they mean."""

import contextlib
import itertools
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tables.formats import grids
from mec_gym._tables.formats.numbers import Evidence, NumberReader, is_missing, is_number, readings_of
from mec_gym._tables.formats.opening import Opened
from mec_gym._tables.formats.texts import split_evenly
from mec_gym._tables.formats.variables import flattened
from mec_gym._tables.formats.workbooks import open_sheets
from mec_gym._tables.refusals import Offer, RefusalError
from mec_gym._tables.traces.headings import is_clock_title

_WITH_UNIT = re.compile(r"(.*\d) ?(dB[mW]?|[mµμnp]?W)")
_COMPLEX = re.compile(r"\(?[-+\d.][-+\d.e ]*(?<=[\d.]) ?\*?[ij]\)?", re.IGNORECASE)


Doubts = dict[str, str]  # what to warn of: the first text of each kind


class TraceColumn(NamedTuple):
    """`numbers` are real or complex, with NaN where `cells` has none. `place` counts from 0."""

    place: int
    title: str
    cells: Sequence[Any] | Array
    numbers: Array

    def __str__(self) -> str:
        return f"column {self.place + 1}" + (f" ({self.title!r})" if self.title else "")

    @property
    def is_text(self) -> bool:
        return bool(np.isnan(self.numbers).all()) and not all(map(is_missing, self.cells))


class TraceTable(NamedTuple):
    """`lines` are the rows' numbers in the source. `joins` are the rows under a repeated header."""

    columns: list[TraceColumn]
    lines: Sequence[int]
    row_word: str = "Line"
    turned_lines: Sequence[int] = ()  # of each column, if links were in rows
    joins: Sequence[int] = ()
    separator: str | None = None

    def where(self, row: int, column: TraceColumn) -> str:
        if not self.turned_lines:
            return f"{self.row_word} {self.lines[row]}, {column}"
        return (
            f"{self.row_word} {self.turned_lines[column.place]}, {column._replace(place=self.lines[row] - 1)}"
        )


def _is_sample(cell: object) -> bool:
    """A sample may also be complex, or carry its unit."""
    return is_number(cell) or bool(_COMPLEX.fullmatch(str(cell)) or _WITH_UNIT.fullmatch(str(cell)))


def _parsed(
    titles: Sequence[object], cells: Sequence[Any], decimal: str | None, separator: str | None
) -> list[TraceColumn]:
    """Read each different cell once. An array of numbers is taken as it is."""
    is_numeric = [isinstance(each, np.ndarray) and each.dtype.kind in "iufc" for each in cells]
    distinct = [set() if numeric else set(each) for numeric, each in zip(is_numeric, cells, strict=True)]
    everything = set().union(*distinct)
    evidence = Evidence.of(everything)
    reader, known, units = NumberReader(evidence, [evidence], decimal, separator == ","), {}, {}
    for cell in everything:
        with contextlib.suppress(ValueError):
            if isinstance(cell, str) and cell[-1:] in "BmW" and (parts := _WITH_UNIT.fullmatch(cell)):
                known[cell], units[cell] = reader.read(parts[1]), parts[2]
            elif isinstance(cell, str) and cell[-1:] in "ijIJ)" and _COMPLEX.fullmatch(cell):
                text = re.sub(r"[ *]|\+(?=-)", "", cell.lower())
                known[cell] = complex(text.replace("i", "j").replace(",", "."))  # type: ignore[assignment]
            else:
                known[cell] = reader.read(cell)
    columns = []
    for place, (title, own) in enumerate(zip(titles, cells, strict=True)):
        if is_numeric[place]:
            columns.append(
                TraceColumn(place, str(title), own, own.astype(complex if own.dtype.kind == "c" else float))
            )
            continue
        # -74.125 is not thousands of dB, and where every cell is like 1.250, the scale does not matter.
        unsure = {cell: readings_of(str(cell)) for cell in distinct[place] - known.keys() if is_number(cell)}
        sure = [known[cell].real for cell in distinct[place] & known.keys()]
        if not decimal and (
            not sure or max([*sure, *(max(each.values(), default=0) for each in unsure.values())]) < 0
        ):
            known.update(
                {cell: min(each.values(), key=abs) for cell, each in unsure.items() if len(each) > 1}
            )
        stated = sorted({units[cell] for cell in distinct[place] & units.keys()})
        if len(stated) > 1:
            raise ValueError(f"Column {place + 1} mixes the units {' and '.join(stated)}. Keep to one.")
        numbers = np.array([known.get(cell, np.nan) for cell in own])
        columns.append(TraceColumn(place, " ".join([str(title), *stated]).strip(), own, numbers))
    return columns


def _width(cells: Sequence[object]) -> int:
    return next((place + 1 for place in reversed(range(len(cells))) if cells[place] != ""), 0)


def _under_header(rows: list[grids.Row]) -> tuple[list[object], list[grids.Row]]:
    """Return the headings, if there are any, and the rows under them."""
    line, titles = grids.header_by_shape(rows[: grids.HEADER_WITHIN], _is_sample) or (0, [])
    body = [row for row in rows if row[0] > line and not grids.has_mark(row[1]) and not grids.is_rule(row[1])]
    grid = grids.with_units(grids.Grid((line, titles), body))
    units = [str(unit).strip("-()[]") for unit in grid.units]
    titles = [
        f"{title} ({unit})".lstrip()
        if unit and not str(title).lower().endswith(f"_{unit.lower()}")
        else title
        for title, unit in itertools.zip_longest(titles, units, fillvalue="")
    ]
    widths = {_width(cells) for _, cells in grid.rows}
    if len(titles) == 1 and len(words := re.split("[,;]", str(titles[0]))) in widths:
        titles = [word.strip() for word in words]  # NumPy separates rows in its own way, whatever the header
    elif widths == {len(titles) + 1} and titles and grids.is_index([cells[0] for _, cells in grid.rows]):
        titles = ["", *titles]  # R gives its index no heading
    elif len(titles) < min(widths, default=0) and len(titles) == 1:
        titles = []  # a title
    return titles, grid.rows


def _of_rows(
    rows: list[grids.Row], links_in: str | None, decimal: str | None, separator: str | None
) -> TraceTable:
    widest, turned_lines = max((len(cells) for _, cells in rows), default=0), []
    grids.check_size(widest * len(rows))
    titles, body = _under_header(rows)
    if links_in == "rows" or (links_in is None and len(body) == 1 and len(titles) < 2):
        kept = [row for row in rows if 2 * _width(row[1]) > widest or sum(map(_is_sample, row[1])) > 2]
        turned_lines = [line for line, cells in kept if not grids.has_mark(cells)]
        turned = itertools.zip_longest(
            *(cells for _, cells in kept if not grids.has_mark(cells)), fillvalue=""
        )
        titles, body = _under_header(list(grids.filled(enumerate(turned, 1))))
    repeats = [at for at, (_, cells) in enumerate(body) if cells == titles]
    body = [row for row in body if row[1] != titles]
    if not any(_is_sample(cell) for _, cells in body for cell in cells):
        seen = f" Line {rows[-1][0]} holds {', '.join(map(repr, rows[-1][1][:5]))}." if rows else ""
        raise ValueError(f"It has no rows of numbers.{seen} A trace has a row for each moment.")
    width = len(titles) or max(_width(cells) for _, cells in body)
    for line, cells in body:
        if _width(cells) > width:
            raise ValueError(
                f"Line {line} has {len(cells)} cells, but the header has {width}. Make them agree."
            )
    by_column = list(zip(*(cells[:width] + [""] * (width - len(cells)) for _, cells in body), strict=True))
    columns = _parsed(titles or [""] * width, by_column, decimal, separator)
    used = [column for column in columns if column.title or any(cell != "" for cell in column.cells)]
    joins = [at - earlier for earlier, at in enumerate(repeats)]
    return TraceTable(used, [line for line, _ in body], "Line", turned_lines, joins, separator)


def _as_array(name: str, value: Any) -> Array:
    try:
        array = np.ma.filled(value.astype(float), np.nan) if np.ma.is_masked(value) else np.asarray(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name or 'It'} must hold numbers, time × links, in rows of one length.") from None
    if (
        array.dtype.kind == "O"
        and array.ndim
        and array.size
        and not any(isinstance(each, str) for each in array.flat)
    ):
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            return np.column_stack(list(array)) if np.ndim(array.flat[0]) else array.astype(float)  # cells
    return array


def _of_arrays(named: list[tuple[str, Array]], decimal: str | None, first_line: int = 1) -> TraceTable:
    if len({each.shape for _, each in named}) != 1 or named[0][1].ndim != 1 or not len(named[0][1]):
        raise ValueError("It has no rows of numbers, in columns of one length. A trace is time × links.")
    cells = [each if each.dtype.kind in "iufc" else list(map(grids.trim, each)) for _, each in named]
    lines = range(first_line, first_line + len(cells[0]))
    columns = _parsed([name for name, _ in named], cells, decimal, None)
    return TraceTable(columns, lines, "Line" if first_line > 1 else "Row")


def _choose(what: str, names: Sequence[str], cause: str) -> RefusalError:
    return RefusalError(f"{cause} Choose from: {', '.join(names[:30])}.", Offer({what: "NAME"}))


def _of_variables(content: Any, chosen: str | None, links_in: str | None, decimal: str | None) -> TraceTable:
    """Read the one matrix, or else the longest vectors. Other vectors as long may be its clock."""
    arrays = {".".join(path): _as_array(".".join(path), value) for path, value in flattened(content)}
    arrays = {name: each for name, each in arrays.items() if each.ndim}
    wanted = [name for name in arrays if chosen is None or f".{chosen}." in f".{name}."]
    wanted = [chosen] if chosen in arrays else wanted
    matrices = [name for name in wanted if arrays[name].ndim > 1 and arrays[name].dtype.kind in "iufcO"]
    if len(matrices) > 1 or (chosen is not None and not wanted):
        cause = "It holds several matrices." if matrices else f"It has no variable {chosen!r}."
        raise _choose("variable", matrices or list(arrays), cause)
    if not matrices and chosen is None:
        longest = max(map(len, arrays.values()), default=0)
        for name, each in arrays.items():
            if longest < 2 * len(each) < 2 * longest:
                raise _choose("variable", wanted, f"{name!r} has {len(each)} values, and another {longest}.")
        return _of_arrays([pair for pair in arrays.items() if len(pair[1]) == longest], decimal)
    named, is_turned = [(name, arrays[name]) for name in wanted], False
    for name in matrices:
        matrix = arrays[name]
        if sum(size > 1 for size in matrix.shape) > 2 and links_in is None:
            raise RefusalError(
                f"{name or 'It'} has the shape {matrix.shape}, and a trace is time × links.",
                Offer({"links_in": "columns"}, "if time is the first axis"),
                Offer({"links_in": "rows"}, "if time is the last axis"),
            )
        matrix = np.atleast_2d(matrix.squeeze()) if matrix.ndim > 2 else matrix
        is_turned = links_in == "rows" or (links_in is None and len(matrix) == 1)
        matrix = np.moveaxis(matrix, -1, 0) if is_turned else matrix
        named = [(name, each) for each in matrix.reshape(len(matrix), -1).T] if matrix.size else []
    clocks = [
        (name, each)
        for name, each in arrays.items()
        if named and name not in wanted and each.shape == named[0][1].shape and is_clock_title(name)
    ]
    table = _of_arrays([*named, *clocks], decimal)
    return table._replace(turned_lines=range(1, len(table.columns) + 1)) if is_turned else table


def read_columns(source: Opened, part: str | None, links_in: str | None, decimal: str | None) -> TraceTable:
    """`part` is the variable, field or sheet to read."""
    content = source.content
    if source.kind == "workbook":
        with open_sheets(content, part) as opened:
            sheets = {title: grids.all_rows(rows) for title, rows in opened.items() if part in (None, title)}
        titles = [
            title for title, rows in sheets.items() if any(any(map(_is_sample, row)) for _, row in rows)
        ]
        if len(titles) > 1:
            raise _choose("sheet", titles, "It holds several sheets.")
        return _of_rows(sheets[titles[0]] if titles else [], links_in, decimal, None)
    is_frame = hasattr(content, "columns") and hasattr(content, "items")
    if source.kind in ("text", "saved") or is_frame:
        if part is not None:
            raise ValueError("It is one table, without variables or sheets. Choose columns with links=.")
        if not is_frame:
            rows, separator = split_evenly(content, _is_sample, decimal)
            return _of_rows(rows, links_in, decimal, separator)
        if links_in == "rows":
            return _of_rows(
                list(grids.filled(enumerate([content.columns, *content.values], 1))), "rows", decimal, None
            )
        return _of_arrays(
            [(str(name), _as_array(str(name), each)) for name, each in content.items()], decimal, 2
        )
    is_mapping = hasattr(content, "keys") and not hasattr(content, "ndim")  # a pandas Series has keys too
    return _of_variables(
        {str(key): content[key] for key in content} if is_mapping else content, part, links_in, decimal
    )
