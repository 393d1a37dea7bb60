"""A permutation-equivariant network whose weights serve any number of actions."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from mec_agents._columns import Array
from mec_agents._extra_inputs import ExtraInputs
from mec_gym._for_agents import get_track

# sb3-contrib gives -1e8 to what a mask forbids. Both of ours lie far above that, so a user's mask always
# holds, and far below any score, so they have no chance while a better kind of action is allowed.
_UNSEEN_SCORE = -1e4  # of a legal action whose row is not pending
_ILLEGAL_SCORE = -1e5

_NO_EXPORT = (
    "Export of the set policy to ONNX or TorchScript is not supported, because it works out its inputs in "
    "NumPy and numba, outside torch. To export, train 'MlpPolicy' or a torch network of your own. To act "
    "quickly in Python, use model.policy.as_sequencer().act(observation)."
)


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """Fix the number of threads, on which the last bits of a result depend."""
    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def _pool(hidden: Tensor, sample: Tensor, counts: Tensor) -> Tensor:
    """Return each sample's mean and soft maximum over its rows. A sample without rows gives zeros."""
    zeros = hidden.new_zeros(len(counts), hidden.shape[1])
    mean = zeros.index_add(0, sample, hidden) / counts
    peak = torch.log1p(zeros.index_add(0, sample, torch.exp((3 * hidden).clamp(max=60)))) / 3
    return torch.cat([mean, peak], 1)


class _Block(nn.Module):
    """Tell every row about the set that it is in."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.context = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, width))
        self.inner = nn.Linear(width, width)
        self.outer = nn.Linear(width, width)

    def forward(self, hidden: Tensor, sample: Tensor, counts: Tensor) -> Tensor:
        context = self.context(_pool(hidden, sample, counts)).index_select(0, sample)
        return hidden + self.outer(torch.relu(self.inner(hidden) + context))


def available(observation: Any) -> Any:
    return observation[..., 0] > 0.5


class SetNetwork(nn.Module):
    """From observations (batch, actions, columns) to a score for each action and a value for each sample.

    Only the pending rows are computed, packed together, so that finished tasks and padding cost nothing.
    """

    # Older pickles lack these.
    track = get_track().name
    env_version: int | None = None
    channel_inputs = False
    num_extra = 0

    def __init__(
        self,
        track: str,
        num_columns: int,
        width: int,
        depth: int,
        env_version: int | None = None,
        channel_inputs: bool = False,
        num_extra: int = 0,
    ) -> None:
        super().__init__()
        if channel_inputs and get_track(track).learning.channel_inputs is None:
            raise ValueError(f"The {track} track has no channel_inputs. Leave it out.")
        self.track, self.env_version, self.channel_inputs = track, env_version, channel_inputs
        num_own = num_columns - num_extra
        num_inputs = self.inputs(np.ones((1, 1, num_own), np.float32))[0].shape[1]
        if num_extra:
            own_columns = get_track(track).episodes_of(env_version).columns["guided"][:num_own]
            self.num_extra, self.extra_inputs = num_extra, ExtraInputs(own_columns, num_extra)
            num_inputs += self.extra_inputs.num_inputs
        self.embed = nn.Sequential(nn.Linear(num_inputs, width), nn.ReLU(), nn.Linear(width, width))
        self.blocks = nn.ModuleList(_Block(width) for _ in range(depth))
        self.score = nn.Linear(width, 1)
        self.value = nn.Sequential(nn.Linear(2 * width, width), nn.ReLU(), nn.Linear(width, 1))

    def inputs(self, observations: Array) -> tuple[Array, Array]:
        """Return the inputs of the pending rows, and which rows those are."""
        if (largest := np.abs(observations).max()) > 1:
            raise ValueError(
                f"The set policy needs the env's own observation, which lies between -1 and 1, but this one "
                f"reaches {largest:.3g}. Pass it on unchanged. If a wrapper rescales it, remove the wrapper "
                "or turn that off (norm_obs=False)."
            )
        track = get_track(self.track)
        rules = track.episodes_of(self.env_version)
        pending = observations[..., rules.columns["raw"].index(rules.pending_column)] > 0.5
        own = np.ascontiguousarray(observations[..., : -self.num_extra]) if self.num_extra else observations
        inputs = track.policy_inputs(own, pending)
        if self.channel_inputs and track.learning.channel_inputs:
            inputs = np.concatenate([inputs, track.learning.channel_inputs(own, pending)], 1)
        if self.num_extra:
            inputs = np.concatenate([inputs, self.extra_inputs(observations, pending)], 1)
        return inputs, pending

    def forward(self, observation: Tensor) -> tuple[Tensor, Tensor]:
        # A trace would take the inputs that NumPy works out for constants, and so give a wrong file.
        if torch.jit.is_tracing() or torch.compiler.is_exporting():
            raise NotImplementedError(_NO_EXPORT)
        inputs, pending = (
            torch.from_numpy(array).to(observation.device)
            for array in self.inputs(observation.detach().cpu().numpy())
        )
        sample, row = pending.nonzero(as_tuple=True)
        counts = pending.sum(1, keepdim=True).clamp_min(1)
        hidden = self.embed(inputs)
        for block in self.blocks:
            hidden = block(hidden, sample, counts)
        scores = observation.new_full(observation.shape[:2], _UNSEEN_SCORE)
        scores = scores.index_put((sample, row), self.score(hidden).squeeze(1))
        values = self.value(_pool(hidden, sample, counts))
        return scores.masked_fill(~available(observation), _ILLEGAL_SCORE), values


class OneSampleNetwork:
    """A `SetNetwork`'s scores for one observation, in NumPy, which has far less overhead than torch.

    It shares the weights' memory, and so follows further training.
    """

    def __init__(self, network: SetNetwork) -> None:
        self._inputs = network.inputs
        self._embed, self._score = self._layers(network.embed), self._layers(network.score)
        self._blocks = [self._layers(block) for block in network.blocks]

    @staticmethod
    def _layers(module: nn.Module) -> list[tuple[Array, Array]]:
        linear = (each for each in module.modules() if isinstance(each, nn.Linear))
        return [(each.weight.detach().numpy().T, each.bias.detach().numpy()) for each in linear]

    def __call__(self, observation: Array) -> Array:
        inputs, [pending] = self._inputs(observation[None])
        hidden = _apply(self._embed[1], np.maximum(_apply(self._embed[0], inputs), 0))
        ones = np.ones(len(hidden), np.float32)
        for first, second, inner, outer in self._blocks:
            peak = np.log1p(ones.dot(np.exp(np.minimum(3 * hidden, 60)))) / 3
            pooled = np.concatenate([ones.dot(hidden) / len(hidden), peak])
            context = _apply(second, np.maximum(_apply(first, pooled), 0))
            hidden += _apply(outer, np.maximum(_apply(inner, hidden) + context, 0))
        scores = np.full(len(observation), _UNSEEN_SCORE)
        scores[pending] = _apply(self._score[0], hidden)[:, 0]
        scores[~available(observation)] = _ILLEGAL_SCORE
        return scores


def _apply(layer: tuple[Array, Array], values: Array) -> Array:
    return values.dot(layer[0]) + layer[1]
