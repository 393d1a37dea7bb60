"""The state of the delay track's episodes.

Durations are known only once the order is whole. Until then an episode keeps a *rough timeline* at each of
three *paces*, on which every transfer has the duration that is best at one price on time. All its times
count from the first arrival.
"""

from typing import NamedTuple

from mec_gym._model.kernels.episodes import episode_record
from mec_gym._model.kernels.records import Array, record

SLOW, USUAL, FAST = range(3)
NUM_PACES = 3

# The rules that order the unplaced tasks when a timeline is carried to its end.
BY_ARRIVAL, BY_URGENCY = range(2)
NUM_RULES = 2

# So many unplaced tasks at most are looked at in a step, which keeps a step linear in K.
HORIZON = 64
NOT_YET_ARRIVED = 4  # so many tasks are in view beyond those that have arrived

LEAST_J = 1e-300  # stands for a cost of 0 in logs and ratios

# `reference_j` is the rough cost of the order of arrival. `unit_s` and `unit_j` scale the observation.
EPISODE = episode_record("cost_j cost reference_j paid unit_s unit_j", "num_in_view")

# By task. A task that is never due has no `lateness_weight` here.
JOB = record("arrival_s due_s delay_weight lateness_weight execute_s")

# By pace. The first three say when each stage is free, and `cost_j` is that of the placed tasks. On a shared
# channel their downloads, `downloaded_s` in all, wait for the last upload at `waiting_price` a second.
TIMELINE = record("uplink_s cpu_s downlink_s cost_j downloaded_s waiting_price price")


class Batch(NamedTuple):
    """All by slot. `named` holds the placed tasks, and `unplaced` the others by arrival, then due time.

    `transfers` are the allocator's `DURATIONS`, by pace and task.
    """

    systems: Array
    tasks: Array
    settings: Array
    table_rows: Array
    episodes: Array
    free: Array
    rows: Array
    named: Array
    unplaced: Array
    jobs: Array
    transfers: Array
    timelines: Array


class Scratch(NamedTuple):
    """What all slots use in turn. `orders` is by rule, and both arrays of costs by rule and pace."""

    timelines: Array
    orders: Array
    rule_costs: Array
    costs: Array
