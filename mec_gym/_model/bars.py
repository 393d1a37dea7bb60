"""What a Gantt chart shows, of a whole schedule or of an episode so far."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.schedule import Schedule, fading_met


class Bars(NamedTuple):
    """`starts` and `lengths` are in seconds, by operation (upload, execution, download) and place in `order`.

    `fading` is what each transfer met, by side and place, and NaN for one that has not begun. A chart never
    reads the instance's own, which holds the future. `local` are the tasks that run on their phones.
    `download_order` has the tasks downloaded so far, if they need not follow `order`.
    """

    title: str
    instance: Instance
    order: Sequence[int]
    starts: Array
    lengths: Array
    fading: Array | None = None
    local: Sequence[int] = ()
    download_order: Sequence[int] | None = None


def _energy_text(schedule: Schedule) -> str:
    if schedule.instance.track == "delay":
        return (
            f"cost {schedule.cost_j:.4g} J (transmit {schedule.transmit_energy_j:.3g} J), mean delay "
            f"{1e3 * schedule.delay_s.mean():,.1f} ms, {np.count_nonzero(schedule.lateness_s):,} late"
        )
    if schedule.instance.local_energy_j is None:
        return f"transmit energy {schedule.transmit_energy_j:.4g} J"
    return (
        f"total energy {schedule.energy_j:.4g} J (local {schedule.local_energy_j:.3g}, "
        f"transmit {schedule.transmit_energy_j:.3g}, server {schedule.server_energy_j:.3g})"
    )


def bars_of(schedule: Schedule, name: str = "") -> Bars:
    instance, order = schedule.instance, schedule.order
    starts = np.array([schedule.upload_start_s, schedule.execute_start_s, schedule.download_start_s])
    lengths = np.array([schedule.upload_s, schedule.execute_s, schedule.download_s])
    return Bars(
        title=f"{name}: {_energy_text(schedule)}" if name else _energy_text(schedule),
        instance=instance,
        order=order.tolist(),
        starts=starts[:, order],
        lengths=lengths[:, order],
        fading=None if instance.fading is None else fading_met(schedule)[:, order],
        local=schedule.local.tolist(),
        download_order=schedule.download_order.tolist(),
    )
