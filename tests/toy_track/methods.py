"""The track's methods. Each takes a problem, a seed and a clock."""

import itertools

import numpy as np

from mec_gym._tracks.track import Method, Outcome
from tests.toy_track.problem import allocate


def follow(jobs, servers):
    done = allocate(jobs, servers)
    return Outcome.of_cost(done, done.cost, bound=jobs.seconds.sum())


def in_turn(jobs, seed, clock):
    return follow(jobs, np.arange(jobs.num_tasks) % 2)


def exhaustive(jobs, seed, clock):
    choices = itertools.product((0, 1), repeat=jobs.num_tasks)
    best = min((allocate(jobs, servers) for servers in choices), key=lambda done: done.cost)
    return Outcome.of_cost(best, best.cost, bound=best.cost)


METHODS = {"in-turn": Method(in_turn), "exhaustive": Method(exhaustive, most_tasks=12, sees_future=True)}
