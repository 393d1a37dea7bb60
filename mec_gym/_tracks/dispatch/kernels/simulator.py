"""The simulator: what comes of the places that tasks have been given so far.

`move` gives one task another place, and follows the change only as far as it reaches. The added cost, the env
and every search are built on it. `run_phones` and `run_servers` apply the same rules to all tasks at once.
"""

import math

from mec_gym._model.kernels.jit import helper, hot_helper, kernel
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.dispatch.kernels.records import LOCAL, NONE, RADIO, World
from mec_gym._tracks.dispatch.kernels.servers import is_after, link, rounded_up, serve, settle, unlink


@helper
def rate_bps(links: Array, index: int, server: int) -> float:
    return links[min(index, links.shape[0] - 1), min(server, links.shape[1] - 1)]


@hot_helper
def is_available(world: World, index: int, place: int) -> bool:
    if place == LOCAL:
        return world.phones[world.tasks[index].phone].hz > 0
    return place <= world.system.num_servers and rate_bps(world.uplinks, index, place - 1) > 0


@hot_helper
def phone_demand(world: World, index: int, place: int) -> tuple[float, float]:
    """Return the unrounded ticks that a task needs of the phone's processor or radio, and a tick's joules."""
    task, tick_s = world.tasks[index], world.system.tick_s
    phone = world.phones[task.phone]
    if place == LOCAL:
        return task.cycles / phone.hz / tick_s, phone.j_per_cycle * phone.hz * tick_s
    ticks = task.upload_bits / rate_bps(world.uplinks, index, place - 1) / tick_s
    return ticks, phone.upload_power_w * tick_s


@hot_helper
def server_demand(world: World, index: int, number: int) -> tuple[float, float, float]:
    """Return a task's ticks on the way to a server, there (at full speed, unrounded), and on the way back."""
    system, task, server = world.system, world.tasks[index], world.servers[number]
    download_s = task.download_bits / rate_bps(world.downlinks, index, number) if task.download_bits else 0.0
    way_back = rounded_up(system, download_s / system.tick_s + server.latency)
    return rounded_up(system, server.latency), task.cycles / server.hz / system.tick_s, way_back


@helper
def _clear_traffic(queue: Record) -> None:
    queue.work = queue.delay_weight = queue.drop_weight = queue.saving = 0.0


@helper
def restart(world: World) -> None:
    """Go back to the time before the first arrival."""
    system = world.system
    system.known = system.events = 0
    system.alone_ticks_sum = system.stake_sum = system.urgency_sum = system.cycles_sum = 0.0
    system.largest_cost = system.recent_gap = 0.0
    for number in range(system.num_phones):
        phone = world.phones[number]
        phone.newest = phone.oldest = phone.tail = NONE
        phone.num_local = phone.num_arrived = 0
        _clear_traffic(world.traffic[number, LOCAL])
        _clear_traffic(world.traffic[number, RADIO])
    for number in range(system.num_servers):
        server = world.servers[number]
        server.first = server.last = NONE
        server.num_waiting = 0
        server.clock = server.backlog = server.recent_work = 0.0
        _clear_traffic(server)


@helper
def _pass_on(tasks: Array, task: Record) -> None:
    """Leave the phone's processor and radio as its earlier task did."""
    task.cpu_free = 0.0 if task.earlier == NONE else tasks[task.earlier].cpu_free
    task.radio_free = 0.0 if task.earlier == NONE else tasks[task.earlier].radio_free


@helper
def admit(world: World) -> int:
    """Let the next task arrive, with no place yet, and return its index."""
    index = world.system.known
    task = world.tasks[index]
    phone = world.phones[task.phone]
    task.place = task.server = task.later = NONE
    task.earlier, task.cost = phone.newest, 0.0
    if phone.newest != NONE:
        world.tasks[phone.newest].later = index
    phone.newest, world.system.known = index, index + 1
    _pass_on(world.tasks, task)
    return index


