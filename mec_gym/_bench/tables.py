"""A benchmark's summary as tables of text cells."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mec_gym._bench import notes
from mec_gym._bench.curves import curve_rows
from mec_gym._bench.digits import MISSING, duration, interval, number, percent, share
from mec_gym._bench.notes import Row, Settings
from mec_gym._bench.requests import value_text
from mec_gym._bench.statistics import Records, grouped, mean_key

Cells = Iterator[tuple[str, str]]  # headings, and one row's text under each

_INTERVAL = "95% interval"
_SHOW: dict[str, Callable[..., str]] = {"gap": percent, "ratio": number}


class Table(NamedTuple):
    """`groups` are the places of the columns after the first. Each stays together if the table is split."""

    title: str
    header: list[str]
    rows: list[list[str]]
    groups: list[list[int]]
    notes: list[str]
    subtitle: str = ""


def _or_its_cause(row: Row, value: float, text: str) -> str:
    if value == math.inf and row["failures"]:
        return "failed"
    return "infeasible" if not value < math.inf and row["infeasible"] else text


def _with_interval(row: Row, name: str) -> tuple[str, str]:
    value, error, low, high = (row[f"{name}{part}"] for part in ("", "_se", "_low", "_high"))
    shown = _or_its_cause(row, math.inf if row["failures"] else value, _SHOW[name](value, error))
    return shown, interval(_SHOW[name], value, error, low, high)


def _figure_cells(row: Row, name: str) -> Cells:
    return zip((name, _INTERVAL), _with_interval(row, name), strict=True)


def _gap_cells(row: Row, settings: Settings) -> Cells:
    def gap(key: str, error: float = math.nan) -> str:
        return _or_its_cause(row, row[key], percent(row[key], error))

    yield from _figure_cells(row, "gap")
    if row["unproved"] > row["bounded"] and not settings["cost"]:
        yield "to bound", gap("gap_to_bound", row["gap_se"])
    yield "median", gap("median_gap")
    yield "worst", gap("worst_gap")
    yield "no gap" if row["unproved"] else "optimal", share(row["share_optimal"])


def _ratio_cells(row: Row) -> Cells:
    yield from _figure_cells(row, "ratio")
    yield "W/T/L", f"{row['wins']}/{row['ties']}/{row['losses']}"


def _cost_cells(row: Row, rows: Records, settings: Settings) -> Cells:
    stem, unit, name = notes.headline(settings)
    value = row[stem + unit]
    error = min(row[f"{stem}_se{unit}"], value / 5)  # two digits at least, so that rows can be told apart
    yield name.removeprefix("total "), _or_its_cause(row, value, number(value, error))
    for metric in settings["metrics"]:
        value = row[mean_key(metric)]
        yield (
            notes.metric_name(metric),
            _or_its_cause(row, value, share(value) if "share" in metric else number(value)),
        )
    if any(each["infeasible"] for each in rows):
        yield "infeasible", f"{row['infeasible']:,}"


def _time_cells(row: Row, rows: Records, settings: Settings) -> Cells:
    if settings["cost"]:
        yield "calls", "failed" if row["failures"] else number(row["mean_cost_calls"])
    yield "time", "failed" if row["failures"] else duration(row["mean_runtime_s"])
    if any(each["mean_batch_runtime_s"] > 0 for each in rows):
        yield "batched", duration(row["mean_batch_runtime_s"])


def _full_row(row: Row, rows: Records, settings: Settings) -> Iterator[Cells]:
    if settings["reference"]:
        yield _gap_cells(row, settings)
    yield from (_ratio_cells(row), _cost_cells(row, rows, settings), _time_cells(row, rows, settings))


def _brief_row(row: Row, rows: Records, settings: Settings) -> Iterator[Cells]:
    if settings["reference"]:
        yield _figure_cells(row, "gap")
    yield _ratio_cells(row)
    if not settings["cost"] and any(each["share_above_23_dbm"] > 0 for each in rows):
        yield iter([(">23 dBm", share(row["share_above_23_dbm"]))])
    yield (cell for cell in _time_cells(row, rows, settings) if cell[0] != "batched")


def _set_table(rows: Records, records: dict[str, Records], settings: Settings, brief: bool) -> Table:
    cells = [
        [list(group) for group in (_brief_row if brief else _full_row)(row, rows, settings)] for row in rows
    ]
    places = iter(range(1, 1 + sum(map(len, cells[0]))))
    return Table(
        notes.title(rows[0], settings),
        ["method", *(heading for group in cells[0] for heading, _ in group)],
        [
            [row["method"], *(text for group in own for _, text in group)]
            for row, own in zip(rows, cells, strict=True)
        ],
        [[next(places) for _ in group] for group in cells[0]],
        [*notes.faults(rows, records, settings), *(() if brief else notes.explanations(rows, settings))],
    )


def _curve_cell(row: Row, name: str) -> str:
    shown, between = _with_interval(row, name)
    return shown if between == MISSING else f"{shown} ({between})"


def _shared_notes(rows: Records, settings: Settings) -> list[str]:
    """Return what was noted at every point, and say if the parameter made no difference."""
    by_point = [settings["notes"].get(dataset, []) for (dataset,) in grouped(rows, "dataset")]
    shared = [note for note in by_point[0] if all(note in own for own in by_point)]
    if any(own != shared for own in by_point):
        shared.append("Some points have notes of their own, under their tables.")
    figures = {(row["method"], row["geometric_cost"], row["geometric_energy_j"]) for row in rows}
    if (
        len(by_point) > 1
        and len(figures) == len(rows) // len(by_point)
        and not any(row["failures"] for row in rows)
    ):
        shared.append(f"{settings['vary']['name']} changes no result on these instances.")
    return shared


def _curve_tables(summary: Records, settings: Settings) -> Iterator[Table]:
    varied = settings["vary"]["name"]
    figures = {"gap": notes.reference_phrase(settings)} if settings["reference"] else {}
    for (source,), rows in grouped(curve_rows(summary, settings), "source").items():
        methods = [method for (method,) in grouped(rows, "method")]
        for name, against in {**figures, "ratio": settings["baseline"]}.items():
            body = [
                [value_text(value), *(_curve_cell(row, name) for row in point)]
                for (value,), point in grouped(rows, varied).items()
            ]
            title = f"{source}: {name} to {against}, with its {_INTERVAL} where there is one"
            groups = [[place + 1] for place in range(len(methods))]
            yield Table(title, [varied, *methods], body, groups, _shared_notes(rows, settings))


def tables_of(summary: Records, records: Records, settings: Settings, brief: bool = False) -> list[Table]:
    """Return a table for each set of instances, and those of a curve."""
    by_row = grouped(records, "dataset", "method")
    tables = [
        _set_table(rows, {row["method"]: by_row[dataset, row["method"]] for row in rows}, settings, brief)
        for (dataset,), rows in grouped(summary, "dataset").items()
    ]
    return [*tables, *_curve_tables(summary, settings)] if settings["vary"] else tables
