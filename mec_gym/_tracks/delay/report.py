"""What the delay track adds to charts, text and files: its clock, each task's wait, and the power limits."""

import math
from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._model.kernels.timeline import DOWNLOAD, DOWNLOAD_START, TIMELINE_ROWS, UPLOAD_START
from mec_gym._model.schedule import Schedule, timeline_of
from mec_gym._tracks.chart import Bars, Chart, Lane, Look, Marks, Waits
from mec_gym._tracks.delay.allocator import Allocator
from mec_gym._tracks.delay.episodes import DelayEpisodes
from mec_gym._tracks.delay.kernels.allocation import lay_out_order
from mec_gym._tracks.delay.variant import DelayVariant
from mec_gym._tracks.report import TextColumn
from mec_gym._tracks.sequencing_files import Rows, SequencingFiles, gaps_in
from mec_gym._tracks.sequencing_report import SequencingReport, labels_of, spaced, stage_bars, stage_chart

_AT_LIMIT = Look("at power limit", ("black",), shape="cap")
_AT_LIMIT_WITHIN = 1e-5  # as a share of the duration
_ARRIVAL, _DUE, _MISSED = (Look("", (), letter) for letter in ">'!")
_KEY = "> an arrival, ' a due time, ! a due time that is missed"
_LANES_HEIGHT = 6.2  # with one band as with two, so that frames have one size


def _origin_s(instance: Any) -> float:
    """Return the time from which charts and tables count, which is the first arrival."""
    return float(instance.arrival_s.min())


def _least_seconds(instance: Any) -> Array:
    """Return how long the transfers last at full power, by side and task."""
    limits_w = np.array([instance.max_power_w, np.full(instance.num_tasks, instance.bs_max_power_w)])
    nats = np.log1p(limits_w * instance.channel_gain / instance.noise_w)
    bits = np.array([instance.upload_bits, instance.download_bits])
    return bits * math.log(2) / instance.bandwidth_hz / nats


def _caps(instance: Any, order: Array, transfers: Bars, least_s: Array) -> Bars:
    """Return the transfers that are sent at full power."""
    at_limit = (transfers.lengths_s > 0) & (transfers.lengths_s <= least_s[order] * (1 + _AT_LIMIT_WITHIN))
    labels = labels_of(instance, order[at_limit])
    return Bars(_AT_LIMIT, transfers.starts_s[at_limit], transfers.lengths_s[at_limit], labels)


def _span_s(instance: Any, ends_s: Array) -> float:
    """Return how long a chart is: past all work, and the due times near it. `ends_s` count from its start."""
    least_s = max(_least_seconds(instance).sum(axis=1).max(), instance.execute_s.sum())
    busy_s = np.nanmax([*ends_s, np.ptp(instance.arrival_s), least_s])
    due_s = instance.due_s - _origin_s(instance)
    return float(due_s.max(where=due_s <= 2 * busy_s, initial=busy_s)) or 1e-3


class DelayFiles(SequencingFiles):
    marker = "cost_j"
    version = 3
    totals = ("cost_j", *SequencingFiles.totals)
    task_fields = ("arrival_s", "due_s", "delay_weight", "lateness_weight", "max_power_w")
    system_fields = ("bs_max_power_w", "shared_channel")

    def own_columns(self, schedule: Schedule) -> dict[str, Any]:
        return {"delay_s": schedule.delay_s.tolist(), "lateness_s": schedule.lateness_s.tolist()}

    def own_parts(self, document: dict[str, Any], rows: Rows) -> dict[str, Any]:
        return {"timing": (float(document["cost_j"]), np.array([float(row["delay_s"]) for row in rows]))}

    def check_times(self, schedule: Schedule) -> None:
        instance: Any = schedule.instance
        gaps_s = np.append(
            gaps_in(schedule, instance.shared_channel), schedule.upload_start_s - instance.arrival_s
        )
        if not (gaps_s >= -1e-8 * timeline_of(schedule)[:UPLOAD_START].max()).all():
            raise ValueError("Its times overlap, or come before an arrival.")

    def check(self, schedule: Schedule) -> None:
        super().check(schedule)
        instance: Any = schedule.instance
        shares = (
            schedule.upload_power_w / instance.max_power_w,
            schedule.download_power_w / instance.bs_max_power_w,
        )
        if not np.max(shares) <= 1 + 1e-8:
            raise ValueError("A transfer passes its power limit.")
        delay_s, end_s = schedule.delay_s, schedule.download_start_s + schedule.download_s
        rounding_s = 4 * instance.num_tasks * np.spacing(end_s.max())
        late_s = np.maximum(delay_s - (instance.due_s - instance.arrival_s), 0)
        time_cost_j = instance.delay_weight @ delay_s + instance.lateness_weight @ late_s
        cost_j, rounding_j = (
            schedule.transmit_energy_j + time_cost_j,
            4 * instance.lateness_weight @ np.spacing(delay_s),
        )
        if not (
            np.allclose(delay_s, end_s - instance.arrival_s, rtol=1e-8, atol=rounding_s)
            and math.isclose(cost_j, schedule.cost_j, rel_tol=1e-6, abs_tol=rounding_j)
        ):
            raise ValueError("Its cost or its delays are not those of its times.")


