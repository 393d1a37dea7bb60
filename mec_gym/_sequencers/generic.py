"""Searches that need only a function from whole orders to their costs: enumeration, insertion, local search.

Infinity is the worst cost. Every other must be above 0.
"""

import contextlib
import hashlib
import itertools
import math
import time
from collections.abc import Callable, Iterator

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._sequencers.search import Clock

# From int64 orders, shape (N, K), to their costs; or, when time runs out, to those of the first few.
Score = Callable[[Array], Array]

_MOST_REMEMBERED = 10_000_000  # orders: about a gigabyte
_LONGEST_KEY = 32  # tasks; a longer order is remembered by its digest
_BATCH_S = 0.02
_MOST_BATCHED = 4096
_REMOVED_TASKS = 4
_TEMPERATURE = 0.25  # as a share of what a failed round usually loses
_MOST_IDLE_ROUNDS = 200


class _Spent(Exception):
    """The search's time or its calls have run out."""


class Search:
    """Searches for one instance's order, which keep the `best` order seen and never score one twice.

    A search ends at the clock's limit, or once `most_calls` orders are scored. It always scores one.
    The clock is read between calls of `score`, which get more orders while they stay short.
    """

    def __init__(self, score: Score, num_tasks: int, clock: Clock, most_calls: float = math.inf) -> None:
        self._score, self._num_tasks, self._clock, self._most_calls = score, num_tasks, clock, most_calls
        self._known: dict[bytes, float] = {}
        self._batch_size = 1
        self.best, self.best_cost, self.calls = np.arange(num_tasks, dtype=np.int64), math.inf, 0

    def offer(self, orders: Array) -> None:
        """Score some orders, as candidates and as starts for `improve`."""
        with contextlib.suppress(_Spent):
            self._costs(np.array(orders, np.int64, ndmin=2))

    def enumerate(self) -> bool:
        """Try every order, and return whether that came to its end."""
        orders = itertools.permutations(range(self._num_tasks))
        with contextlib.suppress(_Spent):
            while chunk := list(itertools.islice(orders, _MOST_BATCHED)):
                self._costs(np.array(chunk, np.int64), remember=False)
            return True
        return False

    def insert(self, start: Array) -> None:
        """NEH: take the tasks as in `start`, and put each at its best place among those before it."""
        order = np.array(start, np.int64)
        with contextlib.suppress(_Spent):
            self._costs(order[None])
            for place in range(1, self._num_tasks):
                order = self._best_of(_insertions(order, place, place + 1))[0]

    def descend(self, start: Array | None = None) -> None:
        """Improve an order, by default the best so far, until no move or swap helps."""
        with contextlib.suppress(_Spent):
            self._descend(self.best if start is None else np.array(start, np.int64), None, swaps=True)

    def improve(self, rng: np.random.Generator) -> None:
        """Iterated greedy (Ruiz and Stützle, 2007) from the best order so far, until a limit is met.

        A round takes a few tasks out, puts each back at its best place, and descends. It is kept if it is no
        worse, and sometimes if it is. The search also ends when its rounds find no order that is new.
        """
        self._most_calls = min(self._most_calls, _MOST_REMEMBERED)
        with contextlib.suppress(_Spent):
            order, cost = self._descend(self.best, rng, swaps=True)
            usual_loss, idle_rounds = 0.0, 0
            while idle_rounds < _MOST_IDLE_ROUNDS and self.calls < self._count_orders():
                calls, best_cost = self.calls, self.best_cost
                # Where all nearby is known, or nothing is feasible, go further afield.
                start = rng.permutation(order) if idle_rounds > 2 or cost == math.inf else order
                trial, trial_cost = self._descend(self._rebuilt(start, rng), rng)
                if trial_cost < best_cost:
                    trial, trial_cost = self._descend(trial, rng, swaps=True)
                loss = trial_cost - cost if trial_cost > cost else 0.0
                if 0 < loss < math.inf:
                    usual_loss += (min(loss, 3 * usual_loss) - usual_loss) / 10 if usual_loss else loss
                if loss <= _TEMPERATURE * usual_loss * rng.exponential():
                    order, cost = trial, trial_cost
                idle_rounds = idle_rounds + 1 if self.calls == calls else 0

    def _count_orders(self) -> float:
        return math.factorial(self._num_tasks) if self._num_tasks < 13 else math.inf

    def _rebuilt(self, order: Array, rng: np.random.Generator) -> Array:
        count = min(_REMOVED_TASKS, self._num_tasks - 1)
        removed = rng.choice(self._num_tasks, count, replace=False)
        order = np.concatenate([np.delete(order, removed), order[removed]])
        for place in range(self._num_tasks - count, self._num_tasks):
            order = self._best_of(_insertions(order, place, place + 1), rng)[0]
        return order

    def _descend(
        self, order: Array, rng: np.random.Generator | None, swaps: bool = False
    ) -> tuple[Array, float]:
        """With `rng`, tasks take their turns at random, and move among places that are equally good."""
        count, cost, unhelped = self._num_tasks, self._costs(order[None])[0], 0
        for task in itertools.cycle(range(count) if rng is None else rng.permutation(count).tolist()):
            place = order.tolist().index(task)
            neighbours = _insertions(order, place, count)
            if swaps:
                neighbours = np.concatenate([neighbours, _swaps(order, place)])
            moved, moved_cost = self._best_of(neighbours, rng)
            unhelped = 1 if moved_cost < cost * (1 - 1e-12) else unhelped + 1
            if unhelped == 1 or rng is not None:
                order, cost = moved, moved_cost
            if unhelped >= count:
                break
        return order, cost

    def _best_of(self, orders: Array, rng: np.random.Generator | None = None) -> tuple[Array, float]:
        costs = self._costs(orders)
        least = min(costs)
        ties = [row for row, cost in enumerate(costs) if cost == least]
        return orders[ties[-1] if rng is None else ties[int(rng.random() * len(ties))]], least

    def _keys(self, orders: Array) -> list[bytes]:
        if self._num_tasks > _LONGEST_KEY:
            return [hashlib.blake2b(order.tobytes(), digest_size=16).digest() for order in orders]
        return orders.astype(np.uint8).view(f"V{self._num_tasks}").ravel().tolist()

    def _costs(self, orders: Array, remember: bool = True) -> list[float]:
        keys = self._keys(orders)
        new = {key: row for row, key in enumerate(keys) if key not in self._known}
        if not new and self._clock.expired():
            raise _Spent
        found = zip(new, self._new_costs(orders[list(new.values())]), strict=True)
        if not remember:
            return [cost for _, cost in found]
        self._known.update(found)
        return [self._known[key] for key in keys]

    def _new_costs(self, orders: Array) -> Iterator[float]:
        while len(orders):
            if self.calls and (self.calls >= self._most_calls or self._clock.expired()):
                raise _Spent
            size = int(max(1, min(self._batch_size, self._most_calls - self.calls)))
            started = time.perf_counter()
            costs = self._score(orders[:size])
            batch, orders = orders[: len(costs)], orders[len(costs) :]
            if not self._clock.limited:
                self._batch_size = _MOST_BATCHED
            else:  # as many as take a moment, but never many more than were tried
                fitting = len(batch) * _BATCH_S / max(time.perf_counter() - started, 1e-9)
                self._batch_size = int(
                    max(1, min(fitting, 4 * max(len(batch), self._batch_size), _MOST_BATCHED))
                )
            best = costs.argmin()
            if costs[best] < self.best_cost or not self.calls:
                self.best, self.best_cost = batch[best].copy(), float(costs[best])
            self.calls += len(batch)
            yield from costs.tolist()


def _insertions(order: Array, place: int, count: int) -> Array:
    """Return `order` with the task at `place` moved to each of the first `count` places."""
    others = np.concatenate([order[:place], order[place + 1 :], order[place : place + 1]])
    targets, places = np.arange(count)[:, None], np.arange(len(order))
    return others[np.where(places == targets, -1, places - (places > targets))]


def _swaps(order: Array, place: int) -> Array:
    orders, rows = np.tile(order, (len(order), 1)), np.arange(len(order))
    orders[rows, place], orders[rows, rows] = order, order[place]
    return orders
