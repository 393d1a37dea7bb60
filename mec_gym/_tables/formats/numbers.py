"""Numbers as people write them, with either decimal mark and with or without thousands separators."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from mec_gym._checks import check_choice

_OTHER = {".": ",", ",": "."}
# Typographic minus signs, spaces and apostrophes, and full-width digits.
_TIDY = str.maketrans("\u2212\u2013\u00a0\u202f\u2009\u2019０１２３４５６７８９．－＋", "--   '0123456789.-+")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?P<group>[{other} '])\d{{3}}(?:(?P=group)\d{{3}})*(?!.*e)"
        rf"|[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?",
        re.ASCII | re.IGNORECASE,
    )
    for mark, other in _OTHER.items()
}
_GROUPING = {mark: str.maketrans({mark: ".", other: "", " ": "", "'": ""}) for mark, other in _OTHER.items()}
# What programs write, and cannot be read two ways. It is most cells, so it gets a short cut.
_PLAIN = re.compile(r"-?\d+(\.\d{1,2}|\.\d{4,})?(e[+-]?\d+)?", re.ASCII)
_MISSING = {"", "na", "n/a", "#n/a", "nan", "<na>", "null", "none", "-", "?"}


def readings_of(text: str) -> dict[str, float]:
    """Return the number under each decimal mark with which the text is one."""
    if _PLAIN.fullmatch(text):
        return {".": float(text)} if "." in text else dict.fromkeys(_OTHER, float(text))
    text = text.translate(_TIDY)
    if text.endswith("-"):  # as some spreadsheets and ledgers write it
        text = f"-{text[:-1]}"
    return {
        mark: float(text.translate(_GROUPING[mark])) for mark, form in _FORMS.items() if form.fullmatch(text)
    }


def is_number(cell: object) -> bool:
    return bool(readings_of(cell)) if isinstance(cell, str) else isinstance(cell, int | float)


def starts_as_number(cell: object) -> bool:
    """Say whether a cell is a number, or a try at one such as ``55 kB``."""
    return bool(re.match(r"[-+\u2212]?[.,]?\d", cell)) if isinstance(cell, str) else is_number(cell)


def is_missing(cell: object) -> bool:
    return str(cell).lower() in _MISSING


class Evidence(NamedTuple):
    """The decimal marks that some cells prove, and whether any of them separates thousands."""

    marks: frozenset[str]
    grouped: bool

    @classmethod
    def of(cls, cells: Iterable[object]) -> "Evidence":
        marks: set[str] = set()
        grouped = False
        for cell in cells:
            if (
                isinstance(cell, str)
                and ("," in cell or "." in cell)
                and len(found := readings_of(cell)) == 1
            ):
                marks.update(found)
                grouped = grouped or _OTHER[next(iter(found))] in cell
        return cls(frozenset(marks), grouped)


class NumberReader:
    """Reads one column. ``1.234`` and ``1,234`` are read only where the column, or else the file, tells how.

    `decimal` is the decimal mark, if the user has named it.
    """

    def __init__(
        self, own: Evidence, others: Collection[Evidence], decimal: str | None, comma_separated: bool
    ) -> None:
        self._forced = decimal and check_choice("decimal mark", decimal, _OTHER)
        marks = own.marks or frozenset().union(*(each.marks for each in others))
        self._mark = next(iter(marks)) if len(marks) == 1 else None
        self._grouped = self._mark is not None and (comma_separated or any(each.grouped for each in others))
        if comma_separated and not marks:
            self._mark = "."

    def read(self, cell: object) -> float:
        """Return a cell's number, or raise a ValueError whose text ends a sentence about the cell."""
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            # As text, a huge integer is infinite.
            return cell if isinstance(cell, float) else float(str(cell))
        text = "" if cell is None else str(cell)
        if text.lower() in _MISSING:
            found = f"is missing ({text!r})" if text else "is empty"
            raise ValueError(f"{found}. Fill in a number, or delete the row.")
        readings = readings_of(text)
        if self._forced and readings and self._forced not in readings:
            raise ValueError(f"is {text!r}, which is no number with the decimal mark {self._forced!r}.")
        if text.startswith("="):
            raise ValueError("is a formula without a value. Open the file in a spreadsheet and save it.")
        if not readings:
            raise ValueError(f"is {text[:40]!r}, which is not a number. Units belong in the header.")
        if self._forced or len(set(readings.values())) == 1:
            return readings[self._forced or next(iter(readings))]
        if self._mark and (self._mark in text or self._grouped):
            return readings[self._mark]
        raise ValueError(
            f"is {text!r}, which is ambiguous: {readings['.']:.12g} or {readings[',']:.12g}. "
            "Name the decimal mark with decimal='.' or decimal=',' (--decimal)."
        )
