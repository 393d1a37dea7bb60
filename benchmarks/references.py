"""Independent solvers of the allocation problem, and awkward instances. The tests use these too."""

import math
from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import mpmath as mp
import numpy as np
from scipy.optimize import minimize

from mec_gym import Instance


def _terms(instance: Instance, order: Sequence[int]) -> tuple[Any, Any, Any]:
    """Return sizes and weights (uploads, then downloads) and the executions, in units of T / K."""
    unit_s = instance.deadline_s / instance.num_tasks
    bits = np.concatenate([instance.upload_bits[order], instance.download_bits[order]])
    weight = unit_s * instance.noise_w / instance.channel_gain[order]
    sizes = bits * math.log(2) / instance.bandwidth_hz / unit_s
    return sizes, np.concatenate([weight, instance.bs_weight * weight]), instance.execute_s[order] / unit_s


def problem_4(instance: Instance, order: Sequence[int], scale_j: float) -> cp.Problem:
    """The paper's Problem 4 with its 5K variables. Its value is the transmit energy over `scale_j`."""
    count = instance.num_tasks
    sizes, weights, execute = _terms(instance, order)
    seconds, cone = cp.Variable(2 * count, nonneg=True), cp.Variable(2 * count)
    upload, download = seconds[:count], seconds[count:]
    upload_start, execute_start, download_start = (cp.Variable(count) for _ in range(3))
    constraints = [
        # cone ≥ weight · t · e^(size / t) / scale_j, with the factor inside so that it is well scaled.
        cp.ExpCone(sizes + cp.multiply(np.log(weights / scale_j), seconds), seconds, cone),
        upload_start >= 0,
        execute_start >= upload_start + upload,
        download_start >= execute_start + execute,
        download_start + download <= count,
        download_start[0] >= upload_start[-1] + upload[-1],
    ]
    if count > 1:
        for start, length in ((upload_start, upload), (execute_start, execute), (download_start, download)):
            constraints.append(start[1:] >= start[:-1] + length[:-1])
    return cp.Problem(cp.Minimize(cp.sum(cone) - weights / scale_j @ seconds), constraints)


def slsqp_energy(instance: Instance, order: Sequence[int]) -> float:
    """Solve Problem 5 with SciPy, on the log of the energy and with exact gradients."""
    count = instance.num_tasks
    sizes, weights, execute = _terms(instance, order)
    slack = count - execute.sum()
    # The variables are the durations and the CPU's start; the rows are Lemma 2's separated constraints.
    lower, zeros, ones = np.tri(count), np.zeros((count, count)), np.ones((count, 1))
    rows = np.block([[lower, zeros, -ones], [zeros, lower.T, ones], [ones.T, ones.T, np.zeros((1, 1))]])
    limits = np.concatenate([np.cumsum(execute) - execute, count - np.cumsum(execute), [count]])

    def log_energy(variables: Any) -> tuple[float, Any]:
        rates = sizes / variables[:-1]
        peak = rates.max()
        energy = weights * variables[:-1] @ (np.exp(rates - peak) - math.exp(-peak))
        gradient = weights * (np.exp(rates - peak) * (1 - rates) - math.exp(-peak)) / energy
        return math.log(energy) + peak, np.append(gradient, 0)

    start = np.append(np.full(2 * count, min(0.45, slack / 2)), slack / 2)
    limit = {"type": "ineq", "fun": lambda variables: limits - rows @ variables, "jac": lambda _: -rows}
    bounds = [(1e-3, None)] * len(start)
    options = {"ftol": 1e-9, "maxiter": 1000}
    result = minimize(
        log_energy, start, jac=True, method="SLSQP", bounds=bounds, constraints=limit, options=options
    )
    return math.exp(min(result.fun, 700))


