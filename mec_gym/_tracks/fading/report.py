"""What the fading track adds to charts, text and files: the downloads' order, and what each transfer met."""

from typing import Any

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.kernels.timeline import TIMELINE_ROWS
from mec_gym._model.schedule import Schedule, fading_met, timeline_of
from mec_gym._tracks.chart import Bars, Chart, Lane, Levels, Look
from mec_gym._tracks.fading.episodes import FadingEpisodes
from mec_gym._tracks.fading.kernels.policies import lay_out_jobs
from mec_gym._tracks.report import TextColumn
from mec_gym._tracks.sequencing_files import Rows, SequencingFiles, check_each_once, positions_in
from mec_gym._tracks.sequencing_report import SequencingReport, spaced, stage_bars, stage_chart

_LOOKS = (Look("above mean gain", ("#009E73",)), Look("below", ("#D55E00",)))
_LEAST_DB = {"v": -np.inf, "-": -10.0, "+": 0.0, "^": 3.0}  # that each letter stands for
_KEY = "fading: ^ above +3 dB, + above the mean gain, - below it, v below -10 dB"


def _chart(title: str, instance: Any, times: Array, uploads: Array, downloads: Array) -> Chart:
    """Show the fading of these transfers alone: the rest of the instance's is the future."""
    stages = up, _, down = stage_bars(instance, times, uploads, downloads)
    chart, transfers = stage_chart(title, instance, stages), np.concatenate([uploads, downloads])
    met_db = 10 * np.log10(instance.fading[np.arange(len(transfers)), transfers])
    starts, lengths = np.append(up.starts_s, down.starts_s), np.append(up.lengths_s, down.lengths_s)
    letters = [
        Bars(Look("", (), letter), starts[met_db >= least], lengths[met_db >= least])
        for letter, least in _LEAST_DB.items()
    ]
    met = [f"{label} ({db:+.1f} dB)" for label, db in zip([*up.labels, *down.labels], met_db, strict=True)]
    return chart._replace(
        lanes=[Levels("fading", _LOOKS, starts, lengths, met_db), Lane("fading", letters, 0), *chart.lanes],
        legend=[*chart.legend, *_LOOKS],
        notes=[
            f"     up: {', '.join(met[: len(uploads)])}",
            f"   down: {', '.join(met[len(uploads) :])}",
            _KEY,
        ],
    )


class FadingFiles(SequencingFiles):
    marker = "download_order"
    version = 2
    task_lists = ("order", "download_order")
    system_fields = ("correlation",)

    def own_columns(self, schedule: Schedule) -> dict[str, Any]:
        upload, download = fading_met(schedule).tolist()
        positions = positions_in(schedule.download_order, schedule.instance.num_tasks)
        return {"download_position": positions, "upload_fading": upload, "download_fading": download}

    def tables(self, instance: Instance) -> dict[str, Any]:
        return {"fading": instance.fading}

    def arguments(self, document: dict[str, Any], rows: Rows) -> dict[str, Any]:
        return {**super().arguments(document, rows), "fading": document["fading"]}

    def own_parts(self, document: dict[str, Any], rows: Rows) -> dict[str, Any]:
        check_each_once(document["download_order"], len(rows))
        return {"download_order": np.array(document["download_order"], np.int64)}


class FadingReport(SequencingReport):
    own_files = FadingFiles()

    def chart(self, schedule: Schedule) -> Chart:
        orders = schedule.order, schedule.download_order
        return _chart(self.title(schedule), schedule.instance, timeline_of(schedule), *orders)

    def chart_so_far(self, episodes: FadingEpisodes, slot: int) -> Chart:
        instance, state, batch = episodes.store.instance(slot), episodes.state[slot], episodes.batch
        count, now = instance.num_tasks, int(state["placed"])
        uploads, downloads = (
            batch.uploads[slot, : min(now, count)],
            batch.downloads[slot, : max(now - count, 0)],
        )
        times = np.zeros((TIMELINE_ROWS, count))
        lay_out_jobs(batch.jobs[slot], uploads, downloads, instance.deadline_s, times)
        title = f"transmit energy {state['spent_j']:.4g} J"
        if not state["finished"]:
            title = f"{now} of {2 * count} transfers: {title} so far"
        return _chart(title, instance, times, uploads, downloads)

    def groups(self, schedule: Schedule) -> list[list[TextColumn]]:
        up, run, down = super().groups(schedule)
        for group, met in zip((up, down), fading_met(schedule), strict=True):
            group.insert(1, TextColumn("fading dB", (10 * np.log10(met)).round(1)))
        return [up, run, down]

    def own_facts(self, schedule: Schedule) -> dict[str, str]:
        return {"download order": spaced(schedule.download_order), **super().own_facts(schedule)}


REPORT = FadingReport()
