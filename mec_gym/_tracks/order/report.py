"""The order track's chart of an episode so far."""

import numpy as np

from mec_gym._model.allocator import allocate_any
from mec_gym._model.kernels.timeline import TIMELINE_ROWS
from mec_gym._tracks.chart import Chart
from mec_gym._tracks.order.episodes import OrderEpisodes
from mec_gym._tracks.sequencing_report import SequencingReport


class OrderReport(SequencingReport):
    def chart_so_far(self, episodes: OrderEpisodes, slot: int) -> Chart:
        instance, order = episodes.store.instance(slot), np.array(episodes.choices(slot), np.int64)
        if len(order) == instance.num_tasks:
            return self.chart(allocate_any(instance, order))
        # Downloads stand as late as they can, since the uploads before them are not known yet.
        uploads, downloads = episodes.batch.transfers["seconds"][slot, :, : instance.num_tasks]
        lengths = upload, execute, download = np.array([uploads, instance.execute_s, downloads])[:, order]
        executed_before = np.cumsum(execute) - execute
        times = np.zeros((TIMELINE_ROWS, instance.num_tasks))
        times[:, order] = [
            *lengths,
            np.cumsum(upload) - upload,
            np.maximum.accumulate(np.cumsum(upload) - executed_before) + executed_before,
            instance.deadline_s - downloads.sum() + np.cumsum(download) - download,
        ]
        bound_j = episodes.state["transmit_j"][slot]
        title = f"{len(order)} of {instance.num_tasks} placed: transmit energy at least {bound_j:.4g} J"
        return self.chart_of(title, instance, times, order)


REPORT = OrderReport()
