"""The intervals of means and of ratios. `python -m benchmarks.coverage` shows how often they hold the truth.

A good method's gap comes from rare instances, which a sample may miss altogether. The sample's own spread
then says too little, under a bootstrap too. So each side of Student's interval makes room for one more
extreme value than was seen, much as Fay and Feuer's interval does for rare events.
"""

import math
from typing import NamedTuple

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.track import OPTIMAL_WITHIN

_LEAST_INSTANCES = 30
_LEAST_CARRIERS = 15
_UNSEEN = math.log(2)  # an instance that the sample missed may at least double or halve the energy
_OVER_INSTANCES = 0.975
_OVER_SEEDS = 0.99  # seeds are few and their gaps skewed: at 0.975 the interval held under 90% of the time
_HEAVY_TAIL = 0.4  # from 0.5, a variance is infinite; and few values estimate it
_LITTLE_TIME = 0.2


class Estimate(NamedTuple):
    """`low` and `high` are NaN where the sample cannot support an interval."""

    mean: float
    error: float = math.nan
    low: float = math.nan
    high: float = math.nan


def _spread(values: Array, quantile: float, unseen: tuple[float, float] = (0, 0)) -> Array:
    """Return the standard error of a mean, and how far its interval reaches down and up."""
    from scipy.special import stdtrit

    count = len(values)
    if count < 2:
        return np.zeros(3)
    deviations = values - values.mean()
    error = deviations.std(ddof=1) / math.sqrt(count)
    one_more = np.maximum([-deviations.min(), deviations.max()], unseen) / count
    return np.append(error, one_more + stdtrit(count - 1, quantile) * np.hypot(error, one_more))


def _carriers(values: Array) -> float:
    """Return how many values of equal size would make up the spread as these do."""
    deviations = abs(values - values.mean())
    return deviations.sum() ** 2 / (deviations**2).sum() if deviations.max() > OPTIMAL_WITHIN else 0


def can_run_out_of_time(spare_times: Array) -> bool:
    """Tell whether schedules like these come arbitrarily close to filling the deadline with executions.

    The log of the energy grows like 1 / spare time. Its mean then rests on instances that a sample of any
    size misses, though nothing in the sample's energies need show it. This is Hill's estimate of that tail.
    """
    spare_times = np.sort(spare_times[spare_times > 0])
    count = max(10, int(1.5 * math.sqrt(len(spare_times))))
    if len(spare_times) <= count or spare_times[0] > _LITTLE_TIME:
        return False
    return bool(np.log(spare_times[count] / spare_times[:count]).mean() > _HEAVY_TAIL)


def is_unsteady(logs: Array, spare_times: Array, rival_spare_times: Array | None = None) -> bool:
    """Tell whether rare instances may carry a mean log ratio. Arrays are by training seed and instance.

    A side that ever loses is judged on all instances, and on those where it loses.
    """
    sides = list(zip(spare_times, logs > OPTIMAL_WITHIN, strict=True))
    if rival_spare_times is not None:
        sides += zip(rival_spare_times, logs < -OPTIMAL_WITHIN, strict=True)
    return any(
        can_run_out_of_time(times) or can_run_out_of_time(times[loses])
        for times, loses in sides
        if loses.any()
    )


def estimate(
    logs: Array, *, least: float = -math.inf, rival_runs: Array | None = None, unseen: float = _UNSEEN
) -> Estimate:
    """Estimate the mean over instances and training seeds, with a 95% interval.

    Parameters
    ----------
    logs
        By training seed and instance.
    least
        What no instance can fall below, as 0 for a gap.
    rival_runs
        If `logs` are ratios to a method with several seeds, the mean log of each of those.
    unseen
        How far from the mean an instance that the sample missed may lie, at least.
    """
    if not np.isfinite(logs).all():
        return Estimate(math.inf if np.isposinf(logs).any() else math.nan)
    by_instance, mean = logs.mean(axis=0), float(logs.mean())
    if len(by_instance) < 2:
        return Estimate(mean)
    spreads = [
        _spread(by_instance, _OVER_INSTANCES, (0 if math.isfinite(least) else unseen, unseen)),
        _spread(logs.mean(axis=1), _OVER_SEEDS),
    ]
    if rival_runs is not None:
        spreads.append(_spread(-rival_runs, _OVER_SEEDS))
    error, down, up = np.linalg.norm(spreads, axis=0).tolist()
    if len(by_instance) < _LEAST_INSTANCES or _carriers(by_instance) < _LEAST_CARRIERS:
        return Estimate(mean, error)
    return Estimate(mean, error, max(mean - down, min(least, mean)), mean + up)


def estimate_mean(values: Array, most: float = math.inf) -> Estimate:
    """Estimate an arithmetic mean in any unit. It is taken to be 0 or more if all values are."""
    scale = float(abs(values).mean())
    if not 0 < scale < math.inf:
        return Estimate(float(values.mean()), 0.0 if scale == 0 else math.nan)
    found = estimate(values / scale, least=0 if values.min() >= 0 else -math.inf, unseen=0)
    return Estimate(float(values.mean()), *(min(scale * each, most) for each in found[1:]))


def estimate_ratio(costs: Array, rival_costs: Array, least: float = -math.inf) -> Estimate:
    """Estimate the log of a ratio of mean costs. Both are by training seed and instance, and may hold zeros.

    To first order, an instance moves that log by its cost over the mean cost, less the same for the rival.
    So these terms take the place of log ratios, and the pairs stay together.
    """
    mean, rival_mean = float(costs.mean()), float(rival_costs.mean())
    if math.isnan(rival_mean) or math.inf in (mean, rival_mean):
        return Estimate(math.inf if mean == math.inf and not math.isnan(rival_mean) else math.nan)
    if 0 in (mean, rival_mean):
        return Estimate(0.0 if mean == rival_mean else math.copysign(math.inf, mean - rival_mean))
    rivals = rival_costs / rival_mean
    terms = math.log(mean) - math.log(rival_mean) + costs / mean - rivals.mean(axis=0)
    return estimate(terms, least=least, rival_runs=rivals.mean(axis=1), unseen=0)
