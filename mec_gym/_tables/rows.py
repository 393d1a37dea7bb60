"""Which of a table's rows are tasks."""

import math
import re
import warnings
from collections.abc import Sequence

from mec_gym._tables.grids import Grid, Row

_SUMMARY = re.compile(
    r"(grand )?(totals?|totale|sum|summe|somme|gesamt|mean|average|avg|合计):?", re.IGNORECASE
)
_RULE = re.compile(r"[-_=:+ ]{3,}")  # under a header, as Markdown and MATLAB draw it


def _has_mark(cells: list[object]) -> bool:
    return str(cells[0]).startswith(("#", "%"))


def _is_comment(cells: list[object]) -> bool:
    """A name may start with # too, but then no space follows it, and numbers do."""
    if not _has_mark(cells):
        return False
    numbers = sum(not isinstance(cell, str) or cell.lstrip("+-")[:1].isdigit() for cell in cells[1:])
    return numbers < 3 or not str(cells[0]).lstrip("#%")[:1].strip()


def _is_index(cells: Sequence[object]) -> bool:
    return any(list(cells) == [str(start + at) for at in range(len(cells))] for start in (0, 1))


def _check_lengths(rows: list[Row], titles: list[object], separator: str) -> None:
    width = max(place for place, title in enumerate(titles) if title != "") + 1
    # Under an empty heading, a number is more likely half of a decimal comma than a column of its own.
    split_number = separator == "," and not _is_index([cells[-1] for _, cells in rows])
    for line, cells in rows:
        if len(cells) < width:
            raise ValueError(
                f"Line {line} has {len(cells)} cells, but the header has {width}: column {len(cells) + 1} "
                f"({titles[len(cells)]!r}) or one before it is missing. Fill it in, or delete the row."
            )
        if any(cells[len(titles) :]) or (
            split_number and any(str(cell)[:1].isdigit() for cell in cells[width:])
        ):
            raise ValueError(
                f"Line {line} has {len(cells)} cells, but the header has {width}, so column {width + 1} "
                "has no heading. Quote any name or number that holds the separator."
            )


def task_rows(grid: Grid, used: Sequence[int], first_is_name: bool) -> list[Row]:
    """Return the rows that hold tasks, each with a cell in every place of `used`."""
    header_line, titles = grid.header
    rows = [
        (line, cells)
        for line, cells in grid.rows
        if cells != titles
        and not _is_comment(cells)
        and not all(_RULE.fullmatch(str(cell) or "---") for cell in cells)
    ]
    marked = [line for line, cells in rows if _has_mark(cells)]
    if marked and len(marked) < len(rows) and not first_is_name:
        raise ValueError(
            f"Line {marked[0]}, column 1 may mark a comment or a task. Delete the row or its mark."
        )
    if grid.separator is None:
        rows = [(line, cells + [""] * (len(titles) - len(cells))) for line, cells in rows]
    else:
        one_more = header_line and all(len(cells) == len(titles) + 1 and cells[-1] != "" for _, cells in rows)
        if one_more and _is_index([cells[0] for _, cells in rows]):  # R and pandas give an index no heading
            rows = [(line, cells[1:]) for line, cells in rows]
        _check_lengths(rows, titles, grid.separator)
    # A row with nothing in our columns is an empty row, whatever remark stands beside it.
    rows = [(line, cells) for line, cells in rows if any(cells[place] != "" for place in used)]
    if not rows:
        raise ValueError("It has a header but no tasks. Add one row for each task.")
    return rows


def check_no_totals(rows: list[Row], sizes: Sequence[Sequence[float]]) -> None:
    """Refuse a row that says it sums up the others and does. `sizes` are columns that a sum would cover."""
    labelled = {
        at for at, (_, cells) in enumerate(rows) if any(_SUMMARY.fullmatch(str(cell)) for cell in cells)
    }
    others = [value for at, value in enumerate(sizes[0]) if at not in labelled]
    total = sum(others)
    for at in sorted(labelled) if others else ():
        if any(math.isclose(sizes[0][at], value, rel_tol=1e-3) for value in (total, total / len(others))):
            raise ValueError(f"Line {rows[at][0]} holds totals or means, not a task. Delete it.")
    if len(rows) > 3 and all(
        column[-1] > 0 and math.isclose(column[-1], sum(column[:-1])) for column in sizes
    ):
        warnings.warn(
            f"Line {rows[-1][0]} is the sum of the rows above it, but was read as a task.", stacklevel=2
        )
