"""Searches that know all tasks. Each goes on from a world in which every task has a place."""

import math

from mec_gym._model.kernels.draws import start_stream, uniform
from mec_gym._model.kernels.jit import helper, hot_helper, kernel
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.dispatch.kernels.online import look_alone
from mec_gym._tracks.dispatch.kernels.records import NONE, World
from mec_gym._tracks.dispatch.kernels.rules import random_place
from mec_gym._tracks.dispatch.kernels.simulator import is_available, move, total_cost

_PAIRED_SHARE = 0.5
_NEIGHBOURS = 12


@kernel
def least_costs(world: World, costs: Array) -> None:
    """Fill in a cost for each task that no choice of places can take it below."""
    for index in range(len(costs)):
        costs[index] = look_alone(world, index)[1]


@hot_helper
def _rival(world: World, index: int, place: int) -> int:
    """Draw a task that arrives at about the same time and has this place, or NONE."""
    step = 1 if uniform(world.system) < 0.5 else -1
    other = index + step * (1 + int(uniform(world.system) ** 2 * _NEIGHBOURS))
    for _ in range(_NEIGHBOURS):
        if not 0 <= other < world.system.known:
            break
        if world.tasks[other].place == place:
            return other
        other += step
    return NONE


@hot_helper
def _try_change(world: World, index: int, allowed_rise: float) -> None:
    """Move a task, and maybe a rival out of its way. Take that back if it costs more than is allowed."""
    old_place = world.tasks[index].place
    place = random_place(world, index, old_place)
    if place == NONE:
        return
    rise = move(world, index, place)
    if rise <= allowed_rise:
        return
    rival = _rival(world, index, place) if uniform(world.system) < _PAIRED_SHARE else NONE
    if rival != NONE:
        swaps = uniform(world.system) < 0.5 and is_available(world, rival, old_place)
        refuge = old_place if swaps else random_place(world, rival, place)
        if refuge != NONE:
            if rise + move(world, rival, refuge) <= allowed_rise:
                return
            move(world, rival, place)
    move(world, index, old_place)


@kernel
def anneal(world: World, key: int, temperature: float, events: int) -> float:
    """Try random changes at one temperature, for about so many events. Return the cost after them."""
    system = world.system
    start_stream(system, key)
    system.events, index = 0, int(uniform(system) * system.known)
    while system.events < events:
        system.events += 1
        _try_change(world, index, -temperature * math.log(uniform(system)))
        index = (index + 1) % system.known
    return total_cost(world)


@helper
def _next_place(world: World, index: int) -> int:
    """Return the task's next available place, and after the last one the first."""
    count = world.system.num_servers + 1
    place = (world.tasks[index].place + 1) % count
    while not is_available(world, index, place):
        place = (place + 1) % count
    return place


@kernel
def enumerate_places(world: World, count: int, least_cost: float, best: Array) -> float:
    """Go on through `count` choices of places as an odometer does. Keep one under `least_cost` in `best`."""
    for _ in range(count):
        for index in range(len(best) - 1, -1, -1):
            old_place, place = world.tasks[index].place, _next_place(world, index)
            if place != old_place:
                move(world, index, place)
            if place > old_place:
                break
        cost = total_cost(world)
        if cost < least_cost:
            least_cost = cost
            for index in range(len(best)):
                best[index] = world.tasks[index].place
    return least_cost
