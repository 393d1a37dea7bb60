"""The guided columns that both versions of the env have. Those of v0 are released: never change them."""

import math

from mec_gym._model.kernels.allocation import LOG_OF_NOTHING
from mec_gym._model.kernels.jit import hot_helper
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.binary.kernels.flowshop import BandTables
from mec_gym._tracks.binary.kernels.lookaheads import MOST_J, SubsetTotals
from mec_gym._tracks.binary.kernels.observations import squashed_ratio
from mec_gym._tracks.binary.kernels.state import Batch, Scratch

TASK_COLUMNS = (
    *("saving", "upload_time", "download_time", "upload_lead", "download_lead", "cpu_wait"),
    *("planned", "regret", "pressure"),
)

_PER_REGRET = 50.0  # so that 2% shows as a half


@hot_helper
def tables_of(batch: Batch, scratch: Scratch, slot: int) -> BandTables:
    return BandTables(
        batch.bands[slot],
        batch.seconds[slot],
        batch.ranks[slot],
        batch.lookaheads[slot],
        scratch.coming_by_rank,
    )


@hot_helper
def keep_estimate(episode: Record, estimate_j: float) -> None:
    """The scale-free rewards compare each estimate with the episode's first."""
    episode.estimate_j = min(estimate_j, MOST_J)
    episode.log_estimate = math.log(episode.estimate_j) if estimate_j > 0 else LOG_OF_NOTHING
    if episode.placed == 0:
        episode.reference_log_j = episode.log_estimate


@hot_helper
def show_durations(row: Record, upload_s: float, execute_s: float, download_s: float, unit_s: float) -> None:
    row.upload_time, row.download_time = squashed_ratio(upload_s, unit_s), squashed_ratio(download_s, unit_s)
    row.upload_lead = squashed_ratio(upload_s - execute_s, unit_s / 2)
    row.download_lead = squashed_ratio(download_s - execute_s, unit_s / 2)


@hot_helper
def show_plan(lookaheads: Array, plan: SubsetTotals, episode: Record, queue_s: float, rows: Array) -> None:
    count, stop, estimate_j = plan.num_tasks, len(rows) - 1, episode.estimate_j
    unit_s, regret_j = plan.deadline_s / count, estimate_j / _PER_REGRET * min(1.0, 10 / count)
    for task in range(count):
        row, lookahead = rows[task], lookaheads[task]
        row.planned, row.pressure = lookahead.planned, squashed_ratio(lookahead.pressure_j, regret_j)
    rows[stop].planned = plan.size == 0
    queue = squashed_ratio(max(queue_s, 0.0), 2 * unit_s)
    plan_slack, plan_size = squashed_ratio(max(plan.slack_s, 0.0), unit_s), plan.size / (plan.size + 4)
    rise = squashed_ratio(episode.log_estimate - episode.reference_log_j, 0.1)
    for index in range(count + 1):
        action = index if index < count else stop
        row = rows[action]
        row.regret = squashed_ratio(max(lookaheads[action].next_j - estimate_j, 0.0), regret_j)
        row.queue, row.plan_slack, row.plan_size, row.estimate_rise = queue, plan_slack, plan_size, rise
