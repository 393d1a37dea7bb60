"""Env v0's guided columns, and the prices and plan behind them. They are released: never change them."""

from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.binary.kernels.flowshop import BandTables, place_task
from mec_gym._tracks.binary.kernels.guidance import (
    TASK_COLUMNS,
    keep_estimate,
    show_durations,
    show_plan,
    tables_of,
)
from mec_gym._tracks.binary.kernels.observations import RAW_COLUMNS, squashed_ratio
from mec_gym._tracks.binary.kernels.prices import find_prices
from mec_gym._tracks.binary.kernels.state import Batch, Scratch
from mec_gym._tracks.binary.kernels.steps import problem_of
from mec_gym._tracks.binary.kernels.subsets import Problem, rough_log_price
from mec_gym._tracks.binary.kernels.v0_estimates import NUM_BANDS, spread_bands
from mec_gym._tracks.binary.kernels.v0_plans import make_plan, totals

GUIDED_COLUMNS = (
    *RAW_COLUMNS,
    *TASK_COLUMNS,
    *("channel_price", "cpu_price", "queue", "plan_slack", "plan_size", "estimate_rise"),
)


@helper
def _show_guidance(
    problem: Problem, decisions: Array, tables: BandTables, prices: Record, episode: Record, rows: Array
) -> None:
    system, lookaheads = problem.systems[0], tables.lookaheads
    count, estimate_j, unit_s = system.num_tasks, episode.estimate_j, system.deadline_s / system.num_tasks
    channel_price = squashed_ratio(prices.channel_w * system.deadline_s, estimate_j)
    cpu_price = squashed_ratio(prices.cpu_w * system.deadline_s, estimate_j)
    for task in range(count):
        row, cost = rows[task], problem.costs[task]
        row.saving = squashed_ratio(cost.saving_j, estimate_j / count)
        show_durations(row, cost.upload_s, cost.execute_s, cost.download_s, unit_s)
        row.cpu_wait = squashed_ratio(cost.upload_s - episode.queue_s, unit_s / 2)
        row.channel_price, row.cpu_price = channel_price, cpu_price
        lookaheads[task].coming = lookaheads[task].planned
    stop_row = rows[len(rows) - 1]
    stop_row.channel_price, stop_row.cpu_price = channel_price, cpu_price
    show_plan(lookaheads, totals(problem, decisions, tables), episode, episode.queue_s, rows)


@helper
def _guide(batch: Batch, scratch: Scratch, slot: int, problem: Problem) -> None:
    """Follow a reset or an offloaded task. One that paid at the prices leaves them as they are."""
    episode, prices, decisions = batch.episodes[slot], batch.prices[slot], batch.decisions[slot]
    tables = tables_of(batch, scratch, slot)
    is_new, in_bands = episode.placed == 0, episode.placed - 1
    if is_new:
        prices.log_channel = rough_log_price(problem, decisions) - 1
        episode.estimate_j = episode.queue_s = 0.0
    if is_new or problem.costs[episode.task].saving_j <= 0:
        precision = 3 / min(max(problem.systems[0].num_tasks, 10), 100)  # more tasks lie closer together
        find_prices(problem, decisions, prices, precision)
        if is_new or prices.log_ends > tables.bands[NUM_BANDS - 1].log_price:
            spread_bands(problem, prices, tables)
            episode.estimate_j, in_bands = 0.0, 0
    for place in range(in_bands, episode.placed):
        place_task(tables, batch.orders[slot, place])
    if not is_new:
        cost = problem.costs[episode.task]
        episode.queue_s = max(0.0, episode.queue_s - cost.upload_s) + cost.execute_s
    estimate_j = make_plan(problem, decisions, tables, prices, scratch.candidates, batch.free[slot], episode)
    keep_estimate(episode, estimate_j)
    _show_guidance(problem, decisions, tables, prices, episode, batch.rows[slot])


@unchecked_kernel
def guide_episodes(batch: Batch, scratch: Scratch, slots: Array) -> None:
    """Follow a start or a step. As a part of both kernels, this would be compiled twice."""
    for slot in slots:
        if not batch.episodes[slot].finished:
            _guide(batch, scratch, slot, problem_of(batch, scratch, slot))
