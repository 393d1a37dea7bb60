"""Dates and times of day as seconds: in a form that has one meaning, or in the one that the user states."""

import functools
import re
from collections.abc import Sequence
from datetime import datetime, time
from typing import Any, NamedTuple

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tables.formats.numbers import is_number

DAY_S = 86_400
# This only cuts a cell into its parts. The standard library reads them, and checks their ranges.
_PARTS = re.compile(
    r"(?:(?P<days>\d{1,5}) days?,? |(?:[a-z]{3,9},? )??"  # perhaps a weekday
    r"(?P<date>\d{1,4}[-./]\d\d?[-./]\d{1,4}|(?:\d\d?[- ][a-z]{3,9}[- ]|[a-z]{3,9}[- ]+\d\d?,? )\d{4})"
    r"(?:[T_, ]+|$))?"
    r"(?:(?P<hour>\d\d?)(?P<mark>(?(date)[-:.]|:))(?P<minute>\d\d)"
    r"(?:(?P=mark)(?P<second>\d\d)(?:(?:[.,]|:(?=\d{3}))(?P<fraction>\d+))?)?"
    r" ?(?P<half>[AP]M)? ?(?P<utc>Z|UTC|GMT)? ?(?P<offset>[+-]\d\d(?::?\d\d)?)?)?",
    re.IGNORECASE | re.ASCII,
)
_CTIME = re.compile(r"^(\w{3} \w{3} +\d\d?) (\d\d:\S+) (\d{4})$")  # the year stands last
_LIKE_A_CLOCK = re.compile(
    r"(?<![:\w])\d+:\d\d?(:\d\d?)?(?![:\d])|\dT\d\d|\b(19|20)\d\d\b.*\d|\d.*\b(19|20)\d\d\b"
)
_DATE_FORMS = (("%Y %m %d", "%y %m %d"), ("%d %m %Y", "%d %m %y"), ("%m %d %Y", "%m %d %y"))  # by order
_NAMED_FORMS = ("%d %b %Y", "%b %d %Y")
# After how long a stated form starts again, by its largest unit.
_PERIODS_S = {"YyGcx": np.inf, "mbBj": 365 * DAY_S, "d": 28 * DAY_S, "HpX": DAY_S, "I": DAY_S / 2, "M": 3600}


class ClockError(ValueError):
    """Its text ends a sentence about the cell at `index`. With `is_of_form`, a stated form may mend it."""

    def __init__(self, index: int | np.integer[Any], fault: str, is_of_form: bool = False) -> None:
        super().__init__(fault)
        self.index, self.is_of_form = int(index), is_of_form


class Timeline(NamedTuple):
    """Seconds from the earliest cell. A clock without dates starts again after `period_s`."""

    seconds: Array
    period_s: float


class _Moment(NamedTuple):
    """`whole_s` has an entry for each order of day, month and year. The fraction keeps its nanoseconds."""

    whole_s: tuple[float, ...]
    fraction_s: float
    has_date: bool = True
    has_zone: bool | None = None
    is_past_a_day: bool = False


def _parts(cell: object) -> re.Match[str] | None:
    parts = _PARTS.fullmatch(_CTIME.sub(r"\1 \3 \2", cell)) if isinstance(cell, str) else None
    # Alone, 10:15 may be hours and minutes, or minutes and seconds.
    return parts if parts and (parts["date"] or parts["second"] or parts["half"]) else None


def is_timestamp(cell: object) -> bool:
    """Say whether a cell is in a form that is read without being told."""
    return _parts(cell) is not None


def looks_like_a_clock(cell: object) -> bool:
    """Say whether a cell is meant as a date or a time, in whatever form."""
    is_text = isinstance(cell, str) and not is_number(cell)
    return is_text and (is_timestamp(cell) or bool(_LIKE_A_CLOCK.search(str(cell)[:100])))


def _day(date: str, forms: Sequence[str]) -> float:
    for form in forms:
        try:
            return datetime.strptime(date, form).toordinal()
        except ValueError:
            continue
    return np.nan


@functools.lru_cache(4096)
def _days(date: str) -> tuple[float, ...]:
    words = " ".join(word if word.isdigit() else word[:3] for word in re.findall(r"\w+", date))
    return tuple(_day(words, (*forms, *_NAMED_FORMS)) for forms in _DATE_FORMS)


