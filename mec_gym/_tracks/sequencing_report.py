"""Charts and text for the tracks whose tasks pass through an upload, an execution and a download."""

from collections.abc import Sequence

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.problem import arguments_of
from mec_gym._model.schedule import Schedule, timeline_of
from mec_gym._tracks.chart import Bars, Chart, Lane, Look
from mec_gym._tracks.instance_table import warn_of_power
from mec_gym._tracks.report import Listing, Report, TextColumn
from mec_gym._tracks.sequencing_files import SequencingFiles

# Dark, grey and light, so that the three differ without colour too.
STAGE_LOOKS = (
    Look("upload", ("#005A8F", "#1479B3"), "Uu", ink="white", edge="white"),
    Look("execution", ("#B5B5B5", "#D0D0D0"), "Ee", edge="white"),
    Look("download", ("#F0B030", "#F8D080"), "Dd", edge="white"),
)


def labels_of(instance: Instance, tasks: Sequence[int] | Array) -> list[str]:
    return [(instance.names and instance.names[task]) or str(task) for task in tasks]


def spaced(tasks: Array) -> str:
    return " ".join(map(str, tasks)) or "none"


def stage_bars(instance: Instance, times: Array, order: Array, downloads: Array) -> list[Bars]:
    """Return the uploads, executions and downloads of a timeline, each as they follow one another."""
    lengths, starts = np.split(times, 2)
    return [
        Bars(look, starts[stage, tasks], lengths[stage, tasks], labels_of(instance, tasks))
        for stage, (look, tasks) in enumerate(zip(STAGE_LOOKS, (order, order, downloads), strict=True))
    ]


def stage_chart(title: str, instance: Instance, stages: Sequence[Bars]) -> Chart:
    """Chart one channel and one CPU up to the deadline."""
    uploads, executions, downloads = stages
    return Chart(
        title,
        [Lane("channel", [uploads, downloads]), Lane("CPU", [executions])],
        STAGE_LOOKS,
        instance.deadline_s,
        ends_at_deadline=True,
        notes=[f"  order: {', '.join(uploads.labels)}"],
        width_inches=min(max(9, 0.22 * instance.num_tasks), 24),
    )


class SequencingReport(Report):
    """Shows a `Schedule`. A track adds what its own fields bring."""

    bound_unit = " J"
    bound_fields = ("transmit_lower_bound_j", "lower_bound_j")
    own_files = SequencingFiles()

    def chart(self, schedule: Schedule) -> Chart:
        return self.chart_of(self.title(schedule), schedule.instance, timeline_of(schedule), schedule.order)

    def chart_of(self, title: str, instance: Instance, times: Array, order: Array) -> Chart:
        """Chart the tasks of `order`, which may be some of a timeline's."""
        return stage_chart(title, instance, stage_bars(instance, times, order, order))

    def title(self, schedule: Schedule) -> str:
        return f"transmit energy {schedule.transmit_energy_j:.4g} J"

    def listings(self, schedule: Schedule) -> list[Listing]:
        return [Listing(schedule.order, self.groups(schedule), schedule.instance.names)]

    def groups(self, schedule: Schedule) -> list[list[TextColumn]]:
        """Return the columns of the uploads, the executions and the downloads."""
        up, down = (
            [
                self.moments(schedule, side, getattr(schedule, f"{side}load_start_s")),
                TextColumn("for ms", 1e3 * getattr(schedule, f"{side}load_s")),
                TextColumn("Mbit/s", 1e-6 * getattr(schedule, f"{side}load_rate_bps")),
                TextColumn("W", getattr(schedule, f"{side}load_power_w")),
                TextColumn("J", getattr(schedule, f"{side}load_energy_j")),
            ]
            for side in ("up", "down")
        )
        run = self.moments(schedule, "run", schedule.execute_start_s)
        return [up, [run, TextColumn("for ms", 1e3 * schedule.execute_s)], down]

    def moments(self, schedule: Schedule, heading: str, times_s: Array) -> TextColumn:
        return TextColumn(f"{heading} at ms", 1e3 * times_s)

    def remarks(self, schedule: Schedule) -> list[str]:
        weight = schedule.instance.bs_weight
        return [f"In the transmit energy, the downloads' J are weighted by beta = {weight:g}."]

    def facts(self, schedule: Schedule) -> dict[str, str]:
        return {
            "order": spaced(schedule.order),
            **self.own_facts(schedule),
            "total energy": f"{schedule.energy_j:.6e} J",
            "makespan": f"{1e3 * schedule.makespan_s:.6g} ms",
            "deadline": f"{1e3 * schedule.instance.deadline_s:.6g} ms",
        }

    def own_facts(self, schedule: Schedule) -> dict[str, str]:
        """Return the facts between the order and the total energy."""
        return {"transmit energy": f"{schedule.transmit_energy_j:.6e} J"}

    def warn_of_units(self, schedule: Schedule) -> None:
        powers_w, rates_bps = schedule.upload_power_w, schedule.upload_rate_bps
        # At a weight of 0, downloads take no time.
        if schedule.instance.bs_weight and schedule.download_power_w.max() > powers_w.max():
            powers_w, rates_bps = schedule.download_power_w, schedule.download_rate_bps
        task, instance = powers_w.argmax(), schedule.instance
        warn_of_power(powers_w[task], rates_bps[task], instance.channel_gain[task], arguments_of(instance))
