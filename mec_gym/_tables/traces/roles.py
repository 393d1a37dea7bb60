"""Which columns of a trace are links, which is its clock, and which name the links of a long table."""

import fnmatch
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.kernels.records import Array
from mec_gym._tables.formats.clocks import ClockError, is_timestamp, looks_like_a_clock, timelines
from mec_gym._tables.formats.numbers import is_missing
from mec_gym._tables.formats.words import squash
from mec_gym._tables.readings import some
from mec_gym._tables.refusals import Offer, RefusalError
from mec_gym._tables.traces import headings
from mec_gym._tables.traces.columns import Doubts, TraceColumn, TraceTable

_ROWS_TO_TELL_A_CLOCK = 12  # a link rises this often in a row too seldom to matter
TIMELESS = Offer({"time_column": "none"}, "if each row is the next moment, whatever its time")
_STATED_FORM = Offer({"time_format": "FORM"}, "with a FORM such as '%d/%m/%Y %H:%M:%S'")


class Roles(NamedTuple):
    """`times` are those of `clock`. `labels` name each row's link, and `recordings` its recording."""

    links: list[TraceColumn]
    clock: TraceColumn | None
    times: Array | None
    labels: list[TraceColumn]
    recordings: list[TraceColumn]


def _matching(columns: list[TraceColumn], word: str) -> list[TraceColumn]:
    span = re.fullmatch(r"(\d+)(?:-(\d+))?", word)
    for fits in (
        lambda each: each.title == word,
        lambda each: fnmatch.fnmatchcase(each.title.lower(), word.lower()),
        lambda each: span and int(span[1]) <= each.place + 1 <= int(span[2] or span[1]),
        lambda each: (
            squash(word).lower() in (squash(each.title).lower(), squash(each.title.split(" (")[0]).lower())
        ),
    ):
        if word and (found := list(filter(fits, columns))):
            return found
    return []


def _named(columns: list[TraceColumn], option: str, words: Sequence[object] | None) -> list[TraceColumn]:
    """Find columns by their headings, by patterns such as ``rssi_*``, or by numbers such as ``2-4``."""
    found: dict[int, TraceColumn] = {}
    for text in words or ():
        for word in [str(text)] if _matching(columns, str(text)) else map(str.strip, str(text).split(",")):
            if not (matching := _matching(columns, word)):
                titles = [each.title for each in columns if each.title][:40]
                check_choice(
                    f"column in {option}:", word, titles, also=f" (numbers: 1-{columns[-1].place + 1})"
                )
            found.update({each.place: each for each in matching})
    return list(found.values())


def spelled(columns: Sequence[TraceColumn], table: TraceTable) -> str:
    """Return the text that names these columns in an option."""
    titles, places = [each.title for each in columns], [each.place for each in columns]
    is_short = len(titles) <= 6 and all(title and "," not in title for title in titles)
    if is_short and [each.place for title in titles for each in _matching(table.columns, title)] == places:
        return ",".join(titles)
    runs = np.split(np.array(places) + 1, np.flatnonzero(np.diff(places) != 1) + 1)
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)


def row_labels(columns: Sequence[TraceColumn]) -> list[str]:
    texts = (
        [f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in each.cells] for each in columns
    )
    return [" ".join(parts) for parts in zip(*texts, strict=True)]


def _rises(column: TraceColumn) -> bool:
    """Say whether a column runs as a clock does, even a coarse one or one that starts again."""
    steps = np.diff(column.numbers.real)
    rises, falls = steps[steps > 0], int((steps < 0).sum())
    if np.isnan(steps).any() or not len(rises):
        return False
    if not falls and 2 * len(rises) > len(steps):
        return True
    is_even = np.quantile(rises, 0.8) < 1.2 * rises.min()
    return bool(len(rises) >= 5 and column.numbers.real.min() >= 0 and 9 * falls <= len(rises) and is_even)


