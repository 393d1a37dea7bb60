"""The observation: one row for each place, of the task that has just arrived.

Times are in units of the mean over the tasks so far of their least delay when alone. Costs are in units of
the mean of their least cost when alone, plus a twentieth of `drop_cost`. A ratio x is shown as x / (1 + |x|).
"""

import math

from mec_gym._model.kernels.jit import helper
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.dispatch.kernels.online import RECENT_TASKS, elapsed, saving_rate
from mec_gym._tracks.dispatch.kernels.records import LOCAL, RADIO, World

RAW_COLUMNS = (
    *("available", "is_local", "shared_cpu", "slot"),
    *("max_delay", "delay_weight", "drop_cost"),
    *("upload", "run", "way", "energy", "slack_alone"),
    *("phone_wait", "server_backlog", "num_waiting"),
)
GUIDED_COLUMNS = (
    *RAW_COLUMNS,
    *("server_wait", "phone_held", "server_held", "delay", "slack", "dropped"),
    *("own_cost", "added_cost", "extra_cost"),
    *("phone_load", "phone_delay_weight", "phone_drop_weight", "phone_saving"),
    *("server_load", "server_delay_weight", "server_drop_weight", "server_saving", "server_recent_load"),
    *("mean_gap", "recent_gap", "phone_share", "mean_max_delay", "mean_run"),
)
SIGNED_COLUMNS = ("slack_alone", "slack", "added_cost")


@helper
def _shown(ratio: float) -> float:
    return ratio / (1 + abs(ratio)) if abs(ratio) < 1e30 else math.copysign(1.0, ratio)


@helper
def _slack(task: Record, delay: float) -> float:
    """Return the share of the time allowed that is left after a delay, down to −1."""
    return max(1 - delay / (task.due - task.arrival), -1.0) if task.due > task.arrival else -1.0


@helper
def _show_raw(world: World, place: int, row: Record) -> None:
    system, option = world.system, world.options[place]
    task, ticks, cost = world.tasks[system.known - 1], system.unit_ticks, system.unit_cost
    row.available, row.is_local = 1, place == LOCAL
    row.shared_cpu, row.slot = system.shared_cpu, _shown(system.slotted / ticks)
    row.max_delay = _shown((task.due - task.arrival) / ticks)
    row.delay_weight, row.drop_cost = _shown(task.cost_per_tick * ticks / cost), _shown(task.drop_cost / cost)
    row.upload, row.run = _shown(option.upload / ticks), _shown(option.run / ticks)
    row.way, row.energy = _shown(option.way / ticks), _shown(option.energy_j / cost)
    row.slack_alone = _slack(task, option.delay_alone)
    row.phone_wait, row.server_backlog = _shown(option.phone_wait / ticks), _shown(option.backlog / ticks)
    row.num_waiting = _shown(float(option.num_waiting))


@helper
def _show_outcome(world: World, place: int, least_added: float, row: Record) -> None:
    system, option = world.system, world.options[place]
    ticks, cost = system.unit_ticks, system.unit_cost
    row.server_wait, row.delay = _shown(option.server_wait / ticks), _shown(option.delay / ticks)
    row.phone_held, row.server_held = _shown(option.phone_held / ticks), _shown(option.server_held / ticks)
    row.dropped = option.dropped
    row.slack = -1.0 if option.dropped else _slack(world.tasks[system.known - 1], option.delay)
    row.own_cost, row.added_cost = _shown(option.own_cost / cost), _shown(option.added_cost / cost)
    row.extra_cost = _shown((option.added_cost - least_added) / cost)


@helper
def _show_traffic(world: World, place: int, row: Record) -> None:
    """A weight that arrives in a unit of time is shown as what a unit of delay would cost it."""
    system, number, so_far = world.system, world.tasks[world.system.known - 1].phone, elapsed(world)
    phone, queue, ticks = world.phones[number], world.traffic[number, min(place, RADIO)], system.unit_ticks
    per_weight, hz = ticks / so_far * ticks / system.unit_cost, phone.hz
    row.phone_load = _shown(queue.work / so_far)
    row.phone_delay_weight = _shown(queue.delay_weight * per_weight)
    row.phone_drop_weight = _shown(queue.drop_weight * per_weight)
    row.phone_saving = _shown(saving_rate(queue) * ticks / system.unit_cost)
    if place != LOCAL:
        server = world.servers[place - 1]
        row.server_load, hz = _shown(server.work / so_far), server.hz
        row.server_delay_weight = _shown(server.delay_weight * per_weight)
        row.server_drop_weight = _shown(server.drop_weight * per_weight)
        row.server_saving = _shown(saving_rate(server) * ticks / system.unit_cost)
        recent_ticks = system.recent_gap * min(system.known - 1, RECENT_TASKS) + ticks
        row.server_recent_load = _shown(server.recent_work / recent_ticks)
    row.mean_gap, row.recent_gap = _shown(so_far / system.known / ticks), _shown(system.recent_gap / ticks)
    row.phone_share = phone.num_arrived / system.known
    row.mean_max_delay = _shown(system.known / system.urgency_sum / ticks) if system.urgency_sum else 1.0
    row.mean_run = _shown(system.cycles_sum / system.known / hz / system.tick_s / ticks)


@helper
def show_options(world: World, guided: bool, rows: Array) -> None:
    """Fill in the rows of the available places. The others stay blank."""
    least_added = math.inf
    for place in range(len(rows)):
        if world.options[place].available:
            least_added = min(least_added, world.options[place].added_cost)
    for place in range(len(rows)):
        if world.options[place].available:
            _show_raw(world, place, rows[place])
            if guided:
                _show_outcome(world, place, least_added, rows[place])
                _show_traffic(world, place, rows[place])
