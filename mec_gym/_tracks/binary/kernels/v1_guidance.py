"""Env v1's guided columns, and the plan behind them and the scale-free rewards."""

import math

from mec_gym._model.kernels.jit import helper, hot_helper, unchecked_kernel
from mec_gym._model.kernels.records import DOWN, UP, Array, Record
from mec_gym._tracks.binary.kernels.flowshop import place_task
from mec_gym._tracks.binary.kernels.guidance import (
    TASK_COLUMNS,
    keep_estimate,
    show_durations,
    show_plan,
    tables_of,
)
from mec_gym._tracks.binary.kernels.lookaheads import MOST_J, STILL_BEST, resume_plan
from mec_gym._tracks.binary.kernels.observations import RAW_COLUMNS, squashed_ratio
from mec_gym._tracks.binary.kernels.prices import find_prices
from mec_gym._tracks.binary.kernels.state import Batch, Scratch
from mec_gym._tracks.binary.kernels.steps import problem_of
from mec_gym._tracks.binary.kernels.subsets import Problem, rough_log_price
from mec_gym._tracks.binary.kernels.v1_estimates import spread_bands
from mec_gym._tracks.binary.kernels.v1_plans import (
    PlanSearch,
    consider,
    estimate_subset,
    exchange,
    repair,
    start_plan,
    totals,
)

GUIDED_COLUMNS = (
    *RAW_COLUMNS,
    *TASK_COLUMNS,
    *("queue", "plan_slack", "plan_size", "deadline_share", "estimate_rise"),
)

_SHOWN_BAND = 2  # whose price is a little above the channel's
_BELOW, _ABOVE, _LEAST_SPAN = 1.0, 3.0, 6.0  # of the bands, in log price: below λ, above λ + μ, and in all
_NEGLIGIBLE = 0.003  # of the energy: a price at which all of T costs less needs no band
_OFF_SCALE = 5.0  # an estimate this many times off the energy that the bands were made for needs other bands
_LONG_FIRST = 0.05  # ranks the longer of two equally good tasks first, as in packing bins
_FAR_OFF = 1.2  # times the first estimate. From here on, the exact plan matters little.


@hot_helper
def _rank_by_priority(search: PlanSearch) -> None:
    """Rank the tasks by their saving for each joule's worth of the channel's and the CPU's time."""
    lookaheads, prices = search.tables.lookaheads, search.prices
    for task in range(search.num_tasks):
        cost, lookahead, rank = search.costs[task], lookaheads[task], task
        channel_s, lookahead.execute_s = cost.upload_s + cost.download_s, cost.execute_s
        time_j = prices.channel_w * channel_s + prices.cpu_w * cost.execute_s + 1 / MOST_J
        length = max(cost.execute_s, channel_s) / search.deadline_s
        lookahead.priority = cost.saving_j / time_j + _LONG_FIRST * length
        while rank and lookaheads[lookaheads[rank - 1].task_at_rank].priority < lookahead.priority:
            lookaheads[rank].task_at_rank = lookaheads[rank - 1].task_at_rank
            rank -= 1
        lookaheads[rank].task_at_rank = task


@helper
def _first_plan(problem: Problem, search: PlanSearch) -> float:
    """Find the prices, and plan with bands that suit the plan's own energy. Return the estimate."""
    prices, count, log_deadline = search.prices, search.num_tasks, math.log(search.deadline_s)
    prices.log_channel = rough_log_price(problem, search.decisions) - 1
    find_prices(problem, search.decisions, prices, 3 / min(max(count, 10), 100))
    _rank_by_priority(search)
    best_j, log_high = 0.0, math.inf
    for task in range(count):
        best_j += min(search.costs[task].local_j, search.costs[task].least_j)
        search.tables.lookaheads[task].planned = 0
    best_j = max(best_j, prices.relaxed_j)
    for attempt in range(4):
        scale_j = min(max(best_j, 1e-150), 1e250)
        log_scale = math.log(scale_j) - log_deadline
        log_low = min(max(prices.log_channel - _BELOW, log_scale + math.log(_NEGLIGIBLE)), log_high)
        log_high = max(prices.log_ends + _ABOVE, (log_scale if attempt else log_low) + _LEAST_SPAN)
        spread_bands(problem, search.tables, log_low, log_high)
        resume_plan(search.tables.lookaheads, search.decisions, search.free, search.num_tasks)
        best_j = exchange(search, start_plan(search), 6, 200 + 4 * count)
        if scale_j / _OFF_SCALE < min(max(best_j, 1e-150), 1e250) < scale_j * _OFF_SCALE:
            break
    return best_j


