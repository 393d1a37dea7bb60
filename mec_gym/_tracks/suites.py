"""The fixed suites that ship with the package.

A suite stores each instance as its key to the scenario's generator, which is our own and does not depend on
NumPy. Loading checks every instance against its stored energy.
"""

import functools
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.allocator import allocate
from mec_gym._model.instance import Instance
from mec_gym._model.scenarios import FIRST_SUITE_KEY, Family
from mec_gym._storage import versioned

SUITE_FILE = Path(__file__).with_name("order") / "suites-v1.json"
# A suite's keys follow from its place here, so new ones go at the end.
SUITE_NAMES = tuple(
    f"{scenario}-{size}-v1"
    for scenario in ("paper", "busy", "mixed", "uplink", "downlink", "proportional")
    for size in (10, 20, 50)
)


@dataclass(frozen=True)
class Suite:
    """Fixed instances, and for each its best known order, that order's energy, and a lower bound."""

    name: str
    instances: tuple[Instance, ...]
    best_orders: tuple[tuple[int, ...], ...]
    best_transmit_energy_j: tuple[float, ...]
    transmit_lower_bound_j: tuple[float, ...]
    proved_optimal: tuple[bool, ...]

    def __len__(self) -> int:
        return len(self.instances)


def is_suite(name: object) -> bool:
    return name in SUITE_NAMES or f"{name}-v1" in SUITE_NAMES


def suite_instances(name: str, numbers: list[int]) -> list[Instance]:
    scenario, size, _ = name.split("-")
    keys = FIRST_SUITE_KEY + SUITE_NAMES.index(name) * 2**20 + np.array(numbers)
    return Family(scenario, (int(size), int(size)), {}).instances(keys)


@functools.cache
def _entries() -> dict[str, list[dict[str, Any]]]:
    return versioned.parse(SUITE_FILE.read_text(encoding="utf-8"), "suites", 1)["suites"]


def load_suite(name: str) -> Suite:
    """Return a suite of `SUITE_NAMES`, such as ``"mixed-10-v1"``. Without a version, a name means v1."""
    return _load(check_choice("suite", f"{name}-v1" if f"{name}-v1" in SUITE_NAMES else name, SUITE_NAMES))


@functools.cache
def _load(name: str) -> Suite:
    entries = _entries()[name]
    instances = suite_instances(name, [entry["number"] for entry in entries])
    for instance, entry in zip(instances, entries, strict=True):
        if not math.isclose(
            allocate(instance, entry["order"]).transmit_energy_j, entry["best_j"], rel_tol=1e-8
        ):
            raise RuntimeError(f"Suite {name} does not match its stored energies. Install mec-gym again.")
    orders = tuple(tuple(entry["order"]) for entry in entries)
    columns = (tuple(entry[key] for entry in entries) for key in ("best_j", "bound_j", "proved"))
    return Suite(name, tuple(instances), orders, *columns)
