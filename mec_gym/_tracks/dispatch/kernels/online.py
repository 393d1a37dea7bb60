"""What is known when a task arrives: the queues, the traffic so far, and what each place would bring.

Nothing here reads a task that has not arrived, or how many are to come.
"""

import math

from mec_gym._model.kernels.jit import helper
from mec_gym._model.kernels.records import Record
from mec_gym._tracks.dispatch.kernels.records import LOCAL, NONE, RADIO, World
from mec_gym._tracks.dispatch.kernels.servers import is_after, rounded_up, share
from mec_gym._tracks.dispatch.kernels.simulator import admit, is_available, move, phone_demand, server_demand

RECENT_TASKS = 16  # "recent" means a mean that forgets over about so many arrivals
_DROP_SHARE_OF_STAKE = 0.05  # keeps the unit of cost above 0 where only drops count


@helper
def _urgency(task: Record) -> float:
    return 1 / (task.due - task.arrival) if task.due > task.arrival else 0.0


@helper
def look_alone(world: World, index: int) -> tuple[float, float]:
    """Note what each place asks of a task when nothing else is there. Return its least delay and cost.

    Among other tasks it cannot cost less: they only delay it, and at best it is dropped and uses nothing.
    """
    system, task = world.system, world.tasks[index]
    least_delay, least_cost = task.due - task.arrival, task.drop_cost if task.due < math.inf else math.inf
    for place in range(len(world.options)):
        option = world.options[place]
        option.available = is_available(world, index, place)
        if not option.available:
            continue
        ticks, j_per_tick = phone_demand(world, index, place)
        option.energy_j = ticks * j_per_tick
        if place == LOCAL:
            option.upload, option.run, option.way = 0.0, ticks, 0.0
        else:
            way_there, option.run, way_back = server_demand(world, index, place - 1)
            option.upload, option.way = ticks, way_there + way_back
        delay = rounded_up(system, option.upload) + rounded_up(system, option.run) + option.way
        option.delay_alone, least_delay = delay, min(least_delay, delay)
        if not is_after(task.arrival + delay, task.due * (1 + 1e-12)):
            least_cost = min(least_cost, option.energy_j + task.cost_per_tick * delay)
    return least_delay, least_cost


@helper
def _catch_up(world: World, server: Record, now: float) -> float:
    """Forget the tasks that a server is done with, and return the ticks of work that it has left."""
    tasks = world.tasks
    if world.system.shared_cpu:
        share(world, server, server.first, NONE, now)
        server.num_waiting, server.backlog, index = 0, 0.0, server.first
        while index != NONE:
            server.num_waiting += 1
            server.backlog += tasks[index].work
            index = tasks[index].after
    else:
        while server.first != NONE and tasks[server.first].freed <= now:
            server.num_waiting -= 1
            server.backlog -= tasks[server.first].work
            server.first = tasks[server.first].after
    if server.first == NONE:
        server.backlog = 0.0
        return 0.0
    busy_since = max(server.clock, tasks[server.first].begin)
    return max(server.backlog - max(now - busy_since, 0.0), 0.0)


@helper
def _catch_up_phone(world: World, index: int) -> None:
    task = world.tasks[index]
    phone = world.phones[task.phone]
    phone.num_arrived += 1
    if phone.oldest == NONE:
        phone.oldest = index
    while phone.oldest != index and world.tasks[phone.oldest].cpu_free <= task.arrival:
        phone.num_local -= world.tasks[phone.oldest].place == LOCAL
        phone.oldest = world.tasks[phone.oldest].later


@helper
def _any_duration(world: World, task: Record) -> float:
    """Return a unit of time for as long as every task could be done at once."""
    longest = max(task.arrival, task.due if task.due < math.inf else 0.0)
    for option in world.options:
        if option.available:
            longest = max(longest, option.delay_alone)
    return longest or 1.0


