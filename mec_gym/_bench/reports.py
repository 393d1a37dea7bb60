"""A benchmark's summary as text, Markdown and LaTeX."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mec_gym._bench import notes
from mec_gym._bench.curves import curve_rows, value_text
from mec_gym._bench.digits import MISSING, duration, interval, number, percent
from mec_gym._bench.statistics import Records, grouped
from mec_gym._reports.text import aligned, for_latex, for_markdown, printable

_FAILED = "failed"
_INTERVAL = "95% interval"
_SHOW: dict[str, Any] = {"gap": percent, "ratio": number}


class _Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]


def _with_interval(row: Mapping[str, Any], name: str) -> tuple[str, str]:
    value, error, low, high = (row[f"{name}{part}"] for part in ("", "_se", "_low", "_high"))
    shown = _FAILED if row["failures"] else _SHOW[name](value, error)
    return shown, interval(_SHOW[name], value, error, low, high)


def _gap_cells(row: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    def gap(key: str, error: float) -> str:
        return _FAILED if row["failures"] and math.isinf(row[key]) else percent(row[key], error)

    yield from zip(("gap", _INTERVAL), _with_interval(row, "gap"), strict=True)
    if row["unproved"] > row["bounded"]:
        yield "to bound", gap("gap_to_bound", row["gap_se"])
    yield "median", gap("median_gap", row["gap_se"])
    yield "worst", gap("worst_gap", math.nan)
    yield (
        "no gap" if row["unproved"] else "optimal",
        f"{math.floor(1000 * row['share_optimal'] + 1e-9) / 10:g}%",
    )


def _other_cells(row: Mapping[str, Any], any_batched: bool) -> Iterator[tuple[str, str]]:
    yield from zip(("ratio", _INTERVAL), _with_interval(row, "ratio"), strict=True)
    yield "W/T/L", f"{row['wins']}/{row['ties']}/{row['losses']}"
    energy = number(row["geometric_energy_j"], row["geometric_energy_se_j"])
    yield "energy (J)", _FAILED if row["failures"] else energy
    yield "time", _FAILED if row["failures"] else duration(row["mean_runtime_s"])
    if any_batched:
        yield "batched", duration(row["mean_batch_runtime_s"])


def _curve_cell(row: Mapping[str, Any], name: str) -> str:
    shown, between = _with_interval(row, name)
    return shown if between == MISSING else f"{shown} ({between})"


class Report:
    """A table for each set of instances, and those of a curve."""

    def __init__(self, summary: Records, records: Records, settings: Mapping[str, Any]) -> None:
        self._settings, self._legend = settings, notes.legend(summary, settings)
        self._records = grouped(records, "dataset", "method")
        self._tables = [self._table(rows) for rows in grouped(summary, "dataset").values()]
        if settings["vary"]:
            self._tables += self._curve_tables(summary)

    def _table(self, rows: Records) -> _Table:
        any_batched = any(row["mean_batch_runtime_s"] > 0 for row in rows)
        cells = [
            [
                ("method", row["method"]),
                *(_gap_cells(row) if self._settings["reference"] else ()),
                *_other_cells(row, any_batched),
            ]
            for row in rows
        ]
        records = {row["method"]: self._records[row["dataset"], row["method"]] for row in rows}
        return _Table(
            notes.title(rows[0], self._settings),
            [heading for heading, _ in cells[0]],
            [[text for _, text in row] for row in cells],
            list(notes.notes(rows, records, self._settings)),
        )

    def _curve_tables(self, summary: Records) -> Iterator[_Table]:
        settings, varied = self._settings, self._settings["vary"]["name"]
        figures = {"gap": notes.reference_phrase(settings)} if settings["reference"] else {}
        for (source,), rows in grouped(curve_rows(summary, settings), "source").items():
            methods = [method for (method,) in grouped(rows, "method")]
            for name, against in {**figures, "ratio": settings["baseline"]}.items():
                body = [
                    [value_text(value), *(_curve_cell(row, name) for row in point)]
                    for (value,), point in grouped(rows, varied).items()
                ]
                title = f"{source}: {name} to {against}, with its {_INTERVAL} where there is one"
                yield _Table(title, [varied, *methods], body, [])

    def as_text(self) -> str:
        lines: list[str] = []
        for table in self._tables:
            body = aligned(table.header, table.rows, 1)
            lines += [printable(table.title), *body, *map(printable, table.notes), ""]
        return "\n".join([*lines, *map(printable, self._legend)])

    def as_markdown(self) -> str:
        blocks = []
        for table in self._tables:
            header, *rows = ([for_markdown(cell) for cell in row] for row in (table.header, *table.rows))
            rule = [":--", *["--:"] * (len(header) - 1)]
            blocks.append(f"### {for_markdown(table.title)}")
            blocks.append("\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows)))
            blocks += [f"Note: {for_markdown(note)}" for note in table.notes]
        return "\n\n".join([*blocks, for_markdown(" ".join(self._legend))]) + "\n"

    def as_latex(self) -> str:
        lines = [r"% Needs \usepackage{booktabs}."]
        for table in self._tables:
            header, *rows = (" & ".join(map(for_latex, row)) + r" \\" for row in (table.header, *table.rows))
            caption = for_latex(" ".join([f"{table.title}.", *table.notes, *self._legend]))
            lines += [
                r"\begin{table*}",
                r"\centering\scriptsize\setlength{\tabcolsep}{3pt}",
                rf"\caption{{{caption}}}",
                rf"\begin{{tabular}}{{l{'r' * (len(table.header) - 1)}}}",
            ]
            lines += [
                r"\toprule",
                header,
                r"\midrule",
                *rows,
                r"\bottomrule",
                r"\end{tabular}",
                r"\end{table*}",
            ]
        return "\n".join(lines) + "\n"
