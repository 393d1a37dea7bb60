"""How a placement is shown: a lane for each server with marks for dropped tasks, and a row for each task."""

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.chart import Bars, Chart, Lane, Look, Marks
from mec_gym._tracks.dispatch.episodes import DispatchEpisodes
from mec_gym._tracks.dispatch.placement import Placement
from mec_gym._tracks.dispatch.workload import decision_order
from mec_gym._tracks.report import Listing, Report, TextColumn

# Dark, light and between, so that the three differ without colour too.
_RUN = Look("run", ("#003F66", "#1F86C4"), "Rr", ink="white")
_UPLOAD = Look("upload", ("#B5B5B5", "#8F8F8F"), "Uu")
_WASTED = Look("work on a dropped task", ("#F0B030", "#F8D080"), "Ww")
_DROPPED = Look("dropped", ("#D55E00",), "x", shape="x")
_LEGEND = (_RUN, _UPLOAD, _WASTED, _DROPPED)
_PHONES_HEIGHT = 2.0  # many phones work at once
_SHOWN = ("phone_start_s", "phone_end_s", "server_start_s", "server_end_s", "end_s", "delay_s", "dropped")


def _bars(
    done: Placement, rows: Array, look: Look, chosen: Array, starts_s: Array, ends_s: Array
) -> list[Bars]:
    """Return the work on some tasks, and apart from it the work that was wasted. `rows` label the tasks."""
    bars = []
    for kind, is_of_kind in ((look, ~done.dropped), (_WASTED, done.dropped)):
        tasks = np.flatnonzero(chosen & is_of_kind & (ends_s > starts_s))
        tasks = tasks[np.argsort(starts_s[tasks], kind="stable")]
        bars.append(
            Bars(kind, starts_s[tasks], ends_s[tasks] - starts_s[tasks], rows[tasks].astype(str).tolist())
        )
    return bars


def _lanes(done: Placement, rows: Array, server_height: float) -> list[Lane]:
    """A dropped task is marked when it is due, in the lane of the place that it was sent to."""

    def at(place: int, starts_s: Array, ends_s: Array) -> list[Bars | Marks]:
        chosen = done.places == place
        marks = Marks(_DROPPED, done.end_s[chosen & done.dropped])
        return [*_bars(done, rows, _RUN, chosen, starts_s, ends_s), marks]

    on_phone, on_server = (done.phone_start_s, done.phone_end_s), (done.server_start_s, done.server_end_s)
    is_shared = done.instance.shared_cpu
    return [
        Lane("phones", at(0, *on_phone), _PHONES_HEIGHT, is_parallel=True),
        Lane(
            "uploads",
            _bars(done, rows, _UPLOAD, done.places > 0, *on_phone),
            _PHONES_HEIGHT,
            is_parallel=True,
        ),
        *(
            Lane(f"server {server}", at(server + 1, *on_server), server_height, is_parallel=is_shared)
            for server in range(done.instance.num_servers)
        ),
    ]


def _chart(done: Placement, rows: Array, server_height: float) -> Chart:
    origin_s = float(done.instance.arrival_s.min())
    return Chart(
        f"cost {done.cost:.4g}, mean delay {1e3 * done.delay_s.mean():,.1f} ms, "
        f"{done.dropped.sum():,} dropped, energy {done.energy_j:.3g} J",
        _lanes(done, rows, server_height),
        _LEGEND,
        span_s=float(done.end_s.max() - origin_s) or 1e-3,
        origin_s=origin_s,
        width_inches=min(max(9, 0.06 * len(rows)), 16),
    )


class DispatchReport(Report):
    def chart(self, schedule: Placement) -> Chart:
        return _chart(schedule, np.arange(schedule.instance.num_tasks), 1.0)

    def chart_so_far(self, episodes: DispatchEpisodes, slot: int) -> Chart:
        """The decided tasks stand as they would if no more came."""
        workload, done = episodes.store.instance(slot), episodes.placement_so_far(slot)
        height = (episodes.num_actions - 1) / workload.num_servers  # all frames of an env have one size
        if done is None:
            lanes = [Lane(name, [], _PHONES_HEIGHT, is_parallel=True) for name in ("phones", "uploads")]
            lanes += [
                Lane(f"server {server}", [], height, is_parallel=True)
                for server in range(workload.num_servers)
            ]
            return Chart(f"0 of {workload.num_tasks:,} placed", lanes, _LEGEND, span_s=1e-3)
        count = done.instance.num_tasks
        chart = _chart(done, np.sort(decision_order(workload)[:count]), height)
        return (
            chart
            if count == workload.num_tasks
            else chart.named(f"{count:,} of {workload.num_tasks:,} placed")
        )

    def columns(self, schedule: Placement) -> dict[str, Array]:
        workload = schedule.instance
        return {
            **{name: getattr(workload, name) for name in ("phone", "arrival_s", "upload_bits", "cycles")},
            "max_delay_s": workload.max_delay_s,
            "place": schedule.places,
            **{name: getattr(schedule, name) for name in _SHOWN},
            "energy_j": schedule.task_energy_j,
            "cost": schedule.task_cost,
        }

    def listings(self, schedule: Placement) -> list[Listing]:
        workload = schedule.instance
        columns = [
            TextColumn("phone", workload.phone, "d"),
            TextColumn("arrives at ms", 1e3 * (workload.arrival_s - workload.arrival_s.min()), ".3f"),
            TextColumn("place", schedule.places, "d"),
            TextColumn("delay ms", 1e3 * schedule.delay_s, ".3f"),
            TextColumn("dropped", np.where(schedule.dropped, "yes", "no"), ""),
            TextColumn("J", schedule.task_energy_j),
            TextColumn("cost", schedule.task_cost),
        ]
        return [Listing(decision_order(workload), [columns])]

    def remarks(self, schedule: Placement) -> list[str]:
        origin_s = float(schedule.instance.arrival_s.min())
        clock = [f"Times count from the first arrival, at {round(origin_s, 6)!r} s."] if origin_s else []
        return [
            *clock,
            "Place 0 is the task's own phone, and m + 1 is server m. A dropped task ends when due.",
        ]

    def facts(self, schedule: Placement) -> dict[str, str]:
        count = schedule.instance.num_tasks
        by_place = np.bincount(schedule.places, minlength=schedule.instance.num_servers + 1)
        return {
            "tasks by place": " ".join(map(str, by_place)),
            "mean delay": f"{1e3 * schedule.delay_s.mean():.6g} ms",
            "dropped tasks": f"{schedule.dropped.sum():,} of {count:,}",
            "energy": f"{schedule.energy_j:.6e} J",
            "cost of a task": f"{schedule.cost / count:.6e}",
            "cost": f"{schedule.cost:.6e}",
        }


REPORT = DispatchReport()
