"""The env's observation: one row a task. docs/fading.md defines each column. Times are in units of T / K."""

import math

from mec_gym._model.kernels.allocation import add_logs
from mec_gym._model.kernels.episodes import blank_rows, squash
from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.rates import inverse_rate
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.fading.kernels.rules import log_spent

RAW_COLUMNS = (
    "available",
    "pending",
    "position",
    "upload_load",
    "execute_time",
    "download_load",
    "gain",
    "fading",
    "previous_fading",
    "finish_time",
    "time_left",
    "slack",
    "queue",
    "progress",
    "correlation",
    "bs_weight",
)
GUIDED_COLUMNS = (
    *RAW_COLUMNS,
    "plan_time",
    "plan_rate",
    "plan_energy",
    "regret",
    "plan_share",
    "plan_tail",
    "plan_idle",
    "plan_price",
    "usual_upload_time",
    "usual_download_time",
    "usual_rate",
    "price",
    "tail_price",
    "spent",
    "downloading",
    "choices",
)
SIGNED_COLUMNS = ("gain", "fading", "previous_fading", "plan_energy", "plan_price", "price", "tail_price")

_RATE_UNIT = 8.0  # bit/s/Hz
_NATS_UNIT = _RATE_UNIT * math.log(2.0)


@helper
def show_instance(system: Record, tasks: Array, episode: Record, jobs: Array, rows: Array) -> None:
    """Write the columns that stay as they are during an episode, and blank the padding."""
    unit_s = system.deadline_s / episode.count
    per_bit, log_unit_s = 1 / (system.bandwidth_hz * unit_s * _RATE_UNIT), math.log(unit_s)
    correlation, bs_weight = math.sqrt(episode.memory), squash(system.bs_weight)
    for task in range(episode.count):
        row = rows[task]
        row.upload_load = squash(tasks[task].upload_bits * per_bit)
        row.execute_time = squash(jobs[task].execute_s / unit_s)
        row.download_load = squash(tasks[task].download_bits * per_bit)
        row.gain = squash(-(jobs[task].log_weight + log_unit_s) / 8 - 1.5)
        row.correlation, row.bs_weight = correlation, bs_weight
    blank_rows(rows[episode.count :])


@helper
def show_state(episode: Record, jobs: Array, free: Array, rows: Array) -> None:
    per_second, per_task = episode.count / episode.deadline_s, 1 / episode.count
    time_left, progress = squash(episode.left_s * per_second), episode.placed * per_task / 2
    slack, queue = squash(episode.slack_s * per_second), squash(episode.queue_s * per_second)
    for task in range(episode.count):
        row, job = rows[task], jobs[task]
        row.available, row.pending, row.position = free[task], not job.downloaded, (job.place + 1) * per_task
        row.fading = 0.0 if job.downloaded else squash(job.log_fading / 2)
        row.previous_fading = 0.0 if job.downloaded else squash(job.last_log_fading / 2)
        row.finish_time = (
            squash(max(0.0, episode.left_s - job.after_s) * per_second) if job.place >= 0 else 0.0
        )
        row.time_left, row.slack, row.queue, row.progress = time_left, slack, queue, progress


@hot_helper
def _show_plan(episode: Record, plan: Record, best: Record, row: Record) -> None:
    per_second = episode.count / episode.deadline_s
    row.plan_time = squash(plan.seconds * per_second)
    row.plan_rate = plan.size / (plan.size + plan.seconds * _NATS_UNIT) if plan.size else 0.0
    row.plan_energy = squash(plan.log_energy / 8 + 1)
    row.regret = squash(2 * (plan.log_energy - best.log_energy))
    row.plan_share, row.plan_tail = plan.own_share, plan.tail_share
    idle_s = max(0.0, plan.seconds - episode.queue_s) if episode.placed < episode.count else 0.0
    row.plan_idle = idle_s / max(idle_s, episode.slack_s) if idle_s else 0.0
    row.plan_price = squash((plan.log_price - best.channel_log_price) / 2)


@hot_helper
def _show_usual(episode: Record, job: Record, log_price: float, row: Record) -> None:
    """Show the transfers that a task has left, as they would be at its mean gain and the channel's price."""
    per_second = episode.count / episode.deadline_s
    upload_pace = inverse_rate(log_price - job.log_weight)[0]
    download_pace = inverse_rate(log_price - job.log_weight - episode.log_bs_weight)[0]
    row.usual_upload_time = squash(job.upload_size * upload_pace * per_second) if job.place < 0 else 0.0
    row.usual_download_time = squash(job.download_size * download_pace * per_second)
    row.usual_rate = 1 / (1 + _NATS_UNIT * (upload_pace if job.place < 0 else download_pace))


@helper
def show_plans(episode: Record, jobs: Array, free: Array, plans: Array, rows: Array) -> None:
    """Write the guided columns. They are 0 for a task that has come back, and the plan's for a masked one."""
    best, choices = plans[episode.best], 0
    for task in range(episode.count):
        choices += free[task]
    log_unit_s, log_spent_j = math.log(episode.deadline_s / episode.count), log_spent(episode)
    price = squash((best.channel_log_price + log_unit_s - best.log_energy) / 4)
    tail_price = squash((best.tail_log_price - best.channel_log_price) / 2)
    spent = math.exp(log_spent_j - add_logs(log_spent_j, best.log_energy))
    for task in range(episode.count):
        row, job = rows[task], jobs[task]
        if free[task]:
            _show_plan(episode, plans[task], best, row)
        else:
            row.plan_time = row.plan_rate = row.plan_energy = row.regret = 0.0
            row.plan_share = row.plan_tail = row.plan_idle = row.plan_price = 0.0
        if job.downloaded:
            row.usual_upload_time = row.usual_download_time = row.usual_rate = 0.0
            row.price = row.tail_price = row.spent = row.downloading = row.choices = 0.0
        else:
            _show_usual(episode, job, best.channel_log_price, row)
            row.price, row.tail_price, row.spent = price, tail_price, spent
            row.downloading, row.choices = episode.placed >= episode.count, 1 / choices
