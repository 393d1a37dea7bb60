"""Which of a table's rows are tasks."""

import warnings
from collections.abc import Collection, Sequence

from mec_gym._tables.formats.grids import (
    HEADER_WITHIN,
    Grid,
    Note,
    Row,
    as_notes,
    has_mark,
    is_index,
    is_numbered,
    is_rule,
)
from mec_gym._tables.formats.numbers import is_number
from mec_gym._tables.tasks.given import Given


def _is_comment(cells: list[object], numeric: Sequence[int]) -> bool:
    """A name may start with # too, but then no space follows it, and numbers do."""
    if not has_mark(cells):
        return False
    numbers = sum(not isinstance(cell, str) or cell.lstrip("+-")[:1].isdigit() for cell in cells[1:])
    least = min(3, max(1, len(set(numeric) - {0})))
    return numbers < least or not str(cells[0]).lstrip("#%")[:1].strip()


def _has_extra_index(rows: list[Row], own_titles: list[object], width: int, given: Given) -> bool:
    """R and pandas put an index first, and give it no heading or a blank one."""
    if len(own_titles) == width + 1:
        heading = given.vocabulary.read(own_titles[0])
        if heading and heading.field not in ("id", "label"):
            return False
    elif len(own_titles) != width:
        return False
    one_more = all(len(cells) == width + 1 and cells[-1] != "" for _, cells in rows)
    return one_more and is_index([cells[0] for _, cells in rows])


def _too_wide(place: str, cells: list[object], width: int) -> ValueError:
    return ValueError(
        f"{place} has {len(cells)} cells, but the header has {width}, so column {width + 1} has no heading. "
        "Give every column one, and quote any name or number that holds the separator."
    )


def _check_lengths(rows: list[Row], titles: Sequence[object], separator: str) -> None:
    width = max(place for place, title in enumerate(titles) if title != "") + 1
    # Under an empty heading, a number is more likely half of a decimal comma than a column of its own.
    split_number = separator == "," and not is_index([cells[-1] for _, cells in rows])
    for line, cells in rows:
        if len(cells) < width:
            raise ValueError(
                f"Line {line} has {len(cells)} cells, but the header has {width}: column {len(cells) + 1} "
                f"({titles[len(cells)]!r}) or one before it is missing. Fill it in, or delete the row."
            )
        if any(cells[len(titles) :]) or (
            split_number and any(str(cell)[:1].isdigit() for cell in cells[width:])
        ):
            raise _too_wide(f"Line {line}", cells, width)


def _aligned(grid: Grid, rows: list[Row], titles: Sequence[object], given: Given) -> list[Row]:
    """Return rows that have each cell under its title."""
    by_position = given.positions is not None
    if (by_position or grid.separator) and _has_extra_index(rows, grid.header[1], len(titles), given):
        rows = [(line, cells[1:]) for line, cells in rows]
    if grid.separator is not None:
        _check_lengths(rows, titles, grid.separator)
        return rows
    for line, cells in rows if by_position else ():
        if any(map(is_number, cells[len(titles) :])) or (
            grid.row_word != "Line" and len(cells) > len(titles)
        ):
            raise _too_wide(f"{grid.row_word} {line}", cells, len(titles))
    return [(line, cells + [""] * (len(titles) - len(cells))) for line, cells in rows]


def padded_under_parameters(grid: Grid, width: int, parameters: Collection[int]) -> Grid:
    """Lengthen the rows under a first one that alone has the last columns, if those are parameters.

    A single short row may as well have lost a cell, so it takes two.
    """
    rows = [row for row in grid.rows if not has_mark(row[1])]
    lengths = {len(cells) for _, cells in rows[1:]}
    if len(rows) < 3 or len(rows[0][1]) != width or len(lengths) > 1 or not min(lengths) < width:
        return grid
    if any(place not in parameters for place in range(min(lengths), width)):
        return grid
    return grid._replace(rows=[(line, cells + [""] * (width - len(cells))) for line, cells in grid.rows])


def _warn_of_rows_above(grid: Grid, numeric: Sequence[int], by_position: bool) -> None:
    for note in grid.notes:
        above = grid.row_word == "Line" and not note.sheet and len(note.cells) > max(numeric, default=0)
        if above and numeric and all(is_number(note.cells[place]) for place in numeric):
            warnings.warn(
                f"{note.where} looks like a task, but stands above the header, and was left out.",
                stacklevel=1,
            )
    line, titles = grid.header
    # Above rows of whole numbers, 0, 1, 2, 3 might be a task too.
    if (
        by_position
        and line
        and grid.separator
        and is_numbered(titles)
        and grid.rows
        and "." not in str(grid.rows[0][1])
    ):
        warnings.warn(
            f"Line {line} only numbers the columns, as pandas does, and was taken for a header. "
            "If it is a task, put a header above it.",
            stacklevel=1,
        )


def task_rows(
    grid: Grid,
    given: Given,
    numeric: Sequence[int],
    used: Sequence[int],
    first_is_name: bool,
) -> tuple[list[Row], list[Note]]:
    """Return the rows that hold tasks, and the text among and beside them.

    `numeric` are the places of the task fields, and `used` those of all that makes a row count.
    """
    titles = given.positions or grid.header[1]
    _warn_of_rows_above(grid, numeric, given.positions is not None)
    rows: list[Row] = []
    remarks: list[Row] = []
    for line, cells in grid.rows:
        if grid.row_word != "Line":  # records have neither comments nor rules
            rows.append((line, cells))
        elif _is_comment(cells, numeric):
            remarks.append((line, cells))
        elif cells != titles and cells != grid.header[1] and not is_rule(cells):
            rows.append((line, cells))
    marked = [line for line, cells in rows if has_mark(cells)]
    if marked and len(marked) < len(rows) and not first_is_name and grid.row_word == "Line":
        raise ValueError(
            f"Line {marked[0]}, column 1 may mark a comment or a task. Delete the row or its mark."
        )
    tasks: list[Row] = []
    for line, cells in _aligned(grid, rows, titles, given):
        # A row with nothing in our columns is an empty row, whatever remark stands beside it.
        (tasks if any(cells[place] != "" for place in used) else remarks).append((line, cells))
    if not tasks:
        raise ValueError("It has a header but no tasks. Add one row for each task.")
    for line, cells in tasks[:HEADER_WITHIN]:
        beside = [cell for place, cell in enumerate(cells) if place >= len(titles) or titles[place] == ""]
        if any(cell != "" and not is_number(cell) for cell in beside):
            remarks.append((line, beside))
    return tasks, as_notes(remarks, grid.row_word)