def _times(table: TraceTable, column: TraceColumn, form: str | None, doubts: Doubts) -> Array:
    """Return a column's numbers or seconds, with NaN for a cell that holds no time."""
    if form:
        places = [at for at, cell in enumerate(column.cells) if not is_missing(cell)]
    elif any(map(is_timestamp, column.cells[:5])):
        places = [at for at, cell in enumerate(column.cells) if looks_like_a_clock(cell)]
    else:
        places = []
    if not places:
        return np.where(np.isfinite(column.numbers), column.numbers.real, np.nan)
    try:
        shortest, *others = timelines(column.cells, places, form)
    except ClockError as error:
        cause = f"{table.where(error.index, column)} is {str(column.cells[error.index])!r}, which {error}"
        raise RefusalError(cause, *([_STATED_FORM] if error.is_of_form else []), TIMELESS) from None
    if others:
        doubts["dates"] = (
            f"The dates in {column} do not show which number is the day, and were read so that the trace is "
            "shortest. State their form with --trace-time-format."
        )
    return shortest.seconds


def _is_whole(column: TraceColumn) -> bool:
    return bool((column.numbers.real % 1 == 0).all() and (column.numbers.real >= 0).all())


def _no_links(columns: list[TraceColumn]) -> list[TraceColumn]:
    """Return the columns that their headings or their values tell apart from links."""
    known = [
        (each, values) for each in columns if len(values := each.numbers.real[np.isfinite(each.numbers)])
    ]
    medians = np.array([np.median(values) for _, values in known])
    in_dbm = (medians < -30) & np.array([values.std() > 0.3 for _, values in known], bool)
    has_quantity = any(headings.quantity_of(each.title)[0] for each in columns)
    stems = {re.sub(r"\d+|\b\w\b", "", each.title.replace("_", " ")).strip() for each in columns}
    # Beside powers in dBm, a column that is never negative is something else, unless links span all levels.
    may_differ = in_dbm.any() and (len(stems) > 1 or stems == {""})
    least = 0 if not may_differ or (in_dbm | (medians >= 0)).all() else medians[in_dbm].max() + 55
    is_faded = max((values.std() for _, values in known), default=0) > 2
    found = []
    for (column, values), median, is_power in zip(known, medians, in_dbm, strict=True):
        title = column.title
        is_stated = headings.stated_unit(title) or headings.quantity_of(title)[0]
        if (
            (headings.is_no_link_title(title, is_power) and (len(stems) > 1 or len(columns) == 1))
            or (
                in_dbm.any() and is_faded and not is_stated and 0 < np.ptp(values) < 0.05
            )  # as degrees of GPS do
            or (headings.is_label_title(title) and _is_whole(column))
            or (has_quantity and not is_power and re.fullmatch(r"[xyz]([ _(\[]+c?m\W?)?", title.lower()))
            or (may_differ and not is_stated and median >= least and np.quantile(values, 0.01) >= 0)
        ):
            found.append(column)
    return found


def _parts_links(labels: list[str], values: Array) -> bool:
    """Links are about equally frequent, and each is smoother than their mixture."""
    order, counts = np.argsort(labels, kind="stable"), Counter(labels).values()
    is_smoother = np.nanmean(abs(np.diff(values[order]))) < 0.7 * np.nanmean(abs(np.diff(values)))
    return bool(is_smoother) and min(counts) > 0.8 * max(counts)


