"""The online rules, which decide each task from what is known when it arrives."""

import math

from mec_gym._model.kernels.draws import start_stream, uniform
from mec_gym._model.kernels.jit import helper, hot_helper, kernel
from mec_gym._model.kernels.records import Array, Record
from mec_gym._tracks.dispatch.kernels.online import arrive, decide, elapsed, saving_rate
from mec_gym._tracks.dispatch.kernels.records import LOCAL, NONE, RADIO, World
from mec_gym._tracks.dispatch.kernels.simulator import is_available, rate_bps, restart

# These look at no queue.
OWN_PHONE, RANDOM, STRONGEST_LINK = range(3)
# These do.
SHORTEST_QUEUE, SELFISH, GREEDY, PRICED = range(3, 7)

_TIE = 1e-9  # scores this close, as a share, differ only by rounding
_DELAY_SHARE = 0.2  # later tasks can go elsewhere, so they suffer only a part of what one queue would cause
_DROP_SHARE = 0.003  # waiting raises the risk of a drop a little, which decides where delay itself is free
_DISPLACED_SHARE = 0.6  # the work that gives way is that which saves least


@helper
def _strongest_link(world: World, index: int) -> int:
    """Among equal links the least latency wins, and phones spread over the servers that are still equal."""
    count, best, best_bps, best_latency = world.system.num_servers, LOCAL, 0.0, 0.0
    for turn in range(count):
        number = (world.tasks[index].phone_id + turn) % count
        bps, latency = rate_bps(world.uplinks, index, number), world.servers[number].latency
        if bps > best_bps or (bps == best_bps and latency < best_latency):
            best, best_bps, best_latency = number + 1, bps, latency
    return best


@hot_helper
def random_place(world: World, index: int, other_than: int) -> int:
    """Draw one of a task's available places but `other_than`, or NONE if there is none."""
    count = 0
    for place in range(world.system.num_servers + 1):
        count += place != other_than and is_available(world, index, place)
    skipped = int(uniform(world.system) * count)
    for place in range(world.system.num_servers + 1):
        if place != other_than and is_available(world, index, place):
            if not skipped:
                return place
            skipped -= 1
    return NONE


@kernel
def choose_blindly(world: World, rule: int, key: int, places: Array) -> None:
    """Fill in the places of a rule that looks at no queue, and so needs no simulation."""
    start_stream(world.system, key)
    for index in range(len(places)):
        if rule == RANDOM:
            places[index] = random_place(world, index, NONE)
        elif rule == OWN_PHONE and is_available(world, index, LOCAL):
            places[index] = LOCAL
        else:
            places[index] = _strongest_link(world, index)


@helper
def _queue_price(world: World, queue: Record, work: float, backlog: float) -> float:
    """Price what `work` behind `backlog` does to later tasks, if they come as they have so far.

    They wait longer, as in an M/G/1 queue. But at worst as much of their work goes elsewhere, and loses what
    it would have saved here. The price lies under both.
    """
    # Where servers are shared no task blocks another, and a price on drops can bring more of them.
    drop_share = 0.0 if world.system.shared_cpu else _DROP_SHARE
    # A short past says little of a long backlog, so no more tasks are expected within it than have come.
    weight = (queue.delay_weight + drop_share * queue.drop_weight) / (elapsed(world) + backlog)
    waiting = _DELAY_SHARE * weight * work * (backlog + work / 2)
    if not (waiting and saving_rate(queue)):
        return 0.0
    return waiting / (1 + waiting / (_DISPLACED_SHARE * work * saving_rate(queue)))


@helper
def _score(world: World, place: int, rule: int) -> float:
    option = world.options[place]
    if rule == SHORTEST_QUEUE:
        return float(option.num_waiting)
    if rule == SELFISH:
        return option.own_cost
    if rule == GREEDY:
        return option.added_cost
    queue = world.traffic[world.tasks[world.system.known - 1].phone, min(place, RADIO)]
    price = _queue_price(world, queue, option.phone_held, option.phone_wait)
    if place != LOCAL:
        price += _queue_price(world, world.servers[place - 1], option.server_held, option.server_wait)
    return option.added_cost + price


@helper
def _best_place(world: World, rule: int) -> int:
    """On a tie the least backlog wins, and then the place that is quickest for the task alone."""
    least = math.inf
    for place in range(len(world.options)):
        if world.options[place].available:
            least = min(least, _score(world, place, rule))
    best, best_backlog, best_alone = NONE, math.inf, math.inf
    for place in range(len(world.options)):
        option = world.options[place]
        if option.available and _score(world, place, rule) <= least + _TIE * abs(least):
            backlog, alone = option.phone_wait + option.backlog, option.upload + option.run + option.way
            is_level = backlog <= best_backlog * (1 + _TIE)
            if backlog < best_backlog * (1 - _TIE) or (is_level and alone < best_alone):
                best, best_backlog, best_alone = place, backlog, alone
    return best


@kernel
def play_rule(world: World, rule: int, first: int, events: int, places: Array) -> int:
    """Decide tasks from the `first` on, for about so many events. Return the first that is still open."""
    if not first:
        restart(world)
    world.system.events = 0
    while world.system.known < len(places) and world.system.events < events:
        arrive(world)
        places[world.system.known - 1] = _best_place(world, rule)
        decide(world, places[world.system.known - 1])
    return world.system.known
