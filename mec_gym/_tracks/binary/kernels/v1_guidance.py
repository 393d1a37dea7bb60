"""Env v1's guided columns, and the plan behind them and the scale-free rewards."""

import math

from mec_gym._model.kernels.allocation import LOG_OF_NOTHING
from mec_gym._model.kernels.jit import helper, hot_helper, steady_kernel
from mec_gym._model.kernels.records import DOWN, UP, Array, Record
from mec_gym._tracks.binary.kernels.flowshop import BandTables, place_task
from mec_gym._tracks.binary.kernels.observations import PER_REGRET, RAW_COLUMNS, squashed_ratio
from mec_gym._tracks.binary.kernels.prices import find_prices
from mec_gym._tracks.binary.kernels.state import Batch, Scratch
from mec_gym._tracks.binary.kernels.steps import problem_of
from mec_gym._tracks.binary.kernels.subsets import SENT, Problem, rough_log_price
from mec_gym._tracks.binary.kernels.v1_estimates import MOST_J, cut_bands, estimate
from mec_gym._tracks.binary.kernels.v1_plans import Search, consider, exchange, repair, start_plan, totals

GUIDED_COLUMNS = (
    *RAW_COLUMNS,
    *("saving", "upload_time", "download_time", "upload_lead", "download_lead", "cpu_wait"),
    *("planned", "regret", "pressure", "queue", "plan_slack", "plan_size", "deadline_share", "estimate_rise"),
)

_SHOWN_BAND = 2  # whose price is a little above the channel's
_BELOW, _ABOVE, _LEAST_SPAN = 1.0, 3.0, 6.0  # of the bands, in log price: below λ, above λ + μ, and in all
_NEGLIGIBLE = 0.003  # of the energy: a price at which all of T costs less needs no band
_OFF_SCALE = 5.0  # an estimate this many times off the energy that the bands were cut for needs other bands
_LONG_FIRST = 0.05  # ranks the longer of two equally good tasks first, as in packing bins
_STILL_BEST = 1.002  # no estimate ever falls, so a plan that rose by less than this has no better alternative
_FAR_OFF = 1.2  # times the first estimate. From here on, the exact plan matters little.


@hot_helper
def _rank_by_worth(search: Search) -> None:
    """Rank the tasks by their saving for each joule's worth of the channel's and the CPU's time."""
    lookaheads, prices = search.tables.lookaheads, search.prices
    for task in range(search.num_tasks):
        cost, lookahead, rank = search.costs[task], lookaheads[task], task
        channel_s, lookahead.execute_s = cost.upload_s + cost.download_s, cost.execute_s
        time_j = prices.channel_w * channel_s + prices.cpu_w * cost.execute_s + 1 / MOST_J
        length = max(cost.execute_s, channel_s) / search.deadline_s
        lookahead.worth = cost.saving_j / time_j + _LONG_FIRST * length
        while rank and lookaheads[lookaheads[rank - 1].ranked].worth < lookahead.worth:
            lookaheads[rank].ranked = lookaheads[rank - 1].ranked
            rank -= 1
        lookaheads[rank].ranked = task


@hot_helper
def _forget_estimates(search: Search) -> None:
    """Take up what is left of the plan."""
    for task in range(search.num_tasks):
        lookahead = search.tables.lookaheads[task]
        lookahead.next_j, lookahead.pressure_j = math.inf, 0.0
        lookahead.planned = search.free[task] & (lookahead.planned | (search.choices[task] == SENT))
        lookahead.coming = lookahead.planned


@helper
def _first_plan(problem: Problem, search: Search) -> float:
    """Find the prices, and plan with bands that suit the plan's own energy. Return the estimate."""
    prices, count, log_deadline = search.prices, search.num_tasks, math.log(search.deadline_s)
    prices.log_channel = rough_log_price(problem, search.choices) - 1
    find_prices(problem, search.choices, prices, 3 / min(max(count, 10), 100))
    _rank_by_worth(search)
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
        cut_bands(problem, search.tables, log_low, log_high)
        _forget_estimates(search)
        best_j = exchange(search, start_plan(search), 6, 200 + 4 * count)
        if scale_j / _OFF_SCALE < min(max(best_j, 1e-150), 1e250) < scale_j * _OFF_SCALE:
            break
    return best_j