def _long_labels(
    free: list[TraceColumn], chosen: list[TraceColumn], times: Array | None
) -> list[TraceColumn]:
    """Return the columns that name each row's link, if the table is plainly a long one."""
    candidates = [each for each in free if each.is_text or _is_whole(each)]
    named = [each for each in candidates if headings.is_label_title(each.title)]
    moments = Counter(() if times is None else times[~np.isnan(times)].tolist())
    most = max(moments.values(), default=1)
    for columns in [*([each] for each in (*named, *candidates[:20])), *([named] if len(named) > 1 else [])]:
        labels = row_labels(columns)
        count, changes = len(set(labels)), sum(map(str.__ne__, labels, labels[1:]))
        if not 1 < count <= len(labels) / 3:
            continue
        may_part = times is not None and most > 1 and count <= 2 * most
        if may_part and len(set(zip(labels, np.asarray(times).tolist(), strict=True))) == len(labels):
            return columns
        values = chosen or [each for each in _without(free, columns) if not each.is_text]
        is_named, is_mixed = columns[0] in named, 3 * changes > len(labels)
        is_long = (
            labels[count:] == labels[:-count]
            or (is_named and (is_mixed or (times is None and not chosen and len(values) == 1)))
            or (is_mixed and len(values) == 1 and _parts_links(labels, values[0].numbers.real))
        )
        if is_long and (most == 1 or len(named) < 2 or columns is named):
            return columns
    return []


def _check_links(links: list[TraceColumn], table: TraceTable, doubts: Doubts) -> None:
    """Refuse columns that are plainly no links, or that do not hold one quantity in one unit."""
    listed = some([str(each) for each in links], 20)
    offers = [Offer({"links": "A,B,..."}, "with the headings or the numbers of the columns that are links")]
    if strangers := _no_links(links):
        if table.separator == "," and len(table.columns) == 2 and not table.columns[0].title:
            offers.append(Offer({"decimal": ","}, "if it is one column with decimal commas"))
        cause = f"This looks like no link's power: {some([str(each) for each in strangers], 8)}."
        raise RefusalError(f"{cause} Its columns of numbers are {listed}.", *offers)
    units = [headings.stated_unit(each.title) for each in links]
    marked = [unit in ("db", "loss_db") for unit in units]
    quantities = {headings.quantity_of(each.title) for each in links}
    is_mixed = len({rest for word, rest in quantities if word}) < sum(bool(word) for word, _ in quantities)
    if len(set(marked)) > 1 or len(set(units) - {None}) > 1 or is_mixed:
        raise RefusalError(f"The links of a trace share one unit and one quantity, unlike {listed}.", *offers)
    odd = [each for each in links if headings.is_no_link_title(each.title, looks_like_dbm=False)]
    if 0 < len(odd) < len(links):
        doubts["odd link"] = f"The trace's {odd[0]} was read as a link. If it is none, give --trace-links."


def _clocks(table: TraceTable, free: list[TraceColumn], doubts: Doubts) -> list[TraceColumn]:
    """Return the times and counters among the columns, by their headings or because they only rise."""
    first, is_headed = table.columns[0], any(each.title for each in table.columns)
    headed = [each for each in free if headings.is_clock_title(each.title)]
    headed += [first] if is_headed and not first.title and not table.turned_lines else []
    rest = [each for each in free if each.place not in {clock.place for clock in headed} and not each.is_text]
    rising = [each for each in rest if len(table.lines) > 2 and _rises(each)]
    is_sure = len(table.lines) >= _ROWS_TO_TELL_A_CLOCK
    for each in rising if len(rising) < len(rest) else ():
        if is_sure or np.allclose(np.diff(each.numbers, 2), 0):
            doubts.setdefault(
                "rises",
                f"{str(each).replace('c', 'C', 1)} of the trace only rises, as a time does, and "
                f"{'was left out' if is_sure else 'was read as a link'}. To settle it, give --trace-links.",
            )
    return headed + (rising if is_sure and len(rising) < len(rest) else [])


def _without(columns: list[TraceColumn], *others: Sequence[TraceColumn]) -> list[TraceColumn]:
    places = {each.place for group in others for each in group}
    return [each for each in columns if each.place not in places]


