"""The scenario ``wide``: many kinds of workload, so that one agent can learn to serve them all."""

import math
from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.dispatch.draws import Draws, steady
from mec_gym._tracks.dispatch.families import (
    CELLS_PHONES,
    CELLS_RATE,
    CELLS_SERVERS,
    SLOTTED_PHONES,
    SLOTTED_SERVERS,
    Sizes,
    cells,
    slotted,
)

_NUM_SERVERS = 6

# A usual task takes a usual server one *unit* of time.
_USUAL_BITS, _USUAL_HZ = 1e6, 1e10


def _spread(draws: Draws, most_sigma: float, *shape: int) -> Array:
    """Draw log-normal factors around 1, with a σ that is itself drawn."""
    return steady(np.exp(draws.between(0, most_sigma) * draws.normal(*shape)))


def _like_cells(draws: Draws, count: int, sizes: Sizes, most_servers: int) -> dict[str, Any]:
    num_phones, num_servers = round(draws.scale(4, 50)), draws.whole(1, most_servers)
    rate = min(22 * num_servers, 10 * num_phones) * draws.scale(0.4, 1.8)
    if is_usual := draws.chance(0.55):
        num_phones, num_servers, rate = CELLS_PHONES, min(CELLS_SERVERS, most_servers), CELLS_RATE
    own = Sizes(sizes.num_phones or num_phones, num_servers, sizes.arrival_rate or rate)
    fields = cells(draws, count, own)
    if not is_usual:
        fields["shared_cpu"] = draws.chance(0.3)
        _narrow_costs(draws, fields)
    return fields


def _like_slotted(draws: Draws, count: int, sizes: Sizes, most_servers: int) -> dict[str, Any]:
    num_servers = min(SLOTTED_SERVERS, most_servers) if draws.chance(0.5) else draws.whole(1, most_servers)
    # Fewer phones than the paper has fill their queues within a short episode.
    num_phones = sizes.num_phones or round(draws.scale(6, SLOTTED_PHONES))
    own_rate = num_phones * draws.between(2, 6)
    fields = slotted(draws, count, Sizes(num_phones, num_servers, sizes.arrival_rate or own_rate))
    fields["server_hz"] = fields["server_hz"] * draws.scale(0.2, 1.2)
    return fields


def _tasks(draws: Draws, count: int, kind: Array, num_kinds: int) -> tuple[Array, Array, Array]:
    """Draw each task's bits, cycles and result, as multiples of the mean bits and the mean cycles."""
    bits, intensity = _spread(draws, 1.2, num_kinds)[kind], _spread(draws, 1.0, num_kinds)[kind]
    is_pareto, tail = draws.chance(0.25), draws.between(1.3, 3)
    sizes = steady(np.exp(draws.exponential(count) / tail)) if is_pareto else _spread(draws, 1.2, count)
    bits = bits * sizes
    cycles = (
        (bits if draws.chance(0.7) else _spread(draws, 1.3, count)) * intensity * _spread(draws, 0.5, count)
    )
    bits, cycles = steady(bits / bits.mean()), steady(cycles / cycles.mean())
    return bits, cycles, bits * draws.uniform(num_kinds)[kind] * draws.chance(0.6)


