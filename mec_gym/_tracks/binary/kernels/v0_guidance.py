"""Env v0's guided columns, and the prices and plan behind them. They are released: never change them."""

import math

from mec_gym._model.kernels.allocation import LOG_OF_NOTHING
from mec_gym._model.kernels.jit import helper, steady_kernel
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.binary.kernels.flowshop import BandTables, place_task
from mec_gym._tracks.binary.kernels.observations import PER_REGRET, RAW_COLUMNS, squashed_ratio
from mec_gym._tracks.binary.kernels.prices import find_prices
from mec_gym._tracks.binary.kernels.state import Batch, Scratch
from mec_gym._tracks.binary.kernels.steps import problem_of
from mec_gym._tracks.binary.kernels.subsets import SENT, Problem, rough_log_price
from mec_gym._tracks.binary.kernels.v0_estimates import NUM_BANDS, cut_bands
from mec_gym._tracks.binary.kernels.v0_plans import make_plan

GUIDED_COLUMNS = (
    *RAW_COLUMNS,
    "saving",
    "upload_time",
    "download_time",
    "upload_lead",
    "download_lead",
    "cpu_wait",
    "planned",
    "regret",
    "pressure",
    "channel_price",
    "cpu_price",
    "queue",
    "plan_slack",
    "plan_size",
    "estimate_rise",
)

_MOST_J = 1e300


@helper
def _show_plan(
    problem: Problem, choices: Array, lookaheads: Array, prices: Record, episode: Record, rows: Array
) -> None:
    """Write the guided columns."""
    system = problem.systems[0]
    count, estimate_j = system.num_tasks, episode.estimate_j
    unit_s, regret_j = system.deadline_s / count, estimate_j / PER_REGRET * min(1.0, 10 / count)
    queue_s, slack_s, size = episode.queue_s, system.deadline_s, 0
    for task in range(count):
        row, cost, lookahead = rows[task], problem.costs[task], lookaheads[task]
        row.saving = squashed_ratio(cost.saving_j, estimate_j / count)
        row.upload_time, row.download_time = (
            squashed_ratio(cost.upload_s, unit_s),
            squashed_ratio(cost.download_s, unit_s),
        )
        row.upload_lead = squashed_ratio(cost.upload_s - cost.execute_s, unit_s / 2)
        row.download_lead = squashed_ratio(cost.download_s - cost.execute_s, unit_s / 2)
        row.cpu_wait = squashed_ratio(cost.upload_s - queue_s, unit_s / 2)
        row.planned, row.pressure = lookahead.planned, squashed_ratio(lookahead.pressure_j, regret_j)
        size += lookahead.planned
        slack_s -= cost.execute_s if lookahead.planned or choices[task] == SENT else 0.0
    stop = len(rows) - 1
    rows[stop].planned = size == 0
    channel_price = squashed_ratio(prices.channel_w * system.deadline_s, estimate_j)
    cpu_price = squashed_ratio(prices.cpu_w * system.deadline_s, estimate_j)
    queue, plan_slack = squashed_ratio(queue_s, 2 * unit_s), squashed_ratio(max(slack_s, 0.0), unit_s)
    plan_size, rise = size / (size + 4), squashed_ratio(episode.log_estimate - episode.reference_log_j, 0.1)
    for index in range(count + 1):
        action = index if index < count else stop
        row = rows[action]
        row.regret = squashed_ratio(max(lookaheads[action].next_j - estimate_j, 0.0), regret_j)
        row.channel_price, row.cpu_price, row.queue = channel_price, cpu_price, queue
        row.plan_slack, row.plan_size, row.estimate_rise = plan_slack, plan_size, rise


@helper
def _guide(batch: Batch, scratch: Scratch, slot: int, problem: Problem) -> None:
    """Follow a reset or an offloaded task. One that paid at the prices leaves them as they are."""
    episode, prices, choices = batch.episodes[slot], batch.prices[slot], batch.choices[slot]
    tables = BandTables(
        batch.bands[slot], batch.seconds[slot], batch.ranks[slot], batch.lookaheads[slot], scratch.queues
    )
    is_new, in_bands = episode.placed == 0, episode.placed - 1
    if is_new:
        prices.log_channel = rough_log_price(problem, choices) - 1
        episode.estimate_j = episode.queue_s = 0.0
    if is_new or problem.costs[episode.task].saving_j <= 0:
        precision = 3 / min(max(problem.systems[0].num_tasks, 10), 100)  # more tasks lie closer together
        find_prices(problem, choices, prices, precision)
        if is_new or prices.log_ends > tables.bands[NUM_BANDS - 1].log_price:
            cut_bands(problem, prices, tables)
            episode.estimate_j, in_bands = 0.0, 0
    for place in range(in_bands, episode.placed):
        place_task(tables, batch.named[slot, place])
    if not is_new:
        cost = problem.costs[episode.task]
        episode.queue_s = max(0.0, episode.queue_s - cost.upload_s) + cost.execute_s
    estimate_j = make_plan(problem, choices, tables, prices, scratch.marginal, batch.free[slot], episode)
    episode.estimate_j = min(estimate_j, _MOST_J)
    episode.log_estimate = math.log(episode.estimate_j) if estimate_j > 0 else LOG_OF_NOTHING
    if is_new:
        episode.reference_log_j = episode.log_estimate
    _show_plan(problem, choices, tables.lookaheads, prices, episode, batch.rows[slot])


@steady_kernel
def guide_episodes(batch: Batch, scratch: Scratch, slots: Array) -> None:
    """Follow a start or a step. As a part of both kernels, this would be compiled twice."""
    for slot in slots:
        if not batch.episodes[slot].finished:
            _guide(batch, scratch, slot, problem_of(batch, scratch, slot))
