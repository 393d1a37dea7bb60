"""Random kinds of workload, which share no code with ``wide``."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from mec_gym import Workload
from mec_gym._model.kernels.records import Array

_TAILS = ("equal", "uniform", "exponential", "log-normal", "Pareto", "two sizes")
_ARRIVALS = ("Poisson", "periodic", "bursts", "rush hour", "batches")
_COSTS = ("all", "all", "drops", "delay", "delay and drops", "energy and drops", "energy")


@dataclass(frozen=True)
class Kind:
    """A scenario. `load` is the work that comes, over what all servers and phones could do."""

    phones: int
    servers: int
    load: float
    tail: str
    arrivals: str
    costs: str
    task_s: float  # a mean task's time on a mean server
    phone_speed: float  # as a share of a mean server's
    upload_share: float  # of `task_s`
    allowed: float  # in a mean task's times alone
    shared_cpu: bool
    slotted: bool
    has_cloud: bool

    def __call__(self, rng: np.random.Generator, num_tasks: int) -> Workload:
        server_hz = 2e10 * rng.uniform(0.4, 1.6, self.servers)
        phone_hz = 2e10 * self.phone_speed * rng.uniform(0.5, 1.5, self.phones)
        latency_s = np.zeros(self.servers)
        if self.has_cloud:
            server_hz[-1], latency_s[-1] = 6e10, self.task_s
        links = rng.lognormal(0, 0.6, (self.phones, self.servers)) * 1e6 / (self.upload_share * self.task_s)
        links[(rng.random(links.shape) < 0.2) & (links < links.max(1, keepdims=True))] = 0
        phone, size = rng.integers(self.phones, size=num_tasks), _sizes(rng, self.tail, num_tasks)
        rate = self.load * (server_hz.sum() + phone_hz.sum()) / (2e10 * self.task_s)
        arrival_s = _arrivals(rng, self.arrivals, num_tasks) / rate
        alone_s = self.task_s * (1 + self.upload_share)
        max_delay_s = self.allowed * alone_s * rng.choice([0.5, 1, 2], num_tasks)
        slot_s = self.task_s / 2 * self.slotted
        if slot_s:
            arrival_s, max_delay_s = (np.ceil(each / slot_s) * slot_s for each in (arrival_s, max_delay_s))
        return Workload(
            **{"arrival_s": arrival_s, "phone": phone, "phone_hz": phone_hz, "server_hz": server_hz},
            upload_bits=1e6 * size,
            cycles=2e10 * self.task_s * size * rng.uniform(0.5, 1.5, num_tasks),
            uplink_bps=links[phone],
            download_bits=1e5 * size,
            downlink_bps=3 * links[phone],
            latency_s=latency_s,
            shared_cpu=self.shared_cpu,
            slot_s=slot_s,
            **self._prices(alone_s, max_delay_s, phone_hz),
        )

    def _prices(self, alone_s: float, max_delay_s: Array, phone_hz: Array) -> dict[str, Any]:
        prices: dict[str, Any] = {"delay_weight": 0.0, "max_delay_s": math.inf}
        if self.costs == "all" or "energy" in self.costs:
            j_per_cycle = (phone_hz / phone_hz.mean()) ** 2 * alone_s / (2e10 * self.task_s)
            prices.update(upload_power_w=0.5, phone_j_per_cycle=j_per_cycle)
        if self.costs == "all" or "delay" in self.costs:
            prices["delay_weight"] = 1.0
        if self.costs == "all" or "drops" in self.costs:
            drop_cost = None if prices["delay_weight"] else 5 * alone_s
            prices.update(max_delay_s=max_delay_s, drop_cost=drop_cost)
        return prices


def _sizes(rng: np.random.Generator, tail: str, count: int) -> Array:
    """Each law has a mean of 1."""
    return {
        "equal": np.ones(count),
        "uniform": rng.uniform(0.4, 1.6, count),
        "exponential": rng.exponential(size=count),
        "log-normal": rng.lognormal(-0.72, 1.2, count),
        "Pareto": (1 + rng.pareto(1.5, count)) / 3,
        "two sizes": np.where(rng.random(count) < 0.1, 7.3, 0.3),
    }[tail]


def _arrivals(rng: np.random.Generator, law: str, count: int) -> Array:
    """Each law has about one arrival in a unit of time."""
    return {
        "Poisson": rng.exponential(size=count).cumsum(),
        "periodic": np.arange(count, dtype=float),
        "bursts": rng.gamma(0.2, 5, count).cumsum(),
        "rush hour": 1.3 * count * rng.beta(3, 3, count),
        "batches": np.arange(count) // 10 * 10.0,
    }[law]


def random_kind(number: int) -> Kind:
    rng = np.random.default_rng([2712, number])

    def scale(low: float, high: float) -> float:
        return float(f"{low * (high / low) ** rng.random():.2g}")

    return Kind(
        phones=round(scale(2, 200)),
        servers=round(scale(0.7, 16)),
        load=scale(0.15, 1.6),
        tail=str(rng.choice(_TAILS)),
        arrivals=str(rng.choice(_ARRIVALS)),
        costs=str(rng.choice(_COSTS)),
        task_s=scale(1e-4, 100),
        phone_speed=scale(0.02, 0.5),
        upload_share=scale(0.1, 5),
        allowed=scale(2, 12),
        shared_cpu=bool(rng.random() < 0.4),
        slotted=bool(rng.random() < 0.2),
        has_cloud=bool(rng.random() < 0.3),
    )
