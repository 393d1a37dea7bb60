"""What a track may offer to agents beyond its episodes. With none of it, an agent still trains and plays."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.episodes import Episodes

_NOT_OF_THE_TASKS = ("available", "position", "progress")


class WatchedColumn(NamedTuple):
    """A raw column that describes the tasks. It holds a squashed log, or else a squashed size.

    `label` is its name in a warning and in a run's stored ranges. One that `is_luck` says little of a problem
    with few tasks.
    """

    name: str
    label: str
    holds_log: bool
    is_luck: bool = False


@dataclass(frozen=True, kw_only=True)
class Learning:
    """A track's part in decoding, in the set policy's inputs and in the warning of strange problems.

    Attributes
    ----------
    log_costs
        The log of each finished episode's cost. With it, an agent may play several and keep the best.
    imagine
        For a track whose future is hidden. Given copies of one episode, a count and a seed, it replaces what
        they have not seen with that many sampled futures, in turn. An agent then tries actions on those.
    channel_inputs
        More inputs for the pending rows, which the set policy takes if it is told to.
    watched, extra_actions
        The columns by which an agent tells, while ``progress`` is 0, that a problem is unlike those of its
        training; and the number of rows at the end that are no tasks.
    stored_env_ids
        By env id, an earlier one with the same observations, which stored runs name in its place.
    """

    log_costs: Callable[[Episodes], Array] | None = None
    imagine: Callable[[Episodes, int, int], None] | None = None
    channel_inputs: Callable[[Array, Array], Array] | None = None
    watched: tuple[WatchedColumn, ...] = ()
    extra_actions: int = 0
    stored_env_ids: Mapping[str, str] = field(default_factory=dict)


def log_energies(episodes: Episodes) -> Array:
    """The `log_costs` of episodes whose state is an `episode_record`."""
    return episodes.state["log_energy"]


def watched_columns(
    rules: type[Episodes],
    but: tuple[str, ...] = (),
    sizes: Mapping[str, str] | None = None,
    luck: tuple[str, ...] = (),
) -> tuple[WatchedColumn, ...]:
    """Watch all raw columns `but` some. Signed ones hold logs, except the `sizes`, given with labels."""
    sizes, skipped = sizes or {}, (*_NOT_OF_THE_TASKS, rules.pending_column, *but)
    return tuple(
        WatchedColumn(
            name, sizes.get(name, name), name in rules.signed_columns and name not in sizes, name in luck
        )
        for name in rules.columns["raw"]
        if name not in skipped
    )


def unsquash(values: Array) -> Array:
    """Undo the env's x / (1 + |x|)."""
    return values / np.maximum(1 - np.abs(values), 1e-3)
