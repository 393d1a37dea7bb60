"""Algorithm 1, NEH and insertion local search."""

import itertools

import numpy as np

from mec_gym._model.flowshop import johnson_order
from mec_gym._model.instance import Instance, records_of
from mec_gym._model.kernels.records import DOWN, UP, Array
from mec_gym._sequencers.search import Clock, Found, Moves

RESTARTS_WITHOUT_LIMIT = 10


def johnson(instance: Instance) -> Array:
    """Algorithm 1's order: Johnson's rule on Lemma 1's durations."""
    seconds = records_of(instance).transfers["seconds"]
    return johnson_order(seconds[UP], instance.execute_s, seconds[DOWN])


def neh(instance: Instance, clock: Clock) -> Array:
    """Insert tasks one by one, longest first, where the energy is least (Nawaz, Enscore and Ham).

    A partial order keeps the instance's slack. At the time limit, the tasks that are left go last.
    """
    lengths = records_of(instance).transfers["seconds"].sum(axis=0) + instance.execute_s
    order = np.argsort(-lengths, kind="stable")
    moves = Moves(instance, clock)
    for count in range(2, len(order) + 1):
        if clock.expired():
            break
        moves.reinsert(order[:count], order[count - 1])
    return order


def first_descent(instance: Instance, clock: Clock) -> tuple[Array, float]:
    """Descend from the better of Algorithm 1 and NEH. Return the order and its log energy."""
    moves, order = Moves(instance, clock), johnson(instance)
    if not moves.should_stop(moves.log_energy(order)):
        order = min(order, neh(instance, clock), key=moves.log_energy)
    return order, moves.descend(order)


def local_search(instance: Instance, rng: np.random.Generator, clock: Clock) -> Found:
    """Descend by insertion moves, and restart from random orders until Lemma 1 is met or time is up."""
    best, best_log = first_descent(instance, clock)
    moves = Moves(instance, clock)
    for _ in itertools.count() if clock.limited else range(RESTARTS_WITHOUT_LIMIT):
        if moves.should_stop(best_log):
            break
        order = rng.permutation(np.arange(instance.num_tasks, dtype=np.int64))
        if (log_energy := moves.descend(order)) < best_log:
            best, best_log = order, log_energy
    return Found(best)
