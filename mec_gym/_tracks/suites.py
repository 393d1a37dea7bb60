"""The fixed suites that ship with the package.

A suite stores each instance as its key to the scenario's generator, which is our own and does not depend on
NumPy. Loading checks every instance against its stored cost.
"""

import functools
import gzip
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.display import html_table
from mec_gym._model.instance import Instance
from mec_gym._storage import versioned
from mec_gym._tracks.registry import TRACKS, get_track, track_of
from mec_gym._tracks.track import Track

SUITE_NAMES = get_track().suites.names
_OWNERS = {name: track for track in TRACKS.values() for name in track.suites.names}


@dataclass(frozen=True, repr=False)
class Suite:
    """Fixed instances, and for each its best known orders, their cost, and a lower bound.

    The fields in joules are as in a `Solution`: `best_energy_j` and `lower_bound_j` are of total energy.
    """

    name: str
    instances: tuple[Instance, ...]
    best_orders: tuple[tuple[int, ...], ...]
    best_transmit_energy_j: tuple[float, ...]
    transmit_lower_bound_j: tuple[float, ...]
    proved_optimal: tuple[bool, ...]
    best_energy_j: tuple[float, ...] = ()
    lower_bound_j: tuple[float, ...] = ()
    best_download_orders: tuple[tuple[int, ...], ...] = ()
    _costs: tuple[float, ...] = ()
    _bounds: tuple[float, ...] = ()

    @property
    def best_cost(self) -> tuple[float, ...]:
        """The best known of what the track's gaps are measured on, like a `Solution`'s `cost`."""
        return self._costs or (self.best_energy_j if self._is_of_total else self.best_transmit_energy_j)

    @property
    def lower_bound(self) -> tuple[float, ...]:
        """No schedule of the instance has a lower cost."""
        return self._bounds or (self.lower_bound_j if self._is_of_total else self.transmit_lower_bound_j)

    @property
    def _is_of_total(self) -> bool:
        return track_of(self.instances[0]).cost_field == "energy_j"

    def __len__(self) -> int:
        return len(self.instances)

    def _summary(self) -> str:
        return f"Suite {self.name}: {len(self):,} instances, {sum(self.proved_optimal):,} proved optimal"

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    def _repr_html_(self) -> str:
        rows = zip(range(len(self)), self.best_cost, self.lower_bound, self.proved_optimal, strict=True)
        headings = ["instance", "best_cost", "lower_bound", "proved_optimal"]
        return html_table(self._summary(), headings, rows, len(self))


def _full_name(name: object, track: str | None) -> str | None:
    spellings = (f"{track}-{name}-v1", f"{track}-{name}", f"{name}-v1", f"{name}")
    return next((spelling for spelling in spellings if spelling in _OWNERS), None)


def is_suite(name: object, track: str | None = None) -> bool:
    return isinstance(name, str) and _full_name(name, track) is not None


def suite_instances(name: str, numbers: list[int]) -> list[Instance]:
    track, (scenario, size, _) = _OWNERS[name], name.split("-")[-3:]
    first_key = track.suites.first_key + track.suites.names.index(name) * 2**20
    family = track.scenarios().family(scenario, (int(size), int(size)), {})
    return family.instances(first_key + np.array(numbers, np.int64))


def load_suite(name: str, track: str | None = None) -> Suite:
    """Return a suite, such as ``"mixed-10-v1"``. Without a version, a name means v1.

    `SUITE_NAMES` lists those of the order track. Another track's are named like ``"fading-mixed-10"``, or
    like ``"mixed-10"`` together with `track`.
    """
    known = _OWNERS if track is None else get_track(track).suites.names
    full_name = _full_name(name, track)
    if full_name is not None and full_name not in known:
        raise ValueError(
            f"Suite {name!r} is of the {_OWNERS[full_name].name} track, not the {track} track. "
            f"Choose from: {', '.join(known)}."
        )
    return _load(check_choice("suite", full_name or name, known))


@functools.cache
def _entries(path: Path) -> dict[str, list[dict[str, Any]]]:
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return versioned.parse(data.decode(), "suites", 1)["suites"]


def _row(track: Track, instance: Instance, entry: dict[str, Any]) -> tuple[Any, ...] | None:
    """Return an instance's part of each field of `Suite`, or None if it does not have the stored cost."""
    schedule = track.allocate(instance, entry["order"], entry.get("download_order"))
    if not math.isclose(getattr(schedule, track.cost_field), entry["best_j"], rel_tol=1e-8):
        return None
    best = {"transmit_energy_j": schedule.transmit_energy_j, "energy_j": schedule.energy_j}
    best[track.cost_field] = entry["best_j"]
    transmit_bound_j, bound_j = track.both_bounds(instance, entry["bound_j"])
    return (
        tuple(entry["order"]),
        best["transmit_energy_j"],
        transmit_bound_j,
        entry["proved"],
        best["energy_j"],
        bound_j,
        tuple(schedule.download_order.tolist()),
        entry["best_j"],
        entry["bound_j"],
    )


@functools.cache
def _load(name: str) -> Suite:
    track = _OWNERS[name]
    entries = _entries(track.suites.path)[name]
    instances = suite_instances(name, [entry["number"] for entry in entries])
    rows = [_row(track, *pair) for pair in zip(instances, entries, strict=True)]
    if None in rows:
        raise RuntimeError(f"Suite {name} does not match its stored costs. Install mec-gym again.")
    return Suite(name, tuple(instances), *zip(*rows, strict=True))
