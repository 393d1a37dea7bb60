"""A table as cells, and which of its rows is the header."""

import itertools
import re
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from mec_gym._limits import MAX_FILE_BYTES, MAX_TASKS
from mec_gym._tables.formats.numbers import is_missing, is_number, starts_as_number
from mec_gym._tables.formats.words import squash

Row = tuple[int, list[object]]  # the line's number from 1, and its cells

HEADER_WITHIN = 200  # rows that are not empty
_SURE_SCORE = 3  # one word of ours may as well be a task's name, or stand in a title
_SURE_SCORE_TO_REPLACE = 5  # with headings by position, a row wrongly taken for the header would be lost
_RULE = re.compile(r"[-_=:+ ]{3,}|```\w*")  # as Markdown and MATLAB draw it under a header, or around a table
_UNIT = re.compile(
    r"([kmg]i?|kilo|mega|giga)?(b|bits?|bytes?|cycles?|hz)(per\w+)?|[mμu]?[swj]|db[mw]?|[mb]illions?|linear|min"
)


class Note(NamedTuple):
    """Text outside the table: a title, a comment or a row of another sheet."""

    where: str
    cells: list[object]
    sheet: str = ""  # if it is another's


class HeaderClues(Protocol):
    """How to tell a table's header from its other rows. `positions` are headings that replace the file's."""

    positions: list[object] | None

    def score(self, cells: Sequence[object]) -> int:
        """Say how much a row looks like the header: 2 for each heading that is needed and can be used."""

    def is_read(self, title: object) -> bool:
        """Say whether a column of this heading would be read."""


class Grid(NamedTuple):
    """`header` is the file's own, on line 0 and empty if it has none. `units` stand in a row under it."""

    header: Row
    rows: list[Row]
    separator: str | None = None  # None for a sheet, whose cells cannot slip into other columns
    notes: Sequence[Note] = ()
    units: Sequence[object] = ()
    row_word: str = "Line"


def trim(cell: object) -> object:
    """Return a number or text. Any other value, such as a date or pandas' NA, becomes its text."""
    if isinstance(cell, str):
        return cell.strip().strip("\u200b")
    if isinstance(cell, np.generic):
        cell = str(cell) if cell.dtype.kind in "Mm" else cell.item()
        cell = cell.decode(errors="replace") if isinstance(cell, bytes) else cell
    if hasattr(cell, "shape"):  # printing a damaged sparse matrix would crash SciPy
        return f"an array of shape {cell.shape}"
    return cell if isinstance(cell, int | float) else "" if cell is None else str(cell)


def filled(rows: Iterable[tuple[int, Sequence[object]]]) -> Iterator[Row]:
    for line, cells in rows:
        trimmed = [trim(cell) for cell in cells]
        if trimmed.count("") < len(trimmed):
            yield line, trimmed


def check_rows(count: int) -> None:
    if count > MAX_TASKS:
        raise ValueError(f"It has more rows than the limit of {MAX_TASKS:,}. Split it.")


def check_size(num_values: int) -> None:
    if num_values > MAX_FILE_BYTES // 8:
        raise ValueError(f"It has more values than the limit of {MAX_FILE_BYTES // 8:,}. Use a part of it.")


def all_rows(rows: Iterator[Row]) -> list[Row]:
    kept = list(itertools.islice(rows, MAX_TASKS + 1))
    check_rows(len(kept))
    return kept


def has_mark(cells: Sequence[object]) -> bool:
    """Say whether a row starts as a comment does. A spreadsheet's #N/A or #DIV/0! is a damaged number."""
    first = str(cells[0])
    return first.startswith(("#", "%")) and not re.match(r"#(N/A|NAME\?|[A-Z/0]+!)", first)


def is_rule(cells: Sequence[object]) -> bool:
    return all(_RULE.fullmatch(str(cell) or "---") for cell in cells)


