"""Keeping an episode's prices and plan up to date, for the guided columns and the scale-free rewards."""

import math

from mec_gym._model.kernels.allocation import LOG_OF_NOTHING
from mec_gym._model.kernels.jit import helper
from mec_gym._tracks.binary.kernels.estimates import NUM_BANDS, BandTables, cut_bands, place_task
from mec_gym._tracks.binary.kernels.observations import show_plan
from mec_gym._tracks.binary.kernels.plans import make_plan
from mec_gym._tracks.binary.kernels.prices import find_prices
from mec_gym._tracks.binary.kernels.state import Batch, Scratch
from mec_gym._tracks.binary.kernels.subsets import Problem, rough_log_price

_MOST_J = 1e300


@helper
def guide(batch: Batch, scratch: Scratch, slot: int, problem: Problem) -> None:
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
    show_plan(problem, choices, tables.lookaheads, prices, episode, batch.rows[slot])
