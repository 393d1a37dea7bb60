"""How long the CPU must wait for a subset's transfers in any order, with the durations at a few prices.

The *head* is its wait for uploads, and the *tail* is the time from the last execution to the last download.
Johnson's rule gives the least of each. The *coming* tasks are those of the subset that are not placed yet.
"""

import math
from typing import NamedTuple

from mec_gym._model.kernels.jit import hot_helper
from mec_gym._model.kernels.records import DOWN, UP, Array


class BandTables(NamedTuple):
    """`seconds` is by band, side and task. `ranks` has all tasks in Johnson's order, by band and side.

    `coming_by_rank` is scratch space for the coming ones among them.
    """

    bands: Array
    seconds: Array
    ranks: Array
    lookaheads: Array
    coming_by_rank: Array


class Waits(NamedTuple):
    """A band's least head and tail, the time of all transfers, and the coming downloads' less executions'."""

    head_s: float
    tail_s: float
    channel_s: float
    download_lead_s: float


@hot_helper
def _goes_before(seconds: Array, lookaheads: Array, task: int, other: int) -> bool:
    """Johnson's rule: those that feed the CPU's queue by rising transfer, the others by falling execution."""
    feeds, other_feeds = (
        seconds[task] <= lookaheads[task].execute_s,
        seconds[other] <= lookaheads[other].execute_s,
    )
    if feeds != other_feeds:
        return feeds
    return (
        seconds[task] < seconds[other] if feeds else lookaheads[task].execute_s > lookaheads[other].execute_s
    )


@hot_helper
def rank_tasks(tables: BandTables, index: int, side: int, count: int) -> None:
    """Sort by insertion, since the ranks of the band below are nearly right."""
    seconds, ranks = tables.seconds[index, side], tables.ranks[index, side]
    for rank in range(count):
        task, place = int(tables.ranks[index - 1, side, rank]) if index else rank, rank
        while place and _goes_before(seconds, tables.lookaheads, task, ranks[place - 1]):
            ranks[place] = ranks[place - 1]
            place -= 1
        ranks[place] = task


@hot_helper
def place_task(tables: BandTables, task: int) -> None:
    execute_s = tables.lookaheads[task].execute_s
    for index in range(len(tables.bands)):
        band = tables.bands[index]
        upload_s, download_s = tables.seconds[index, UP, task], tables.seconds[index, DOWN, task]
        band.channel_s += upload_s + download_s
        band.head_s = max(band.head_s, band.lead_s + upload_s)
        band.lead_s += upload_s - execute_s
        band.tail_s = download_s + max(0.0, band.tail_s - execute_s)


@hot_helper
def _list_coming(tables: BandTables, index: int, count: int) -> None:
    """List the coming tasks in Johnson's order for each side."""
    ups = downs = 0
    for rank in range(count):
        up, down = tables.ranks[index, UP, rank], tables.ranks[index, DOWN, rank]
        tables.coming_by_rank[UP, ups], tables.coming_by_rank[DOWN, downs] = up, down
        ups += tables.lookaheads[up].coming
        downs += tables.lookaheads[down].coming


@hot_helper
def least_waits(tables: BandTables, index: int, num_tasks: int, size: int) -> Waits:
    band = tables.bands[index]
    head_s, up_lead_s, tail_s, down_lead_s, channel_s = band.head_s, band.lead_s, 0.0, 0.0, band.channel_s
    _list_coming(tables, index, num_tasks if size else 0)
    for place in range(size):
        up, down = tables.coming_by_rank[UP, place], tables.coming_by_rank[DOWN, place]
        upload_s, download_s = tables.seconds[index, UP, up], tables.seconds[index, DOWN, down]
        head_s, tail_s = max(head_s, up_lead_s + upload_s), max(tail_s, down_lead_s + download_s)
        up_lead_s += upload_s - tables.lookaheads[up].execute_s
        down_lead_s += download_s - tables.lookaheads[down].execute_s
        channel_s += upload_s + download_s
    return Waits(head_s, max(tail_s, down_lead_s + band.tail_s), channel_s, down_lead_s)


@hot_helper
def waits_if_next(tables: BandTables, index: int, size: int, waits: Waits) -> float:
    """Write each coming task's head plus tail if it goes next, as `overrun_s`. Return the least of them.

    Every task runs before or after the longest, and so shortens only one of the two: see `find_overruns`.
    """
    band, lookaheads = tables.bands[index], tables.lookaheads
    head_s, tail_s, all_lead_s = waits.head_s, waits.tail_s, waits.download_lead_s
    peak_s, lead_s, least_lead_s, longest_s, second_s = -math.inf, band.lead_s, 0.0, -math.inf, -math.inf
    for place in range(size):
        task = tables.coming_by_rank[UP, place]
        upload_s, download_s = tables.seconds[index, UP, task], tables.seconds[index, DOWN, task]
        execute_s = lookaheads[task].execute_s
        lookaheads[task].peak_s = max(head_s, band.lead_s + upload_s, peak_s + upload_s - execute_s)
        peak_s, lead_s = max(peak_s, lead_s + upload_s), lead_s + upload_s - execute_s
        least_lead_s += min(upload_s, download_s) - execute_s
        length_s = max(upload_s, download_s) + execute_s
        longest_s, second_s = max(longest_s, length_s), max(second_s, min(longest_s, length_s))
    peak_s, lead_s, least_s = -math.inf, all_lead_s, math.inf
    for place in range(size - 1, -1, -1):
        task = tables.coming_by_rank[DOWN, place]
        upload_s, download_s = tables.seconds[index, UP, task], tables.seconds[index, DOWN, task]
        execute_s = lookaheads[task].execute_s
        own_tail_s = max(tail_s, all_lead_s + execute_s, peak_s - download_s + execute_s)
        peak_s, lead_s = max(peak_s, lead_s + execute_s), lead_s - download_s + execute_s
        pivot_s = second_s if max(upload_s, download_s) + execute_s == longest_s else longest_s
        around_pivot_s = band.lead_s + max(0.0, upload_s - download_s) + least_lead_s + pivot_s
        lookaheads[task].overrun_s = max(lookaheads[task].peak_s + own_tail_s, around_pivot_s)
        least_s = min(least_s, lookaheads[task].overrun_s)
    return least_s