@helper
def _note_traffic(world: World, index: int) -> None:
    """Update the means over the tasks so far. No decision changes them, so none can change a scale."""
    system, task = world.system, world.tasks[index]
    least_delay, least_cost = look_alone(world, index)
    system.alone_ticks_sum += least_delay
    system.stake_sum += least_cost + _DROP_SHARE_OF_STAKE * task.drop_cost
    system.urgency_sum += _urgency(task)
    system.cycles_sum += task.cycles
    if index:
        gap = task.arrival - world.tasks[index - 1].arrival
        system.recent_gap += (gap - system.recent_gap) / min(index, RECENT_TASKS)
    system.unit_ticks = system.alone_ticks_sum / system.known or _any_duration(world, task)
    system.unit_cost = system.stake_sum / system.known


@helper
def elapsed(world: World) -> float:
    """Return the ticks that rates so far are taken over, which are above 0 from the first arrival on."""
    return world.tasks[world.system.known - 1].arrival + world.system.unit_ticks


@helper
def _look_at_queues(world: World, task: Record, place: int) -> None:
    option = world.options[place]
    option.phone_wait = max((task.cpu_free if place == LOCAL else task.radio_free) - task.arrival, 0.0)
    if place == LOCAL:
        option.backlog, option.num_waiting = 0.0, world.phones[task.phone].num_local
    else:
        option.backlog = _catch_up(world, world.servers[place - 1], task.arrival)
        option.num_waiting = world.servers[place - 1].num_waiting


@helper
def _try_place(world: World, index: int, place: int) -> None:
    option, task = world.options[place], world.tasks[index]
    option.added_cost = move(world, index, place)
    option.own_cost, option.dropped, option.delay = task.cost, task.dropped, task.end - task.arrival
    option.phone_held, option.server_held, option.server_wait = task.stop - task.start, 0.0, 0.0
    if task.server != NONE:
        option.server_held = min(task.work, max(task.freed - task.begin, 0.0))
        stay = min(task.freed, task.due) - task.reach
        option.server_wait = max(stay - rounded_up(world.system, option.server_held), 0.0)
    move(world, index, NONE)


@helper
def arrive(world: World) -> None:
    """Let the next task arrive, and fill in the options that it has."""
    system, index = world.system, admit(world)
    _note_traffic(world, index)
    _catch_up_phone(world, index)
    for place in range(len(world.options)):
        if world.options[place].available:
            _look_at_queues(world, world.tasks[index], place)
            _try_place(world, index, place)
            system.largest_cost = max(system.largest_cost, abs(world.options[place].added_cost))
    if not system.unit_cost:  # every task so far could have been free
        system.unit_cost = system.largest_cost or world.tasks[index].cost_per_tick * system.unit_ticks or 1.0


@helper
def _saving(world: World, task: Record, place: int) -> float:
    """Return what a task saves on its phone over any server, or on a server over its phone.

    With no such choice, it saves being dropped.
    """
    other = math.inf
    for other_place in range(len(world.options)):
        if world.options[other_place].available and (other_place == LOCAL) != (place == LOCAL):
            other = min(other, world.options[other_place].added_cost)
    if other == math.inf and task.due < math.inf:
        other = task.drop_cost
    return max(other - world.options[place].added_cost, 0.0)


@helper
def saving_rate(queue: Record) -> float:
    """Return what a tick of a queue's work has saved so far."""
    return queue.saving / queue.work if queue.work else math.inf if queue.saving else 0.0


@helper
def _add_traffic(queue: Record, task: Record, held: float, saving: float) -> None:
    queue.work += held
    queue.delay_weight += task.cost_per_tick
    queue.drop_weight += task.drop_cost * _urgency(task)
    queue.saving += saving


@helper
def decide(world: World, place: int) -> float:
    """Send the task that has just arrived to a place, and return the added cost."""
    index = world.system.known - 1
    task, option, added_cost = world.tasks[index], world.options[place], move(world, index, place)
    saving = _saving(world, task, place)
    world.phones[task.phone].num_local += place == LOCAL
    _add_traffic(world.traffic[task.phone, min(place, RADIO)], task, option.phone_held, saving)
    for number in range(world.system.num_servers):
        world.servers[number].recent_work *= 1 - 1 / RECENT_TASKS
    if task.server != NONE:
        server = world.servers[task.server]
        server.num_waiting += 1
        server.backlog += task.work
        server.recent_work += option.server_held
        _add_traffic(server, task, option.server_held, saving)
    return added_cost
