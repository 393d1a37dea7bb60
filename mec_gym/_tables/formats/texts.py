"""From text to a header and its rows."""

import csv
import itertools
import re
from collections.abc import Callable, Iterator, Sequence

from mec_gym._tables.formats.grids import (
    HEADER_WITHIN,
    Grid,
    HeaderClues,
    Note,
    Row,
    all_rows,
    check_rows,
    check_size,
    check_upright,
    filled,
    has_mark,
    header_by_shape,
    no_header,
    sure_header,
)
from mec_gym._tables.formats.numbers import is_number

_SPACES, _WIDE_SPACES = " ", "  "
# Of two that read a header equally well, the first is taken.
_SEPARATORS = (",", ";", "\t", "|", _WIDE_SPACES, _SPACES)
_WORDS = {
    # A bracket belongs to the word before it, as in "Upload (kB)".
    _SPACES: re.compile(r'"((?:[^"]|"")*)"|([^ \t]+(?: [(\[][^)\]]*[)\]])?)'),
    _WIDE_SPACES: re.compile(r'"((?:[^"]|"")*)"|([^ \t]+(?: [^ \t]+)*)'),
}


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


def _ends_a_column_early(header: str, line: str) -> bool:
    """Say whether a line of aligned columns ends under the last heading but one."""
    spans = [word.span() for word in _WORDS[_SPACES].finditer(header)]
    return "  " in line.strip() and len(spans) > 1 and spans[-2][0] < len(line.rstrip()) < spans[-1][0]


def _ends_in_commas(cells: list[object]) -> bool:
    return len(cells) > 1 and all(str(cell).endswith(",") for cell in cells[:-1])


def _body_separator(lines: list[str], header: Row, header_separator: str) -> str:
    """NumPy separates rows in its own way, whatever the header's text, so try which separator fits them."""
    first, width = header[0], len(header[1])

    def rows(separator: str) -> list[Row]:
        split = itertools.islice(filled(_split(lines, first, separator)), HEADER_WITHIN)
        return [(line, cells) for line, cells in split if not has_mark(cells)]

    if header_separator not in _WORDS and any(len(cells) > 1 for _, cells in rows(header_separator)):
        return header_separator
    # Split at single spaces, a name with a space and a blank cell would cancel out and shift the numbers.
    if first and any(_ends_a_column_early(lines[first - 1], lines[line - 1]) for line, _ in rows(_SPACES)):
        return _WIDE_SPACES
    for separator in (";", "\t", _SPACES, _WIDE_SPACES, ",", "|"):
        body = rows(separator)
        if separator in _WORDS and body and all(_ends_in_commas(cells) for _, cells in body):
            continue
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
    ends = text.count("\n")
    check_rows(max(ends // 2, ends - text.count("\n\n") - HEADER_WITHIN))
    return re.sub(r"\Asep=.\n", "\n", text).split("\n")  # Excel's note of the separator


def _top(lines: list[str]) -> list[tuple[int, str]]:
    """Return the first lines that are not empty, with their numbers."""
    numbered = ((line, text[:100_000]) for line, text in enumerate(lines, 1) if text.strip(" \t,;"))
    return list(itertools.islice(numbered, HEADER_WITHIN))


def _cells(text: str, separator: str) -> list[object]:
    return [cell for _, cells in filled(_split([text], 0, separator)) for cell in cells]


def _separator_of_numbers(top: list[tuple[int, str]], is_value: Callable[[object], bool] = is_number) -> str:
    """Return the separator that makes the largest share of cells numbers, and then the most."""
    sample = [text for _, text in top if not re.match(r"[#%]+\s", text)][-20:]

    def fit(separator: str) -> tuple[float, int]:
        cells = [cell for text in sample for cell in _cells(text, separator)]
        numbers = sum(is_value(cell) and not str(cell).endswith(",") for cell in cells)
        if separator in ";\t|" and numbers and 2 * sum(separator in text for text in sample) > len(sample):
            return 2, numbers  # these never stand inside a number
        return numbers / max(len(cells), 1), numbers

    return max(_SEPARATORS, key=fit)


def _heading_cells(text: str, separator: str) -> list[object]:
    """Split a line that may be a header behind a comment's mark, or a comment that holds numbers."""
    cells = _cells(_uncommented(text), separator)
    return _cells(text, separator) if any(map(is_number, cells)) else cells


def split_evenly(text: str, is_value: Callable[[object], bool], decimal: str | None) -> tuple[list[Row], str]:
    """Return the rows of a text of numbers whose headings we do not know, and its separator."""
    lines = _lines(text)
    top = _top(lines)
    separator = _separator_of_numbers(top, is_value)
    if separator == decimal and '"' not in text:
        separator = _SPACES
    check_size(len(lines) * sum(len(_cells(text, separator)) for _, text in top[-1:]))
    marked = itertools.takewhile(lambda pair: has_mark([pair[1].lstrip()]), top)
    head = [(line, _heading_cells(text, separator)) for line, text in marked]
    return [*filled(head), *all_rows(filled(_split(lines, head[-1][0] if head else 0, separator)))], separator


def _header(top: list[tuple[int, str]], clues: HeaderClues) -> tuple[Row, str]:
    """Return the header, on line 0 if there is none, and its separator."""
    separator = _separator_of_numbers(top)
    width = 0 if separator in _WORDS else len(_cells(top[-1][1], separator))
    candidates = [
        ((line, _cells(_uncommented(text), each)), each)
        for line, text in top
        for each in ([separator] if len(_cells(text, separator)) == width > 1 else _SEPARATORS)
    ]
    if header := sure_header((row for row, _ in candidates), clues):
        return header, next(separator for row, separator in candidates if row == header)
    rows = list(filled((line, _heading_cells(text, separator)) for line, text in top))
    check_upright(rows, clues)
    header = header_by_shape(rows)
    if header and dict(top)[header[0]].count('"') % 2 == 0:  # or else it starts a name of several lines
        return header, separator if len(header[1]) > 1 or clues.positions is None else _SPACES
    if clues.positions is not None:
        return (0, []), _SPACES
    if rows and clues.score(rows[0][1]):  # with fills, one column is a whole table
        return rows[0], separator
    raise no_header(rows)


def text_grid(text: str, clues: HeaderClues) -> Grid:
    lines = _lines(text)
    top = _top(lines)
    if not top:
        raise ValueError("It is empty. It needs a header and one row for each task.")
    header, separator = _header(top, clues)
    first = header[0]
    separator = _body_separator(lines, (first, clues.positions or header[1]), separator)
    notes = [Note(f"Line {line}", _cells(text, separator)) for line, text in top if line < first]
    return Grid(header, all_rows(filled(_split(lines, first, separator))), separator, notes)
