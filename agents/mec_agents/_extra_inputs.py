"""The set policy's inputs for the user's own columns, of which nothing is known: no unit, scale or meaning.

Each is shown relative to the instance's other tasks, and so are the tasks' three loads. In logs, a rule such
as priority over duration is then a difference of two inputs. Stored weights rest on these exact inputs.
"""

import numpy as np
import torch
from torch import Tensor, nn

from mec_agents._columns import Array, extra_values, task_rows
from mec_gym._for_agents import unsquash

_LOADS = ("upload_load", "execute_time", "download_load")
_TINY = 1e-100


def _softened(values: Array) -> Array:
    """Keep usual values nearly as they are, so that they can be added and compared, and tame the rest."""
    return 3 * np.arcsinh(values / 3)


def _mean(values: Array, rows: Array) -> Array:
    """Return each sample's mean over some of its rows, shape (samples, 1, columns)."""
    weights = rows / np.maximum(rows.sum(1, keepdims=True), 1)
    return weights[:, None] @ values


class ExtraInputs(nn.Module):
    """Works out those inputs. It holds each column's usual size, which it takes from the first that it sees.

    Parameters
    ----------
    own_columns
        The names of the env's own columns, which `num_extra` columns of the user's follow.
    """

    running_scale: Tensor  # DQN copies buffers that are named so to its target network

    def __init__(self, own_columns: tuple[str, ...], num_extra: int) -> None:
        super().__init__()
        self.register_buffer("running_scale", torch.zeros(num_extra, dtype=torch.float64))
        self._first, self._position = len(own_columns), own_columns.index("position")
        self._loads = [own_columns.index(name) for name in _LOADS]
        self._gain = own_columns.index("gain")
        self.num_inputs = 6 * (num_extra + len(_LOADS)) + 4 * num_extra + 3

    def _usual_sizes(self, sizes: Array) -> Array:
        """A column gets its usual size when it is first not all zeros. That is then one of the weights."""
        usual = self.running_scale.cpu().numpy()
        if not usual.all():
            usual = np.where(usual > 0, usual, sizes.mean((0, 1)))
            self.running_scale.copy_(torch.from_numpy(usual))
        return usual + _TINY

    def forward(self, observations: Array, pending: Array) -> Array:
        """Return float32 inputs for the pending rows."""
        extra, position = extra_values(observations[..., self._first :]), observations[..., self._position]
        values = np.concatenate([extra, unsquash(observations[..., self._loads])], axis=2)
        is_task, is_placed, count = task_rows(observations, 0), position > 0, extra.shape[2]
        sample = pending.nonzero()[0]

        size = _mean(np.abs(values), is_task)
        relative = values / (size + _TINY)
        spread = np.sqrt(_mean((relative - _mean(relative, is_task)) ** 2, is_task)) + 1e-5
        share_placed = _mean(relative * is_placed[..., None], is_task)
        last = relative[np.arange(len(values)), position.argmax(1)][:, None]
        step = ((relative - last) / spread * (position.max(1) > 0)[:, None, None])[pending]
        within_instance = [
            _softened(relative[pending]) - 1,
            np.log(np.abs(relative[pending]) + 1e-3),
            _softened(((relative - _mean(relative, pending)) / spread)[pending]),
            2 * share_placed[sample, 0] - 1,
            _softened(step) / 2,  # a cost may depend on which task goes before, as a setup time does
            _softened(np.abs(step)) / 2,
        ]

        size = size[..., :count]
        level = size / self._usual_sizes(size)
        across_instances = [
            _softened((relative[..., :count] * level)[pending]) - 1,
            _softened(np.log(level + 1e-3))[sample, 0],
            _softened(2 * share_placed[..., :count] * level)[sample, 0] - 1,
            _softened((extra / (size.mean(2, keepdims=True) + _TINY))[pending]),  # for columns of one unit
        ]
        channel = self._channel_levels(observations, is_task, pending)
        return np.concatenate([*channel, *within_instance, *across_instances], axis=1, dtype=np.float32)

    def _channel_levels(self, observations: Array, is_task: Array, pending: Array) -> list[Array]:
        """Our best order is the same in any unit of energy, but a user's cost may add other things to it."""
        gain = 4 * unsquash(observations[..., self._gain, None].astype(np.float64)).clip(-30, 30)
        weak = [-np.log(_mean(np.exp(-2 * gain), rows) + _TINY) / 2 for rows in (is_task, pending)]
        return [_softened(np.broadcast_to(each, gain.shape)[pending]) for each in (gain, *weak)]