@hot_helper
def _use_phone(world: World, index: int) -> None:
    """Run or upload a task. Its `reach` is infinite unless it gets to a server in time."""
    task = world.tasks[index]
    task.start = task.stop = max(task.arrival, task.cpu_free if task.place == LOCAL else task.radio_free)
    task.energy_j, task.reach, done = 0.0, math.inf, math.inf
    if task.start < task.due:
        ticks, j_per_tick = phone_demand(world, index, task.place)
        done = task.start + rounded_up(world.system, ticks)
        task.stop, task.energy_j = min(done, task.due), j_per_tick * min(ticks, task.due - task.start)
    if task.place == LOCAL:
        task.cpu_free = task.stop
        settle(task, done)
        return
    task.radio_free = task.stop
    way_there, task.work, task.way_back = server_demand(world, index, task.place - 1)
    if is_after(done + way_there, task.due):
        settle(task, math.inf)
    else:
        task.reach = min(done + way_there, task.due)


@helper
def _reaches_later(tasks: Array, index: int, other: int) -> bool:
    return tasks[index].reach > tasks[other].reach or (
        tasks[index].reach == tasks[other].reach and index > other
    )


@hot_helper
def _join_line(world: World, index: int) -> float:
    """Put a task into its server's line, where it may overtake tasks that were decided before it."""
    tasks, number = world.tasks, world.tasks[index].place - 1
    server = world.servers[number]
    # Any task of the line would do as a start. One that was decided at about the same time is near.
    near = index + 1
    while near < world.system.known and tasks[near].server != number:
        near += 1
    world.system.events += (near - index) // 8
    before = near if near < world.system.known else server.last
    while (
        before != NONE and tasks[before].after != NONE and _reaches_later(tasks, index, tasks[before].after)
    ):
        before = tasks[before].after
    while before != NONE and _reaches_later(tasks, before, index):
        before = tasks[before].before
    link(tasks, server, index, before)
    tasks[index].server = number
    return serve(world, server, before, index)


@hot_helper
def _place_again(world: World, index: int, place: int) -> float:
    task = world.tasks[index]
    rise, task.cost = -task.cost, 0.0
    if task.server != NONE:
        server = world.servers[task.server]
        unlink(world.tasks, server, index)
        rise += serve(world, server, task.before, task.after)
    task.place = place
    if place != NONE:
        _use_phone(world, index)
        rise += _join_line(world, index) if task.reach < math.inf else task.cost
    return rise


@helper
def move(world: World, index: int, place: int) -> float:
    """Give a known task an available place, or NONE. Return the rise of the cost of all known tasks."""
    rise, moved = 0.0, index
    while index != NONE:
        task = world.tasks[index]
        world.system.events += 1
        cpu_free, radio_free = task.cpu_free, task.radio_free
        _pass_on(world.tasks, task)
        start = max(task.arrival, task.cpu_free if task.place == LOCAL else task.radio_free)
        if index == moved or (task.place != NONE and start != task.start):
            rise += _place_again(world, index, place if index == moved else task.place)
        elif task.place == LOCAL:
            task.cpu_free = task.stop
        elif task.place != NONE:
            task.radio_free = task.stop
        if task.cpu_free == cpu_free and task.radio_free == radio_free:
            break
        index = task.later
    return rise


@helper
def total_cost(world: World) -> float:
    cost = 0.0
    for index in range(world.system.known):
        cost += world.tasks[index].cost
    return cost


@kernel
def run_phones(world: World, places: Array) -> None:
    """Start anew, and take each task as far as its phone takes it. `run_servers` does the rest."""
    restart(world)
    for place in places:
        index = admit(world)
        world.tasks[index].place = place
        _use_phone(world, index)


@kernel
def run_servers(world: World, by_reach: Array) -> None:
    """`by_reach` lists the tasks that get to a server, in the order in which they do."""
    for index in by_reach:
        task = world.tasks[index]
        task.server = task.place - 1
        link(world.tasks, world.servers[task.server], index, world.servers[task.server].last)
    for number in range(world.system.num_servers):
        serve(world, world.servers[number], NONE, world.servers[number].first)
