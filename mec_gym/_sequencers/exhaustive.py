"""The paper's optimal solution: try all K! orders."""

import math

import numpy as np

from mec_gym._model.instance import Instance, records_of
from mec_gym._model.kernels.records import new_workspace
from mec_gym._sequencers.kernels.moves import enumerate_orders
from mec_gym._sequencers.search import Clock, Found

_ORDERS_BETWEEN_CHECKS = 5_000


def exhaustive(instance: Instance, clock: Clock) -> Found:
    order = np.arange(instance.num_tasks, dtype=np.int64)
    best, best_log = order.copy(), math.inf
    workspace = new_workspace(instance.num_tasks)
    while True:
        best_log, more = enumerate_orders(
            records_of(instance).system,
            records_of(instance).transfers,
            order,
            _ORDERS_BETWEEN_CHECKS,
            best,
            best_log,
            *workspace,
        )
        if not more:
            return Found(best, best_log)
        if clock.expired():
            return Found(best)
