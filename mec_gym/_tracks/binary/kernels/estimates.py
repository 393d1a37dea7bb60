"""A quick estimate of a subset's energy after some placed tasks, and with each of its other tasks next.

It is the flow-shop bound of `bands`, made rough for speed: a few bands, and the durations at each one's
middle price. The *coming* tasks are those of the subset that are not placed.
"""

import math
from typing import NamedTuple

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.rates import inverse_rate
from mec_gym._model.kernels.records import DOWN, UP, Array, Record, record
from mec_gym._tracks.binary.kernels.subsets import Problem

# `width_w` is the band's range of prices. Then, for the placed tasks: their transfers' time, how long the CPU
# waits for them and they for the channel after it, and how far their uploads are ahead of their executions.
ROUGH_BAND = record("log_price width_w channel_s head_s tail_s lead_s")

# By task. `coming` marks the subset at hand, and `planned` the coming tasks of the best one.
# `next_j` is the least estimate with the task next. `pressure_j` breaks ties: it counts how much longer than
# another task it keeps the CPU waiting, even where that costs nothing. The rest is scratch space.
LOOKAHEAD = record("execute_s next_j pressure_j trial_j trial_pressure_j overrun_s peak_s", "coming planned")

NUM_BANDS = 8
_BELOW, _ABOVE, _LAST = 1.4, 1.4, 2.5  # in log price: below λ, above λ + μ, and the last band's width


class BandTables(NamedTuple):
    """`seconds` is by band, side and task. `ranks` has all tasks in Johnson's order, by band and side.

    `queues` is scratch space for the coming ones among them.
    """

    bands: Array
    seconds: Array
    ranks: Array
    lookaheads: Array
    queues: Array


class SubsetTotals(NamedTuple):
    """K, how many tasks are coming, the slack that all leave, and the total energy without a deadline."""

    num_tasks: int
    size: int
    slack_s: float
    floor_j: float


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
def _rank(tables: BandTables, index: int, side: int, count: int) -> None:
    """Sort by insertion, since the ranks of the band below are nearly right."""
    seconds, ranks = tables.seconds[index, side], tables.ranks[index, side]
    for rank in range(count):
        task, place = int(tables.ranks[index - 1, side, rank]) if index else rank, rank
        while place and _goes_before(seconds, tables.lookaheads, task, ranks[place - 1]):
            ranks[place] = ranks[place - 1]
            place -= 1
        ranks[place] = task


@helper
def cut_bands(problem: Problem, prices: Record, tables: BandTables) -> None:
    """Spread the bands around both prices, with no task placed."""
    count, low_w, low = problem.systems[0].num_tasks, 0.0, 0.0
    for task in range(count):
        tables.lookaheads[task].execute_s = problem.costs[task].execute_s
    spacing = (prices.log_ends + _ABOVE - prices.log_channel + _BELOW) / (NUM_BANDS - 2)
    for index in range(NUM_BANDS):
        band = tables.bands[index]
        high = prices.log_channel - _BELOW + spacing * index if index < NUM_BANDS - 1 else low + _LAST
        high_w = math.exp(high)
        band.width_w = high_w - low_w
        band.log_price = high + (high - low) * low_w / band.width_w - 1  # the mean over the band
        band.channel_s = band.head_s = band.tail_s = band.lead_s = 0.0
        for side in range(2):
            for task in range(count):
                transfer = problem.transfers[side, task]
                inverse = inverse_rate(band.log_price - transfer.log_weight)[0]
                tables.seconds[index, side, task] = transfer.size * inverse
            _rank(tables, index, side, count)
        low, low_w = high, high_w


@hot_helper
def place_task(tables: BandTables, task: int) -> None:
    execute_s = tables.lookaheads[task].execute_s
    for index in range(NUM_BANDS):
        band = tables.bands[index]
        upload_s, download_s = tables.seconds[index, UP, task], tables.seconds[index, DOWN, task]
        band.channel_s += upload_s + download_s
        band.head_s = max(band.head_s, band.lead_s + upload_s)
        band.lead_s += upload_s - execute_s
        band.tail_s = download_s + max(0.0, band.tail_s - execute_s)


@hot_helper
def _queue_coming(tables: BandTables, index: int, count: int) -> None:
    """List the coming tasks in Johnson's order for each side."""
    ups = downs = 0
    for rank in range(count):
        up, down = tables.ranks[index, UP, rank], tables.ranks[index, DOWN, rank]
        tables.queues[UP, ups], tables.queues[DOWN, downs] = up, down
        ups += tables.lookaheads[up].coming
        downs += tables.lookaheads[down].coming


