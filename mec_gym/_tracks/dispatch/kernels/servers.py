"""How a server works through its line, in order or by sharing its processor.

Both ways take up the line where it has changed, stop where the change has died out, and return by how much
the tasks' costs have risen.
"""

import math

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.dispatch.kernels.records import NONE, World

SLOT_TOLERANCE = 1e-9
_ROUNDING = 1 + 2.0**-50  # so that steps of 0.1 s and 0.2 s are in time for 0.3 s


@helper
def rounded_up(system: Record, ticks: float) -> float:
    """Round a duration up to whole slots, if there are slots."""
    if system.slotted and ticks < 2.0**53:
        return float(math.ceil(ticks - SLOT_TOLERANCE))
    return ticks


@helper
def is_after(time: float, limit: float) -> bool:
    return time > limit * _ROUNDING


@helper
def settle(task: Record, end: float) -> float:
    """Note when a task's result would be back, and return the rise of its cost."""
    before = task.cost
    task.dropped, task.end = is_after(end, task.due), min(end, task.due)
    if task.dropped:
        task.cost = task.energy_j + task.drop_cost
    else:
        task.cost = task.energy_j + task.cost_per_tick * (task.end - task.arrival)
    return task.cost - before


@helper
def link(tasks: Array, server: Record, index: int, before: int) -> None:
    """Put a task into a server's line, behind the task `before`."""
    task = tasks[index]
    task.before, task.after = before, server.first if before == NONE else tasks[before].after
    task.freed, task.found_empty = -1.0, False
    if before != NONE:
        tasks[before].after = index
    if task.after == server.first:
        server.first = index
    if task.after == NONE:
        server.last = index
    else:
        tasks[task.after].before = index


@helper
def unlink(tasks: Array, server: Record, index: int) -> None:
    task = tasks[index]
    task.server = NONE
    if task.before != NONE:
        tasks[task.before].after = task.after
    if server.first == index:
        server.first = task.after
    if task.after == NONE:
        server.last = task.before
    else:
        tasks[task.after].before = task.before


@hot_helper
def _serve_in_order(system: Record, tasks: Array, before: int, index: int) -> float:
    rise, free = 0.0, 0.0 if before == NONE else tasks[before].freed
    while index != NONE:
        task = tasks[index]
        system.events += 1
        task.begin = max(free, task.reach)
        done = task.begin + rounded_up(system, task.work)
        rise += settle(task, done + task.way_back)
        free = max(free, min(done, task.due))
        if free == task.freed:
            break
        task.freed, index = free, task.after
    return rise


@helper
def _next_departure(system: Record, tasks: Array, served: Array, count: int, now: float) -> float:
    least_work = soonest_due = math.inf
    for position in range(count):
        least_work = min(least_work, served[position].work)
        soonest_due = min(soonest_due, tasks[served[position].task].due)
    return max(now, min(now + rounded_up(system, least_work * count), soonest_due))


@helper
def _take_up(tasks: Array, entry: Record, index: int, now: float) -> None:
    entry.task, entry.work, tasks[index].begin = index, tasks[index].work, now


@helper
def share(world: World, server: Record, index: int, changed: int, until: float) -> float:
    """Run a shared server from the task `index`, which is its first or found it empty.

    The run ends where the server is empty, as it was before, at or after the task `changed`. With a finite
    `until` it ends by then, and what has happened is final: the tasks that have left are taken off the line.
    """
    system, tasks, phones, served = world.system, world.tasks, world.phones, world.served
    rise, now, count, past_change = 0.0, server.clock, 0, False
    while count or index != NONE:
        system.events += 1 + count
        then = math.inf if index == NONE else max(now, tasks[index].reach)
        if count:
            then = min(then, _next_departure(system, tasks, served, count, now))
        if then > until:
            break
        sharers = count
        for position in range(sharers - 1, -1, -1):
            entry = served[position]
            task = tasks[entry.task]
            is_done = not is_after(now + rounded_up(system, entry.work * sharers), then)
            if not is_done and task.due > then:
                entry.work -= (then - now) / sharers
                continue
            task.freed = then
            rise += settle(task, then + task.way_back if is_done else math.inf)
            if until < math.inf:
                unlink(tasks, server, entry.task)
            if task.behind != NONE:
                _take_up(tasks, entry, task.behind, then)
            else:
                count -= 1
                phones[task.phone].tail = NONE
                entry.task, entry.work = served[count].task, served[count].work
        now = then
        while index != NONE and tasks[index].reach <= now:
            task, phone = tasks[index], phones[tasks[index].phone]
            past_change |= index == changed
            if past_change and task.found_empty and not count:
                return rise
            task.found_empty, task.behind = count == 0, NONE
            if phone.tail == NONE:
                begin = task.begin if task.reach < now else now  # it may have begun before the clock
                _take_up(tasks, served[count], index, begin)
                count += 1
            else:
                tasks[phone.tail].behind = index
            phone.tail, index = index, task.after
    if until < math.inf:
        server.clock = now
        for position in range(count):
            task = tasks[served[position].task]
            task.work, phones[task.phone].tail = served[position].work, NONE
    return rise


@hot_helper
def serve(world: World, server: Record, before: int, changed: int) -> float:
    """Bring a server's tasks up to date, after its line has changed between `before` and `changed`."""
    tasks = world.tasks
    if not world.system.shared_cpu:
        return _serve_in_order(world.system, tasks, before, changed)
    while before != NONE and not tasks[before].found_empty:
        before = tasks[before].before
    return share(world, server, server.first if before == NONE else before, changed, math.inf)
