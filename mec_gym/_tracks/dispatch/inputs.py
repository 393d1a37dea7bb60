"""What the set policy is given of an observation. Stored weights rest on these exact inputs.

Sizes are given as logs, so that a product of two is a sum. Guided rows also give the parts of what a place
costs, on one scale, so that they can be weighed against each other: its extra cost, and for each of its two
queues how much delay the task would leave there, times the weights that come there.
"""

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.dispatch.kernels.observations import GUIDED_COLUMNS, RAW_COLUMNS

_PLACES = {name: place for place, name in enumerate(GUIDED_COLUMNS)}
_AS_THEY_ARE = ("is_local", "shared_cpu", "slot", "slack_alone", "slack", "dropped")
_NEGLIGIBLE = np.float32(0.01)
_USUAL_SHARE = np.float32(0.1)  # of a queue's delay, that later tasks do not avoid
_LEAST_STAKE = np.float32(1e-3)


def _places(names: tuple[str, ...]) -> tuple[list[int], list[int]]:
    plain = [_PLACES[name] for name in names if name in _AS_THEY_ARE]
    return plain, [place for place in range(1, len(names)) if place not in plain]


_BY_WIDTH = {len(names): _places(names) for names in (RAW_COLUMNS, GUIDED_COLUMNS)}


def _parts_of_cost(sizes: Array) -> Array:
    """Work of x behind a backlog of u delays those who come after it by x (u + x / 2) for each that comes."""
    parts = [sizes[_PLACES["extra_cost"]]]
    for queue in ("phone", "server"):
        work, backlog = sizes[_PLACES[f"{queue}_held"]], sizes[_PLACES[f"{queue}_wait"]]
        delay = _USUAL_SHARE * work * (backlog + work / 2)
        parts += [delay * sizes[_PLACES[f"{queue}_{cost}_weight"]] for cost in ("delay", "drop")]
    return np.array(parts)


def policy_inputs(observations: Array, pending: Array) -> Array:
    columns = np.ascontiguousarray(observations[pending].T)
    plain, logged = _BY_WIDTH[len(columns)]
    sizes = np.abs(columns)
    sizes /= np.float32(1 + 1e-6) - sizes
    inputs = [columns[plain], np.log(np.minimum(sizes[logged], 1 / _NEGLIGIBLE) + _NEGLIGIBLE) / 3]
    if len(columns) == len(GUIDED_COLUMNS):
        parts, totals = _parts_of_cost(sizes), np.full(pending.shape, np.inf, np.float32)
        totals[pending] = parts.sum(0)
        stakes = (totals.min(1) + _LEAST_STAKE).repeat(pending.sum(1))
        inputs += [np.log1p(np.minimum(parts / stakes, 1 / _NEGLIGIBLE)), np.log(stakes)[None] / 3]
    return np.concatenate(inputs).T
