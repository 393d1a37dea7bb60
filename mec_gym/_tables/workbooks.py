"""From an xlsx workbook to a header and its rows."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from typing import Any

from mec_gym._storage.decoding import check_file_size
from mec_gym._tables.grids import HEADER_WITHIN, Grid, Row, all_rows, filled, no_header
from mec_gym._tables.headers import header_score

_UNCOMPUTED_FORMULA = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


def _sheet_grid(rows: Iterator[Row], columns: Sequence[str] | None) -> Grid | None:
    top = list(itertools.islice(rows, HEADER_WITHIN))
    scores = [header_score(cells) for _, cells in top]
    if not top or (columns is None and not max(scores)):
        return None
    first = scores.index(max(scores)) + 1 if max(scores) else 0
    header: Row = top[first - 1] if columns is None else (0, list(columns))
    return Grid(header, all_rows(itertools.chain(top[first:], rows)))


def _sheets(data: bytes, computed: bool) -> dict[str, Iterator[Any]]:
    import openpyxl  # slow to import, and seldom needed

    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state too small a size
    return {sheet.title: sheet.iter_rows(values_only=True) for sheet in book.worksheets}


def _with_formulas(values: Iterator[Any], formulas: Iterator[Any]) -> Iterator[list[object]]:
    """Show a formula that no spreadsheet has computed yet, so that its row is refused and not lost."""
    for pair in zip(values, formulas, strict=True):
        yield [formula if value is None else value for value, formula in zip(*pair, strict=True)]


def _rows(data: bytes, chosen: str | None) -> dict[str, list[Row]]:
    archive = zipfile.ZipFile(io.BytesIO(data))
    check_file_size(sum(member.file_size for member in archive.infolist()))
    sheets = _sheets(data, computed=True)
    if chosen is not None and chosen not in sheets:
        raise ValueError(f"It has no sheet {chosen!r}. Choose from: {', '.join(sheets)}.")
    # A spreadsheet stores a formula whose result is empty text in the same way, but it stores a chain too.
    names = archive.namelist()
    if "xl/calcChain.xml" not in names and any(
        _UNCOMPUTED_FORMULA.search(archive.read(name)) for name in names
    ):
        sheets = {title: _with_formulas(sheets[title], rows) for title, rows in _sheets(data, False).items()}
    wanted = (title for title in sheets if chosen in (None, title))
    return {title: all_rows(filled(enumerate(sheets[title], 1))) for title in wanted}


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def sheet_rows(data: bytes, chosen: str | None) -> dict[str, list[Row]]:
    """Return the rows of the chosen sheet, or of all, by its title."""
    try:
        with warnings.catch_warnings(action="ignore"):  # they concern styles, not values
            return _rows(data, chosen)
    except ValueError:
        raise
    except Exception as error:  # zipfile, zlib and the XML parser each raise their own
        raise ValueError(
            f"It is not a readable xlsx workbook ({error}). Save it again as xlsx or CSV."
        ) from error


def workbook_grid(data: bytes, columns: Sequence[str] | None, sheet: str | None) -> Grid:
    sheets = sheet_rows(data, sheet)
    grids = {title: grid for title, rows in sheets.items() if (grid := _sheet_grid(iter(rows), columns))}
    if not grids:
        raise no_header()
    scores = {title: header_score(grid.header[1]) for title, grid in grids.items()}
    titles = [title for title, score in scores.items() if score == max(scores.values())]
    if len(titles) > 1:
        raise ValueError(
            f"The sheets {', '.join(map(repr, titles))} all hold tasks. Pick one with sheet= (--sheet)."
        )
    return grids[titles[0]]
