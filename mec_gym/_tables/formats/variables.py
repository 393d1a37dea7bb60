"""From named values to a header and its rows: a DataFrame, plain JSON, or the variables of a MAT-file."""

import itertools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from mec_gym._limits import MAX_TASKS
from mec_gym._tables.formats.grids import (
    Grid,
    HeaderClues,
    Note,
    all_rows,
    check_rows,
    check_size,
    filled,
    no_header,
)
from mec_gym._tables.formats.numbers import is_number

_DEEPEST = 4  # objects within objects


def memory_grid(table: Any) -> Grid:
    """Take a DataFrame or a dict of columns as the file that it would be saved as."""
    if not hasattr(table, "keys"):
        raise ValueError("It is neither a file's path nor a table with named columns.")
    titles = list(table.keys())
    try:
        columns = [list(itertools.islice(table[title], MAX_TASKS + 1)) for title in titles]
        rows = list(enumerate(zip(*columns, strict=True), 2))
    except (TypeError, ValueError):
        raise ValueError("Its columns must be lists of one length, with a value in each row.") from None
    return Grid((1, titles), all_rows(filled(rows)))


def _is_list(value: Any) -> bool:
    return isinstance(value, list) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_matrix(value: Any) -> bool:
    return _is_list(value) and len(value) > 0 and all(map(_is_list, value))


def flattened(value: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Yield every list and single value with the names that lead to it. Records give a list for each key."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        value = {name: value[name].squeeze() for name in value.dtype.names}
    if isinstance(value, dict) and value and all(key.isdigit() and not _is_list(value[key]) for key in value):
        value = list(value.values())  # as pandas writes a column
    if isinstance(value, dict) and "schema" in value and "data" in value:  # pandas' orient="table"
        value = value["data"]
    if isinstance(value, dict) and _is_matrix(value.get("data")) and isinstance(value.get("columns"), list):
        value = [dict(zip(map(str, value["columns"]), row, strict=True)) for row in value["data"]]
    if isinstance(value, dict):
        for key, inner in value.items() if len(path) < _DEEPEST else ():
            yield from flattened(inner, (*path, key))
    elif _is_list(value) and len(value) and all(isinstance(each, dict) for each in value):
        keys = dict.fromkeys(key for record in value for key in record)
        check_size(len(keys) * len(value))
        yield from (((*path, key), [record.get(key) for record in value]) for key in keys)
    else:
        yield path, value


def _matrix_grid(variables: list[tuple[str, Any]], clues: HeaderClues) -> Grid:
    matrices = [(name, value) for name, value in variables if _is_matrix(value)]
    if len(matrices) > 1:
        names = ", ".join(name for name, _ in matrices)
        raise ValueError(f"It holds several matrices: {names}. Pick one with sheet= (--sheet).")
    rows = all_rows(filled(enumerate(matrices[0][1], 1)))
    if clues.positions is None:
        raise no_header(rows)
    notes = [Note(f"Variable {name!r}", [name, value]) for name, value in variables if not _is_list(value)]
    return Grid((0, []), rows, notes=notes, row_word="Row")


def variables_grid(content: Any, clues: HeaderClues, chosen: str | None = None) -> Grid:
    """Each list with a value for every task is a column, and so is each single number."""
    if chosen is not None and isinstance(content, dict):
        if chosen not in content:
            raise ValueError(f"It has no variable {chosen!r}. Choose from: {', '.join(content)}.")
        content = {name: value for name, value in content.items() if name == chosen or is_number(value)}
    variables = [("".join(path[-1:]), value) for path, value in flattened(content)]
    lists = [(name, value) for name, value in variables if _is_list(value) and not _is_matrix(value)]
    known = [(name, value) for name, value in lists if clues.score([name])]
    matrices = [name for name, value in variables if _is_matrix(value)]
    if (
        clues.positions is not None
        and not matrices
        and len(lists) == 1
        and len(lists[0][1]) == len(clues.positions) > 1
    ):
        return Grid((0, []), all_rows(filled([(1, lists[0][1])])), row_word="Row")  # a matrix of one row
    if matrices and not known and (clues.positions is not None or not lists):
        return _matrix_grid(variables, clues)
    first, count = next(((name, len(value)) for name, value in known or lists), ("", 1))
    check_rows(count)
    check_size(count * len(variables))
    titles: list[object] = []
    columns, notes = [], []
    for name, value in variables:
        if _is_list(value) and len(value) == count and not _is_matrix(value):
            columns.append(value)
        elif _is_list(value) and clues.is_read(name):
            found = "is a matrix" if _is_matrix(value) else f"has {len(value)} values"
            raise ValueError(f"{name!r} {found}, but {first!r} has {count}. Give one value for each task.")
        elif not _is_list(value) and (is_number(value) or count == 1):
            columns.append([value] * count)
        else:
            notes.append(Note(f"Variable {name!r}", [name] if _is_list(value) else [name, value]))
            continue
        titles.append(name)
    if not titles:
        raise ValueError("It holds no tasks. It needs a record for each task, or a list for each column.")
    rows = all_rows(filled(enumerate(zip(*columns, strict=True), 1)))
    return Grid((0, titles), rows, notes=notes, row_word="Record")


def _record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    record = dict(pairs)
    if len(record) < len(pairs):
        keys = sorted(key for key, _ in pairs)
        twice = next(key for key, following in itertools.pairwise(keys) if key == following)
        raise ValueError(f"The key {twice!r} stands twice in one object. Delete one.")
    return record


def parse_json(text: str) -> Any:
    """Return a document, or the list of those that stand one to a line."""
    try:
        try:
            return json.loads(text, object_pairs_hook=_record)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            return json.loads(
                f"[{','.join(filter(str.strip, text.split(chr(10))))}]", object_pairs_hook=_record
            )
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"It is damaged, or not valid JSON: {error}.") from None
