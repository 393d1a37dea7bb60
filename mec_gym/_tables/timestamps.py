"""Dates and times of day, as seconds."""

import datetime
import functools
import re
from collections.abc import Sequence

import numpy as np

from mec_gym._model.kernels.records import Array

_STAMP = re.compile(
    r"(?:(?P<days>\d{1,5}) days?,? |(?P<date>\d{1,4}[-./]\d\d?[-./]\d{1,4})(?:[T_, ]+|$))?"
    r"(?:(?P<hour>\d\d?)(?(date)[-:.]|:)(?P<minute>\d\d)(?:[-:.](?P<second>\d\d)(?:[.,:](?P<fraction>\d+))?)?)?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)?(?:(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(
    rf"^(?:[a-z]{{3}},? )?(?:(\d\d?)[- ])?({'|'.join(_MONTHS)})[a-z]*[- ](?:(\d\d?),? )?(\d{{4}})",
    re.IGNORECASE,
)
_ORDERS = ((0, 1, 2), (2, 1, 0), (2, 0, 1))  # where the year, the month and the day stand
_DAY_S = 86_400


def _in_numbers(date: re.Match[str]) -> str:
    return f"{date[4]}-{_MONTHS.index(date[2].lower()) + 1}-{date[1] or date[3]}"


def _match(cell: object) -> re.Match[str] | None:
    stamp = _STAMP.fullmatch(_NAMED_MONTH.sub(_in_numbers, cell)) if isinstance(cell, str) else None
    return (
        stamp if stamp and (stamp["date"] or ((stamp["second"] or stamp["half"]) and stamp["hour"])) else None
    )


def is_timestamp(cell: object) -> bool:
    return _match(cell) is not None


@functools.lru_cache(4096)
def _day(date: str, order: tuple[int, int, int]) -> float:
    parts = re.split("[-./]", date)
    if (len(parts[0]) == 4) != (order[0] == 0) and 4 in (len(parts[0]), len(parts[2])):
        return np.nan
    try:
        return datetime.date(*(int(parts[place]) for place in order)).toordinal()
    except ValueError:
        return np.nan


def _second_of_day(stamp: re.Match[str]) -> int:
    hour, minute, second, zone = (int(stamp[part] or 0) for part in ("hour", "minute", "second", "zone"))
    if stamp["half"]:
        hour = hour % 12 + 12 * (stamp["half"].upper() == "PM")
    if stamp["zone_minutes"]:
        minute -= int(stamp["zone"][0] + stamp["zone_minutes"])
    return 3600 * (hour - zone) + 60 * minute + second


def timelines(cells: Sequence[object] | Array) -> list[Array]:
    """Return the seconds from the earliest cell, with NaN for a cell that is no time.

    There are several timelines if the dates do not show which number is the day. The shortest comes first.
    """
    stamps = {at: stamp for at, cell in enumerate(cells) if (stamp := _match(cell))}
    seconds = np.array([_second_of_day(stamp) for stamp in stamps.values()], float)
    fractions = np.array([float(f"0.{stamp['fraction'] or 0}") for stamp in stamps.values()])
    found: list[Array] = []
    for order in _ORDERS if stamps else ():
        days = [
            _day(each["date"], order) if each["date"] else int(each["days"] or 0) for each in stamps.values()
        ]
        whole, times = np.array(days) * _DAY_S + seconds, np.full(len(cells), np.nan)
        if not np.isnan(whole).any():
            first = np.lexsort((fractions, whole))[0]
            times[list(stamps)] = (whole - whole[first]) + (fractions - fractions[first])  # keeps nanoseconds
            found += [times] * all(not np.array_equal(times, each, equal_nan=True) for each in found)
    return sorted(found, key=np.nanmax)