@hot_helper
def _next_plan(search: Search, episode: Record) -> float:
    """Follow an offloaded task, and search again if the plan became dearer. Return the estimate."""
    still_best_j, best_j = _STILL_BEST * episode.estimate_j, math.inf
    was_planned = search.tables.lookaheads[episode.task].next_j <= still_best_j
    place_task(search.tables, episode.task)
    _forget_estimates(search)
    if was_planned:
        best_j = consider(search, best_j)
    if best_j > still_best_j:
        repair(search, 3, -1)
        best_j = consider(search, best_j)
        if was_planned or best_j < _FAR_OFF * math.exp(episode.reference_log_j):
            best_j = exchange(search, best_j, 2, max(search.num_tasks, 10))
    return best_j


@hot_helper
def _consider_stop(search: Search, best_j: float) -> float:
    lookaheads, stop = search.tables.lookaheads, len(search.free) - 1
    lookaheads[stop].next_j = math.inf
    if search.free[stop]:
        for task in range(search.num_tasks):
            lookaheads[task].coming = 0
        lookaheads[stop].next_j = estimate(search.tables, totals(search), 2 * best_j)
        if lookaheads[stop].next_j <= best_j:
            for task in range(search.num_tasks):
                lookaheads[task].planned = 0
    return min(best_j, lookaheads[stop].next_j)


@hot_helper
def _show_tasks(search: Search, estimate_j: float, rows: Array) -> None:
    """Write the guided columns that never change."""
    unit_s, seconds = search.deadline_s / search.num_tasks, search.tables.seconds[_SHOWN_BAND]
    for task in range(search.num_tasks):
        row, cost = rows[task], search.costs[task]
        row.saving = squashed_ratio(cost.saving_j, estimate_j / search.num_tasks)
        row.upload_time = squashed_ratio(seconds[UP, task], unit_s)
        row.download_time = squashed_ratio(seconds[DOWN, task], unit_s)
        row.upload_lead = squashed_ratio(seconds[UP, task] - cost.execute_s, unit_s / 2)
        row.download_lead = squashed_ratio(seconds[DOWN, task] - cost.execute_s, unit_s / 2)


@hot_helper
def _show_plan(search: Search, episode: Record, rows: Array) -> None:
    count, estimate_j, lookaheads = search.num_tasks, episode.estimate_j, search.tables.lookaheads
    unit_s, regret_j = search.deadline_s / count, estimate_j / PER_REGRET * min(1.0, 10 / count)
    band = search.tables.bands[_SHOWN_BAND]
    queue_s = band.head_s - band.lead_s
    for task in range(count):
        row, lookahead = rows[task], lookaheads[task]
        row.cpu_wait = squashed_ratio(search.tables.seconds[_SHOWN_BAND, UP, task] - queue_s, unit_s / 2)
        row.pressure = squashed_ratio(lookahead.pressure_j, regret_j)
        row.planned = lookahead.coming = lookahead.planned
    plan, stop = totals(search), len(rows) - 1
    rows[stop].planned = plan.size == 0
    queue = squashed_ratio(max(queue_s, 0.0), 2 * unit_s)
    plan_slack, plan_size = squashed_ratio(max(plan.slack_s, 0.0), unit_s), plan.size / (plan.size + 4)
    deadline_share = squashed_ratio(max(estimate_j - plan.floor_j, 0.0), plan.floor_j)
    rise = squashed_ratio(episode.log_estimate - episode.reference_log_j, 0.1)
    for index in range(count + 1):
        action = index if index < count else stop
        row = rows[action]
        row.regret = squashed_ratio(max(lookaheads[action].next_j - estimate_j, 0.0), regret_j)
        row.queue, row.plan_slack, row.plan_size = queue, plan_slack, plan_size
        row.deadline_share, row.estimate_rise = deadline_share, rise


@steady_kernel
def guide_episodes(batch: Batch, scratch: Scratch, slots: Array) -> None:
    """Follow a start or a step."""
    for slot in slots:
        episode, system = batch.episodes[slot], batch.systems[slot]
        if episode.finished:
            continue
        tables = BandTables(
            batch.bands[slot], batch.seconds[slot], batch.ranks[slot], batch.lookaheads[slot], scratch.queues
        )
        search = Search(
            tables,
            batch.costs[slot],
            batch.choices[slot],
            batch.free[slot],
            scratch.marginal,
            batch.prices[slot],
            system.num_tasks,
            system.deadline_s,
        )
        is_new = episode.placed == 0
        best_j = (
            _first_plan(problem_of(batch, scratch, slot), search) if is_new else _next_plan(search, episode)
        )
        episode.estimate_j = min(_consider_stop(search, best_j), MOST_J)
        episode.log_estimate = math.log(episode.estimate_j) if episode.estimate_j > 0 else LOG_OF_NOTHING
        if is_new:
            episode.reference_log_j = episode.log_estimate
            _show_tasks(search, episode.estimate_j, batch.rows[slot])
        _show_plan(search, episode, batch.rows[slot])
