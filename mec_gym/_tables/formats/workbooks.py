"""From an xlsx workbook to a header and its rows."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta
from typing import Any

from mec_gym._storage.decoding import check_file_size
from mec_gym._tables.formats.grids import (
    HEADER_WITHIN,
    Grid,
    HeaderClues,
    Row,
    all_rows,
    as_notes,
    check_upright,
    filled,
    header_by_shape,
    no_header,
    sure_header,
)

_FIRST_DATE, _LAST_DAY = 61, 2_900_000  # before March 1900, a cell counts from a midnight and is no date
_UNCOMPUTED_FORMULA = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


def _value(cell: Any, epoch: datetime) -> object:
    """A spreadsheet holds a time as days from its epoch, to 15 digits."""
    if not isinstance(cell.value, int | float) or not cell.is_date or not 0 <= cell.value < _LAST_DAY:
        return cell.value
    exact_s = cell.value * 86_400
    is_whole_ms = abs(exact_s - round(exact_s, 3)) <= max(1e-14 * exact_s, 1e-7)
    since = timedelta(milliseconds=round(1000 * exact_s)) if is_whole_ms else timedelta(days=cell.value)
    is_dated = cell.value >= _FIRST_DATE and not cell.number_format.lower().startswith(("[h", "[m", "[s"))
    return epoch + since if is_dated else since


def _sheets(data: bytes, computed: bool) -> dict[str, Iterator[Any]]:
    import openpyxl  # slow to import, and seldom needed

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state too small a size
    if not book._date_formats:
        return {sheet.title: sheet.iter_rows(values_only=True) for sheet in book.worksheets}
    book._date_formats = set()  # or openpyxl would round times to milliseconds
    return {
        sheet.title: ([_value(cell, book.epoch) for cell in row] for row in sheet.iter_rows())
        for sheet in book.worksheets
    }


def _with_formulas(values: Iterator[Any], formulas: Iterator[Any]) -> Iterator[list[object]]:
    """Show a formula that no spreadsheet has computed yet, so that its row is refused and not lost."""
    for pair in zip(values, formulas, strict=True):
        yield [formula if value is None else value for value, formula in zip(*pair, strict=True)]


def _rows(data: bytes) -> dict[str, Iterator[Row]]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_file_size(sum(member.file_size for member in archive.infolist()))
    sheets = _sheets(data, computed=True)
    # A spreadsheet stores a formula whose result is empty text in the same way, but it stores a chain too.
    names = archive.namelist()
    if "xl/calcChain.xml" not in names and any(
        _UNCOMPUTED_FORMULA.search(archive.read(name)) for name in names
    ):
        sheets = {title: _with_formulas(sheets[title], rows) for title, rows in _sheets(data, False).items()}
    return {title: filled(enumerate(rows, 1)) for title, rows in sheets.items()}


@contextmanager
def open_sheets(data: bytes, chosen: str | None) -> Iterator[dict[str, Iterator[Row]]]:
    """Yield every sheet's rows by its title. They are read on demand, so damage may show in the block."""
    try:
        with warnings.catch_warnings(action="ignore"):  # they concern styles, not values
            sheets = _rows(data)
            if chosen is not None and chosen not in sheets:
                raise ValueError(f"It has no sheet {chosen!r}. Choose from: {', '.join(sheets)}.")
            yield sheets
    except ValueError:
        raise
    except Exception as error:  # zipfile, zlib and the XML parser each raise their own
        raise ValueError(
            f"It is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from error


def _headers(tops: dict[str, list[Row]], clues: HeaderClues) -> dict[str, Row]:
    """Return the header of each sheet that may hold the tasks."""
    sure = {title: header for title, top in tops.items() if (header := sure_header(top, clues))}
    if sure and clues.positions is None:
        return sure
    headers = {}
    for title, top in tops.items():
        check_upright(top, clues)
        header = sure.get(title) or header_by_shape(top)
        if header or (top and clues.positions is not None):
            headers[title] = header or (0, [])
    if not headers:
        raise no_header(max(tops.values(), key=len, default=[]))
    return headers


def workbook_grid(data: bytes, clues: HeaderClues, sheet: str | None) -> Grid:
    with open_sheets(data, sheet) as sheets:
        tops = {title: list(itertools.islice(rows, HEADER_WITHIN)) for title, rows in sheets.items()}
        headers = _headers({title: top for title, top in tops.items() if sheet in (None, title)}, clues)
        scores = {title: clues.score(clues.positions or cells) for title, (_, cells) in headers.items()}
        title, *rivals = (title for title, score in scores.items() if score == max(scores.values()))
        if rivals:
            raise ValueError(
                f"The sheets {', '.join(map(repr, [title, *rivals]))} all hold tasks. "
                "Pick one with sheet= (--sheet)."
            )
        header, top = headers[title], tops.pop(title)
        rows = all_rows(itertools.chain((row for row in top if row[0] > header[0]), sheets[title]))
    notes = as_notes(row for row in top if row[0] < header[0])
    for other, top in tops.items():
        if not sure_header(top, clues):  # another task table's parameters are its own
            notes += as_notes(top, sheet=f"Sheet {other!r}")
    return Grid(header, rows, notes=notes)