def _recognised(cell: object) -> _Moment:
    if not (parts := _parts(cell)):
        raise ValueError("is in no form of a date or a time that has one meaning.")
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    is_real = not parts["date"] or (hour, minute, second) <= (24, 0, 0)
    if half := (parts["half"] or "").upper():
        is_real = hour <= 12 if half == "AM" else 0 < hour < 24
        hour = hour % 12 + (12 if half == "PM" else 0)
    days = _days(parts["date"]) if parts["date"] else (int(parts["days"] or 0),) * len(_DATE_FORMS)
    try:
        offset = time.fromisoformat(f"00:{minute:02}:{second:02}{parts['offset'] or 'Z'}").utcoffset()
    except ValueError:
        offset = None
    if offset is None or not is_real or all(day != day for day in days):
        raise ValueError("is no real date or time.")
    of_day = 3600 * hour + 60 * minute + second - offset.total_seconds()
    return _Moment(
        tuple(day * DAY_S + of_day for day in days),
        float(f"0.{parts['fraction'] or 0}"),
        has_date=bool(parts["date"]),
        has_zone=bool(parts["utc"] or parts["offset"]) if parts["hour"] else None,
        is_past_a_day=hour > 23 and not parts["date"],
    )


def _stated(cell: object, form: str) -> _Moment:
    text = f"{cell:.0f}" if isinstance(cell, float) and cell.is_integer() else str(cell)
    try:
        moment = datetime.strptime(re.sub(r"(?<=[.,]\d{6})\d+", "", text), form)  # %f ends at microseconds
    except (ValueError, re.error):
        raise ValueError(f"does not have the form {form!r}.") from None
    since = moment.replace(microsecond=0, tzinfo=None) - datetime.min
    offset_s = offset.total_seconds() if (offset := moment.utcoffset()) else 0
    return _Moment((since.total_seconds() - offset_s,), moment.microsecond / 1e6)


def _check_alike(moments: dict[int, _Moment], cells: Sequence[Any] | Array) -> None:
    for name, part in (("has_date", "a date"), ("has_zone", "a time zone")):
        firsts = {getattr(moment, name): at for at, moment in reversed(moments.items())}
        if True in firsts and False in firsts:
            fault = f"lacks {part}, unlike {cells[firsts[True]]!r}. Write all times in one form."
            raise ClockError(firsts[False], fault)
    for before, (at, moment) in zip(moments.values(), list(moments.items())[1:], strict=False):
        if moment.is_past_a_day and moment.whole_s[0] - before.whole_s[0] > DAY_S / 2:
            raise ClockError(at, "is no real time of day, and does not count on from the time before it.")


def timelines(cells: Sequence[Any] | Array, places: Sequence[int], form: str | None) -> list[Timeline]:
    """Read the cells at some places, and give NaN for the others. `form` is as for `strptime`.

    There are several timelines if the dates do not show which number is the day. The shortest comes first.
    """
    moments = {}
    for at in places:
        try:
            moments[at] = _stated(cells[at], form) if form else _recognised(cells[at])
        except ValueError as error:
            raise ClockError(at, str(error), is_of_form=not form and not is_timestamp(cells[at])) from None
    _check_alike(moments, cells)
    period_s = np.inf if moments[places[0]].has_date else DAY_S
    if form:
        period_s = next((each for units, each in _PERIODS_S.items() if re.search(f"%[{units}]", form)), 60)
    by_order = np.array([moment.whole_s for moment in moments.values()]).T
    fractions = np.array([moment.fraction_s for moment in moments.values()])
    found: dict[bytes, Timeline] = {}
    for whole in by_order[~np.isnan(by_order).any(axis=1)]:
        first, seconds = np.lexsort((fractions, whole))[0], np.full(len(cells), np.nan)
        seconds[list(places)] = (whole - whole[first]) + (fractions - fractions[first])
        found[seconds.tobytes()] = Timeline(seconds, period_s)
    if not found:
        last = np.isnan(by_order).argmax(axis=1).max()
        raise ClockError(places[last], "has its day, month and year in another order than the dates above.")
    return sorted(found.values(), key=lambda each: np.nanmax(each.seconds))