def _links(draws: Draws, phone: Array, num_phones: int, num_servers: int) -> Array:
    """Draw each task's rates, as multiples of the usual one. Phones may move, and servers be out of reach."""
    count = len(phone)
    rates = _spread(draws, 0.9, num_phones, num_servers)[phone] * _spread(draws, 0.5, num_phones, 1)[phone]
    if draws.chance(0.3):
        turns = draws.between(0.2, 3) * np.arange(count)[:, None] / 200
        angles = 2 * math.pi * (turns + draws.uniform(num_phones, num_servers)[phone])
        rates = rates * np.exp(draws.between(0.3, 1.2) * np.sin(angles))
    if draws.chance(0.4):
        rates = rates * _spread(draws, 1.0, count, num_servers)[np.arange(count) // round(draws.scale(1, 40))]
    rates = steady(rates)
    least = draws.between(0.3, 1.2) * draws.chance(0.5)
    return rates * (rates >= np.minimum(rates.max(axis=1, keepdims=True), least))


def _narrow_costs(draws: Draws, fields: dict[str, Any]) -> None:
    """Sometimes count only drops, only delay, or only energy beside drops."""
    choice = draws.between(0, 1)
    if choice < 0.33:
        fields.update(upload_power_w=0.0, phone_j_per_cycle=0.0)
    if choice < 0.16:
        fields.update(delay_weight=0.0, drop_cost=1.0)
    elif choice < 0.25:
        fields.update(delay_weight=1.0, drop_cost=None, max_delay_s=math.inf)
    elif choice < 0.33:
        fields.update(delay_weight=1.0, drop_cost=None)
    elif choice < 0.5:
        fields["delay_weight"] = 0.0


def _any_system(draws: Draws, count: int, sizes: Sizes, most_servers: int) -> dict[str, Any]:
    num_servers, num_kinds = int(draws.scale(1, most_servers + 1)), draws.whole(1, 4)
    own_phones = round(draws.scale(0.6, 2000 if draws.chance(0.25) else 80))
    num_phones, unit_s = sizes.num_phones or own_phones, draws.scale(1e-3, 10)
    phone = draws.pick(_spread(draws, 1.2, num_phones), count)
    kind = draws.pick(0.2 + draws.uniform(num_kinds), count)
    bits, cycles, result = _tasks(draws, count, kind, num_kinds)

    # Speeds are multiples of a usual server's, and times are in units.
    servers = _spread(draws, 0.8, num_servers)
    phones = draws.scale(0.02, 0.8) * _spread(draws, 0.6, num_phones)
    phones = phones * (draws.uniform(num_phones) > (draws.between(0, 2) if draws.chance(0.2) else 0))
    upload, rates = draws.scale(0.05, 10), _links(draws, phone, num_phones, num_servers)
    latency = draws.uniform(num_servers) * draws.scale(0.05, 3) * draws.chance(0.5)
    if num_servers > 1 and draws.chance(0.3):
        servers[-1], latency[-1] = draws.scale(1.5, 8), draws.scale(0.5, 8)

    offloaded = min(math.fsum(servers), num_phones / upload)
    capacity = offloaded + min(math.fsum(phones), offloaded * draws.scale(0.3, 30))
    rate, swing = draws.between(0.1, 1.3) * capacity, draws.between(0, 0.95) * draws.chance(0.6)
    rate = rate if sizes.arrival_rate is None else sizes.arrival_rate * unit_s
    arrival = draws.arrivals(count, rate, swing, draws.scale(5, 100) / rate)
    if draws.chance(0.15):
        arrival = np.arange(count) / rate
    if draws.chance(0.15):
        batch = round(draws.scale(2, 200))
        arrival = arrival[np.arange(count) // batch * batch]

    alone = upload * bits + cycles
    by_kind = np.bincount(kind, alone, num_kinds) / np.maximum(np.bincount(kind, None, num_kinds), 1)
    needs = (alone, by_kind[kind], np.full(count, upload + 1))[draws.whole(0, 2)]
    allowed = steady(needs * draws.scale(1.5, 15) * _spread(draws, 0.5, num_kinds)[kind])
    slot = draws.scale(0.1, 2) * draws.chance(0.2)
    if slot:
        arrival, allowed = np.floor(arrival / slot) * slot, (np.ceil(allowed / slot) + 1) * slot

    # A usual task's delay alone costs about 1.
    weight = (1 / allowed if draws.chance(0.4) else 1.0) * _spread(draws, 1.0, num_kinds)[kind]
    weight = steady(weight / weight.mean() / (upload + 1))
    drop_cost = 2 * weight * allowed if draws.chance(0.4) else np.ones(count) * draws.scale(2, 60)
    uplink_bps, usual_cycles = rates * _USUAL_BITS / (upload * unit_s), _USUAL_HZ * unit_s
    fields = {
        "arrival_s": arrival * unit_s,
        "phone": phone,
        "upload_bits": bits * _USUAL_BITS,
        "cycles": cycles * usual_cycles,
        "phone_hz": phones * _USUAL_HZ,
        "server_hz": servers * _USUAL_HZ,
        "uplink_bps": uplink_bps,
        "max_delay_s": allowed * unit_s,
        "download_bits": result * _USUAL_BITS,
        "downlink_bps": uplink_bps * draws.scale(1, 10),
        "latency_s": latency * unit_s,
        "upload_power_w": draws.scale(0.02, 2) / (upload * unit_s) * _spread(draws, 0.4, num_phones),
        "phone_j_per_cycle": draws.scale(0.05, 6) / usual_cycles * _spread(draws, 0.8, num_phones),
        "delay_weight": weight / unit_s,
        "drop_cost": drop_cost,
        "shared_cpu": draws.chance(0.4),
        "slot_s": slot * unit_s,
    }
    _narrow_costs(draws, fields)
    return fields


def wide(draws: Draws, count: int, sizes: Sizes) -> dict[str, Any]:
    """Draw a workload like ``cells``, like ``slotted``, or of any system.

    So that one env holds them all, one with fewer servers gets more that are out of everybody's reach.
    """
    choice, num_servers = draws.between(0, 1), sizes.num_servers or _NUM_SERVERS
    draw = _like_cells if choice < 0.25 else _like_slotted if choice < 0.32 else _any_system
    fields = draw(draws, count, sizes, num_servers)
    used = len(fields["server_hz"])
    for name, shape, filler in (
        ("server_hz", (num_servers,), _USUAL_HZ),
        ("latency_s", (num_servers,), 0.0),
        ("uplink_bps", (count, num_servers), 0.0),
        ("downlink_bps", (count, num_servers), 0.0),
    ):
        if name in fields:
            values, fields[name] = fields[name], np.full(shape, filler)
            fields[name][..., :used] = values
    return fields
