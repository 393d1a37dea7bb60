"""Users' problems whose answers are known."""

import itertools
import math

import numpy as np

import mec_gym


def energy(instance, order):
    return mec_gym.score_orders(instance, [order], on_overflow="inf")[0]


def weighted_completion(instance, order):
    """One machine. Smith's rule is optimal."""
    return float(instance.extra["priority"][order] @ np.cumsum(instance.execute_s[order]))


def smith_order(instance):
    return np.argsort(instance.execute_s / instance.extra["priority"])


def first_task_must_lead(instance, order):
    return weighted_completion(instance, order) if order[0] == 0 else math.inf


def with_priorities(rng, num_tasks, track="order"):
    instance = mec_gym.sample_instance(None, num_tasks, int(rng.integers(2**32)), track=track)
    return instance.replace(extra={"priority": rng.uniform(1, 10, num_tasks)})


def flow_shop(*machines):
    ones = np.ones(len(machines[0]))
    extra = {f"machine {number}": times for number, times in enumerate(machines)}
    return mec_gym.Instance(ones, ones, ones, ones, extra=extra)


class Makespan:
    def __call__(self, instance, order):
        return self.batch(instance, order[None])[0]

    def batch(self, instance, orders):
        ends = np.zeros(orders.shape)
        for times in instance.extra.values():
            totals = np.cumsum(times[orders], axis=1)
            ends = totals + np.maximum.accumulate(ends - totals + times[orders], axis=1)
        return ends[:, -1]


def least_cost(cost, instance):
    return min(cost(instance, np.array(order)) for order in itertools.permutations(range(instance.num_tasks)))


class Recorded:
    def __init__(self, cost):
        self.cost, self.orders = cost, []

    def __call__(self, instance, order):
        self.orders.append(tuple(order))
        return self.cost(instance, order)
