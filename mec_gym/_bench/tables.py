"""A benchmark's summary as tables of text cells."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from mec_gym._bench import notes
from mec_gym._bench.columns import ResultColumn, columns_of
from mec_gym._bench.curves import curve_rows, varied_key
from mec_gym._bench.requests import value_text
from mec_gym._bench.statistics import Records, Row, Settings, grouped

_INTERVAL = "95% interval"


class Table(NamedTuple):
    """`groups` are the places of the columns after the first. Each stays together if the table is split."""

    title: str
    header: list[str]
    rows: list[list[str]]
    groups: list[list[int]]
    notes: list[str]
    subtitle: str = ""


def _set_table(rows: Records, records: dict[str, Records], settings: Settings, brief: bool) -> Table:
    header, body = ["method"], [[row["method"]] for row in rows]
    groups: dict[str, list[int]] = {}
    for column in columns_of(rows, settings).values():
        if not (column.in_brief if brief else column.in_full):
            continue
        parts = [(column.heading, column.text)]
        if column.shows_interval:
            parts.append((_INTERVAL, column.interval_text))
        for heading, text in parts:
            groups.setdefault(column.group, []).append(len(header))
            header.append(heading)
            for cells, row in zip(body, rows, strict=True):
                cells.append(text(row))
    said = (notes.faults if brief else notes.caveats)(rows, records, settings)
    return Table(notes.title(rows[0], settings), header, body, list(groups.values()), list(map(str, said)))


def _curve_cell(row: Row, column: ResultColumn) -> str:
    if math.isnan(column.estimate(row).low):
        return column.text(row)
    return f"{column.text(row)} ({column.interval_text(row)})"


def _shared_notes(rows: Records, cost: ResultColumn, settings: Settings) -> list[str]:
    """Return what was noted at every point, and say if the parameter made no difference."""
    by_point = [settings["notes"].get(dataset, []) for (dataset,) in grouped(rows, "dataset")]
    shared = [note for note in by_point[0] if all(note in own for own in by_point)]
    if any(own != shared for own in by_point):
        shared.append("Some points have notes of their own, under their tables.")
    figures = {(row["method"], row.get("geometric_cost"), cost.estimate(row).mean) for row in rows}
    if (
        len(by_point) > 1
        and len(figures) == len(rows) // len(by_point)
        and not any(row["failures"] for row in rows)
    ):
        shared.append(f"{settings['vary']['name']} changes no result on these instances.")
    return shared


def _curve_tables(summary: Records, settings: Settings) -> Iterator[Table]:
    varied, key = settings["vary"]["name"], varied_key(summary, settings)
    figures = {"gap": notes.reference_phrase(settings)} if settings["reference"] else {}
    for (source,), rows in grouped(curve_rows(summary, settings), "source").items():
        methods = [method for (method,) in grouped(rows, "method")]
        columns = columns_of(rows, settings)
        shared = _shared_notes(rows, columns["cost"], settings)
        for name, against in {**figures, "ratio": settings["baseline"]}.items():
            body = [
                [value_text(value), *(_curve_cell(row, columns[name]) for row in point)]
                for (value,), point in grouped(rows, key).items()
            ]
            title = f"{source}: {name} to {against}, with its {_INTERVAL} where there is one"
            groups = [[place + 1] for place in range(len(methods))]
            yield Table(title, [varied, *methods], body, groups, shared)


def tables_of(summary: Records, records: Records, settings: Settings, brief: bool = False) -> list[Table]:
    """Return a table for each set of instances, and those of a curve."""
    by_row = grouped(records, "dataset", "method")
    tables = [
        _set_table(rows, {row["method"]: by_row[dataset, row["method"]] for row in rows}, settings, brief)
        for (dataset,), rows in grouped(summary, "dataset").items()
    ]
    return [*tables, *_curve_tables(summary, settings)] if settings["vary"] else tables
