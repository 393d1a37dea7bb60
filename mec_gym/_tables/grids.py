"""From text, or a table in memory, to a header and its rows."""

import csv
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_gym._limits import MAX_TASKS
from mec_gym._tables.headers import HOW_TO_HEAD, header_score
from mec_gym._tables.numbers import is_number

Row = tuple[int, list[object]]  # the line's number from 1, and its cells

HEADER_WITHIN = 200  # rows that are not empty
_SPACES, _WIDE_SPACES = " ", "  "
_SEPARATORS = (
    ",",
    ";",
    "\t",
    "|",
    _WIDE_SPACES,
    _SPACES,
)  # of two that read a header equally well, the first
_WORDS = {
    # A bracket belongs to the word before it, as in "Upload (kB)".
    _SPACES: re.compile(r'"((?:[^"]|"")*)"|([^ \t]+(?: [(\[][^)\]]*[)\]])?)'),
    _WIDE_SPACES: re.compile(r'"((?:[^"]|"")*)"|([^ \t]+(?: [^ \t]+)*)'),
}


class Grid(NamedTuple):
    header: Row
    rows: list[Row]
    separator: str | None = None  # None for a sheet, whose cells cannot slip into other columns


def _trim(cell: object) -> object:
    if isinstance(cell, str):
        return cell.strip().strip("\u200b")
    return cell.item() if isinstance(cell, np.generic) else "" if cell is None else cell


def filled(rows: Iterable[tuple[int, Sequence[object]]]) -> Iterator[Row]:
    for line, cells in rows:
        trimmed = [_trim(cell) for cell in cells]
        if trimmed.count("") < len(trimmed):
            yield line, trimmed


def _split(lines: list[str], first: int, separator: str) -> Iterator[tuple[int, Sequence[object]]]:
    """Split the lines from index `first` on."""
    rest = itertools.islice(lines, first, None)
    if separator in _WORDS:
        for line, text in enumerate(rest, first + 1):
            yield (
                line,
                [word or quoted.replace('""', '"') for quoted, word in _WORDS[separator].findall(text)],
            )
        return
    reader = csv.reader((text + "\n" for text in rest), delimiter=separator, skipinitialspace=True)
    line = first + 1
    try:
        for cells in reader:
            # csv lets an unclosed quote swallow the rest of the file, tasks and all.
            spanned = lines[line - 1 : first + reader.line_num]
            if len(spanned) > 1 and sum(text.count('"') for text in spanned) % 2:
                raise csv.Error("a cell runs on over several lines")
            yield line, cells
            line = first + reader.line_num + 1
    except csv.Error as error:
        raise ValueError(
            f"Line {line} cannot be split ({error}). Look for a quote that is not closed."
        ) from None


def all_rows(rows: Iterator[Row]) -> list[Row]:
    kept = list(itertools.islice(rows, MAX_TASKS + 1))
    if len(kept) > MAX_TASKS:
        raise ValueError(f"It has more rows than the limit of {MAX_TASKS:,}. Split it.")
    return kept


def no_header() -> ValueError:
    return ValueError(
        f"No header was found. It needs the columns {', '.join(HOW_TO_HEAD)}, or others with their units. "
        "For a file without a header, name them in order with columns=[...] (--columns)."
    )


def _ends_a_column_early(header: str, line: str) -> bool:
    """Say whether a line of aligned columns ends under the last heading but one."""
    spans = [word.span() for word in _WORDS[_SPACES].finditer(header)]
    return "  " in line.strip() and len(spans) > 1 and spans[-2][0] < len(line.rstrip()) < spans[-1][0]


