"""The set policy's inputs on the order track, which it works out from an observation.

Released weights rest on these exact inputs. Other tracks show what a policy needs as columns instead.
"""

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.order.kernels.observations import GUIDED_COLUMNS
from mec_gym._tracks.order.kernels.outlook import outlooks


def _places(*names: str) -> Array:
    return np.array([GUIDED_COLUMNS.index(name) for name in names])


_LEVELS = _places(
    *("upload_time", "download_time", "execute_time"),
    *("slack", "cpu_start", "queue", "cpu_tail"),
    *("upload_rate", "download_rate", "upload_energy", "download_energy"),
)
_CENTRED = _places(
    "upload_time",
    "download_time",
    "execute_time",
    "bound_rise",
    "progress",
    "upload_energy",
    "download_energy",
)
_LOADS = _places("upload_load", "execute_time", "download_load")
_RAW_LEVELS = np.append(_LOADS, _places("slack", "bs_weight"))
_RAW_CENTRED = np.append(_LOADS, _places("slack", "progress"))
_POSITION, _GAIN = _places("position", "gain")


def _unsquash(values: Array) -> Array:
    return values / np.maximum(1 - np.abs(values), np.float32(1e-3))


def _log(values: Array) -> Array:
    return np.log(values + np.float32(0.005)) / 2


def _signed_log(values: Array) -> Array:
    """Spread out what is near zero: a small overrun and a small margin must look different."""
    return np.sign(values) * np.log1p(10 * np.abs(values)) / 2


def _guided(observations: Array, free: Array) -> Array:
    rows, sample = observations[free], free.nonzero()[0]
    levels = _unsquash(rows[:, _LEVELS])
    upload, download, execute, slack, cpu_start, queue, cpu_tail = levels.T[:7]
    times = np.zeros((*free.shape, 4), np.float32)
    times[free] = np.array([upload, download, execute, np.ones_like(upload)]).T
    up_left, down_left, execute_left, left = times.sum(1)[sample].T
    differences = [
        execute - upload,
        execute - download,
        upload - download,
        upload - queue,
        slack - cpu_start - cpu_tail,
        up_left - execute_left - queue,
        down_left - execute_left,
    ]
    parts = [
        _signed_log(np.concatenate([np.array(differences).T, outlooks(observations)], 1)),
        _log(levels),
        2 * rows[:, _CENTRED] - 1,
        np.array([2 / left, _log(left) - 1]).T,
    ]
    return np.concatenate(parts, 1)


def _raw(observations: Array, free: Array) -> Array:
    rows, sample = observations[free], free.nonzero()[0]
    placed = observations[..., _POSITION] > 0
    loads, gains = _unsquash(observations[..., _LOADS]), _unsquash(observations[..., _GAIN])
    mean_gain = gains.sum(1) / np.maximum((free | placed).sum(1, dtype=np.float32), 1)
    totals = [
        (loads * placed[..., None]).sum(1),
        (loads * free[..., None]).sum(1),
        free.sum(1, keepdims=True),
    ]
    parts = [
        2 * rows[:, _RAW_CENTRED] - 1,
        _log(_unsquash(rows[:, _RAW_LEVELS])),
        4 * (gains[free] - mean_gain[sample])[:, None],
        _log(np.concatenate(totals, 1, dtype=np.float32)[sample] + np.float32(0.2)),
    ]
    return np.concatenate(parts, 1)


def policy_inputs(observations: Array, free: Array) -> Array:
    describe = _guided if observations.shape[-1] == len(GUIDED_COLUMNS) else _raw
    return describe(observations, free)