@hot_helper
def _next_plan(search: PlanSearch, episode: Record) -> float:
    """Follow an offloaded task, and search again if the plan became dearer. Return the estimate."""
    still_best_j, best_j = STILL_BEST * episode.estimate_j, math.inf
    was_planned = search.tables.lookaheads[episode.task].next_j <= still_best_j
    place_task(search.tables, episode.task)
    resume_plan(search.tables.lookaheads, search.decisions, search.free, search.num_tasks)
    if was_planned:
        best_j = consider(search, best_j)
    if best_j > still_best_j:
        repair(search, 3, -1)
        best_j = consider(search, best_j)
        if was_planned or best_j < _FAR_OFF * math.exp(episode.reference_log_j):
            best_j = exchange(search, best_j, 2, max(search.num_tasks, 10))
    return best_j


@hot_helper
def _consider_stop(search: PlanSearch, best_j: float) -> float:
    lookaheads, stop = search.tables.lookaheads, len(search.free) - 1
    lookaheads[stop].next_j = math.inf
    if search.free[stop]:
        for task in range(search.num_tasks):
            lookaheads[task].coming = 0
        lookaheads[stop].next_j = estimate_subset(search, 2 * best_j)
        if lookaheads[stop].next_j <= best_j:
            for task in range(search.num_tasks):
                lookaheads[task].planned = 0
    return min(best_j, lookaheads[stop].next_j)


@hot_helper
def _show_tasks(search: PlanSearch, estimate_j: float, rows: Array) -> None:
    """Write the guided columns that never change."""
    unit_s, seconds = search.deadline_s / search.num_tasks, search.tables.seconds[_SHOWN_BAND]
    for task in range(search.num_tasks):
        row, cost = rows[task], search.costs[task]
        row.saving = squashed_ratio(cost.saving_j, estimate_j / search.num_tasks)
        show_durations(row, seconds[UP, task], cost.execute_s, seconds[DOWN, task], unit_s)


@hot_helper
def _show_guidance(search: PlanSearch, episode: Record, rows: Array) -> None:
    count, lookaheads, band = search.num_tasks, search.tables.lookaheads, search.tables.bands[_SHOWN_BAND]
    unit_s, queue_s = search.deadline_s / count, band.head_s - band.lead_s
    for task in range(count):
        lookaheads[task].coming = lookaheads[task].planned
    plan = totals(search)
    deadline_share = squashed_ratio(max(episode.estimate_j - plan.floor_j, 0.0), plan.floor_j)
    for task in range(count):
        row = rows[task]
        row.cpu_wait = squashed_ratio(search.tables.seconds[_SHOWN_BAND, UP, task] - queue_s, unit_s / 2)
        row.deadline_share = deadline_share
    rows[len(rows) - 1].deadline_share = deadline_share
    show_plan(lookaheads, plan, episode, queue_s, rows)


@unchecked_kernel
def guide_episodes(batch: Batch, scratch: Scratch, slots: Array) -> None:
    """Follow a start or a step."""
    for slot in slots:
        episode, system = batch.episodes[slot], batch.systems[slot]
        if episode.finished:
            continue
        search = PlanSearch(
            tables_of(batch, scratch, slot),
            batch.costs[slot],
            batch.decisions[slot],
            batch.free[slot],
            scratch.candidates,
            batch.prices[slot],
            system.num_tasks,
            system.deadline_s,
        )
        is_new = episode.placed == 0
        best_j = (
            _first_plan(problem_of(batch, scratch, slot), search) if is_new else _next_plan(search, episode)
        )
        keep_estimate(episode, _consider_stop(search, best_j))
        if is_new:
            _show_tasks(search, episode.estimate_j, batch.rows[slot])
        _show_guidance(search, episode, batch.rows[slot])
