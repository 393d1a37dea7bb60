"""Env v0: a quick estimate of a subset's energy after some placed tasks, and with each other task next.

It is the flow-shop bound of `bands`, made rough for speed: a few bands, and the durations at each one's
middle price.
"""

import math

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.rates import inverse_rate
from mec_gym._model.kernels.records import UP, Record, record
from mec_gym._tracks.binary.kernels.flowshop import BandTables, least_waits, rank_tasks, waits_if_next
from mec_gym._tracks.binary.kernels.lookaheads import (
    LOOKAHEAD_FLOATS,
    LOOKAHEAD_INTEGERS,
    SubsetTotals,
    keep_better_trial,
    start_trials,
)
from mec_gym._tracks.binary.kernels.subsets import Problem

# `width_w` is the band's range of prices. Then, for the placed tasks: their transfers' time, how long the CPU
# waits for them and they for the channel after it, and how far their uploads are ahead of their executions.
BAND = record("log_price width_w channel_s head_s tail_s lead_s")

LOOKAHEAD = record(LOOKAHEAD_FLOATS, LOOKAHEAD_INTEGERS)

NUM_BANDS = 8
_BELOW, _ABOVE, _LAST = 1.4, 1.4, 2.5  # in log price: below λ, above λ + μ, and the last band's width


@helper
def spread_bands(problem: Problem, prices: Record, tables: BandTables) -> None:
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
            rank_tasks(tables, index, side, count)
        low, low_w = high, high_w


@hot_helper
def estimate(tables: BandTables, subset: SubsetTotals, ceiling_j: float) -> float:
    """Estimate the subset at hand, but stop at `ceiling_j`."""
    total_j = subset.floor_j
    for index in range(NUM_BANDS):
        waits = least_waits(tables, index, subset.num_tasks, subset.size)
        overrun_s = max(waits.head_s + waits.tail_s - subset.slack_s, waits.channel_s - subset.deadline_s)
        if overrun_s <= 0 or total_j >= ceiling_j:
            break
        total_j += tables.bands[index].width_w * overrun_s
    return total_j


@hot_helper
def look_ahead(tables: BandTables, subset: SubsetTotals) -> float:
    """Estimate the subset at hand with each coming task next, in the lookaheads. Return the least."""
    lookaheads, least_j = tables.lookaheads, math.inf
    start_trials(lookaheads, subset)
    for index in range(NUM_BANDS):
        waits, width_w = (
            least_waits(tables, index, subset.num_tasks, subset.size),
            tables.bands[index].width_w,
        )
        least_s = waits_if_next(tables, index, subset.size, waits)
        channel_s = max(0.0, waits.channel_s - subset.deadline_s)
        pressed_w, worst_s = width_w * (least_s > subset.slack_s or channel_s > 0), 0.0
        for place in range(subset.size):
            lookahead = lookaheads[tables.coming_by_rank[UP, place]]
            overrun_s = max(lookahead.overrun_s - subset.slack_s, channel_s)
            lookahead.trial_j += width_w * overrun_s
            lookahead.trial_pressure_j += pressed_w * (lookahead.overrun_s - least_s)
            worst_s = max(worst_s, overrun_s)
        if worst_s == 0:
            break
    for place in range(subset.size):
        lookahead = lookaheads[tables.coming_by_rank[UP, place]]
        least_j = min(least_j, lookahead.trial_j)
        keep_better_trial(lookahead)
    return least_j
