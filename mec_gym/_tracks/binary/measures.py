"""The binary track's benchmarks compare total energy."""

import numpy as np

from mec_gym._model.schedule import Schedule
from mec_gym._tracks.energy_measures import EnergyMeasures, spare_time


def _spare_time(schedule: Schedule) -> float:
    instance = schedule.instance
    assert instance.local_energy_j is not None
    return spare_time(schedule, forced_s=instance.execute_s[np.isinf(instance.local_energy_j)].sum())


MEASURES = EnergyMeasures(compared="total energy", spare_time=_spare_time)