def is_index(cells: Sequence[object]) -> bool:
    texts = [str(cell) for cell in cells]
    return any(texts == [str(start + at) for at in range(len(cells))] for start in (0, 1))


def is_numbered(cells: Sequence[object]) -> bool:
    """pandas heads the columns of an array 0, 1, 2, after a blank over its index."""
    titles = [str(cell) for cell in itertools.dropwhile(lambda cell: cell == "", cells)]
    return len(titles) > 1 and titles == [str(place) for place in range(len(titles))]


def _is_units(cells: Sequence[object]) -> bool:
    words = [word for cell in cells if (word := squash(str(cell)).lower())]
    units = sum(bool(_UNIT.fullmatch(word)) for word in words)
    return (units > 0 or "-" in cells) and 2 * units >= len(words) and not any(map(is_number, cells))


def with_units(grid: Grid) -> Grid:
    """Take a row of units from under the header."""
    if grid.header[0] and grid.rows and grid.rows[0][1] != grid.header[1] and _is_units(grid.rows[0][1]):
        return grid._replace(rows=grid.rows[1:], units=grid.rows[0][1])
    return grid


def _may_replace(cells: Sequence[object]) -> bool:
    """Say whether a row is surely no task, not even a damaged one, so that other headings may replace it."""
    texts = (str(cell).lower() for cell in cells if cell not in ("", "-"))
    return not any(starts_as_number(text) or is_missing(text) or text.lstrip("-") == "inf" for text in texts)


def header_by_shape(top: Sequence[Row], is_value: Callable[[object], bool] = is_number) -> Row | None:
    """Return the row of words above the first row of numbers, for a table whose headings we do not know."""
    counts = [0 if has_mark(cells) else sum(map(is_value, cells)) for _, cells in top]
    if not any(counts):
        return None
    usual = statistics.median(count for count in counts if count)
    first = next(at for at, count in enumerate(counts) if 2 * count > usual)
    above = [row for row in top[:first] if _may_replace(row[1]) and not is_rule(row[1])]
    if len(above) > 1 and _is_units(above[-1][1]):
        above.pop()
    as_wide = [row for row in above if len(row[1]) >= len(top[first][1]) - 1]
    is_headed = any(len(cells) >= len(top[first][1]) and "" not in cells[1:] for _, cells in as_wide)
    if is_numbered(top[first][1]) and first + 1 < len(top) and not is_headed:
        return top[first]
    return (as_wide or above)[-1] if above else None


def check_upright(top: Sequence[Row], clues: HeaderClues) -> None:
    firsts = [cells[0] for _, cells in top]
    if clues.score(firsts) > 4:
        headings = ", ".join(repr(cell) for cell in firsts[:6])
        raise ValueError(
            f"It is transposed: the headings {headings} run down the first column, and the tasks across. "
            "Turn it, so that it has one row for each task."
        )


def no_header(top: Sequence[Row]) -> ValueError:
    seen = f" Line {top[0][0]} holds {', '.join(repr(cell) for cell in top[0][1][:10])}." if top else ""
    return ValueError(
        f"No header was found.{seen} Name the columns in order, with their units, by columns=[...] or as in "
        "--columns name,upload_kB,megacycles,..."
    )


def as_notes(rows: Iterable[Row], row_word: str = "Line", sheet: str = "") -> list[Note]:
    start = f"{sheet}, row" if sheet else row_word
    return [Note(f"{start} {line}", cells, sheet) for line, cells in itertools.islice(rows, HEADER_WITHIN)]


def sure_header(candidates: Iterable[Row], clues: HeaderClues) -> Row | None:
    """Return the first of the rows that name most fields, if that is enough to tell it from a task."""
    scored = ((clues.score(cells), (line, cells)) for line, cells in candidates)
    score, row = max(scored, key=lambda pair: pair[0], default=(0, None))
    return row if score >= (_SURE_SCORE if clues.positions is None else _SURE_SCORE_TO_REPLACE) else None
