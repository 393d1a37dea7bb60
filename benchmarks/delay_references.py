"""An independent solver of the delay track's allocation, and awkward instances. The tests use these too."""

import math
from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from mec_gym import Instance, sample_instance

_UNIT_S = 0.01
UNIX_TIME_S = 1.7e9


def _least_seconds(instance: Any) -> Any:
    """Return the durations at full power, by direction and task."""
    limits_w = np.array([instance.max_power_w, np.full(instance.num_tasks, instance.bs_max_power_w)])
    rates = (
        instance.bandwidth_hz * np.log1p(limits_w * instance.channel_gain / instance.noise_w) / math.log(2)
    )
    return np.array([instance.upload_bits, instance.download_bits]) / rates


def physical_problem(instance: Any, order: Sequence[int], scale_j: float) -> cp.Problem:
    """The problem in each operation's start and duration. Its value is the cost over `scale_j`."""
    count, origin_s = instance.num_tasks, instance.arrival_s.min()
    arrival, due = ((times[order] - origin_s) / _UNIT_S for times in (instance.arrival_s, instance.due_s))
    bits = np.concatenate([instance.upload_bits[order], instance.download_bits[order]])
    sizes, execute = bits * math.log(2) / instance.bandwidth_hz / _UNIT_S, instance.execute_s[order] / _UNIT_S
    weight = instance.noise_w / instance.channel_gain[order]
    weights = np.concatenate([weight, instance.bs_weight * weight]) * _UNIT_S / scale_j
    paid, has_due = np.flatnonzero(weights * sizes), np.flatnonzero(due < math.inf)
    seconds, cone = cp.Variable(2 * count), cp.Variable(len(paid))
    upload, download = seconds[:count], seconds[count:]
    upload_start, execute_start, download_start = (cp.Variable(count) for _ in range(3))
    constraints = [
        # cone ≥ weight · t · e^(size / t), with the factor inside so that it is well scaled.
        cp.ExpCone(sizes[paid] + cp.multiply(np.log(weights[paid]), seconds[paid]), seconds[paid], cone),
        seconds >= _least_seconds(instance)[:, order].ravel() / _UNIT_S,
        upload_start >= arrival,
        execute_start >= upload_start + upload,
        download_start >= execute_start + execute,
    ]
    if instance.shared_channel:
        constraints.append(download_start[0] >= upload_start[-1] + upload[-1])
    if count > 1:
        for start, length in ((upload_start, upload), (execute_start, execute), (download_start, download)):
            constraints.append(start[1:] >= start[:-1] + length[:-1])
    end = download_start + download
    waiting = instance.delay_weight[order] @ (end - arrival)
    if len(has_due):
        waiting += instance.lateness_weight[order][has_due] @ cp.pos(end[has_due] - due[has_due])
    energy = cp.sum(cone) - weights[paid] @ seconds[paid]
    return cp.Problem(cp.Minimize(energy + waiting * _UNIT_S / scale_j), constraints)


