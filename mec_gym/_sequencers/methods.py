"""The named methods that choose an order."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mec_gym._limits import MAX_EXHAUSTIVE_TASKS, MAX_SEARCH_TASKS, MAX_TASKS
from mec_gym._model.instance import Instance
from mec_gym._sequencers.exact import USUAL_WORK, exact
from mec_gym._sequencers.exhaustive import exhaustive
from mec_gym._sequencers.heuristics import johnson, local_search, neh
from mec_gym._sequencers.search import Clock, Found


class Ordering(NamedTuple):
    """`find` takes an instance of the order track, a seed and a clock."""

    find: Callable[[Instance, int | None, Clock], Found]
    most_tasks: int = MAX_TASKS


ORDERINGS = {
    "johnson": Ordering(lambda instance, seed, clock: Found(johnson(instance))),
    "random": Ordering(
        lambda instance, seed, clock: Found(np.random.default_rng(seed).permutation(instance.num_tasks))
    ),
    "neh": Ordering(lambda instance, seed, clock: Found(neh(instance, clock)), MAX_SEARCH_TASKS),
    "local-search": Ordering(
        lambda instance, seed, clock: local_search(instance, np.random.default_rng(seed), clock),
        MAX_SEARCH_TASKS,
    ),
    "exact": Ordering(
        lambda instance, seed, clock: exact(instance, clock, clock.effort * USUAL_WORK), MAX_SEARCH_TASKS
    ),
    "exhaustive": Ordering(lambda instance, seed, clock: exhaustive(instance, clock), MAX_EXHAUSTIVE_TASKS),
}
