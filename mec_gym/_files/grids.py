"""From text or a workbook to a header and its rows."""

import csv
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from mec_gym._files.decoding import check_file_size
from mec_gym._files.headers import HOW_TO_HEAD, header_score
from mec_gym._limits import MAX_TASKS

Row = tuple[int, list[object]]  # the line's number from 1, and its cells

_HEADER_WITHIN = 200  # rows that are not empty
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
    return cell.strip().strip("\u200b") if isinstance(cell, str) else "" if cell is None else cell


def _filled(rows: Iterable[tuple[int, Sequence[object]]]) -> Iterator[Row]:
    for line, cells in rows:
        trimmed = [_trim(cell) for cell in cells]
        if any(cell != "" for cell in trimmed):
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


def _all_rows(rows: Iterator[Row]) -> list[Row]:
    kept = list(itertools.islice(rows, MAX_TASKS + 1))
    if len(kept) > MAX_TASKS:
        raise ValueError(f"It has more rows than the limit of {MAX_TASKS:,}. Split it.")
    return kept


def _no_header() -> ValueError:
    return ValueError(
        f"No header was found. It needs the columns {', '.join(HOW_TO_HEAD)}, or others with their units. "
        "For a file without a header, name them in order with columns=[...] (--columns)."
    )


def _body_separator(lines: list[str], first: int, width: int, header_separator: str) -> str:
    """NumPy separates rows in its own way, whatever the header's text, so try which separator fits them."""

    def rows(separator: str) -> list[list[object]]:
        split = itertools.islice(_filled(_split(lines, first, separator)), _HEADER_WITHIN)
        return [cells for _, cells in split if not str(cells[0]).startswith(("#", "%"))]

    if header_separator not in _WORDS and any(len(cells) > 1 for cells in rows(header_separator)):
        return header_separator
    for separator in (";", "\t", _SPACES, _WIDE_SPACES, ",", "|"):
        body = rows(separator)
        indexed = bool(body) and body[0][0] in ("0", "1")
        if {len(cells) for cells in body} in ({width}, {width + indexed}):
            return separator
    return header_separator


def _uncommented(line: str) -> str:
    """Drop the mark with which NumPy and MATLAB start a header, unless it heads a column of its own."""
    return re.sub(r"^\s*[#%]+ ?(?=[^\s,;|])", "", line)


def text_grid(text: str, columns: Sequence[str] | None) -> Grid:
    if text.count("\n") > 2 * MAX_TASKS:
        raise ValueError(f"It has more rows than the limit of {MAX_TASKS:,}. Split it.")
    lines = text.split("\n")
    top = list(
        itertools.islice((index for index, line in enumerate(lines) if line.strip(" \t,;")), _HEADER_WITHIN)
    )
    if not top:
        raise ValueError("It is empty. It needs a header and one row for each task.")
    best_score, header, separator = 0, None, _SPACES
    for index, candidate in itertools.product(top, _SEPARATORS):
        for line, cells in _filled(_split([_uncommented(lines[index][:100_000])], 0, candidate)):
            if (score := header_score(cells)) > best_score:
                best_score, header, separator = score, (index + line, cells), candidate
    first = header[0] if header else 0
    if columns is not None:
        header = (first, list(columns))
    if header is None:
        raise _no_header()
    separator = _body_separator(lines, first, len(header[1]), separator)
    return Grid(header, _all_rows(_filled(_split(lines, first, separator))), separator)


def _sheet_grid(rows: Iterator[Row], columns: Sequence[str] | None) -> Grid | None:
    top = list(itertools.islice(rows, _HEADER_WITHIN))
    scores = [header_score(cells) for _, cells in top]
    if not top or (columns is None and not max(scores)):
        return None
    first = scores.index(max(scores)) + 1 if max(scores) else 0
    header: Row = top[first - 1] if columns is None else (0, list(columns))
    return Grid(header, _all_rows(itertools.chain(top[first:], rows)))


def workbook_grid(data: bytes, columns: Sequence[str] | None, sheet: str | None) -> Grid:
    import openpyxl  # slow to import, and seldom needed

    grids = {}
    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        check_file_size(unpacked)
        with warnings.catch_warnings(action="ignore"):  # they concern styles, not values
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            if sheet is not None and sheet not in book.sheetnames:
                raise ValueError(f"It has no sheet {sheet!r}. Choose from: {', '.join(book.sheetnames)}.")
            for page in book.worksheets:
                page.reset_dimensions()  # some writers state too small a size
                rows = _filled(enumerate(page.iter_rows(values_only=True), 1))
                if sheet in (None, page.title) and (grid := _sheet_grid(rows, columns)):
                    grids[page.title] = grid
    except ValueError:
        raise
    except Exception as error:  # zipfile, zlib and the XML parser each raise their own
        raise ValueError(
            f"It is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from error
    if not grids:
        raise _no_header()
    scores = {title: header_score(grid.header[1]) for title, grid in grids.items()}
    titles = [title for title, score in scores.items() if score == max(scores.values())]
    if len(titles) > 1:
        raise ValueError(
            f"The sheets {', '.join(map(repr, titles))} all hold tasks. Pick one with sheet= (--sheet)."
        )
    return grids[titles[0]]
