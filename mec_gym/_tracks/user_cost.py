"""What is minimised: the track's cost, or a user's own cost of an order, whose values are checked."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._sequencers.search import Clock

Cost = Callable[[Instance, NDArray[np.int64]], float]

_MOST_SHOWN_TASKS = 60


class CostError(ValueError):
    """A user's cost raised, or returned what is no cost."""


class Objective:
    """The track's own cost. Only for this do our bounds, proofs and stored references hold.

    `name` and `function` are those of a user's cost, and None here.
    """

    name: str | None = None
    function: Any = None
    has_bounds = True

    def shown_columns(self, problem: Any) -> tuple[str, ...]:
        """Name the problem's extra columns that a policy needs to see."""
        return ()

    def for_one_run(self) -> "Objective":
        """Return the objective for one run of a player, which may try orders before we score its choice."""
        return self


OWN_COST = Objective()


class UserCost(Objective):
    """Calls ``function(instance, order)``, or ``function.batch(instance, orders)`` if there is one."""

    name: str
    has_bounds = False

    def __init__(self, function: Cost) -> None:
        if not callable(function):
            raise ValueError(
                f"cost must be a function from an instance and an order to a number, not {function!r}."
            )
        self.function, self.name = function, _name_of(function)

    def shown_columns(self, problem: Any) -> tuple[str, ...]:
        return tuple(problem.extra)

    def for_one_run(self) -> Objective:
        return RememberingCost(self.function)

    def score(self, instance: Instance, orders: Array, clock: Clock | None = None) -> Array:
        """Return the cost of each row. Once `clock` has expired, return those that are done, at least one."""
        if len(orders) and callable(getattr(self.function, "batch", None)):
            return self._score_together(instance, orders)
        costs = []
        for row, order in enumerate(orders.copy()):  # the function may change what it is given
            try:
                cost = self.function(instance, order)
            except Exception as error:  # the user's code may raise anything
                raise self._error(f"raised {type(error).__name__}: {error}", orders[row]) from error
            costs.append(cost if isinstance(cost, float) and cost > 0 else self._checked(cost, orders[row]))
            if clock is not None and clock.expired():
                break
        return np.array(costs, np.float64)

    def calls(self, instance: Instance) -> int:
        """Return how many of the instance's orders were scored, if that is counted."""
        return 0

    def _score_together(self, instance: Instance, orders: Array) -> Array:
        try:
            returned = self.function.batch(instance, orders.copy())
        except Exception as error:
            if len(orders) == 1:
                raise self._error(f"raised {type(error).__name__}: {error}", orders[0]) from error
            for order in orders:  # to name the one that fails
                self._score_together(instance, order[None])
            what = f"raised {type(error).__name__}: {error}, in a batch of {len(orders)} that began"
            raise self._error(what, orders[0]) from error
        try:
            costs = np.asarray(returned)
        except (TypeError, ValueError, RuntimeError):
            costs = np.array(None)
        if costs.shape != (len(orders),):
            raise CostError(
                f"The batch method of the cost {self.name} must return one number for each of its "
                f"{len(orders)} orders, but returned a {type(returned).__name__} of shape {costs.shape}."
            )
        if costs.dtype.kind in "iuf" and (costs > 0).all():
            return costs.astype(np.float64)
        return np.array([self._checked(*pair) for pair in zip(costs.tolist(), orders, strict=True)])

    def _checked(self, returned: Any, order: Array) -> float:
        try:
            if isinstance(returned, str | bytes | bool | np.bool_ | complex) or np.ndim(returned):
                raise TypeError
            cost = float(returned)
        except (TypeError, ValueError, OverflowError):
            raise self._error(f"returned {returned!r:.60}", order, " It must return one number.") from None
        if math.isnan(cost):
            raise self._error("returned NaN", order, " For an order that is not feasible, return math.inf.")
        if cost <= 0:
            way_out = " Gaps are ratios, so a cost must be above 0. Add a constant that keeps it there."
            raise self._error(
                f"returned {'0' if cost == 0 else f'a negative number, {cost:g},'}", order, way_out
            )
        return cost

    def _error(self, what: str, order: Array, way_out: str = "") -> CostError:
        shown = (
            f"{order[:_MOST_SHOWN_TASKS].tolist()}{' and so on' if len(order) > _MOST_SHOWN_TASKS else ''}"
        )
        return CostError(f"The cost {self.name} {what.rstrip('.')} on the order {shown}.{way_out}")


class RememberingCost(UserCost):
    """Scores each order of an instance once, however often a method asks. It serves one run of a method."""

    def __init__(self, function: Cost) -> None:
        super().__init__(function)
        self._known: dict[Instance, dict[bytes, float]] = {}

    def score(self, instance: Instance, orders: Array, clock: Clock | None = None) -> Array:
        orders, known = np.asarray(orders, np.int64), self._known.setdefault(instance, {})
        keys = [order.tobytes() for order in orders]
        new = {key: row for row, key in enumerate(keys) if key not in known}
        known.update(zip(new, super().score(instance, orders[list(new.values())]).tolist(), strict=True))
        return np.array([known[key] for key in keys])

    def calls(self, instance: Instance) -> int:
        return len(self._known.get(instance, ()))


def as_objective(cost: Cost | Objective | None) -> Objective:
    if cost is None:
        return OWN_COST
    return cost if isinstance(cost, Objective) else UserCost(cost)


def noise_warning(name: str | None) -> str:
    return (
        f"The cost {name} gave two values for one order, so no optimum is proven, and a search keeps what "
        "was merely lucky. Fix your simulator's seed: make its generator inside the function, as "
        "np.random.default_rng(0), and return the mean of several runs."
    )


def _name_of(function: Any) -> str:
    if isinstance(function, functools.partial) and not hasattr(function, "__name__"):
        return _name_of(function.func)
    return str(getattr(function, "__name__", type(function).__name__))
