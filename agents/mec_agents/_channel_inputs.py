"""More inputs for the set policy under fading, from which it can tell what kind of channel it is on.

The env's plans forecast Rayleigh fading with the stated correlation. How far they can be trusted shows only
in all tasks together: in the level and the spread of their fading, and in how much it has just changed.
"""

import numpy as np

from mec_agents._columns import Array, unsquash
from mec_gym._for_agents import get_track

_COLUMNS = get_track("fading").episodes.columns["raw"]
_LOGARITHMS = [_COLUMNS.index(name) for name in ("gain", "fading", "previous_fading")]
_UNITS = np.array([8, 2, 2], np.float32)
_PROGRESS = _COLUMNS.index("progress")
_HARDLY_ANY = 0.03  # of a spread or a change, in nats


def channel_inputs(observations: Array, pending: Array) -> Array:
    """Return float32 inputs for the pending rows. Stored weights rest on them, so they never change."""
    sample, row = pending.nonzero()
    counts = np.bincount(sample)[sample]

    def mean(values: Array) -> Array:
        return np.bincount(sample, values)[sample] / counts

    rows = observations[sample, row]
    log_gain, log_fading, previous = (unsquash(rows[:, _LOGARITHMS]) * _UNITS).T
    level, change, has_moved = mean(log_fading), log_fading - previous, rows[:, _PROGRESS] > 0
    relative_gain, relative_fading = log_gain - mean(log_gain), log_fading - level
    signed = [log_fading, level, change, relative_fading, relative_gain, relative_gain + relative_fading]
    sizes = [np.sqrt(mean(relative_fading**2)), np.sqrt(mean(change**2)), mean(abs(change)), abs(change)]
    log_sizes = np.log(np.array(sizes, np.float32) + np.float32(_HARDLY_ANY)) / 2
    log_sizes[1:] *= has_moved
    inputs = [np.arcsinh(np.array(signed, np.float32) / 2), log_sizes, has_moved[None]]
    return np.concatenate(inputs, dtype=np.float32).T