def weighted_instance(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Draw from a scenario, with weights and a power limit for each task, on either kind of channel."""
    scenario = str(rng.choice(["batch", "stream"]))
    return sample_instance(scenario, num_tasks, int(rng.integers(2**31)), track="delay").replace(
        delay_weight=10 ** rng.uniform(-3, -1, num_tasks),
        lateness_weight=10 ** rng.uniform(-2, 1, num_tasks) * (rng.random(num_tasks) < 0.8),
        max_power_w=10 ** rng.uniform(-1.5, 0, num_tasks),
        bs_weight=rng.choice([0.0, 0.1, 1.0]),
        shared_channel=bool(rng.integers(2)),
    )


def _some(rng: np.random.Generator, count: int) -> Any:
    """Choose some of the tasks, and now and then all."""
    return rng.random(count) < rng.choice([0.3, 0.3, 0.7, 1.0])


def _weights(rng: np.random.Generator, count: int) -> Any:
    return 10 ** (
        rng.uniform(-9, 6, count) if rng.random() < 0.5 else rng.choice([-9, rng.uniform(-9, 6), 6])
    )


def _later(instance: Any, by_s: Any) -> dict[str, Any]:
    return {"arrival_s": instance.arrival_s + by_s, "due_s": instance.due_s + by_s}


def _zeroed(name: str) -> Any:
    return lambda rng, given, count: {name: getattr(given, name) * ~_some(rng, count)}


# By name, what changes an instance into an extreme one.
EXTREMES: dict[str, Any] = {
    "no upload": _zeroed("upload_bits"),
    "no cycles": _zeroed("cycles"),
    "no download": _zeroed("download_bits"),
    "free downloads": lambda rng, given, count: {"bs_weight": 0.0},
    "no power limits": lambda rng, given, count: {
        "max_power_w": np.where(_some(rng, count), math.inf, given.max_power_w),
        "bs_max_power_w": math.inf,
    },
    "never due": lambda rng, given, count: {"due_s": np.where(_some(rng, count), math.inf, given.due_s)},
    "overdue": lambda rng, given, count: {
        "due_s": given.due_s - 10 ** rng.uniform(-2, 3) * _some(rng, count)
    },
    "gains 100 dB apart": lambda rng, given, count: {
        "channel_gain": 10 ** (rng.uniform(-17, -12) + 10 * rng.random(count).round(rng.choice([0, 9])))
    },
    "any delay weight": lambda rng, given, count: {"delay_weight": _weights(rng, count)},
    "any lateness weight": lambda rng, given, count: {"lateness_weight": _weights(rng, count)},
    "sizes far apart": lambda rng, given, count: {
        name: getattr(given, name) * 10 ** rng.uniform(-5, 3, count)
        for name in ("upload_bits", "cycles", "download_bits")
    },
    "hours apart": lambda rng, given, count: _later(given, 3600 * rng.integers(0, 6, count)),
    "Unix times": lambda rng, given, count: _later(given, UNIX_TIME_S),
}


def extreme_instance(
    rng: np.random.Generator, num_tasks: int, kinds: Sequence[str] | None = None
) -> Instance:
    """Draw an instance with these `EXTREMES`, or by default with a random few."""
    instance = weighted_instance(rng, num_tasks)
    if kinds is None:
        share = rng.choice([0.15, 0.3, 0.6])
        kinds = [kind for kind in EXTREMES if rng.random() < share]
    for kind in kinds:
        instance = instance.replace(**EXTREMES[kind](rng, instance, num_tasks))
    return instance


def broken_constraints(schedule: Any) -> list[str]:
    """Check a schedule against each constraint in floats, and its cost against the definition."""
    order, instance = schedule.order, schedule.instance
    starts = np.array([schedule.upload_start_s, schedule.execute_start_s, schedule.download_start_s])[
        :, order
    ]
    lengths = np.array([schedule.upload_s, schedule.execute_s, schedule.download_s])[:, order]
    ends, least_s = starts + lengths, _least_seconds(instance)[:, order]
    energy_j = schedule.upload_energy_j.sum() + instance.bs_weight * schedule.download_energy_j.sum()
    late_s = np.maximum(schedule.delay_s - (instance.due_s - instance.arrival_s), 0)
    cost_j = energy_j + instance.delay_weight @ schedule.delay_s + instance.lateness_weight @ late_s
    rounding_s = 4 * len(order) * np.spacing(ends.max())
    holds = {
        "all is finite": np.isfinite([starts, lengths]).all() and math.isfinite(schedule.cost_j),
        "an upload follows the arrival": (starts[0] >= instance.arrival_s[order]).all(),
        "a task's operations follow one another": (starts[1:] >= ends[:-1]).all(),
        "one task at a time": (starts[:, 1:] >= ends[:, :-1]).all(),
        "uploads come first on a shared channel": not instance.shared_channel or starts[2, 0] >= ends[0, -1],
        "executions take N / F": (lengths[1] == instance.execute_s[order]).all(),
        "transfers are no faster than full power": (lengths[::2] >= least_s).all(),
        "the phones' limit": (schedule.upload_power_w <= instance.max_power_w).all(),
        "the base station's limit": (schedule.download_power_w <= instance.bs_max_power_w).all(),
        "delays end with the downloads": np.allclose(
            schedule.delay_s[order], ends[2] - instance.arrival_s[order], rtol=0, atol=rounding_s
        ),
        "the energy is that of the powers": math.isclose(schedule.transmit_energy_j, energy_j, rel_tol=1e-9),
        "the cost is as defined": math.isclose(
            schedule.cost_j,
            cost_j,
            rel_tol=1e-9,
            abs_tol=4 * instance.lateness_weight @ np.spacing(schedule.delay_s),
        ),
    }
    return [name for name, held in holds.items() if not held]
