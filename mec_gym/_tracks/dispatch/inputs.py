"""What the set policy is given of an observation. Stored weights rest on these exact inputs.

Sizes are given as logs, so that a product of two is a sum. Guided rows also give the parts of what a place
costs, on one scale, so that they can be weighed against each other.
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


def _parts_of_cost(sizes: Array) -> tuple[Array, Array]:
    """Return the parts, and a rough total: the extra cost, and what the task does to each of its two queues.

    Work of x behind a backlog of u delays each later task, by x (u + x / 2) for one that comes in a unit of
    time. Or else it displaces as much work, and what that would have saved.
    """
    total = sizes[_PLACES["extra_cost"]]
    parts = [total]
    for queue in ("phone", "server"):
        work, backlog, delay_weight, drop_weight, saving = (
            sizes[_PLACES[f"{queue}_{name}"]]
            for name in ("held", "wait", "delay_weight", "drop_weight", "saving")
        )
        delay = _USUAL_SHARE * work * (backlog + work / 2)
        least = np.minimum(delay * (delay_weight + drop_weight), work * saving / 2)
        parts += [delay * delay_weight, delay * drop_weight, least]
        total = total + least
    return np.array(parts), total


def policy_inputs(observations: Array, pending: Array) -> Array:
    columns = np.ascontiguousarray(observations[pending].T)
    plain, logged = _BY_WIDTH[len(columns)]
    sizes = np.abs(columns)
    sizes /= np.float32(1 + 1e-6) - sizes
    inputs = [columns[plain], np.log(np.minimum(sizes[logged], 1 / _NEGLIGIBLE) + _NEGLIGIBLE) / 3]
    if len(columns) == len(GUIDED_COLUMNS):
        totals = np.full(pending.shape, np.inf, np.float32)
        parts, totals[pending] = _parts_of_cost(sizes)
        stakes = (totals.min(1) + _LEAST_STAKE).repeat(pending.sum(1))
        inputs += [np.log1p(np.minimum(parts / stakes, 1 / _NEGLIGIBLE)), np.log(stakes)[None] / 3]
    return np.concatenate(inputs).T
