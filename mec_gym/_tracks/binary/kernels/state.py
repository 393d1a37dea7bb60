"""The state of the binary track's episodes."""

from typing import Any, NamedTuple

from mec_gym._model.kernels.episodes import episode_record
from mec_gym._model.kernels.records import Array

# `estimate_j` is the plan's, and `reference_log_j` the log of the first. `paid` sums the rewards.
EPISODE = episode_record("local_energy_j queue_s estimate_j log_estimate reference_log_j paid")


class Batch(NamedTuple):
    """All by slot. Among the `decisions`, a task that must be offloaded is `SENT` from the start.

    Released pickles hold these fields by position.
    """

    systems: Array
    tasks: Array
    local_energy_j: Array
    episodes: Array
    free: Array
    rows: Array
    orders: Array
    decisions: Array
    transfers: Array
    costs: Array
    prices: Array
    bands: Array
    seconds: Array
    ranks: Array
    lookaheads: Array


class Scratch(NamedTuple):
    """What the slots use in turn. `candidates` is where a version's plan lists the tasks to exchange."""

    subset_system: Array
    subset_tasks: Array
    coming_by_rank: Array
    candidates: Any
    links: Array
    blocks: Array
