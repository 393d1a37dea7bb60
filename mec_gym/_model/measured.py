"""Measured fading, in which samples may be missing and recordings may follow one another."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from mec_gym._model.kernels.records import Array


def recordings_of(starts: Array) -> Iterator[tuple[slice, int]]:
    """Yield the rows and the link of each recording. `starts` marks their first rows, as time × links."""
    for link, marks in enumerate(starts.T):
        for first, end in itertools.pairwise([*np.flatnonzero(marks).tolist(), len(marks)]):
            yield slice(first, end), link


def over_mean(levels: Array, in_decibels: bool, interpolate: bool) -> Array:
    """Return one link's recording as power over its mean. Only NaN between two samples is filled in."""
    known = np.flatnonzero(~np.isnan(levels))
    fading = np.full(len(levels), np.nan)
    if len(known):
        power = 10 ** ((levels[known] - levels[known].max()) / 10) if in_decibels else levels[known]
        fading[known] = power / power.mean()
        if interpolate:
            holes = np.setdiff1d(np.arange(known[0], known[-1]), known, assume_unique=True)
            fading[holes] = np.exp(np.interp(holes, known, np.log(fading[known])))
    return fading


class MeasuredFading:
    """`fading` is time × links, with NaN for a missing sample. Transfers are `stride` rows apart."""

    def __init__(self, fading: Array, starts: Array, stride: int) -> None:
        self.fading, self.starts, self.stride = fading, starts, stride

    @property
    def is_unbroken(self) -> bool:
        return not self.starts[1:].any() and not np.isnan(self.fading).any()

    @functools.cached_property
    def rows_ahead(self) -> Array:
        """For each sample, the rows from it to the next missing sample or the end of its recording."""
        rows = np.arange(len(self.fading), dtype=np.int64)[:, None]
        is_last = np.roll(self.starts, -1, axis=0)
        ends = np.where(np.isnan(self.fading), rows, np.where(is_last, rows + 1, len(rows)))
        return np.ascontiguousarray(np.minimum.accumulate(ends[::-1], axis=0)[::-1] - rows)

    def correlation_at(self, stride: int) -> float:
        """Power correlates by ρ² from one transfer to the next."""
        swings, is_pair = self.fading - 1, self.rows_ahead[:-stride] > stride
        earlier, later = np.where(is_pair, swings[:-stride], 0), np.where(is_pair, swings[stride:], 0)
        spread = math.sqrt((earlier**2).sum() * (later**2).sum())
        return math.sqrt(min(max((earlier * later).sum() / spread, 0.0), 1.0)) if spread > 1e-20 else 1.0