class DelayReport(SequencingReport):
    bound_unit = " J of cost"
    own_files = DelayFiles()

    def chart_so_far(self, episodes: DelayEpisodes, slot: int) -> Chart:
        instance, order = episodes.store.instance(slot), np.array(episodes.choices(slot), np.int64)
        allocator, times = Allocator(instance), np.zeros((TIMELINE_ROWS, instance.num_tasks))
        if len(order) == instance.num_tasks:
            return self.chart(allocator.schedule(order))
        # The placed tasks stand as they would if no others came, which can only cost less.
        title = f"{len(order)} of {instance.num_tasks} placed"
        if len(order):
            title += f": cost at least {allocator.cost(order):.4g} J"
            lay_out_order(allocator.systems, allocator.tasks, order, allocator.work.durations, times)
        return self.chart_of(title, instance, times, order)

    def chart_of(self, title: str, instance: Any, times: Array, order: Array) -> Chart:
        stages = uploads, executions, downloads = stage_bars(instance, times, order, order)
        chart, least_s = stage_chart(title, instance, stages), _least_seconds(instance)
        up_caps, down_caps = (
            _caps(instance, order, uploads, least_s[0]),
            _caps(instance, order, downloads, least_s[1]),
        )
        lanes = [Lane("channel", [uploads, downloads, up_caps, down_caps]), Lane("CPU", [executions])]
        if not instance.shared_channel:
            lanes[0] = Lane("uplink", [uploads, up_caps], short_name="up")
            lanes.append(Lane("downlink", [downloads, down_caps], short_name="down"))

        origin_s, ends_s = _origin_s(instance), np.full(instance.num_tasks, np.nan)
        ends_s[order] = (times[DOWNLOAD_START, order] - origin_s) + times[DOWNLOAD, order]
        late_s = DelayVariant().lateness_s(instance, ends_s - (instance.arrival_s - origin_s))
        # Each start is rounded up, which on a clock of Unix times adds up to microseconds.
        is_late = late_s > 3 * instance.num_tasks * np.spacing(downloads.starts_s.max(initial=0))
        labels, arrival_s, due_s = (
            labels_of(instance, range(instance.num_tasks)),
            instance.arrival_s,
            instance.due_s,
        )
        late = ", ".join(f"{labels[task]} by {1e3 * late_s[task]:.4g} ms" for task in order[is_late[order]])
        up, down = (", ".join(caps.labels) or "none" for caps in (up_caps, down_caps))
        return chart._replace(
            lanes=[
                Waits(labels, arrival_s, due_s, origin_s + ends_s, is_late, _LANES_HEIGHT - len(lanes)),
                Lane("arrival", [Marks(_ARRIVAL, arrival_s)], 0),
                *lanes,
                Lane("due", [Marks(_DUE, due_s), Marks(_MISSED, due_s[is_late])], 0),
            ],
            legend=[*chart.legend, _AT_LIMIT],
            span_s=_span_s(instance, ends_s),
            origin_s=origin_s,
            ends_at_deadline=False,
            notes=[
                *chart.notes,
                f"   late: {late or 'none'}",
                f"at the power limit: uploads {up}; downloads {down}",
                _KEY,
            ],
        )

    def title(self, schedule: Schedule) -> str:
        return (
            f"cost {schedule.cost_j:.4g} J (transmit {schedule.transmit_energy_j:.3g} J), mean delay "
            f"{1e3 * schedule.delay_s.mean():,.1f} ms, {np.count_nonzero(schedule.lateness_s):,} late"
        )

    def groups(self, schedule: Schedule) -> list[list[TextColumn]]:
        instance: Any = schedule.instance
        up, run, down = super().groups(schedule)
        result = [
            self.moments(schedule, "due", instance.due_s),
            TextColumn("delay ms", 1e3 * schedule.delay_s),
            TextColumn("late ms", 1e3 * schedule.lateness_s),
        ]
        return [[self.moments(schedule, "arrives", instance.arrival_s), *up], run, down, result]

    def moments(self, schedule: Schedule, heading: str, times_s: Array) -> TextColumn:
        """Times may be long after the first arrival, and still differ by little."""
        return TextColumn(f"{heading} at ms", 1e3 * (times_s - _origin_s(schedule.instance)), ".3f")

    def remarks(self, schedule: Schedule) -> list[str]:
        origin_s = _origin_s(schedule.instance)
        clock = [f"Times count from the first arrival, at {origin_s!r} s."] if origin_s else []
        return [*clock, *super().remarks(schedule)]

    def facts(self, schedule: Schedule) -> dict[str, str]:
        instance: Any = schedule.instance
        return {
            "order": spaced(schedule.order),
            "mean delay": f"{1e3 * schedule.delay_s.mean():.6g} ms",
            "late tasks": f"{np.count_nonzero(schedule.lateness_s):,} of {instance.num_tasks:,}",
            "makespan": f"{1e3 * (schedule.makespan_s - _origin_s(instance)):.6g} ms",
            "transmit energy": f"{schedule.transmit_energy_j:.6e} J",
            "delay cost": f"{instance.delay_weight @ schedule.delay_s:.6e} J",
            "lateness cost": f"{instance.lateness_weight @ schedule.lateness_s:.6e} J",
            "cost": f"{schedule.cost_j:.6e} J",
        }


REPORT = DelayReport()
