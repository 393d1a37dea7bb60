"""The set network's inputs: what it works out from an observation before any weight is applied."""

from typing import NamedTuple

import torch
from torch import Tensor

from mec_gym import OBSERVATION_COLUMNS
from mec_gym._tracks.order.kernels.outlook import outlooks

_COLUMN = {name: index for index, name in enumerate(OBSERVATION_COLUMNS["guided"])}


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


def _guided(observation: Tensor, sample: Tensor, task: Tensor) -> Tensor:
    rows = observation[sample, task]
    times = _unsquash(_columns(rows, "upload_time", "download_time", "execute_time"))
    upload, download, execute = times.unbind(1)
    state = _unsquash(_columns(rows, "slack", "cpu_start", "queue", "cpu_tail"))
    slack, cpu_start, queue, cpu_tail = state.unbind(1)
    rates = _unsquash(_columns(rows, "upload_rate", "download_rate"))
    shares = _columns(rows, "upload_energy", "download_energy")
    totals = times.new_zeros(len(observation), 4).index_add(
        0, sample, torch.nn.functional.pad(times, (0, 1), value=1)
    )
    up_left, down_left, execute_left, left = totals[sample].unbind(1)
    differences = [
        execute - upload,
        execute - download,
        upload - download,
        upload - queue,
        slack - cpu_start - cpu_tail,
        up_left - execute_left - queue,
        down_left - execute_left,
    ]
    outlook = torch.from_numpy(outlooks(observation.detach().cpu().numpy())).to(observation.device)
    return torch.cat(
        [
            _signed_log(torch.cat([torch.stack(differences, 1), outlook], 1)),
            _log(torch.cat([times, state, rates, _unsquash(shares)], 1)),
            2 * _columns(rows, "upload_time", "download_time", "execute_time", "bound_rise", "progress") - 1,
            2 * shares - 1,
            torch.stack([2 / left, _log(left) - 1], 1),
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
    if (observation.abs() > 1).any():
        raise ValueError(
            "The set policy needs the env's own observation. With VecNormalize, set norm_obs=False."
        )
    sample, task = available(observation).nonzero(as_tuple=True)
    describe = _guided if observation.shape[-1] == len(_COLUMN) else _raw
    return Rows(describe(observation, sample, task), sample, task)
