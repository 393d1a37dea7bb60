"""Workloads as the arrays that the simulator works on."""

import math

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.dispatch.kernels import records
from mec_gym._tracks.dispatch.kernels.records import World
from mec_gym._tracks.dispatch.workload import Workload, compact_field, decision_order

_LINKS = ("uplink_bps", "downlink_bps")


def new_worlds(num_slots: int, max_tasks: int, num_servers: int, link_shape: tuple[int, ...] = ()) -> World:
    """Make room for so many workloads. Only phones with a task count, so there are at most `max_tasks`."""
    uplinks, downlinks = np.zeros((2, num_slots, *(link_shape or (max_tasks, num_servers))))
    return World(
        system=np.zeros(num_slots, records.SYSTEM),
        tasks=np.zeros((num_slots, max_tasks), records.TASK),
        phones=np.zeros((num_slots, max_tasks), records.PHONE),
        traffic=np.zeros((num_slots, max_tasks, 2), records.TRAFFIC),
        servers=np.zeros((num_slots, num_servers), records.SERVER),
        uplinks=uplinks,
        downlinks=downlinks,
        served=np.zeros((num_slots, max_tasks), records.SERVED),
        options=np.zeros((num_slots, num_servers + 1), records.OPTION),
    )


def _picked(workload: Workload, name: str, rows: Array) -> Array:
    values = compact_field(workload, name)
    return values if len(values) == 1 else values[rows]


def load_world(worlds: World, slot: int, workload: Workload) -> Array:
    """Write a workload into a slot, and return its rows in the order of decision."""
    rows, count, num_servers = decision_order(workload), workload.num_tasks, workload.num_servers
    tick_s, tasks = workload.slot_s or 1.0, worlds.tasks[slot, :count]
    arrival_s, allowed = workload.arrival_s[rows], _picked(workload, "max_delay_s", rows) / tick_s
    if workload.slot_s:
        arrival, allowed = np.rint(arrival_s / tick_s) - np.rint(arrival_s[0] / tick_s), np.rint(allowed)
    else:
        arrival = arrival_s - arrival_s[0]
    tasks["arrival"], tasks["due"] = arrival, arrival + allowed
    for name in ("upload_bits", "cycles", "download_bits"):
        tasks[name] = _picked(workload, name, rows)
    tasks["cost_per_tick"] = _picked(workload, "delay_weight", rows) * tick_s
    tasks["drop_cost"] = np.where(allowed < math.inf, _picked(workload, "drop_cost", rows), 0.0)

    tasks["phone"] = tasks["phone_id"] = workload.phone[rows]
    if workload.num_phones <= worlds.phones.shape[1]:
        phone_ids = np.arange(workload.num_phones)
    else:
        phone_ids, tasks["phone"] = np.unique(tasks["phone_id"], return_inverse=True)
    phones = worlds.phones[slot, : len(phone_ids)]
    phones["hz"] = _picked(workload, "phone_hz", phone_ids)
    phones["upload_power_w"] = _picked(workload, "upload_power_w", phone_ids)
    phones["j_per_cycle"] = _picked(workload, "phone_j_per_cycle", phone_ids)

    servers = worlds.servers[slot, :num_servers]
    servers["hz"] = compact_field(workload, "server_hz")
    servers["latency"] = compact_field(workload, "latency_s") / tick_s
    for links, name in zip((worlds.uplinks, worlds.downlinks), _LINKS, strict=True):
        links[slot, :count, :num_servers] = _picked(workload, name, rows)

    system = worlds.system[slot]
    system["num_tasks"], system["num_phones"], system["num_servers"] = count, len(phone_ids), num_servers
    system["tick_s"], system["slotted"] = tick_s, workload.slot_s > 0
    system["shared_cpu"] = workload.shared_cpu
    return rows


def world_of(workload: Workload) -> tuple[World, Array]:
    """Return a workload's world, and its rows in the order of decision."""
    link_shape = np.broadcast_shapes(*(compact_field(workload, name).shape for name in _LINKS))
    worlds = new_worlds(1, workload.num_tasks, workload.num_servers, link_shape)
    rows = load_world(worlds, 0, workload)
    return World._make(array[0] for array in worlds), rows
