"""Env v1: a quick estimate of a subset's energy after some placed tasks, and with each other task next.

Give every transfer its cheapest duration at a price p. The schedule then overruns the deadline by some time,
which falls as p rises. The transmit energy is the integral of that *overrun* over p, plus the energy without
a deadline. The estimate takes a flow-shop bound for the overrun at a few prices, and is linear in ln p
between them.
"""

import math

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.rates import inverse_rate
from mec_gym._model.kernels.records import DOWN, UP, Array, Record, record
from mec_gym._tracks.binary.kernels.flowshop import BandTables, least_waits, rank_tasks, waits_if_next
from mec_gym._tracks.binary.kernels.lookaheads import (
    LOOKAHEAD_FLOATS,
    LOOKAHEAD_INTEGERS,
    MOST_J,
    SubsetTotals,
    keep_better_trial,
    start_trials,
)
from mec_gym._tracks.binary.kernels.subsets import Problem
from mec_gym._tracks.binary.kernels.v1_long_tasks import (
    least_long_execution,
    raise_waits_if_next,
    waits_around_long,
)

# A band ends at `price_w`, and is `log_width` wide. Its integral weighs the overruns at its two ends by
# `low_w` and `high_w`. `elasticity` is the largest −d ln p / d ln t of any transfer. A task is long if its
# execution takes `long_s`. The last four are for the placed tasks, as `place_task` keeps them.
BAND = record("price_w log_width low_w high_w elasticity long_s channel_s head_s tail_s lead_s")

# `excess_j` is what a task's transfers cost at the lowest price, beyond their least. `task_at_rank` lists the
# tasks by falling `priority`, so its index is a rank.
LOOKAHEAD = record(
    f"{LOOKAHEAD_FLOATS} last_overrun_s excess_j priority", f"{LOOKAHEAD_INTEGERS} task_at_rank"
)

NUM_BANDS = 6


@helper
def spread_bands(problem: Problem, tables: BandTables, log_low: float, log_high: float) -> None:
    """Spread the bands between two prices, with no task placed. The last band is twice as wide."""
    count, spacing, below_w = problem.systems[0].num_tasks, (log_high - log_low) / NUM_BANDS, 0.0
    for task in range(count):
        tables.lookaheads[task].excess_j = 0.0
    long_s = least_long_execution(problem.transfers, tables.lookaheads, count, problem.systems[0].deadline_s)
    for index in range(NUM_BANDS):
        band, is_last = tables.bands[index], index == NUM_BANDS - 1
        log_price = log_low + spacing * (index + is_last)
        band.price_w, band.log_width = math.exp(log_price), spacing * (1 + is_last)
        mean_w = (band.price_w - below_w) / band.log_width if index else 0.0
        band.low_w, band.high_w, below_w = mean_w - below_w, band.price_w - mean_w, band.price_w
        band.long_s = long_s
        band.elasticity = band.channel_s = band.head_s = band.tail_s = band.lead_s = 0.0
        for side in range(2):
            for task in range(count):
                transfer = problem.transfers[side, task]
                inverse, slope = inverse_rate(log_price - transfer.log_weight)
                tables.seconds[index, side, task] = transfer.size * inverse
                if index == 0 and transfer.size > 0:
                    per_size_j = math.exp(1 / inverse + transfer.log_weight) - band.price_w * inverse
                    tables.lookaheads[task].excess_j += transfer.size * max(0.0, per_size_j - transfer.weight)
                if is_last and transfer.size > 0:
                    band.elasticity = max(band.elasticity, -inverse / slope)
            rank_tasks(tables, index, side, count)


@hot_helper
def _ramp(width: float) -> float:
    """Return the integral of e^y (1 − y / width) from 0 to `width`."""
    if width < 1.5:
        return width * (1 / 2 + width * (1 / 6 + width * (1 / 24 + width / 100)))
    width = min(width, 650.0)
    return (math.exp(width) - 1 - width) / width


@hot_helper
def _over_band(bands: Array, index: int, excess_j: float, before_s: float, overrun_s: float) -> float:
    """Integrate an overrun that falls from `before_s` to `overrun_s`, as far as it is above 0."""
    band = bands[index]
    if index == 0:
        return max(0.0, excess_j + band.price_w * overrun_s)
    if before_s <= 0:
        return 0.0
    if overrun_s > 0:
        return band.low_w * before_s + band.high_w * overrun_s
    return bands[index - 1].price_w * before_s * _ramp(band.log_width * before_s / (before_s - overrun_s))


@helper
def _above_bands(band: Record, subset: SubsetTotals, overrun_s: float, channel_overrun_s: float) -> float:
    """Integrate beyond the last band, as if the rates were high. That errs on the dear side."""
    budget_s = subset.slack_s if overrun_s > channel_overrun_s else subset.deadline_s
    mean_s = overrun_s * budget_s / (budget_s + overrun_s)
    return band.price_w * mean_s * _ramp(band.elasticity * overrun_s / budget_s)


