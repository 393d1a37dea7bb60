"""The state that the simulator works on.

Kernels count time in *ticks* from the first arrival. A tick is a slot where there are slots, so that all
times are whole numbers and compare exactly. Otherwise it is a second. Tasks lie in the order of decision.
"""

from typing import NamedTuple

import numpy as np

from mec_gym._model.kernels.records import Array, Record, record

LOCAL = 0  # the place that is a task's own phone. Server m is place m + 1.
RADIO = 1  # a phone's queues are LOCAL, its processor, and this one
NONE = -1  # no task, no server, or no place yet

# `known` counts the tasks that have arrived, and `events` the simulator's work, which limits a search.
# The sums are over the known tasks. `stream` is the state of a search's random generator.
_SYSTEM = record(
    "tick_s alone_ticks_sum stake_sum urgency_sum cycles_sum largest_cost recent_gap unit_ticks unit_cost",
    "num_tasks num_phones num_servers slotted shared_cpu known events stream",
)
SYSTEM = np.dtype((np.record, _SYSTEM))  # Python hands kernels a single one, so it needs attributes there too

TASK = record(
    # What the workload says. A task that is never due has a `drop_cost` of 0 here.
    "arrival due upload_bits cycles download_bits cost_per_tick drop_cost "
    # On its phone: when it gets and gives up the processor or the radio, and when both are free after it.
    "start stop cpu_free radio_free "
    # On its server: when it gets there, the ticks it still needs at full speed, when it is first served,
    # when the server is done with it, and how long its result then takes.
    "reach work begin freed way_back "
    # What comes of it if no more tasks arrive.
    "end energy_j cost",
    # `phone` indexes the phones' records, and `phone_id` is the workload's number for that phone.
    "phone phone_id place dropped "
    # The same phone's tasks just before and after it.
    "earlier later "
    # The server in whose line it stands, and its neighbours there. On a shared server: the same phone's next
    # task, and whether this one found the server empty.
    "server before after behind found_empty",
)

# `newest` is the phone's last task so far, and `oldest` its first that the processor has not passed.
# `tail` is the last of its tasks at the shared server that is being run.
PHONE = record("hz upload_power_w j_per_cycle", "newest oldest num_local num_arrived tail")

# Sums over all tasks that were sent to a queue: the ticks that they held it, what a tick of delay costs them,
# their `drop_cost` over the ticks that they are allowed, and what they saved by being there.
_TRAFFIC = "work delay_weight drop_weight saving"
TRAFFIC = record(_TRAFFIC)

# A server's *line* runs from `first` to `last` in the order in which tasks reach it, and includes those still
# on their way. A shared server's tasks have their `work` as of `clock`.
SERVER = record(f"hz latency clock backlog recent_work {_TRAFFIC}", "first last num_waiting")

# A task that a shared server is working on, and the ticks that it still needs at full speed.
SERVED = record("work", "task")

# What would happen at a place to the task that is being decided. The first line ignores all queues.
OPTION = record(
    "upload run way energy_j delay_alone "
    "phone_wait server_wait phone_held server_held backlog delay own_cost added_cost",
    "available num_waiting dropped",
)


class World(NamedTuple):
    """One workload and all that has been decided in it. An env's has a first axis of slots.

    The links are in bit/s by task and server. An axis of length 1 stands for all. `traffic` is by phone and
    queue.
    """

    system: Record
    tasks: Array
    phones: Array
    traffic: Array
    servers: Array
    uplinks: Array
    downlinks: Array
    served: Array
    options: Array
