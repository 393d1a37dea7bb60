"""More inputs for the set policy under fading, from which it can tell what kind of channel it is on.

The env's plans forecast Rayleigh fading with the stated correlation. How far they can be trusted shows only
in all tasks together: in the level and the spread of their fading, and in how much it has just changed.
"""

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.fading.kernels.observations import RAW_COLUMNS
from mec_gym._tracks.learning import unsquash

_LOGARITHMS = [RAW_COLUMNS.index(name) for name in ("gain", "fading", "previous_fading")]
_UNITS = np.array([8, 2, 2], np.float32)
_PROGRESS, _CORRELATION = RAW_COLUMNS.index("progress"), RAW_COLUMNS.index("correlation")
_HARDLY_ANY = 0.03  # of a spread or a change, in nats
_FARTHEST = 40  # of a log, so that its powers stay finite in float32


def _log_size(sizes: Array) -> Array:
    return np.log(sizes + np.float32(_HARDLY_ANY)) / 2


def channel_inputs(observations: Array, pending: Array) -> Array:
    """Return float32 inputs for the pending rows. Stored weights rest on them, so they never change."""
    sample, row = pending.nonzero()
    counts = np.bincount(sample)[sample]

    def mean(values: Array) -> Array:
        return np.bincount(sample, values)[sample] / counts

    rows = observations[sample, row]
    log_gain, log_fading, previous = (unsquash(rows[:, _LOGARITHMS]) * _UNITS).clip(-_FARTHEST, _FARTHEST).T
    level, has_moved = mean(log_fading), rows[:, _PROGRESS] > 0
    relative_gain, relative_fading = log_gain - mean(log_gain), log_fading - level
    # Multipath moves the amplitude evenly, and so recovers from a deep fade. Shadowing moves its log evenly.
    change, amplitude_change = log_fading - previous, np.exp(log_fading / 2) - np.exp(previous / 2)
    usual_change, usual_amplitude_change = np.sqrt([mean(change**2), mean(amplitude_change**2)])
    stated_change = np.sqrt((1 - rows[:, _CORRELATION] ** 2) / 2)  # of the amplitude, by the forecasts' law

    signed = [log_fading, level, change, relative_fading, relative_gain, relative_gain + relative_fading]
    signed += [2 * change / (usual_change + _HARDLY_ANY), 2 * np.log(mean(np.exp(log_fading))) - 2 * level]
    sizes = [np.sqrt(mean(relative_fading**2)), stated_change]
    changes = [usual_change, mean(abs(change)), abs(change), usual_amplitude_change, abs(amplitude_change)]
    surprise = _log_size(usual_amplitude_change) - _log_size(stated_change)
    inputs = [
        np.arcsinh(np.array(signed, np.float32) / 2),
        _log_size(np.array(sizes, np.float32)),
        _log_size(np.array(changes, np.float32)) * has_moved,
        np.array([2 * surprise * has_moved, has_moved]),
    ]
    return np.concatenate(inputs, dtype=np.float32).T