def _finest_clock(
    table: TraceTable,
    named: list[TraceColumn],
    clocks: list[TraceColumn],
    free: list[TraceColumn],
    options: Mapping[str, Any],
    doubts: Doubts,
) -> tuple[TraceColumn | None, Array | None]:
    """Return the column to take the time from, and its times. `named` is the user's choice."""
    form, headed = options.get("time_format"), [each for each in clocks if headings.is_time_title(each.title)]
    stamped = [each for each in (*free, *clocks) if any(map(looks_like_a_clock, each.cells[:5]))]
    if form:
        candidates = named or sorted(stamped or headed, key=lambda each: -len(set(each.cells)))[:1]
        if not candidates:
            raise RefusalError("No column holds timestamps to read.", Offer({"time_column": "HEADING"}))
    else:
        candidates = named or headed or [each for each in free if any(map(is_timestamp, each.cells[:5]))]
        candidates = candidates or _without(clocks, _no_links([each for each in clocks if each.title]))
    read = [(each, _times(table, each, form, doubts)) for each in candidates]
    readable = [(each, times) for each, times in read if 2 * np.isnan(times).sum() < len(times)]
    if named and not readable:
        cause = f"{table.where(0, named[0])} is {named[0].cells[0]!r}: neither a number nor a timestamp."
        raise RefusalError(cause, _STATED_FORM)
    clock, times = max(readable, key=lambda pair: len(np.unique(pair[1])), default=(None, None))
    num_moments = 0 if times is None else len(np.unique(times))
    for each in _without([] if named else [*candidates, *stamped], [each for each, _ in readable]):
        if len(set(each.cells)) > num_moments:
            doubts.setdefault(
                "no times",
                f"No time was read from the trace's {each}, so joins go unnoticed. To read it, give "
                "--trace-time-column and --trace-time-format.",
            )
    return clock, times


def choose_roles(table: TraceTable, options: Mapping[str, Any], doubts: Doubts) -> Roles:
    """`doubts` gains what the user should be warned of."""
    is_timeless = [str(each).lower() for each in options.get("time_column", ())] == ["none"]
    links, values, labels, recordings, timed = (
        _named(table.columns, name, None if name == "time_column" and is_timeless else options.get(name))
        for name in ("links", "value_column", "link_column", "recording_column", "time_column")
    )
    chosen = _without(links + _without(values, links), labels, recordings, timed)
    free = _without(table.columns, chosen, labels, recordings, timed)
    clocks = _clocks(table, free, {} if chosen else doubts)
    if chosen and not clocks and len(table.lines) >= _ROWS_TO_TELL_A_CLOCK:
        clocks = [each for each in free if not each.is_text and _rises(each)]
    free = _without(free, clocks)
    clock, times = (None, None) if is_timeless else _finest_clock(table, timed, clocks, free, options, doubts)
    texts = [each for each in free if each.is_text]
    if not labels and not recordings and not is_timeless:
        if long := _long_labels(free, chosen, times):
            raise RefusalError(
                "It looks like a long table, in which each row holds a sample of one link.",
                Offer(
                    {"link_column": spelled(long, table)},
                    f"if {' and '.join(map(str, long))} names each row's link",
                ),
            )
        for each in free if not chosen else ():
            if headings.is_recording_title(each.title) and 1 < len(set(each.cells)) <= len(table.lines) / 3:
                raise RefusalError(
                    f"It looks like several recordings, which {each} names.",
                    Offer({"recording_column": spelled([each], table)}, "if each is to have its own mean"),
                )
    if not chosen:
        if unread := [each for each in texts if each is not clock]:
            doubts["text"] = f"Column {unread[0].place + 1} of the trace holds text, and was left out."
        if not (chosen := _without(free, texts)):
            seen = (
                f" {table.where(0, texts[-1])} is {texts[-1].cells[0]!r}, which is no number."
                if texts
                else ""
            )
            raise ValueError(f"It has no links.{seen} A trace has a column of numbers for each link.")
        _check_links(chosen, table, doubts)
    return Roles(chosen, clock, times, labels, recordings)
