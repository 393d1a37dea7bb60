"""The paper's Baselines 1 and 2 under fading."""

import numpy as np

from mec_gym._model import allocator
from mec_gym._model.instance import Instance, records_of, without_track_fields
from mec_gym._model.kernels.allocation import LOG_OF_NOTHING
from mec_gym._model.schedule import Schedule, fading_met, new_schedule, timeline_of


def allocate_serially(instance: Instance, *, equally: bool) -> Schedule:
    """They are defined by their durations, so they keep those of the mean gains, and pay at the true ones."""
    planned = allocator.allocate_serially(without_track_fields(instance), equally=equally)
    unpriced = new_schedule(instance, planned.order, timeline_of(planned), (0.0, 0.0), planned.makespan_s)
    transfers = records_of(instance).transfers
    sent = transfers["size"] > 0
    seconds = np.array([planned.upload_s, planned.download_s])[sent]
    rates, weights = transfers["size"][sent] / seconds, (transfers["weight"] / fading_met(unpriced))[sent]
    log_energies = rates + np.log(weights * seconds * -np.expm1(-rates))
    with np.errstate(over="ignore"):
        energies = (
            float(np.exp(log_energies).sum()),
            float(np.logaddexp.reduce(log_energies, initial=LOG_OF_NOTHING)),
        )
    return new_schedule(instance, planned.order, timeline_of(planned), energies, planned.makespan_s)
