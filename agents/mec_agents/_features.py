"""The set network's inputs: what it works out from an observation before any weight is applied."""

from typing import NamedTuple

import torch
from torch import Tensor

from mec_gym import OBSERVATION_COLUMNS

_COLUMN = {name: index for index, name in enumerate(OBSERVATION_COLUMNS["guided"])}
_NEVER = -1e4  # stands for minus infinity, in units of T / K


class Rows(NamedTuple):
    """The free tasks of a batch, packed, so that placed tasks and padding cost nothing."""

    features: Tensor  # (rows, features)
    sample: Tensor  # (rows,), each row's place in the batch
    task: Tensor  # (rows,)


def available(observation: Tensor) -> Tensor:
    return observation[..., _COLUMN["available"]] > 0.5


def _columns(rows: Tensor, *names: str) -> Tensor:
    return rows[..., [_COLUMN[name] for name in names]]


def _unsquash(values: Tensor) -> Tensor:
    return values / (1 - values.abs()).clamp_min(1e-3)


def _log(values: Tensor) -> Tensor:
    return torch.log(values + 0.005) / 2


def _signed_log(values: Tensor) -> Tensor:
    """Spread out what is near zero: a small overrun and a small margin must look different."""
    return torch.sign(values) * torch.log1p(10 * values.abs()) / 2


def _wait_without_each(transfer: Tensor, execute: Tensor, free: Tensor) -> Tensor:
    """For each task, the CPU's least wait for the other free tasks' transfers, by Johnson's two-machine rule."""
    key = torch.where(transfer <= execute, -1 / (transfer + 1e-6), 1 / (execute + 1e-6))
    ranked = key.argsort(dim=-1, stable=True)
    transfer, free = transfer.gather(-1, ranked), free.gather(-1, ranked)
    lead = (transfer - execute.gather(-1, ranked)) * free
    wait = torch.where(free, lead.cumsum(-1) - lead + transfer, _NEVER)
    padded = torch.nn.functional.pad(wait, (1, 1), value=_NEVER)
    before = padded[..., :-2].cummax(-1).values
    after = padded[..., 2:].flip(-1).cummax(-1).values.flip(-1)
    return torch.empty_like(wait).scatter_(-1, ranked, torch.maximum(before, after - lead)).clamp_min(-3)


def _least_by_sample(values: Tensor, sample: Tensor, batch: int) -> Tensor:
    index = sample[:, None].expand_as(values)
    least = values.new_zeros(batch, values.shape[1]).scatter_reduce_(
        0, index, values, "amin", include_self=False
    )
    return least[sample]


def _guided(observation: Tensor, sample: Tensor, task: Tensor) -> Tensor:
    batch, rows = len(observation), observation[sample, task]
    times = _unsquash(_columns(rows, "upload_time", "download_time", "execute_time"))
    upload, download, execute = times.unbind(1)
    state = _unsquash(_columns(rows, "slack", "cpu_start", "queue", "cpu_tail"))
    slack, cpu_start, queue, cpu_tail = state.unbind(1)
    rates = _unsquash(_columns(rows, "upload_rate", "download_rate"))

    # Gather each sample's free tasks at the left of a table that is no wider than it must be.
    counts = torch.bincount(sample, minlength=batch)
    place = torch.arange(len(sample), device=sample.device) - (counts.cumsum(0) - counts)[sample]
    table = times.new_zeros(4, batch, max(1, int(counts.max())))
    table[:, sample, place] = torch.cat([times, torch.ones_like(upload)[:, None]], 1).T
    free = (table[3] > 0).expand(2, -1, -1)
    others_up, others_down = _wait_without_each(table[:2], table[2].expand(2, -1, -1), free)[:, sample, place]
    up_left, down_left, execute_left = table[:3].sum(-1)[:, sample]

    # If this task goes next and durations stay, how long must the CPU idle before and after its run?
    wait_now = upload - queue
    wait_later = wait_now - execute + others_up
    tail_now = down_left - execute_left + execute
    head = cpu_start + torch.maximum(wait_now, wait_later).clamp_min(0)
    tail = torch.maximum(cpu_tail, torch.maximum(tail_now, others_down))
    outlook = torch.stack([head, tail, head + tail], 1)
    regret = outlook - _least_by_sample(outlook, sample, batch)
    room = slack - cpu_start
    differences = [
        execute - upload,
        execute - download,
        wait_now,
        wait_later,
        tail_now,
        others_down,
        head + tail - slack,
        wait_now.clamp_min(0) + tail - room,
        tail_now - room,
        room - cpu_tail,
        up_left - execute_left - queue,
        down_left - execute_left,
    ]
    shares = _columns(rows, "upload_energy", "download_energy")
    left = counts[sample, None].to(times.dtype)
    return torch.cat(
        [
            _signed_log(torch.cat([torch.stack(differences, 1), regret], 1)),
            _log(torch.cat([times, state, rates, _unsquash(shares)], 1)),
            2 * _columns(rows, "upload_time", "download_time", "execute_time", "bound_rise", "progress") - 1,
            2 * shares - 1,
            2 / left,
            _log(left) - 1,
        ],
        1,
    )


def _raw(observation: Tensor, sample: Tensor, task: Tensor) -> Tensor:
    rows, free = observation[sample, task], available(observation)[..., None]
    placed = _columns(observation, "position") > 0
    loads = _unsquash(_columns(observation, "upload_load", "execute_time", "download_load"))
    gains = _unsquash(_columns(observation, "gain"))
    mean_gain = gains.sum(1) / (free | placed).sum(1).clamp_min(1)
    totals = torch.cat([(loads * placed).sum(1), (loads * free).sum(1), free.sum(1)], 1)
    return torch.cat(
        [
            2 * _columns(rows, "upload_load", "execute_time", "download_load", "slack", "progress") - 1,
            _log(torch.cat([loads[sample, task], _unsquash(_columns(rows, "slack", "bs_weight"))], 1)),
            4 * (gains[sample, task] - mean_gain[sample]),
            _log(totals[sample] + 0.2),
        ],
        1,
    )


def pack(observation: Tensor) -> Rows:
    """Return the features of every free task. The observation's width tells its kind."""
    sample, task = available(observation).nonzero(as_tuple=True)
    describe = _guided if observation.shape[-1] == len(_COLUMN) else _raw
    return Rows(describe(observation, sample, task), sample, task)
