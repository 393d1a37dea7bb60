"""The state of the binary track's episodes."""

from typing import NamedTuple

from mec_gym._model.kernels.episodes import episode_record
from mec_gym._model.kernels.records import Array

# `log_estimate` is the plan's estimate, and `reference_log_j` the episode's first. `paid` sums the rewards.
EPISODE = episode_record("local_energy_j log_estimate reference_log_j paid")


class Batch(NamedTuple):
    """All by slot. Among the `choices`, a task that must be offloaded is `SENT` from the start."""

    systems: Array
    tasks: Array
    local_energy_j: Array
    episodes: Array
    free: Array
    rows: Array
    named: Array
    choices: Array
    transfers: Array
    offers: Array
    prices: Array
    bands: Array
    cells: Array
    prospects: Array


class Scratch(NamedTuple):
    """What the slots use in turn."""

    subset: Array
    picked: Array
    coming: Array
    doubtful: Array
    outlook: Array
    links: Array
    blocks: Array
