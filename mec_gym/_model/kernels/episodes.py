"""What the compiled rules of every track share."""

import math
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array, Record, record

# Up to here the reward is minus the energy. Beyond it, a float32 loss would soon overflow.
REWARD_CAP_J = 1e12


def episode_record(floats: str, integers: str = "") -> np.dtype[Any]:
    """Return the state of an episode, with a track's own fields after those that every track has.

    `placed` counts the actions so far. `moved`, `task`, `substituted` and `reward` tell of the last step. The
    two energies are 0 until the episode ends; then `log_energy` is the log of what gaps are measured on.
    """
    return record(
        f"reward energy_j transmit_energy_j log_energy {floats}",
        f"placed finished moved task substituted {integers}",
    )


@helper
def clear_episode(episode: Record) -> None:
    episode.placed = episode.finished = episode.substituted = 0
    episode.task = -1
    episode.energy_j = episode.transmit_energy_j = episode.log_energy = 0.0


@helper
def first_refused(actions: Array, strict: bool, episodes: Array, free: Array) -> int:
    """Return the first unfinished slot whose action is out of range, or if `strict` is masked. Else -1."""
    for slot in range(len(episodes)):
        action = actions[slot]
        if not episodes[slot].finished and (
            not 0 <= action < free.shape[1] or (strict and not free[slot, action])
        ):
            return slot
    return -1


def blank_rows(rows: Array) -> None:
    """Set a contiguous array of records to 0."""
    rows[:] = 0


@lower_builtin(blank_rows, types.Array)
def _blank_by_memset(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A loop over ``rows.view(...)`` would take a twentieth of the first compilation."""
    rows = context.make_array(signature.args[0])(context, builder, arguments[0])
    cgutils.memset(builder, rows.data, builder.mul(rows.nitems, rows.itemsize), 0)
    return context.get_dummy_value()


@type_callable(blank_rows)
def _type_of_blanking(context: Any) -> Any:
    return lambda rows: types.none if rows.layout == "C" else None


@hot_helper
def squash(value: float) -> float:
    """Bound a value without a natural limit, in a way that can be undone."""
    return value / (1 + abs(value))


@helper
def capped_energy(energy_j: float, log_energy: float) -> float:
    """Return an energy, compressed above the cap. `log_energy` is read only if the energy is infinite."""
    if energy_j <= REWARD_CAP_J:
        return energy_j
    log_energy = math.log(energy_j) if energy_j < math.inf else log_energy
    return REWARD_CAP_J * (1 + math.log1p(log_energy - math.log(REWARD_CAP_J)))
