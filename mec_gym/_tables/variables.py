"""From named values to a header and its rows: a DataFrame, plain JSON, or the variables of a MAT-file."""

import itertools
import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mec_gym._limits import MAX_FILE_BYTES, MAX_TASKS
from mec_gym._tables.given import Given
from mec_gym._tables.grids import Grid, Note, all_rows, filled, no_header, too_many_rows
from mec_gym._tables.headers import read_heading
from mec_gym._tables.numbers import is_number

_DEEPEST = 4  # objects within objects


def memory_grid(table: Any) -> Grid:
    """Take a DataFrame or a dict of columns as the file that it would be saved as."""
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


def _columns_of_records(records: Sequence[Mapping[str, Any]]) -> Iterator[tuple[str, list[Any]]]:
    keys = dict.fromkeys(key for record in records for key in record)
    if len(keys) * len(records) > MAX_FILE_BYTES // 8:
        raise ValueError(f"Its records have {len(keys):,} different keys. Give all the same few.")
    return ((key, [record.get(key) for record in records]) for key in keys)


def _flattened(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Yield every list and single value with its name. A list of records gives a list for each key."""
    if isinstance(value, dict) and value and all(key.isdigit() for key in value):  # as pandas writes a column
        value = list(value.values())
    if isinstance(value, dict) and "schema" in value and "data" in value:  # pandas' orient="table"
        value = value["data"]
    if isinstance(value, dict) and _is_matrix(value.get("data")) and isinstance(value.get("columns"), list):
        value = [dict(zip(map(str, value["columns"]), row, strict=True)) for row in value["data"]]
    if isinstance(value, dict):
        for key, inner in value.items() if depth < _DEEPEST else ():
            yield from _flattened(key, inner, depth + 1)
    elif _is_list(value) and len(value) and all(isinstance(each, dict) for each in value):
        yield from _columns_of_records(value)
    else:
        yield name, value


def _matrix_grid(variables: list[tuple[str, Any]], given: Given) -> Grid:
    matrices = [(name, value) for name, value in variables if _is_matrix(value)]
    if len(matrices) > 1:
        names = ", ".join(name for name, _ in matrices)
        raise ValueError(f"It holds several matrices: {names}. Pick one with sheet= (--sheet).")
    rows = all_rows(filled(enumerate(matrices[0][1], 1)))
    if given.positions is None:
        raise no_header(rows)
    notes = [Note(f"Variable {name!r}", [name, value]) for name, value in variables if not _is_list(value)]
    return Grid((0, []), rows, notes=notes, row_word="Row")


def variables_grid(content: Any, given: Given, chosen: str | None = None) -> Grid:
    """Each list with a value for every task is a column, and so is each single number."""
    if chosen is not None and isinstance(content, dict):
        if chosen not in content:
            raise ValueError(f"It has no variable {chosen!r}. Choose from: {', '.join(content)}.")
        content = {name: value for name, value in content.items() if name == chosen or is_number(value)}
    variables = list(_flattened("", content))
    lists = [(name, value) for name, value in variables if _is_list(value) and not _is_matrix(value)]
    known = [(name, value) for name, value in lists if given.score([name])]
    matrices = [name for name, value in variables if _is_matrix(value)]
    if (
        given.positions is not None
        and not matrices
        and len(lists) == 1
        and len(lists[0][1]) == len(given.positions) > 1
    ):
        return Grid((0, []), all_rows(filled([(1, lists[0][1])])), row_word="Row")  # a matrix of one row
    if matrices and not known and (given.positions is not None or not lists):
        return _matrix_grid(variables, given)
    first, count = next(((name, len(value)) for name, value in known or lists), ("", 1))
    if count > MAX_TASKS:
        raise too_many_rows()
    if count * len(variables) > MAX_FILE_BYTES // 8:
        raise ValueError(f"It has {len(variables):,} variables for {count:,} tasks. Keep only those needed.")
    titles: list[object] = []
    columns, notes = [], []
    for name, value in variables:
        is_ours = given.key_for(name) or read_heading(name)
        if _is_list(value) and len(value) == count and not _is_matrix(value):
            columns.append(value)
        elif _is_list(value) and is_ours:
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