@mp.workdps(70)
def precise_energy(instance: Instance, order: Sequence[int]) -> Any:
    """Solve Problem 5 in 70 digits, by lowering one price until each of Lemma 2's constraints is tight."""
    count, beta = instance.num_tasks, mp.mpf(instance.bs_weight)
    execute = [mp.mpf(instance.cycles[task]) / instance.cpu_hz for task in order]
    weight = [mp.mpf(instance.noise_w) / instance.channel_gain[task] for task in order]
    weights = weight + [beta * each for each in weight]
    bits = [*instance.upload_bits[order], *instance.download_bits[order]]
    sizes = [mp.mpf(each) * mp.log(2) / instance.bandwidth_hz for each in bits]
    limits = [(set(range(2 * count)), mp.mpf(instance.deadline_s))] + [
        ({*range(i + 1), *range(count + j, 2 * count)}, instance.deadline_s - mp.fsum(execute[i : j + 1]))
        for i in range(count)
        for j in range(i, count)
    ]
    seconds = dict.fromkeys(range(2 * count), mp.mpf(0))
    unfrozen = {at for at in seconds if sizes[at] and weights[at]}

    def worst_at(log_price: Any) -> tuple[Any, set[int]]:
        for at in unfrozen:
            seconds[at] = sizes[at] / (1 + mp.lambertw((mp.exp(log_price) / weights[at] - 1) / mp.e).real)
        overruns = (
            (mp.fsum(seconds[at] for at in held) - limit, held) for held, limit in limits if held & unfrozen
        )
        return max(overruns, key=lambda pair: pair[0])

    while unfrozen:
        low = mp.log(min(weights[at] for at in unfrozen)) - 90
        high = low + 200
        while worst_at(high)[0] > 0:
            high += 3 * (high - low)
        for _ in range(50):
            middle = (low + high) / 2
            low, high = (middle, high) if worst_at(middle)[0] > 0 else (low, middle)
        tight = worst_at(low)[1]
        worst_at(high)
        unfrozen -= tight
    return mp.fsum(weights[at] * time * mp.expm1(sizes[at] / time) for at, time in seconds.items() if time)


def extreme_instance(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Draw mean rates of 1e-9 to 600 bit/s/Hz, gains over 12 orders, slack down to 1e-9 T, ties and zeros."""
    upload, cycles, download = rng.lognormal(0, rng.choice([0.0, 0.5, 2.0]), (3, num_tasks))
    gain = 10 ** (-2 - rng.choice([0, 2, 12]) * rng.random(num_tasks))
    if rng.random() < 0.3:
        twins = rng.integers((num_tasks + 1) // 2, size=num_tasks)
        upload, cycles, download, gain = upload[twins], cycles[twins], download[twins], gain[twins]
    for column in (upload, cycles, download):
        column[
            rng.random(num_tasks) < rng.choice([0, 0, 0, 0.3, 0.3, 1.0], p=[0.3, 0.2, 0.2, 0.15, 0.12, 0.03])
        ] = 0
    slack = rng.choice([1e-9, 10 ** rng.uniform(-9, 0), rng.uniform(0.02, 0.3)], p=[0.1, 0.35, 0.55])
    rate = rng.choice(
        [1e-9, 600, 10 ** rng.uniform(-9, math.log10(600)), rng.uniform(1, 12)], p=[0.1, 0.1, 0.3, 0.5]
    )
    if rng.random() < 0.5:  # otherwise nearly every small slack would overflow
        rate = max(1e-9, rate * min(1.0, slack * num_tasks))
    deadline_s = 10 ** rng.uniform(-3, 1)
    bits = rate * 1e7 * deadline_s / max(upload.sum() + download.sum(), 1e-9)
    cpu_hz = 1e7 * max(cycles.sum(), 1e-3) / (deadline_s * (1 - 0.999 * slack))
    bs_weight = rng.choice([0.0, 0.1, 0.1, 1.0, 30.0])
    return Instance(
        upload * bits, 1e7 * cycles, download * bits, gain, deadline_s, cpu_hz, bs_weight=bs_weight
    )


def broken_constraints(schedule: Any) -> list[str]:
    """Check a schedule against each of the paper's constraints, in floats and with no tolerance."""
    order, instance = schedule.order, schedule.instance
    starts = np.array([schedule.upload_start_s, schedule.execute_start_s, schedule.download_start_s])
    lengths = np.array([schedule.upload_s, schedule.execute_s, schedule.download_s])
    ends, turns = starts + lengths, np.array([order, order, schedule.download_order])
    starts_in_turn, ends_in_turn = (np.take_along_axis(times, turns, axis=1) for times in (starts, ends))
    bits = np.array([instance.upload_bits, instance.download_bits * (instance.bs_weight > 0)])
    holds = {
        "nothing is negative": (starts >= 0).all() and (lengths >= 0).all(),
        "a task's operations follow one another": (starts[1:] >= ends[:-1]).all(),
        "one task at a time": (starts_in_turn[:, 1:] >= ends_in_turn[:, :-1]).all(),
        "uploads come before downloads": starts_in_turn[2, 0] >= ends_in_turn[0, -1],
        "the deadline": ends.max() == schedule.makespan_s <= instance.deadline_s,
        "executions take N / F": np.allclose(
            lengths[1, order], instance.execute_s[order], rtol=1e-10, atol=0
        ),
        "exactly the empty transfers take no time": ((lengths[::2] > 0) == (bits > 0))[:, order].all(),
    }
    return [name for name, held in holds.items() if not held]
