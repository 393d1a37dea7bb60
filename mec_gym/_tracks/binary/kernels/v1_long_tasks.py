"""Env v1: a bound on the CPU's waits where a few long tasks stand among short ones.

The least head and the least tail are found apart, so one short task may shorten both. Here it shortens only
one: it goes before the first long task, or after the last. Without this, every further short task would seem
better than a long one, until the long ones no longer fit.
"""

import math

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import DOWN, UP, Array
from mec_gym._tracks.binary.kernels.flowshop import BandTables

_LONG = 0.4  # of the second longest execution
_STANDS_OUT = 5.0  # times the mean bits of the short tasks. Below that, the bound is not worth its time.


@helper
def least_long_execution(transfers: Array, lookaheads: Array, count: int, deadline_s: float) -> float:
    """Return the execution time from which a task is long, or infinity if the long ones do not stand out."""
    longest_s = second_s = 0.0
    for task in range(count):
        execute_s = lookaheads[task].execute_s * (lookaheads[task].execute_s < deadline_s)
        longest_s, second_s = max(longest_s, execute_s), max(second_s, min(longest_s, execute_s))
    num_long, long_size, short_size = 0, 0.0, 0.0
    for task in range(count):
        is_long = lookaheads[task].execute_s >= _LONG * second_s
        size = transfers[UP, task].size + transfers[DOWN, task].size
        num_long, long_size, short_size = (
            num_long + is_long,
            long_size + is_long * size,
            short_size + (1 - is_long) * size,
        )
    stands_out = long_size * (count - num_long) > _STANDS_OUT * short_size * num_long
    return _LONG * second_s if stands_out else math.inf


@hot_helper
def _best_lead(upload_s: float, execute_s: float, download_s: float) -> float:
    return min(0.0, min(upload_s, download_s) - execute_s)


@helper
def waits_around_long(tables: BandTables, index: int, count: int) -> float:
    """Bound the head plus the tail. Unless two long tasks are coming, it is minus infinity."""
    band, lookaheads = tables.bands[index], tables.lookaheads
    lead_s, first_s, last_s, ends_s = band.lead_s, math.inf, math.inf, math.inf
    for task in range(count):
        if lookaheads[task].coming:
            upload_s, download_s = tables.seconds[index, UP, task], tables.seconds[index, DOWN, task]
            if lookaheads[task].execute_s < band.long_s:
                lead_s += _best_lead(upload_s, lookaheads[task].execute_s, download_s)
            else:
                ends_s = min(ends_s, first_s + download_s, upload_s + last_s)
                first_s, last_s = min(first_s, upload_s), min(last_s, download_s)
    return lead_s + ends_s if ends_s < math.inf else -math.inf


@helper
def raise_waits_if_next(tables: BandTables, index: int, count: int) -> float:
    """Raise each coming task's `overrun_s` to this bound with it next. Return the least of them."""
    waits_s, least_s = waits_around_long(tables, index, count), math.inf
    for task in range(count):
        trial, if_next_s = tables.lookaheads[task], waits_s
        if trial.coming:
            if trial.execute_s < tables.bands[index].long_s:
                upload_s, download_s = tables.seconds[index, UP, task], tables.seconds[index, DOWN, task]
                if_next_s += upload_s - trial.execute_s - _best_lead(upload_s, trial.execute_s, download_s)
            trial.overrun_s = max(trial.overrun_s, if_next_s)
            least_s = min(least_s, trial.overrun_s)
    return least_s
