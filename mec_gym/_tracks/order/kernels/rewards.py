"""The scale-free rewards. Each falls as an order's energy rises."""

import math

import numpy as np

from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.records import Array, Record
from mec_gym._sequencers.kernels.bands import band_bound, cpu_overrun, fill_bands
from mec_gym._tracks.order.kernels.state import Batch

# The bands of the reference, in log price: below Lemma 1's, up to where some order might fit, and above.
_BELOW = np.array([-6.0, -3.0, -1.6, -0.9, -0.5, -0.25, -0.1])
_BETWEEN = 13
_ABOVE = np.array([0.05, 0.12, 0.22, 0.36, 0.55, 0.8, 1.2, 1.8, 2.7, 4.0])
REFERENCE_BANDS = len(_BELOW) + _BETWEEN + len(_ABOVE)


@helper
def scaled_reward(log_excess: float) -> float:
    """Linear in a small gap, and so compressed for a large one that no order dominates a batch."""
    return -math.log1p(10 * max(log_excess, 0.0)) / 2


@helper
def _rise_to_fit(
    system: Record, transfers: Array, bands: Array, cells: Array, order: Array, free: Array
) -> float:
    """Bisect for how far the log price must rise above Lemma 1's before some order might fit."""
    low, high = 0.0, math.inf
    while high - low > 0.004 * (1 + 1e-3 * low):
        rise = (low + high) / 2 if high < math.inf else 3 * low + 0.25
        bands[1].log_price = system.relaxed_log_price + rise
        bands[0].log_price = bands[1].log_price - 0.002 * (1 + 1e-9 * abs(bands[1].log_price))
        fill_bands(system, transfers, bands[:2], cells)
        if cpu_overrun(system, transfers, cells[1], order, 0, 0, free) > 0:
            low = rise
        else:
            high = rise
    return high


@unchecked_kernel
def set_references(batch: Batch, slots: Array) -> None:
    """Give each new episode the lower bound that its scale-free rewards are measured from."""
    for slot in slots:
        system, band = batch.systems[slot], batch.bands[slot]
        order = batch.orders[slot, : system.num_tasks]
        transfers, cells, free = batch.transfers[slot], batch.cells[slot], batch.free[slot]
        rise = _rise_to_fit(system, transfers, band, cells, order, free)
        top = system.relaxed_log_price + rise
        for index in range(len(_BELOW)):
            band[index].log_price = system.relaxed_log_price + _BELOW[index]
        for index in range(_BETWEEN):
            # Closer together near the top, where most of the integral lies.
            band[len(_BELOW) + index].log_price = top + 1 - (1 + rise) ** (1 - index / (_BETWEEN - 1))
        for index in range(len(_ABOVE)):
            band[len(_BELOW) + _BETWEEN + index].log_price = top + _ABOVE[index]
        log_bound = system.relaxed_log_j
        if abs(top) < 1e9:  # beyond it, bands this narrow are lost to rounding
            fill_bands(system, transfers, band, cells)
            log_bound = max(log_bound, band_bound(system, transfers, band, cells, order, 0, 0, free))
        batch.episodes[slot].reference_log_j = log_bound
        batch.episodes[slot].has_bands = abs(top) < 1e9


@unchecked_kernel
def pay_scale_free(batch: Batch, dense: bool) -> None:
    """Replace the last step's rewards by the change in `scaled_reward` of the bound so far."""
    for slot in range(len(batch.episodes)):
        episode, system = batch.episodes[slot], batch.systems[slot]
        episode.reward = 0.0
        if not episode.moved or not (dense or episode.finished):
            continue
        log_bound = episode.log_transmit
        if episode.has_bands and not episode.finished:
            order = batch.orders[slot, : system.num_tasks]
            log_bound = max(
                log_bound,
                band_bound(
                    system,
                    batch.transfers[slot],
                    batch.bands[slot],
                    batch.cells[slot],
                    order,
                    episode.placed,
                    0,
                    batch.free[slot],
                ),
            )
        earned = scaled_reward(log_bound - episode.reference_log_j)
        episode.reward, episode.paid = earned - episode.paid, earned
