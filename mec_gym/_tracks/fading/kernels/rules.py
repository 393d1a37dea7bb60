"""The rules of one episode: what is legal, how long a transfer takes, and what it costs."""

import math

from mec_gym._model.kernels.allocation import LOG_OF_NOTHING, add_logs
from mec_gym._model.kernels.episodes import clear_episode
from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.rates import transfer_energy
from mec_gym._model.kernels.records import Array, Record
from mec_gym._sequencers.kernels.moves import shift
from mec_gym._tracks.fading.kernels.plans import DiversityGain, keep_plan, plan_downloads, plan_uploads
from mec_gym._tracks.fading.kernels.state import Slot

# A plan often ends a transfer just as a task finishes, so this share of the deadline counts as finished.
_FINISHED_WITHIN = 1e-9

# Every transfer gives up this share of its time, so that rounding never leaves a later one with none.
_SPARED = 1e-13


@helper
def _load_jobs(system: Record, tasks: Array, episode: Record, jobs: Array) -> None:
    """Also guess the first price, as that of all transfers at one rate."""
    size_per_bit = math.log(2.0) / system.bandwidth_hz
    total = weighted = 0.0
    for task in range(episode.count):
        job, given = jobs[task], tasks[task]
        job.upload_size = given.upload_bits * size_per_bit
        job.download_size = given.download_bits * size_per_bit if system.bs_weight > 0 else 0.0
        job.execute_s = given.cycles / system.cpu_hz
        job.log_weight = math.log(system.noise_w / given.channel_gain)
        job.place, job.downloaded, job.upload_s, job.download_s = -1, False, 0.0, 0.0
        total += job.upload_size + job.download_size
        weighted += job.upload_size * job.log_weight + job.download_size * (
            job.log_weight + episode.log_bs_weight
        )
    rate = total / system.deadline_s
    episode.log_price = weighted / total + rate + math.log(rate * rate / (2 + rate)) if total > 0 else 0.0


@helper
def _reveal(slot: Slot) -> None:
    """Show the present row of fading, and mark what is legal. Nothing else reads a row."""
    episode, jobs = slot.episodes[0], slot.jobs
    count, now = episode.count, episode.placed
    if now >= count:
        latest_s = 0.0
        for task in range(count):
            latest_s = max(latest_s, 0.0 if jobs[task].downloaded else jobs[task].after_s)
        episode.left_s = min(episode.left_s, latest_s)  # if no task has finished, the channel waits
    for task in range(count):
        job = jobs[task]
        if now < count:
            slot.free[task] = job.place < 0
        else:
            # The wait for such a task must not use up the time that is left.
            within_s = min(_FINISHED_WITHIN * episode.deadline_s, job.after_s / 2)
            slot.free[task] = not job.downloaded and episode.left_s - job.after_s <= within_s
        if not job.downloaded:
            log_fading = math.log(slot.fading[now, task])
            job.last_log_fading, job.log_fading = job.log_fading if now else log_fading, log_fading


@helper
def begin(system: Record, tasks: Array, correlation: float, slot: Slot) -> None:
    """`system` must hold its slack."""
    episode = slot.episodes[0]
    clear_episode(episode)
    episode.count, episode.memory = system.num_tasks, correlation * correlation
    episode.deadline_s = episode.left_s = system.deadline_s
    episode.slack_s, episode.queue_s, episode.spent_j = system.slack_s, 0.0, 0.0
    episode.log_bs_weight = math.log(system.bs_weight) if system.bs_weight > 0 else 0.0
    _load_jobs(system, tasks, episode, slot.jobs)
    for task in range(len(slot.order)):
        slot.order[task], slot.downloads[task], slot.free[task] = task, -1, 0
    _reveal(slot)


@hot_helper
def place_of(order: Array, task: int) -> int:
    place = 0
    while order[place] != task:
        place += 1
    return place


@helper
def plan_task(slot: Slot, task: int, diversity: DiversityGain, with_energy: bool) -> None:
    """Make the plan in which a legal task goes now, by the rule of all methods that watch the channel."""
    episode, order = slot.episodes[0], slot.order
    if episode.placed < episode.count:
        home = place_of(order, task)
        shift(order, home, episode.placed)
        plan_uploads(episode, slot.jobs, order, True, diversity, slot.links, slot.blocks)
        shift(order, episode.placed, home)
    else:
        plan_downloads(episode, slot.jobs, order, task, diversity, slot.links, slot.blocks)
    keep_plan(episode, slot.links, with_energy, slot.plans[task])


@helper
def plan_all(slot: Slot, diversity: DiversityGain) -> None:
    """Plan for each legal task, and note whose plan has the least energy."""
    episode = slot.episodes[0]
    episode.best = -1
    for task in range(episode.count):
        if slot.free[task]:
            plan_task(slot, task, diversity, True)
            if episode.best < 0 or slot.plans[task].log_energy < slot.plans[episode.best].log_energy:
                episode.best = task


@helper
def log_spent(episode: Record) -> float:
    if episode.spent_j == math.inf:
        return episode.log_spent
    return math.log(episode.spent_j) if episode.spent_j > 0 else LOG_OF_NOTHING


@helper
def _spend(episode: Record, size: float, log_weight: float, seconds: float) -> None:
    episode.paid_j = transfer_energy(size, math.exp(log_weight), seconds)
    if size > 0 and episode.spent_j + episode.paid_j == math.inf:
        episode.log_spent = add_logs(log_spent(episode), size / seconds + log_weight + math.log(seconds))
    episode.spent_j += episode.paid_j


@helper
def _upload(episode: Record, jobs: Array, order: Array, task: int, planned_s: float) -> None:
    job = jobs[task]
    shift(order, place_of(order, task), episode.placed)
    job.place, job.upload_s = (
        episode.placed,
        min(planned_s, episode.slack_s + episode.queue_s) * (1 - _SPARED),
    )
    episode.slack_s = max(0.0, episode.slack_s - max(0.0, job.upload_s - episode.queue_s))
    episode.queue_s = max(0.0, episode.queue_s - job.upload_s) + job.execute_s
    job.after_s = episode.slack_s
    for later in order[episode.placed + 1 : episode.count]:
        job.after_s += jobs[later].execute_s
    episode.left_s = job.after_s + episode.queue_s
    _spend(episode, job.upload_size, job.log_weight - job.log_fading, job.upload_s)


@helper
def _download(episode: Record, job: Record, planned_s: float) -> None:
    episode.left_s = min(episode.left_s, job.after_s)
    job.downloaded, job.download_s = True, min(planned_s, episode.left_s) * (1 - _SPARED)
    episode.left_s -= job.download_s
    episode.queue_s = max(0.0, episode.left_s - episode.slack_s)
    _spend(
        episode, job.download_size, job.log_weight + episode.log_bs_weight - job.log_fading, job.download_s
    )


@helper
def transfer(slot: Slot, task: int) -> None:
    """Carry out a legal task's transfer, for as long as its plan says."""
    episode, plan = slot.episodes[0], slot.plans[task]
    if episode.placed < episode.count:
        _upload(episode, slot.jobs, slot.order, task, plan.seconds)
    else:
        _download(episode, slot.jobs[task], plan.seconds)
        slot.downloads[episode.placed - episode.count] = task
    episode.task, episode.log_price = task, plan.channel_log_price
    episode.placed += 1
    episode.finished = episode.placed == 2 * episode.count
    if episode.finished:
        slot.free[task] = 0
        episode.transmit_energy_j, episode.log_energy = episode.spent_j, log_spent(episode)
    else:
        _reveal(slot)
