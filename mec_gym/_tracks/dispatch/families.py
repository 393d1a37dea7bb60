"""The scenarios ``cells`` and ``slotted``. Suites rest on these exact draws: never change them."""

import math
from typing import Any, NamedTuple

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.dispatch.draws import Draws, steady


class Sizes(NamedTuple):
    """What the user fixed of a scenario. For None, the scenario has its own."""

    num_phones: int | None = None
    num_servers: int | None = None
    arrival_rate: float | None = None


CELLS_PHONES, CELLS_SERVERS, CELLS_RATE = 12, 4, 90.0
_CELL_M, _NEAREST_M = 250.0, 35.0
_BANDWIDTH_HZ, _POWER_DBM, _NOISE_DBM, _SHADOWING_DB, _MOST_SNR_DB = 2e6, 23.0, -106.0, 8.0, 30.0
_CLOUD_HZ, _CLOUD_LATENCY_S = 40e9, 0.05

# Three kinds of task.
_SHARES = np.array([0.55, 0.30, 0.15])
_MEDIAN_BITS = np.array([1e5, 5e5, 1.5e6])
_CYCLES_PER_BIT = np.array([400.0, 800.0, 2000.0])
_RESULT_SHARES = np.array([0.5, 0.1, 0.05])
_MAX_DELAYS_S = np.array([0.1, 0.5, 2.0])

SLOTTED_PHONES, SLOTTED_SERVERS = 50, 5
_SLOT_S, _TASK_CHANCE = 0.1, 0.3


def _edge_rates_bps(draws: Draws, num_phones: int, num_edges: int) -> Array:
    """Put phones anywhere in a strip of square cells, and return their rates to the cells' centres."""
    along, across = draws.uniform(2, num_phones)
    cells_away = np.hypot(along[:, None] * num_edges - (np.arange(num_edges) + 0.5), across[:, None] - 0.5)
    loss_db = 128.1 + 37.6 * np.log10(np.maximum(cells_away * _CELL_M, _NEAREST_M) / 1000)
    snr_db = _POWER_DBM - _NOISE_DBM - loss_db + _SHADOWING_DB * draws.normal(num_phones, num_edges)
    in_reach = snr_db >= np.minimum(snr_db.max(axis=1, keepdims=True), 0)
    return steady(_BANDWIDTH_HZ * np.log2(1 + 10 ** (np.minimum(snr_db, _MOST_SNR_DB) / 10)) * in_reach)


def cells(draws: Draws, count: int, sizes: Sizes) -> dict[str, Any]:
    """Draw a strip of cells with an edge server each and a cloud, and bursts of three kinds of task."""
    num_phones, num_servers = sizes.num_phones or CELLS_PHONES, sizes.num_servers or CELLS_SERVERS
    num_edges, rate = max(num_servers - 1, 1), sizes.arrival_rate or CELLS_RATE
    phone_hz, server_hz = 1e9 + 1.5e9 * draws.uniform(num_phones), 8e9 + 16e9 * draws.uniform(num_servers)
    rates_bps, latency_s = _edge_rates_bps(draws, num_phones, num_edges), np.zeros(num_servers)
    if num_servers > num_edges:
        server_hz[-1], latency_s[-1] = _CLOUD_HZ, _CLOUD_LATENCY_S
        rates_bps = np.concatenate([rates_bps, rates_bps.max(axis=1, keepdims=True)], axis=1)
    phone, kind = (draws.uniform(count) * num_phones).astype(np.int64), draws.pick(_SHARES, count)
    bits = steady(_MEDIAN_BITS[kind] * np.exp(0.5 * draws.normal(count)))
    uplink_bps, max_delay_s = rates_bps[phone], _MAX_DELAYS_S[kind]
    return {
        "arrival_s": draws.arrivals(count, rate, swing=0.5, phase_s=0.5),
        "phone": phone,
        "upload_bits": bits,
        "cycles": bits * _CYCLES_PER_BIT[kind],
        "phone_hz": phone_hz,
        "server_hz": server_hz,
        "uplink_bps": uplink_bps,
        "max_delay_s": max_delay_s,
        "download_bits": bits * _RESULT_SHARES[kind],
        "downlink_bps": 4 * uplink_bps,
        "latency_s": latency_s,
        "upload_power_w": 0.2,
        "phone_j_per_cycle": 1e-28 * phone_hz * phone_hz,
        "delay_weight": 0.1 / max_delay_s,
        "drop_cost": 0.3,
    }


def task_chance(sizes: Sizes) -> float:
    """Return the chance that a phone of ``slotted`` makes a task in a slot."""
    if sizes.arrival_rate is None:
        return _TASK_CHANCE
    num_phones = sizes.num_phones or SLOTTED_PHONES
    if (chance := sizes.arrival_rate * _SLOT_S / num_phones) > 1 + 1e-9:
        raise ValueError(
            f"In scenario 'slotted' a phone makes at most one task in a slot of {_SLOT_S} s, so arrival_rate "
            f"is at most {num_phones / _SLOT_S:g}, not {sizes.arrival_rate:g}. Lower it, or raise num_phones."
        )
    return chance


def slotted(draws: Draws, count: int, sizes: Sizes) -> dict[str, Any]:
    """Draw the setting of Tang and Wong (IEEE Transactions on Mobile Computing, 2022)."""
    num_phones, chance = sizes.num_phones or SLOTTED_PHONES, task_chance(sizes)
    # Each phone has a turn in each slot, and the turns between two tasks are geometric.
    skipped = np.floor(draws.exponential(count) / (-math.log1p(-chance) if chance < 1 else math.inf))
    slot, phone = np.divmod(np.cumsum(skipped + 1) - 1, num_phones)
    bits = 2e6 + 3e6 * draws.uniform(count)
    return {
        "arrival_s": slot * _SLOT_S,
        "phone": phone,
        "upload_bits": bits,
        "cycles": 297 * bits,
        "phone_hz": np.full(num_phones, 2.5e9),
        "server_hz": np.full(sizes.num_servers or SLOTTED_SERVERS, 41.8e9),
        "uplink_bps": 14e6,
        "max_delay_s": 1.0,
        "delay_weight": 10.0,
        "drop_cost": 20.0,
        "shared_cpu": True,
        "slot_s": _SLOT_S,
    }