def _body_separator(lines: list[str], header: Row, header_separator: str) -> str:
    """NumPy separates rows in its own way, whatever the header's text, so try which separator fits them."""
    first, width = header[0], len(header[1])

    def rows(separator: str) -> list[Row]:
        split = itertools.islice(filled(_split(lines, first, separator)), HEADER_WITHIN)
        return [(line, cells) for line, cells in split if not str(cells[0]).startswith(("#", "%"))]

    if header_separator not in _WORDS and any(len(cells) > 1 for _, cells in rows(header_separator)):
        return header_separator
    # Split at single spaces, a name with a space and a blank cell would cancel out and shift the numbers.
    if first and any(_ends_a_column_early(lines[first - 1], lines[line - 1]) for line, _ in rows(_SPACES)):
        return _WIDE_SPACES
    for separator in (";", "\t", _SPACES, _WIDE_SPACES, ",", "|"):
        body = rows(separator)
        indexed = bool(body) and body[0][1][0] in ("0", "1")
        if {len(cells) for _, cells in body} in ({width}, {width + indexed}):
            return separator
    return max(
        (header_separator, ",", ";", "\t"), key=lambda each: sum(len(cells) for _, cells in rows(each))
    )


def _uncommented(line: str) -> str:
    """Drop the mark with which NumPy and MATLAB start a header, unless it heads a column of its own."""
    return re.sub(r"^\s*[#%]+ ?(?=[^\s,;|])", "", line)


def _lines(text: str) -> list[str]:
    if text.count("\n") > 2 * MAX_TASKS or text.count("\n") - text.count("\n\n") > MAX_TASKS + HEADER_WITHIN:
        raise ValueError(f"It has more rows than the limit of {MAX_TASKS:,}. Split it.")
    return text.split("\n")


def _separator_of_numbers(lines: list[str]) -> str:
    """Return the separator that leaves the fewest cells that are no numbers, and then the most that are."""
    sample = [line[:100_000] for line in itertools.islice(filter(str.strip, lines), HEADER_WITHIN)][-20:]

    def fit(separator: str) -> tuple[float, int]:
        cells = [cell for line in sample for _, row in filled(_split([line], 0, separator)) for cell in row]
        numbers = sum(map(is_number, cells))
        if separator in ";\t|" and all(separator in line for line in sample):
            return 2, numbers  # these never stand inside a number
        return numbers / max(len(cells), 1), numbers

    return max(_SEPARATORS, key=fit)


def split_evenly(text: str) -> tuple[Iterator[Row], str]:
    """Return the rows of a text whose headings we do not know, and its separator."""
    lines = _lines(text)
    separator = _separator_of_numbers(lines)
    for index, line in enumerate(lines[:HEADER_WITHIN]):
        if line.lstrip()[:1] not in ("#", "%", ""):
            break
        if not any(is_number(cell) for _, row in filled(_split([line], 0, separator)) for cell in row):
            lines[index] = _uncommented(line)
    return filled(_split(lines, 0, separator)), separator


def text_grid(text: str, columns: Sequence[str] | None) -> Grid:
    lines = _lines(text)
    top = list(
        itertools.islice((index for index, line in enumerate(lines) if line.strip(" \t,;")), HEADER_WITHIN)
    )
    if not top:
        raise ValueError("It is empty. It needs a header and one row for each task.")
    best_score, header, separator = 0, None, _SPACES
    for index, candidate in itertools.product(top, _SEPARATORS):
        for line, cells in filled(_split([_uncommented(lines[index][:100_000])], 0, candidate)):
            if (score := header_score(cells)) > best_score:
                best_score, header, separator = score, (index + line, cells), candidate
    first = header[0] if header else 0
    if columns is not None:
        header = (first, list(columns))
    if header is None:
        raise no_header()
    separator = _body_separator(lines, header, separator)
    return Grid(header, all_rows(filled(_split(lines, first, separator))), separator)


def memory_grid(table: Any) -> Grid:
    """Take a DataFrame or a dict of columns as the file that it would be saved as."""
    titles = list(table.keys())
    try:
        columns = [list(itertools.islice(table[title], MAX_TASKS + 1)) for title in titles]
        rows = list(enumerate(zip(*columns, strict=True), 2))
    except (TypeError, ValueError):
        raise ValueError("Its columns must be lists of one length, with a value for each task.") from None
    return Grid((1, titles), all_rows(filled(rows)))
