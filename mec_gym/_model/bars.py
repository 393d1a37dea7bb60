"""What a Gantt chart shows, of a whole schedule or of an episode so far."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.schedule import Schedule, fading_met


class Bars(NamedTuple):
    """`starts` and `lengths` are in seconds, by operation (upload, execution, download) and place in `order`.

    `fading` is what each transfer met, by side and place, and NaN for one that has not begun. `local` are the
    tasks that run on their phones.
    """

    title: str
    instance: Instance
    order: Sequence[int]
    starts: Array
    lengths: Array
    fading: Array | None = None
    local: Sequence[int] = ()


def bars_of(schedule: Schedule, name: str = "") -> Bars:
    instance, order = schedule.instance, schedule.order
    starts = np.array([schedule.upload_start_s, schedule.execute_start_s, schedule.download_start_s])
    lengths = np.array([schedule.upload_s, schedule.execute_s, schedule.download_s])
    energy = f"transmit energy {schedule.transmit_energy_j:.4g} J"
    fading = None if instance.fading is None else fading_met(schedule)[:, order]
    title = f"{name}: {energy}" if name else energy
    return Bars(
        title, instance, order.tolist(), starts[:, order], lengths[:, order], fading, schedule.local.tolist()
    )
