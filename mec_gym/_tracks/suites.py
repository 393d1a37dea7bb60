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
from mec_gym._storage import versioned
from mec_gym._tracks.registry import TRACKS, get_track, track_of
from mec_gym._tracks.track import SuiteFile, Track

SUITE_NAMES = get_track().suite_names


@dataclass(frozen=True, repr=False)
class Suite:
    """Fixed instances, and for each its best known orders, their cost, and a lower bound.

    The fields in joules are as in a `Solution`: `best_energy_j` and `lower_bound_j` are of total energy. A
    track with a problem of its own leaves them empty, and has its best choices as `best_orders`.
    """

    name: str
    instances: tuple[Any, ...]
    best_orders: tuple[tuple[int, ...], ...]
    best_transmit_energy_j: tuple[float, ...] = ()
    transmit_lower_bound_j: tuple[float, ...] = ()
    proved_optimal: tuple[bool, ...] = ()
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


def _owners() -> dict[str, tuple[Track[Any, Any], SuiteFile]]:
    tracks = TRACKS.values()
    return {name: (track, track.suites) for track in tracks if track.suites for name in track.suites.names}


def _full_name(name: object, track: str | None) -> str | None:
    spellings = (f"{track}-{name}-v1", f"{track}-{name}", f"{name}-v1", f"{name}")
    return next(filter(_owners().__contains__, spellings), None)


def is_suite(name: object, track: str | None = None) -> bool:
    return isinstance(name, str) and _full_name(name, track) is not None


def suite_instances(name: str, numbers: list[int]) -> list[Any]:
    (track, file), (scenario, size, _) = _owners()[name], name.split("-")[-3:]
    first_key = file.first_key + file.names.index(name) * 2**20
    family = track.scenarios().family(scenario, (int(size), int(size)), {})
    return family.instances(first_key + np.array(numbers, np.int64))


def load_suite(name: str, track: str | None = None) -> Suite:
    """Return a suite, such as ``"mixed-10-v1"``. Without a version, a name means v1.

    `SUITE_NAMES` lists those of the order track. Another track's are named like ``"fading-mixed-10"``, or
    like ``"mixed-10"`` together with `track`.
    """
    known = _owners() if track is None else get_track(track).suite_names
    full_name = _full_name(name, track)
    if full_name is not None and full_name not in known:
        raise ValueError(
            f"Suite {name!r} is of the {_owners()[full_name][0].name} track, not the {track} track. "
            f"Choose from: {', '.join(known)}."
        )
    return _load(check_choice("suite", full_name or name, known))


@functools.cache
def _entries(path: Path) -> dict[str, list[dict[str, Any]]]:
    data = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
    return versioned.parse(data.decode(), "suites", 1)["suites"]


def cost_keys(track: Track[Any, Any]) -> tuple[str, str]:
    """Return the names of a stored entry's cost and bound, which end in the track's unit."""
    unit = f"_{track.cost_unit.lower()}" if track.cost_unit else ""
    return f"best{unit}", f"bound{unit}"


def _row(track: Track[Any, Any], instance: Any, entry: dict[str, Any]) -> dict[str, Any]:
    """Return an instance's part of each field of `Suite`."""
    choices, cost, bound = (entry[key] for key in (track.choice_field, *cost_keys(track)))
    more = {"download_order": entry["download_order"]} if "download_order" in entry else {}
    schedule = track.allocate(instance, choices, **more)
    if not math.isclose(getattr(schedule, track.cost_field), cost, rel_tol=1e-8):
        raise RuntimeError(f"A {track.name} suite does not match its stored costs. Install mec-gym again.")
    shared = {"best_orders": tuple(choices), "proved_optimal": entry["proved"], "_costs": cost}
    return {**shared, "_bounds": bound, **track.suite_fields(schedule, cost, bound)}


@functools.cache
def _load(name: str) -> Suite:
    track, file = _owners()[name]
    entries = _entries(file.path)[name]
    instances = suite_instances(name, [entry["number"] for entry in entries])
    rows = [_row(track, *pair) for pair in zip(instances, entries, strict=True)]
    return Suite(name, tuple(instances), **{field: tuple(row[field] for row in rows) for field in rows[0]})