@hot_helper
def _overruns(tables: BandTables, index: int, subset: SubsetTotals) -> tuple[float, float]:
    """Return the CPU's overrun and the channel's. This is `least_waits` in one pass, and the longest task's.

    Every task runs before or after the longest, and so lengthens the head or the tail.
    """
    band, lookaheads = tables.bands[index], tables.lookaheads
    head_s, up_lead_s, tail_s, down_lead_s, channel_s = band.head_s, band.lead_s, 0.0, 0.0, band.channel_s
    least_lead_s, longest_s = band.lead_s, 0.0
    for rank in range(subset.num_tasks if subset.size else 0):
        up, down = tables.ranks[index, UP, rank], tables.ranks[index, DOWN, rank]
        counts = float(lookaheads[up].coming)  # a factor, since a branch would be mispredicted
        upload_s, execute_s = counts * tables.seconds[index, UP, up], counts * lookaheads[up].execute_s
        download_s = counts * tables.seconds[index, DOWN, up]
        head_s, up_lead_s = max(head_s, up_lead_s + upload_s), up_lead_s + (upload_s - execute_s)
        channel_s += upload_s + download_s
        least_lead_s += min(upload_s, download_s) - execute_s
        longest_s = max(longest_s, max(upload_s, download_s) + execute_s)
        counts = float(lookaheads[down].coming)
        download_s, execute_s = (
            counts * tables.seconds[index, DOWN, down],
            counts * lookaheads[down].execute_s,
        )
        tail_s, down_lead_s = max(tail_s, down_lead_s + download_s), down_lead_s + (download_s - execute_s)
    waits_s = max(head_s + max(tail_s, down_lead_s + band.tail_s), least_lead_s + longest_s)
    if band.long_s < math.inf:
        waits_s = max(waits_s, waits_around_long(tables, index, subset.num_tasks))
    return waits_s - subset.slack_s, channel_s - subset.deadline_s


@hot_helper
def estimate(tables: BandTables, subset: SubsetTotals, excess_j: float, ceiling_j: float) -> float:
    """Estimate the subset at hand, but stop at `ceiling_j`. Only an overloaded CPU gives infinity."""
    if subset.slack_s <= 0:
        return math.inf
    total_j, before_s, channel_s = subset.floor_j, 0.0, 0.0
    for index in range(NUM_BANDS):
        cpu_s, channel_s = _overruns(tables, index, subset)
        overrun_s = max(cpu_s, channel_s)
        total_j += _over_band(tables.bands, index, excess_j, before_s, overrun_s)
        if overrun_s <= 0 or total_j >= ceiling_j:
            return min(total_j, MOST_J)
        before_s = overrun_s
    return min(total_j + _above_bands(tables.bands[NUM_BANDS - 1], subset, before_s, channel_s), MOST_J)


@hot_helper
def look_ahead(tables: BandTables, subset: SubsetTotals, excess_j: float) -> float:
    """Estimate the subset at hand with each coming task next, in the lookaheads. Return the least."""
    lookaheads, least_j, channel_s, is_pressed = tables.lookaheads, math.inf, 0.0, True
    start_trials(lookaheads, subset)
    for index in range(NUM_BANDS):
        waits = least_waits(tables, index, subset.num_tasks, subset.size)
        least_s, channel_s = (
            waits_if_next(tables, index, subset.size, waits),
            waits.channel_s - subset.deadline_s,
        )
        if tables.bands[index].long_s < math.inf:
            least_s = raise_waits_if_next(tables, index, subset.num_tasks)
        pressed_w, worst_s = is_pressed * tables.bands[index].high_w, 0.0
        for place in range(subset.size):
            trial = lookaheads[tables.coming_by_rank[UP, place]]
            overrun_s = max(trial.overrun_s - subset.slack_s, channel_s)
            trial.trial_j += _over_band(tables.bands, index, excess_j, trial.last_overrun_s, overrun_s)
            trial.trial_pressure_j += pressed_w * (trial.overrun_s - least_s)
            trial.last_overrun_s, worst_s = overrun_s, max(worst_s, overrun_s)
        if worst_s == 0:
            break
        is_pressed = least_s > subset.slack_s or channel_s > 0
    for place in range(subset.size):
        trial = lookaheads[tables.coming_by_rank[UP, place]]
        if trial.last_overrun_s > 0:
            trial.trial_j += _above_bands(
                tables.bands[NUM_BANDS - 1], subset, trial.last_overrun_s, channel_s
            )
        trial.trial_j = min(trial.trial_j, MOST_J)
        least_j = min(least_j, trial.trial_j)
        keep_better_trial(trial)
    return least_j
