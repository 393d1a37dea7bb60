"""The least-energy plan of all that remains, on forecast gains. Its first duration is the one that is used.

A *diversity gain* raises the forecasts of a method that expects to send each task while its channel is good.
The rule for durations has none.
"""

import math

from mec_gym._model.kernels.allocation import allocate_links, sum_energy
from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import DOWN, UP, Array, Record

EULER = 0.5772156649015329  # the mean of ln(fading) under Rayleigh is minus this

# Rises of the log gain that is expected from having a choice: for uploads, and for downloads.
DiversityGain = tuple[float, float]
NO_DIVERSITY = (0.0, 0.0)

# A transfer's size, and its task's log weight and present log fading.
Transfer = tuple[float, float, float]


@hot_helper
def _load(link: Record, transfer: Transfer, kept: float, rise: float, credit_s: float) -> None:
    """`kept` is ρ^(2h), the part of the present fading that a forecast h steps ahead keeps."""
    size, log_weight, log_fading = transfer
    link.size, link.credit = size, credit_s
    link.log_weight = log_weight - kept * log_fading + (EULER - rise) * (1 - kept)


@hot_helper
def _upload(job: Record) -> Transfer:
    return job.upload_size, job.log_weight, job.log_fading


@hot_helper
def _download(episode: Record, job: Record) -> Transfer:
    return job.download_size, job.log_weight + episode.log_bs_weight, job.log_fading


@hot_helper
def _rise(diversity: float, choices: int) -> float:
    return diversity * (choices - 1) / (choices + 1)


@hot_helper
def _average_task(episode: Record, jobs: Array, others: Array) -> tuple[Transfer, Transfer, float]:
    """Return the upload, download and execution of the average of some tasks. Logs are weighted by bits."""
    up_size = up_weight = up_fading = down_size = down_weight = down_fading = execute_s = 0.0
    for task in others:
        job = jobs[task]
        up_size += job.upload_size
        up_weight += job.upload_size * job.log_weight
        up_fading += job.upload_size * job.log_fading
        down_size += job.download_size
        down_weight += job.download_size * job.log_weight
        down_fading += job.download_size * job.log_fading
        execute_s += job.execute_s
    per_task = 1 / max(len(others), 1)
    per_up, per_down = 1 / up_size if up_size else 0.0, 1 / down_size if down_size else 0.0
    upload = (up_size * per_task, up_weight * per_up, up_fading * per_up)
    download = (down_size * per_task, down_weight * per_down + episode.log_bs_weight, down_fading * per_down)
    return upload, download, execute_s * per_task


@helper
def plan_uploads(
    episode: Record,
    jobs: Array,
    order: Array,
    averaged: bool,
    diversity: DiversityGain,
    links: Array,
    blocks: Array,
) -> None:
    """Plan with the tasks in `order`; if `averaged`, with their average for those after the next."""
    count, now = episode.count, episode.placed
    known = now + 1 if averaged else count
    average_up, average_down, average_s = _average_task(episode, jobs, order[known:count])
    kept, credit_s = 1.0, episode.queue_s
    for place in range(now, count):
        job = jobs[order[place]]
        upload = _upload(job) if place < known else average_up
        _load(links[UP, place - now], upload, kept, _rise(diversity[UP], count - place), credit_s)
        kept, credit_s = kept * episode.memory, job.execute_s if place < known else average_s
    for place in range(count):
        download = _download(episode, jobs[order[place]]) if place < known else average_down
        credit_s = 0.0
        if place + 1 < count:
            credit_s = jobs[order[place + 1]].execute_s if place + 1 < known else average_s
        _load(links[DOWN, count - 1 - place], download, kept, _rise(diversity[DOWN], count - place), credit_s)
        kept *= episode.memory
    allocate_links(links, blocks, (count - now, count, episode.slack_s, episode.left_s), episode.log_price)


@helper
def plan_downloads(
    episode: Record,
    jobs: Array,
    order: Array,
    task: int,
    diversity: DiversityGain,
    links: Array,
    blocks: Array,
) -> None:
    """Plan with `task` first, and then the other downloads in the CPU's order."""
    downs = 2 * episode.count - episode.placed
    place, kept = downs - 1, 1.0
    left_s = allowed_s = min(episode.left_s, jobs[task].after_s)
    _load(links[DOWN, place], _download(episode, jobs[task]), kept, 0.0, 0.0)
    for other in order[: episode.count]:
        job = jobs[other]
        if other != task and not job.downloaded:
            links[DOWN, place].credit = max(0.0, allowed_s - job.after_s)
            place, kept, allowed_s = place - 1, kept * episode.memory, min(allowed_s, job.after_s)
            _load(links[DOWN, place], _download(episode, job), kept, _rise(diversity[DOWN], place + 1), 0.0)
    allocate_links(links, blocks, (0, downs, allowed_s, left_s), episode.log_price)


@hot_helper
def _link_counts(episode: Record) -> tuple[int, int]:
    return max(episode.count - episode.placed, 0), min(episode.count, 2 * episode.count - episode.placed)


@helper
def plan_energy(episode: Record, links: Array) -> tuple[float, float]:
    """Return the energy of the plan in `links`, and its log."""
    ups, downs = _link_counts(episode)
    for side in range(2):
        for place in range(ups if side == UP else downs):
            links[side, place].weight = math.exp(links[side, place].log_weight)
    return sum_energy(links, ups, downs)


@helper
def _share(link: Record, energy_j: float, log_energy: float) -> float:
    if link.size == 0:
        return 0.0
    if 0 < energy_j < math.inf:
        return link.energy_j / energy_j
    return math.exp(min(link.size / link.seconds + math.log(link.weight * link.seconds) - log_energy, 0.0))


@helper
def keep_plan(episode: Record, links: Array, with_energy: bool, plan: Record) -> None:
    ups, downs = _link_counts(episode)
    own = links[UP, 0] if ups else links[DOWN, downs - 1]
    plan.seconds, plan.size, plan.log_price = own.seconds, own.size, own.log_price
    plan.channel_log_price, plan.tail_log_price = links[DOWN, downs - 1].log_price, links[DOWN, 0].log_price
    if with_energy:
        energy_j, plan.log_energy = plan_energy(episode, links)
        plan.own_share = _share(own, energy_j, plan.log_energy)
        plan.tail_share = _share(links[DOWN, 0], energy_j, plan.log_energy)
