"""Rows that sum up the others, and must not become tasks."""

import math
import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mec_gym._tables.formats.grids import Row

_Statistics = Callable[[list[float]], Sequence[Any]]
_TOTALS = "(grand |sub)?totals?|totale|sum|summe|somme|gesamt|合计|总计"
_MEANS = "mean|average|avg|mittelwert|moyenne|平均值?"
_LABELS: dict[str, _Statistics] = {
    f"{_TOTALS}|{_MEANS}": (lambda values: (sum(values), sum(values) / len(values))),
    "min|minimum": lambda values: (min(values),),
    "max|maximum": lambda values: (max(values),),
    "median|50%": lambda values: (np.median(values),),
    "[27]5%": lambda values: np.percentile(values, [25, 75]).tolist(),
    "count": lambda values: (len(values),),
    r"st(d|dev|d\.? dev|andard deviation)|sd": lambda values: (
        np.std(values),
        np.std(values, ddof=len(values) > 1),
    ),
}
_LABEL = re.compile(f"(?P<word>{'|'.join(_LABELS)})(?P<rest>[ :.(].{{0,30}})?", re.IGNORECASE)


def _agrees(shown: float, exact: float) -> bool:
    """Allow for rounding to the digits that are shown."""
    decimals = len(np.format_float_positional(shown).partition(".")[2])
    return abs(shown - exact) <= max(0.5 * 10.0**-decimals * (shown != 0), 1e-3 * abs(exact))


def _labels(rows: list[Row]) -> dict[int, re.Match[str]]:
    """Return the label of each row that has one. A word that many rows share is a class of tasks."""
    found = {
        at: label
        for at, (_, cells) in enumerate(rows)
        for cell in cells
        if isinstance(cell, str) and (label := _LABEL.fullmatch(cell))
    }
    uses = Counter(label[0] for label in found.values())
    return {at: label for at, label in found.items() if uses[label[0]] <= 2 and len(uses) < 20}


def _sums_up(word: str, at: int, columns: Sequence[list[float]], others: list[list[float]]) -> bool:
    statistics = next(each for words, each in _LABELS.items() if re.fullmatch(words, word, re.IGNORECASE))
    shown = [
        (column[at], statistics(values))
        for column, values in zip(columns, others, strict=True)
        if values and math.isfinite(column[at])
    ]
    agreeing = [any(_agrees(value, each) for each in exact) for value, exact in shown]
    if not shown or not re.fullmatch(f"{_TOTALS}|{_MEANS}", word, re.IGNORECASE):
        return bool(shown) and all(agreeing)
    # A total of gains, or of cycles per bit, means nothing, so such a row may show anything there.
    first_is_exact = any(math.isclose(shown[0][0], each, rel_tol=1e-3) for each in shown[0][1])
    return first_is_exact or 2 * sum(agreeing) > len(agreeing)


def check_no_summaries(rows: list[Row], columns: Sequence[list[float]], row_word: str) -> None:
    """Refuse rows that say they sum up the others and do. `columns` are as written, or NaN."""
    labels = _labels(rows)
    others = [
        [value for at, value in enumerate(column) if at not in labels and abs(value) < 1e100]
        for column in columns
    ]
    if found := [at for at, label in labels.items() if _sums_up(label["word"], at, columns, others)]:
        more = "".join(f", and {row_word.lower()} {rows[at][0]} too" for at in found[1:])
        raise ValueError(
            f"{row_word} {rows[found[0]][0]} holds totals, means or the like ({labels[found[0]][0]!r}), not "
            f"a task{more}. Delete {'them' if more else 'it'}."
        )
    for at, label in labels.items():
        if at > 1 and label[0] == rows[at][1][0] and not (label["rest"] or "").strip(":."):
            warnings.warn(
                f"{row_word} {rows[at][0]} is labelled {label[0]!r}. Its numbers are not that of the other "
                "rows, so it was read as a task.",
                stacklevel=1,
            )
    sizes = [column for column in columns[:3] if len(rows) > 3 and len(set(column)) > 1]
    for name, share in (("sum", 1), ("mean", 1 / max(len(rows) - 1, 1))):
        if len(sizes) > 1 and all(math.isclose(each[-1], share * sum(each[:-1])) for each in sizes):
            warnings.warn(
                f"{row_word} {rows[-1][0]} is the {name} of the rows above it, but was read as a task.",
                stacklevel=1,
            )
