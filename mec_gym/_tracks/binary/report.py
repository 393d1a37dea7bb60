"""What the binary track adds to charts, text and files: the tasks that stay on their phones."""

from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._model.schedule import Schedule
from mec_gym._tracks.binary.allocator import local_energies, schedule_of
from mec_gym._tracks.binary.episodes import BinaryEpisodes
from mec_gym._tracks.chart import Chart, Look, Tiles
from mec_gym._tracks.report import Listing, TextColumn
from mec_gym._tracks.sequencing_files import SequencingFiles, check_each_once, weighted_transfer_energies
from mec_gym._tracks.sequencing_report import SequencingReport, labels_of, spaced

_LOCAL = Look("on its phone (not timed)", ("#F0D5E4",), edge="#CC79A7")


class BinaryFiles(SequencingFiles):
    marker = "local"
    version = 2
    task_lists = ("order", "local")
    totals = ("energy_j", "transmit_energy_j", "local_energy_j", "server_energy_j", "makespan_s")
    task_fields = ("local_energy_j",)

    def own_columns(self, schedule: Schedule) -> dict[str, Any]:
        """The three parts, over all rows, add up to the total energy."""
        instance = schedule.instance
        offloaded = np.isin(np.arange(instance.num_tasks), schedule.order)
        per_cycle_j = instance.bs_weight * instance.capacitance * instance.cpu_hz * instance.cpu_hz
        return {
            "offloaded": offloaded.astype(int).tolist(),
            "local_part_j": np.where(offloaded, 0.0, local_energies(instance)).tolist(),
            "transmit_part_j": weighted_transfer_energies(schedule).tolist(),
            "server_part_j": (per_cycle_j * instance.cycles * offloaded).tolist(),
        }

    def order(self, document: dict[str, Any], count: int) -> Array:
        check_each_once([*document["order"], *document["local"]], count)
        return np.array(document["order"], np.int64)


class BinaryReport(SequencingReport):
    bound_unit = " J of total energy"
    own_files = BinaryFiles()

    def chart(self, schedule: Schedule) -> Chart:
        return self._with_local(schedule, schedule.local)

    def chart_so_far(self, episodes: BinaryEpisodes, slot: int) -> Chart:
        schedule = schedule_of(episodes.store.instance(slot), np.array(episodes.choices(slot), np.int64))
        if episodes.state["finished"][slot]:
            return self.chart(schedule)
        name = f"{len(schedule.order)} of {schedule.instance.num_tasks} offloaded so far"
        return self._with_local(schedule, np.empty(0, np.int64)).named(name)

    def _with_local(self, schedule: Schedule, local: Array) -> Chart:
        chart, costs_j = super().chart(schedule), local_energies(schedule.instance)[local]
        tiles = Tiles("local", _LOCAL, labels_of(schedule.instance, local), [f"{j:.2g} J" for j in costs_j])
        return chart._replace(lanes=[*chart.lanes, tiles], legend=[*chart.legend, _LOCAL])

    def title(self, schedule: Schedule) -> str:
        return (
            f"total energy {schedule.energy_j:.4g} J (local {schedule.local_energy_j:.3g}, "
            f"transmit {schedule.transmit_energy_j:.3g}, server {schedule.server_energy_j:.3g})"
        )

    def listings(self, schedule: Schedule) -> list[Listing]:
        costs = TextColumn("J on its phone", local_energies(schedule.instance))
        return [*super().listings(schedule), Listing(schedule.local, [[costs]], schedule.instance.names)]

    def own_facts(self, schedule: Schedule) -> dict[str, str]:
        return {
            "local": spaced(schedule.local),
            "local energy": f"{schedule.local_energy_j:.6e} J",
            **super().own_facts(schedule),
            "server energy": f"{schedule.server_energy_j:.6e} J",
        }


REPORT = BinaryReport()
