"""The fading track's rule from physical start times, solved by Clarabel, and awkward instances."""

import math
from typing import Any

import cvxpy as cp
import numpy as np

from benchmarks.references import extreme_instance
from mec_gym import Instance, Schedule

# Where a duration hardly changes the energy, the usual tolerances leave it off by 1%.
_TIGHT = {"tol_gap_abs": 1e-12, "tol_gap_rel": 1e-12, "tol_feas": 1e-12}


def _forecast_gains(instance: Any, step: int, ahead: int) -> Any:
    kept = instance.correlation ** (2 * ahead)
    return instance.channel_gain * instance.fading[step] ** kept * math.exp(-np.euler_gamma * (1 - kept))


def _transfer(instance: Instance, bits: Any, tasks: list[int], step: int, ahead: int) -> tuple[float, float]:
    """Return the bits and the forecast gain of the average of some tasks, or of one."""
    logs = np.log(_forecast_gains(instance, step, ahead)[tasks])
    return bits[tasks].mean(), math.exp(np.average(logs, weights=bits[tasks]))


def planned_seconds(schedule: Schedule, step: int, fixed_order: bool) -> float:
    """Solve the plan that the rule makes at one step of an episode, and return its first duration."""
    instance, order = schedule.instance, schedule.order.tolist()
    count, unit_s = instance.num_tasks, instance.deadline_s / instance.num_tasks
    groups = [
        [task] if fixed_order or place <= step else order[step + 1 :] for place, task in enumerate(order)
    ]
    finishes = list((schedule.execute_start_s + schedule.execute_s)[order][:step] / unit_s)
    if step < count:
        start_s, downloads = schedule.upload_start_s[order[step]], list(range(count))
    else:
        first, *later = (order.index(task) for task in schedule.download_order[step - count :])
        start_s, downloads = schedule.download_start_s[order[first]], [first, *sorted(later)]
    uploads = list(range(step, count))
    seconds = cp.Variable(len(uploads) + len(downloads), nonneg=True)
    channel_free: Any = start_s / unit_s
    for index, place in enumerate(uploads):
        channel_free = channel_free + seconds[index]
        cpu_start = cp.maximum(channel_free, finishes[-1]) if finishes else channel_free
        finishes.append(cpu_start + instance.execute_s[groups[place]].mean() / unit_s)
    for index, place in enumerate(downloads, len(uploads)):
        channel_free = cp.maximum(channel_free, finishes[place]) + seconds[index]
    sides = [(instance.upload_bits, place) for place in uploads] + [
        (instance.download_bits, place) for place in downloads
    ]
    bits, gains = np.transpose(
        [_transfer(instance, each, groups[place], step, ahead) for ahead, (each, place) in enumerate(sides)]
    )
    sizes = bits * math.log(2) / instance.bandwidth_hz / unit_s
    weights = np.where(np.arange(len(sides)) < len(uploads), 1, instance.bs_weight) / gains
    weights /= weights @ sizes
    for _ in range(2):  # the second time, on the scale of the answer
        cone = cp.Variable(len(sides))
        constraints = [
            cp.ExpCone(sizes + cp.multiply(np.log(weights), seconds), seconds, cone),
            channel_free <= count,
        ]
        weights = weights / cp.Problem(cp.Minimize(cp.sum(cone) - weights @ seconds), constraints).solve(
            "CLARABEL", **_TIGHT
        )
    return float(np.asarray(seconds.value)[0] * unit_s)


def extreme_faded_instance(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Add fades of up to 100 dB, and any correlation, to `extreme_instance`."""
    fading = rng.exponential(size=(2 * num_tasks, num_tasks))
    fading[rng.random(fading.shape) < rng.choice([0, 0.1, 0.5])] *= 1e-10
    correlation = rng.choice([0.0, 0.7, 1.0, rng.random()])
    return extreme_instance(rng, num_tasks).replace(fading=fading, correlation=correlation)


def hindsight_energy(schedule: Schedule) -> float:
    """Solve for the least transmit energy of a schedule's two orders, with every start time a variable."""
    instance: Any = schedule.instance
    count, unit_s = instance.num_tasks, instance.deadline_s / instance.num_tasks
    tasks = np.concatenate([schedule.order, schedule.download_order])
    bits = np.concatenate(
        [instance.upload_bits[schedule.order], instance.download_bits[schedule.download_order]]
    )
    gains = instance.channel_gain[tasks] * instance.fading[np.arange(2 * count), tasks]
    weights = (
        np.repeat([1, instance.bs_weight], count)
        * instance.noise_w
        * unit_s
        / gains
        / schedule.transmit_energy_j
    )
    starts, seconds, cone = (cp.Variable(2 * count, nonneg=True) for _ in range(3))
    finishes, execute = cp.Variable(count), instance.execute_s / unit_s
    ends, order = starts + seconds, schedule.order
    constraints = [
        cp.ExpCone(
            bits * math.log(2) / instance.bandwidth_hz / unit_s + cp.multiply(np.log(weights), seconds),
            seconds,
            cone,
        ),
        starts[1:] >= ends[:-1],
        ends[-1] <= count,
        finishes[order] >= ends[:count] + execute[order],
        finishes[order[1:]] >= finishes[order[:-1]] + execute[order[1:]],
        starts[count:] >= finishes[schedule.download_order],
    ]
    problem = cp.Problem(cp.Minimize(cp.sum(cone) - weights @ seconds), constraints)
    return problem.solve("CLARABEL") * schedule.transmit_energy_j
