"""The delay track's columns: whether they are read, and whether a deadline counts from the arrival."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_gym._tables.columns import Column, choose_columns
from mec_gym._tables.given import Given, column_flag
from mec_gym._tables.grids import Row
from mec_gym._tables.headers import CLOCK_FIELDS, DELAY_FIELDS, DELAY_TRACK, Rank, squash
from mec_gym._tables.hints import all_meanings
from mec_gym._tables.offers import Offer, OneOf, RefusalError
from mec_gym._tables.timestamps import is_timestamp, timelines

_HALF_A_DAY_S = 43_200


def is_timed(columns: list[Column], given: Given, track: str | None) -> bool:
    """Say whether to read for the delay track. Headings alone do not ask for it."""
    ours = [column for column in columns if column.heading.field in DELAY_FIELDS]
    asked = [str(column) for column in ours if column.heading.rank is Rank.MAPPED]
    asked += [f"the fill of {field}" for field in given.fills if field in DELAY_FIELDS]
    if track == DELAY_TRACK or (track is None and asked):
        return True
    if asked:
        raise RefusalError(
            f"The {track} track has no use for {asked[0]}, which is for the delay track.",
            Offer({"track": DELAY_TRACK}),
        )
    if ignored := [
        str(column)
        for column in ours
        if column.heading.rank is Rank.OURS or column.heading.field not in ("arrival_s", "delay_weight")
    ]:
        warnings.warn(
            f"Ignored {', '.join(ignored)}, which only the delay track reads (--track delay).",
            stacklevel=1,
        )
    return False


def _as_timed(column: Column) -> Column:
    """Return a column as the delay track reads it: timestamps need no unit, and no time is passed over."""
    field = column.heading.field.removeprefix("relative_")
    if column.holds_timestamps and (field in CLOCK_FIELDS or _is_plain(column)):
        if column.heading.has_factor:
            raise ValueError(
                f"The timestamps in {column} take no factor. To stretch the arrivals, give --arrival-rate-hz."
            )
        return column.with_heading(field="due_s" if field == "deadline_s" else field, fault="")
    if column.heading.fault and column.heading.rank is Rank.MAPPED:
        flag = column_flag(column.title, all_meanings(field))
        raise ValueError(f"The times in {column} are no timestamps, so they need a unit. Give {flag}")
    if column.heading.fault and field in (*DELAY_FIELDS, "deadline_s"):
        return column.with_heading(field=field, rank=Rank.OURS)
    return column.with_heading(field=field)


def _is_plain(column: Column) -> bool:
    """A "max latency" counts from the arrival, but people use "deadline" in both senses."""
    return bool(re.match("(task|common)?(deadline|ddl)(?!after|from)", squash(column.title).lower()))


def choose_timed(columns: list[Column], given: Given, flags: Mapping[str, Any]) -> dict[str, Column]:
    """Choose the columns. A deadline has a fault if it may be a due time, or stands beside one."""
    times = ("deadline_s", "due_s")  # a flag for either replaces both
    overridden = [*flags, *(times if set(times) & set(flags) else ())]
    chosen = choose_columns(list(map(_as_timed, columns)), given, overridden)
    column, arrivals = chosen.get("deadline_s"), chosen.get("arrival_s")
    if column is None:
        return chosen
    is_shared = len(set(map(str, column.sample))) <= 1
    if "due_s" in chosen and not is_shared:
        fault, choices = f"and {chosen['due_s']} both give due times.", ["ignore"]
    elif (
        "due_s" not in chosen
        and (arrivals or "arrival_s" in flags)
        and _is_plain(column)
        and column.heading.rank is not Rank.MAPPED
        and not (is_shared and column.title == "deadline_s")
    ):
        fault = (
            f"{column.heading.fault} It "
            * bool(column.heading.fault)
            + "may be a deadline that counts from the task's arrival (relative_deadline), or a due time "
            "on the clock of the arrivals (due)."
        )
        own = column.meaning("deadline_s")
        units = [each.removeprefix("deadline_") for each in (own if isinstance(own, OneOf) else [own])]
        choices = [
            f"{sense}_{unit}" for sense in ("relative_deadline", "due") for unit in units if unit != "ignore"
        ]
    else:
        return chosen
    return {**chosen, "deadline_s": column.with_heading(fault=fault, choices=tuple(choices))}


def has_timestamps(column: Column) -> bool:
    return column.heading.field in CLOCK_FIELDS and column.holds_timestamps


def stamped_times(columns: Mapping[str, Column], rows: list[Row], row_word: str) -> dict[str, Any]:
    """Return the arrivals and due times in seconds from the first arrival, if they are timestamps."""
    clock = {field: columns[field] for field in CLOCK_FIELDS if field in columns}
    if not any(map(has_timestamps, clock.values())):
        return {}
    if "arrival_s" not in clock:
        raise ValueError(f"The timestamps in {clock['due_s']} need a column of arrivals to count from.")
    places = [(line, column, cells[column.place]) for column in clock.values() for line, cells in rows]
    for line, column, cell in places:
        if not is_timestamp(cell) and (column.heading.field, str(cell).lower()) != ("due_s", "inf"):
            raise ValueError(
                f"{row_word} {line}, {column} is {cell!r}, but other times are timestamps. Write one, or "
                "for a time that counts from the arrival, map the column to relative_deadline_ms."
            )
    found = timelines([cell for _, _, cell in places])
    if len(found) != 1:
        fault = "do not show which number is the day" if found else "are not all real ones"
        raise ValueError(f"The dates in {clock['arrival_s']} {fault}. Write them as 2024-03-01.")
    seconds = np.nan_to_num(found[0] - found[0][: len(rows)].min(), nan=np.inf).reshape(len(clock), -1)
    steps = np.append(np.diff(seconds[0]), seconds[-1] - seconds[0])
    if re.match(r"\d\d?:", str(places[0][2])) and (steps < -_HALF_A_DAY_S).any():
        raise ValueError(f"The times in {clock['arrival_s']} seem to pass midnight. Write their dates too.")
    return dict(zip(clock, seconds.tolist(), strict=True))


def warn_of_shared_channel(arguments: Mapping[str, Any]) -> None:
    if "shared_channel" not in arguments and np.ptp(arguments.get("arrival_s", 0)) > 0:
        warnings.warn(
            "By default the tasks share one channel, so no result returns before the last task has arrived. "
            "For a stream, give --no-shared-channel (shared_channel=False), or else --shared-channel.",
            stacklevel=1,
        )


def warn_of_priorities(column: Column | None) -> None:
    if column and column.heading.rank is Rank.USUAL:
        warnings.warn(
            f"Read {column} as delay_weight, in joules for each second of delay, so a larger number is more "
            f"urgent. To scale it, give a factor, as in {column_flag(column.title, '0.01*delay_weight')}, "
            "or map it to lateness_weight or ignore.",
            stacklevel=1,
        )
