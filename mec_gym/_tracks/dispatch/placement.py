"""What comes of a place for each task of a workload."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mec_gym._model.display import html_table
from mec_gym._model.fields import Floats
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.dispatch.kernels.records import NONE, World
from mec_gym._tracks.dispatch.kernels.simulator import run_phones, run_servers
from mec_gym._tracks.dispatch.workload import Workload
from mec_gym._tracks.dispatch.worlds import world_of


@dataclass(frozen=True, eq=False, repr=False)
class Placement:
    """The schedule of a `Workload`. Arrays are read-only and by row, and times are on the workload's clock.

    Attributes
    ----------
    places
        0 for a task's own phone, and m + 1 for server m.
    end_s, delay_s, dropped
        When each result is back, and how long after the arrival. A dropped task ends when it is due.
    energy_j, cost
        The totals of `task_energy_j`, which the phones spend, and of `task_cost`, which includes it.
    phone_start_s, phone_end_s
        When the task holds its phone's processor or radio. They are equal if it never does.
    server_start_s, server_end_s
        The same for its server.
    """

    instance: Workload
    places: NDArray[np.int64]
    end_s: Floats
    delay_s: Floats
    dropped: NDArray[np.bool_]
    energy_j: float
    cost: float
    task_energy_j: Floats
    task_cost: Floats
    phone_start_s: Floats
    phone_end_s: Floats
    server_start_s: Floats
    server_end_s: Floats

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Placement) and np.array_equal(self.places, other.places)
        return is_alike and self.instance == other.instance  # type: ignore[attr-defined]

    def __hash__(self) -> int:
        return hash((self.instance, self.places.tobytes()))

    def __reduce__(self) -> tuple[Any, ...]:
        return allocate, (self.instance, self.places)

    def _summary(self) -> str:
        return (
            f"Placement of {len(self.places):,} tasks: cost {self.cost:.6g}, mean delay "
            f"{self.delay_s.mean():.4g} s, {self.dropped.sum():,} dropped, energy {self.energy_j:.4g} J"
        )

    def __repr__(self) -> str:
        return f"<{self._summary()}>"

    def _repr_html_(self) -> str:
        names = ("places", "delay_s", "dropped", "task_energy_j", "task_cost")
        rows = zip(range(len(self.places)), *(getattr(self, name) for name in names), strict=True)
        return html_table(self._summary(), ["task", *names], rows, len(self.places))


def check_places(workload: Workload, places: Any) -> Array:
    count, last = workload.num_tasks, workload.num_servers
    meaning = f"0 for the task's own phone, or 1 to {last} for a server"
    try:
        array = np.asarray(places)
    except ValueError:
        array = np.asarray(None)
    if array.shape != (count,) or array.dtype.kind not in "iu":
        raise ValueError(
            f"places must be {count:,} whole numbers, one for each task ({meaning}), "
            f"not {array.dtype} of shape {array.shape}."
        )
    if (faulty := (array < 0) | (array > last)).any():
        raise ValueError(f"places[{faulty.argmax()}] is {array[faulty.argmax()]}, but must be {meaning}.")
    array = array.astype(np.int64)
    speeds = np.where(
        array, workload.uplink_bps[np.arange(count), array - 1], workload.phone_hz[workload.phone]
    )
    if not speeds.all():
        task = int(speeds.argmin())
        cause = why_unavailable(workload, task, array[task])
        raise ValueError(f"places[{task}] is {array[task]}, which {cause}. Choose another place.")
    return array


def why_unavailable(workload: Workload, task: int, place: int) -> str:
    """Say why a task cannot go to a place, as the end of a sentence about that."""
    if place > workload.num_servers:
        return f"is padding, since this workload has {workload.num_servers} server(s)"
    if place:
        return f"is out of reach: uplink_bps[{task}, {place - 1}] is 0"
    return f"is a phone that runs nothing itself: phone_hz[{workload.phone[task]}] is 0"


def simulate(world: World, places: Array) -> float:
    """Give the tasks these places, which are in the order of decision. Return the cost."""
    run_phones(world, places)
    tasks = world.tasks
    reach = tasks["reach"]
    run_servers(world, np.argsort(reach, kind="stable")[: np.count_nonzero(reach < math.inf)])
    return float(tasks["cost"].sum())


def by_row(values: Array, rows: Array) -> Array:
    """Turn values in the order of decision into read-only ones by row."""
    listed = np.empty(len(rows), values.dtype)
    listed[rows] = values
    listed.flags.writeable = False
    return listed


def placement_of(workload: Workload, world: World, rows: Array, places: Array) -> Placement:
    """Simulate places that are in the order of decision, and list the results by row."""
    cost, tasks = simulate(world, places), world.tasks
    tick_s, arrival_s = workload.slot_s or 1.0, workload.arrival_s[rows]
    arrival, end, stop = (tasks[name].copy() for name in ("arrival", "end", "stop"))

    def on_clock(ticks: Array) -> Array:
        return by_row(arrival_s + (np.minimum(ticks, end) - arrival) * tick_s, rows)

    at_server = tasks["server"] != NONE
    return Placement(
        instance=workload,
        places=by_row(places, rows),
        end_s=on_clock(end),
        delay_s=by_row((end - arrival) * tick_s, rows),
        dropped=by_row(tasks["dropped"] != 0, rows),
        energy_j=float(tasks["energy_j"].sum()),
        cost=cost,
        task_energy_j=by_row(tasks["energy_j"], rows),
        task_cost=by_row(tasks["cost"], rows),
        phone_start_s=on_clock(tasks["start"]),
        phone_end_s=on_clock(stop),
        server_start_s=on_clock(np.where(at_server, tasks["begin"], stop)),
        server_end_s=on_clock(np.where(at_server, tasks["freed"], stop)),
    )


def allocate(workload: Workload, places: Any) -> Placement:
    checked = check_places(workload, places)
    world, rows = world_of(workload)
    return placement_of(workload, world, rows, checked[rows])