@hot_helper
def _waits(tables: BandTables, index: int, subset: SubsetTotals) -> tuple[float, float, float, float]:
    """Return a band's least head and tail, the channel's time, and the coming downloads' lead."""
    band = tables.bands[index]
    head_s, up_lead_s, tail_s, down_lead_s, channel_s = band.head_s, band.lead_s, 0.0, 0.0, band.channel_s
    _queue_coming(tables, index, subset.num_tasks if subset.size else 0)
    for place in range(subset.size):
        up, down = tables.queues[UP, place], tables.queues[DOWN, place]
        upload_s, download_s = tables.seconds[index, UP, up], tables.seconds[index, DOWN, down]
        head_s, tail_s = max(head_s, up_lead_s + upload_s), max(tail_s, down_lead_s + download_s)
        up_lead_s += upload_s - tables.lookaheads[up].execute_s
        down_lead_s += download_s - tables.lookaheads[down].execute_s
        channel_s += upload_s + download_s
    return head_s, max(tail_s, down_lead_s + band.tail_s), channel_s, down_lead_s


@hot_helper
def estimate(tables: BandTables, subset: SubsetTotals, deadline_s: float, ceiling_j: float) -> float:
    """Estimate the subset at hand, but stop at `ceiling_j`."""
    total_j = subset.floor_j
    for index in range(NUM_BANDS):
        head_s, tail_s, channel_s, _ = _waits(tables, index, subset)
        overrun_s = max(head_s + tail_s - subset.slack_s, channel_s - deadline_s)
        if overrun_s <= 0 or total_j >= ceiling_j:
            break
        total_j += tables.bands[index].width_w * overrun_s
    return total_j


@hot_helper
def _waits_if_next(
    tables: BandTables, index: int, size: int, waits: tuple[float, float, float, float]
) -> float:
    """Write each coming task's head plus tail if it goes next, as `overrun_s`. Return the least of them.

    Every task runs before or after the longest, and so shortens only one of the two: see `find_overruns`.
    """
    band, lookaheads = tables.bands[index], tables.lookaheads
    head_s, tail_s, _, all_lead_s = waits
    peak_s, lead_s, least_lead_s, longest_s, second_s = -math.inf, band.lead_s, 0.0, -math.inf, -math.inf
    for place in range(size):
        task = tables.queues[UP, place]
        upload_s, download_s = tables.seconds[index, UP, task], tables.seconds[index, DOWN, task]
        execute_s = lookaheads[task].execute_s
        lookaheads[task].peak_s = max(head_s, band.lead_s + upload_s, peak_s + upload_s - execute_s)
        peak_s, lead_s = max(peak_s, lead_s + upload_s), lead_s + upload_s - execute_s
        least_lead_s += min(upload_s, download_s) - execute_s
        length_s = max(upload_s, download_s) + execute_s
        longest_s, second_s = max(longest_s, length_s), max(second_s, min(longest_s, length_s))
    peak_s, lead_s, least_s = -math.inf, all_lead_s, math.inf
    for place in range(size - 1, -1, -1):
        task = tables.queues[DOWN, place]
        upload_s, download_s = tables.seconds[index, UP, task], tables.seconds[index, DOWN, task]
        execute_s = lookaheads[task].execute_s
        own_tail_s = max(tail_s, all_lead_s + execute_s, peak_s - download_s + execute_s)
        peak_s, lead_s = max(peak_s, lead_s + execute_s), lead_s - download_s + execute_s
        pivot_s = second_s if max(upload_s, download_s) + execute_s == longest_s else longest_s
        around_pivot_s = band.lead_s + max(0.0, upload_s - download_s) + least_lead_s + pivot_s
        lookaheads[task].overrun_s = max(lookaheads[task].peak_s + own_tail_s, around_pivot_s)
        least_s = min(least_s, lookaheads[task].overrun_s)
    return least_s


@hot_helper
def look_ahead(tables: BandTables, subset: SubsetTotals, deadline_s: float) -> float:
    """Estimate the subset at hand with each coming task next, in the lookaheads. Return the least."""
    lookaheads, least_j = tables.lookaheads, math.inf
    for task in range(subset.num_tasks):
        lookaheads[task].trial_j, lookaheads[task].trial_pressure_j = subset.floor_j, 0.0
    for index in range(NUM_BANDS):
        waits, width_w = _waits(tables, index, subset), tables.bands[index].width_w
        least_s, channel_s = (
            _waits_if_next(tables, index, subset.size, waits),
            max(0.0, waits[2] - deadline_s),
        )
        pressed_w, worst_s = width_w * (least_s > subset.slack_s or channel_s > 0), 0.0
        for place in range(subset.size):
            lookahead = lookaheads[tables.queues[UP, place]]
            overrun_s = max(lookahead.overrun_s - subset.slack_s, channel_s)
            lookahead.trial_j += width_w * overrun_s
            lookahead.trial_pressure_j += pressed_w * (lookahead.overrun_s - least_s)
            worst_s = max(worst_s, overrun_s)
        if worst_s == 0:
            break
    for place in range(subset.size):
        lookahead = lookaheads[tables.queues[UP, place]]
        least_j = min(least_j, lookahead.trial_j)
        if lookahead.trial_j < lookahead.next_j:
            lookahead.next_j, lookahead.pressure_j = lookahead.trial_j, lookahead.trial_pressure_j
    return least_j
