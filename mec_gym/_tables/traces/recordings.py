"""The rows of a trace in time: which link each belongs to, and where a recording starts."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tables.formats.grids import check_size
from mec_gym._tables.readings import some
from mec_gym._tables.refusals import RefusalError
from mec_gym._tables.traces.columns import Doubts, TraceTable
from mec_gym._tables.traces.headings import is_clock_title, is_time_title
from mec_gym._tables.traces.roles import TIMELESS, Roles, row_labels

_JUMP = 20  # times a long step


class Arrangement(NamedTuple):
    """`rows` are the table's for each moment and label, or -1. `starts` marks where recordings start."""

    labels: list[str]
    rows: Array
    starts: Array
    step: float | None


class _Timeline:
    def __init__(
        self, table: TraceTable, roles: Roles, values: Array, options: Mapping[str, Any], doubts: Doubts
    ) -> None:
        self._table, self._roles, self._values, self._doubts = table, roles, values, doubts
        self._max_gap = options.get("max_gap")
        self.step: float | None = None
        title = roles.clock.title if roles.clock else ""
        # Frames and slots are often counted in circles.
        self._is_counter = is_clock_title(title) and not is_time_title(title) and "time_column" not in options
        self._parts = np.zeros(len(values), np.int64)
        self._parts[[row for row in table.joins if row < len(values)]] = 1
        self._parts = self._parts.cumsum()
        if roles.recordings:
            self._parts += len(values) * np.unique(row_labels(roles.recordings), return_inverse=True)[1]

    def _lines(self, rows: Array) -> str:
        word = "column" if self._table.turned_lines else self._table.row_word.lower()
        return (
            f"{word}{'s' if len(rows) > 1 else ''} {some([str(self._table.lines[row]) for row in rows], 6)}"
        )

    def _check_repeats(self, rows: Array, repeats: Array) -> None:
        """Pass only a clock that is coarser than the sampling: one that repeats often, over new values."""
        values, clock = self._values[rows].real, self._roles.clock
        cause = f"The time in {clock} repeats, first at {self._lines(rows[1:][repeats][:1])}."
        period = max(2, round(len(rows) / (1 + (~repeats).sum())))
        near, far = (
            np.nanmean(abs(values[lag:] - values[:-lag])) if lag < len(rows) else 0 for lag in (1, period)
        )
        are_copies = np.array_equal(values[1:][repeats], values[:-1][repeats], equal_nan=True)
        if repeats.mean() < 0.1 or are_copies or (repeats.mean() > 0.4 and 0 < far < 0.8 * near):
            hint = (
                ""
                if self._roles.labels
                else " If a column names each row's link, give it as --trace-link-column."
            )
            raise RefusalError(cause + hint, TIMELESS)
        self._doubts.setdefault(
            "repeats", f"{cause} It was taken for a coarse clock, and each row for a moment of its own."
        )

    def starts(self, rows: Array) -> Array:
        """Mark those of one link's rows that start a recording."""
        starts, clock = np.diff(self._parts[rows], prepend=-1) != 0, self._roles.clock
        if self._roles.times is None:
            return starts
        timed = np.flatnonzero(~np.isnan(self._roles.times[rows]))
        steps = np.diff(self._roles.times[rows[timed]])
        if not steps.any():  # a date, say
            return starts
        steps, within = steps * (-1 if np.median(np.sign(steps[steps != 0])) < 0 else 1), ~starts[timed[1:]]
        usual, long = np.quantile(steps[steps > 0], [0.5, 0.9], method="lower")
        per_row = steps / np.diff(timed)
        jumps = within & ((steps < -3 * usual) | (per_row > (self._max_gap or _JUMP * long)))
        if (steps[within] < 0).sum() > max(2, 0.2 * len(steps)) and not self._is_counter:
            way_out = "Sort its rows by time, or if that column is a link, name it in --trace-links."
            raise RefusalError(f"The time in {clock} often runs backwards. {way_out}", TIMELESS)
        if jumps.any():
            place = f"The time in {clock} jumps at {self._lines(rows[timed[1:][jumps]])}."
            if self._is_counter:
                self._doubts.setdefault(
                    "jumps", f"{place} To split it into recordings there, give --trace-time-column."
                )
            else:
                starts[timed[1:][jumps]] = True
                if self._max_gap is None:
                    self._doubts.setdefault(
                        "jumps",
                        f"{place} The trace was split there, and each recording has its own mean. To keep it "
                        "whole, give --trace-time-column none.",
                    )
        within &= ~jumps
        if (repeats := within & (steps == 0)).any():
            self._check_repeats(rows[timed], repeats)
        elif within.any() and not self._is_counter:
            uneven = within & ((per_row < 0.5 * usual) | (per_row > 1.7 * usual))
            if uneven.mean() > 0.05 or per_row[within].max() > 4 * usual or per_row[within].min() < 0:
                self._doubts.setdefault(
                    "uneven",
                    f"The steps in {clock} are uneven, from {per_row[within].min():.4g} to "
                    f"{per_row[within].max():.4g} (at "
                    f"{self._lines(rows[timed[1:][within]][[per_row[within].argmax()]])}), but were taken as "
                    "equal. Resample the trace, or split it at long steps with --trace-max-gap.",
                )
        if within.any():
            self.step = float(np.mean(steps[within]) if repeats.any() else np.median(per_row[within]))
        return starts


def arrange(
    table: TraceTable, roles: Roles, values: Array, options: Mapping[str, Any], doubts: Doubts
) -> Arrangement:
    """Line the links of a long table up: by time if they share a clock, and else by their own order."""
    timeline, times = _Timeline(table, roles, values, options, doubts), roles.times
    groups: dict[str, list[int]] = {}
    for row, label in enumerate(row_labels(roles.labels) if roles.labels else [""] * len(values)):
        groups.setdefault(label, []).append(row)
    own_rows = [np.array(rows) for rows in groups.values()]
    if len(groups) > 1 and times is not None and all((np.diff(times[rows]) > 0).all() for rows in own_rows):
        _, firsts, moments = np.unique(times, return_index=True, return_inverse=True)
        if len(firsts) <= 1.5 * max(map(len, own_rows)):
            check_size(len(firsts) * len(groups))
            placed = np.full((len(firsts), len(groups)), -1)
            for link, rows in enumerate(own_rows):
                placed[moments[rows], link] = rows
            starts = np.broadcast_to(timeline.starts(firsts)[:, None], placed.shape)
            return Arrangement(list(groups), placed, starts, timeline.step)
    check_size((longest := max(map(len, own_rows))) * len(groups))
    placed, starts = np.full((longest, len(groups)), -1), np.zeros((longest, len(groups)), bool)
    for link, rows in enumerate(own_rows):
        placed[: len(rows), link], starts[: len(rows), link] = rows, timeline.starts(rows)
    return Arrangement(list(groups), placed, starts, timeline.step)
