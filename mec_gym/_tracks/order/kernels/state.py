"""The state of the order track's episodes."""

from typing import NamedTuple

from mec_gym._model.kernels.episodes import episode_record
from mec_gym._model.kernels.records import Array

# `transmit_j` is the least transmit energy that the order so far allows, and the times are measured under
# its durations.
EPISODE = episode_record(
    "transmit_j log_transmit cpu_start_s queue_s cpu_tail_s reference_log_j paid", "has_bands"
)


class Batch(NamedTuple):
    """All by slot. `named` holds the placed tasks, and `orders` the unplaced ones after them too."""

    systems: Array
    tasks: Array
    episodes: Array
    free: Array
    rows: Array
    named: Array
    orders: Array
    transfers: Array
    bands: Array
    cells: Array
