"""Kinds of workload that share no code with ``wide``, on which the shipped dispatch agent trained.

Each is a scenario function. `FAMILIES` has them by name, with their numbers of tasks.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from mec_gym import Workload


def _poisson(rng: Generator, count: int, rate: float) -> NDArray[Any]:
    return rng.exponential(1 / rate, count).cumsum()


def sensors(rng: Generator, count: int) -> Workload:
    """2,000 slow phones send tiny tasks to twelve servers, and have a millisecond."""
    phone = rng.integers(2000, size=count)
    return Workload(
        arrival_s=_poisson(rng, count, 60_000),
        phone=phone,
        upload_bits=rng.integers(200, 2000, count),
        cycles=rng.gamma(2, 2e5, count),
        phone_hz=np.full(2000, 1e8),
        server_hz=rng.choice([2e9, 3e9], 12),
        uplink_bps=rng.choice([0, 2e6, 1e7], (2000, 12), p=[0.6, 0.2, 0.2])[phone],
        max_delay_s=1e-3,
        delay_weight=1e3,
    )


def cluster(rng: Generator, count: int) -> Workload:
    """Jobs of minutes, with a tail of index 1.1, go to twenty servers. Only delay counts."""
    return Workload(
        arrival_s=1.7e9 + _poisson(rng, count, 0.07),
        phone=rng.integers(200, size=count),
        upload_bits=1e8,
        cycles=np.minimum(1 + rng.pareto(1.1, count), 300) * 2e11,
        phone_hz=np.zeros(200),
        server_hz=np.repeat([2e9, 1e10], [14, 6]),
        uplink_bps=1e9,
    )


def video(rng: Generator, count: int) -> Workload:
    """One phone has a frame every 33 ms, one server, and a link that comes and goes."""
    is_key = np.arange(count) % 10 == 0
    return Workload(
        arrival_s=np.arange(count) / 30,
        phone=np.zeros(count, int),
        upload_bits=np.where(is_key, 1.2e6, 3e5),
        cycles=rng.uniform(5e7, 1.5e8, count),
        phone_hz=[2e9],
        server_hz=[8e9],
        uplink_bps=np.repeat(rng.choice([3e6, 1e7, 3e7], count), 20)[:count, None],
        max_delay_s=0.15,
        upload_power_w=0.5,
        phone_j_per_cycle=4e-10,
    )


def mice_and_elephants(rng: Generator, count: int, rate: float = 95, **changes: Any) -> Workload:
    """One task in twenty is sixty times as large as the others, and has more time."""
    is_large, phone = rng.random(count) < 0.05, rng.integers(30, size=count)
    sizes = np.where(is_large, 60, 1) * rng.uniform(0.8, 1.2, count)
    fields = {
        "arrival_s": _poisson(rng, count, rate),
        "phone": phone,
        "upload_bits": 5e4 * sizes,
        "cycles": 6e7 * sizes,
        "phone_hz": rng.choice([3e8, 6e8], 30),
        "server_hz": [5e9, 8e9, 1.2e10],
        "uplink_bps": rng.uniform(4e6, 4e7, (30, 3))[phone],
        "max_delay_s": np.where(is_large, 2.0, 0.1),
    }
    return Workload(**{**fields, **changes})


def road(rng: Generator, count: int) -> Workload:
    """Forty cars pass ten roadside servers, which share their speed, and reach only the nearest."""
    arrival_s, phone = _poisson(rng, count, 60), rng.integers(40, size=count)
    position_m = (rng.uniform(0, 2000, 40)[phone] + rng.uniform(15, 35, 40)[phone] * arrival_s) % 2000
    distance_m = np.abs(position_m[:, None] - np.arange(100, 2000, 200))
    bits = rng.weibull(0.8, count) * 1e6
    return Workload(
        arrival_s=arrival_s,
        phone=phone,
        upload_bits=bits,
        cycles=600 * bits,
        phone_hz=np.full(40, 1e9),
        server_hz=np.full(10, 5e9),
        uplink_bps=np.where(distance_m < 320, 4e7 / (1 + distance_m / 60), 0),
        max_delay_s=rng.choice([0.5, 1, 3], count),
        upload_power_w=0.1,
        phone_j_per_cycle=1e-10,
        shared_cpu=True,
    )


def day(rng: Generator, count: int) -> Workload:
    """The load on forty servers swells and ebbs, and one task in ten weighs a hundred times as much."""
    even_s = _poisson(rng, count, 30)
    return Workload(
        arrival_s=even_s + 2.5 * np.sin(even_s / 3),
        phone=rng.integers(300, size=count),
        upload_bits=rng.exponential(2e6, count),
        cycles=rng.exponential(4e9, count),
        phone_hz=np.full(300, 2e8),
        server_hz=rng.uniform(1e9, 6e9, 40),
        uplink_bps=5e7,
        latency_s=rng.uniform(0, 0.3, 40),
        delay_weight=rng.choice([1, 100], count, p=[0.9, 0.1]),
        max_delay_s=20,
    )


def satellite(rng: Generator, count: int) -> Workload:
    """Time is in slots. A weak server is near, a strong one is far, and results are large."""
    return Workload(
        arrival_s=np.floor(_poisson(rng, count, 12) / 0.05) * 0.05,
        phone=rng.integers(8, size=count),
        upload_bits=rng.uniform(1e5, 1e6, count),
        cycles=rng.lognormal(20, 1, count),
        phone_hz=np.full(8, 5e8),
        server_hz=[4e9, 1e11],
        uplink_bps=[1e7, 1.5e6],
        download_bits=3e6,
        downlink_bps=[5e7, 2e7],
        latency_s=[0, 0.3],
        max_delay_s=2.5,
        slot_s=0.05,
    )


def _variant(**changes: Any) -> Callable[[Generator, int], Workload]:
    return functools.partial(mice_and_elephants, **changes)


_ENERGY = {"delay_weight": 0, "upload_power_w": 1.0, "phone_j_per_cycle": 1e-10}

FAMILIES: dict[str, tuple[Callable[[Generator, int], Workload], int]] = {
    "sensors": (sensors, 600),
    "cluster": (cluster, 600),
    "video": (video, 300),
    "road": (road, 500),
    "day": (day, 600),
    "satellite": (satellite, 300),
    "two sizes": (mice_and_elephants, 500),
    "two sizes, light load": (_variant(rate=5), 200),
    "two sizes, overload": (_variant(rate=400), 600),
    "two sizes, all at once": (_variant(rate=1e9, max_delay_s=np.inf), 100),
    "only drops": (_variant(rate=130, delay_weight=0, drop_cost=1), 500),
    "only drops, shared": (_variant(rate=200, delay_weight=0, drop_cost=1, shared_cpu=True), 500),
    "only energy": (_variant(max_delay_s=np.inf, **_ENERGY), 300),
    "energy and drops": (_variant(drop_cost=1, **_ENERGY), 500),
}
