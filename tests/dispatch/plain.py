"""The dispatch track's rules in plain Python, and random workloads to compare the simulator with them."""

import math

import numpy as np

from mec_gym import Workload


def _in_order(visits, round_up):
    """Each visit has `reach`, `due` and `work` in seconds. Set `done` in those that get done."""
    free = -math.inf
    for visit in visits:
        done = max(free, visit["reach"]) + round_up(visit["work"])
        if done <= visit["due"] + 1e-12:
            visit["done"] = done
        free = max(free, min(done, visit["due"]))


def _heads(visits, now):
    """Take off what is done or due, and return each phone's first task at the server."""
    while True:
        heads = {}
        for visit in visits:
            if visit["reach"] <= now + 1e-12:
                heads.setdefault(visit["phone"], visit)
        leaving = [each for each in heads.values() if each["work"] <= 1e-12 or each["due"] <= now + 1e-12]
        if not leaving:
            return list(heads.values())
        for visit in leaving:
            if visit["work"] <= 1e-12:
                visit["done"] = now
            visits.remove(visit)


def _shared(visits, slot_s):
    """With slots, go slot by slot. Without, go from event to event."""
    visits = list(visits)
    now = min((visit["reach"] for visit in visits), default=0)
    while visits:
        heads = _heads(visits, now)
        steps = [visit["reach"] - now for visit in visits if visit["reach"] > now + 1e-12]
        steps += [min(visit["work"] * len(heads), visit["due"] - now) for visit in heads]
        step = slot_s or min(steps, default=0)
        for visit in heads:
            visit["work"] -= step / len(heads)
        now += step


def simulate(work, places):
    """Return each task's end, whether it is dropped, and the total energy and cost. None is no task."""

    def round_up(seconds):
        return math.ceil(seconds / work.slot_s - 1e-9) * work.slot_s if work.slot_s else seconds

    tasks = sorted(
        (k for k, place in enumerate(places) if place is not None), key=lambda k: work.arrival_s[k]
    )
    due = work.arrival_s + work.max_delay_s
    ends, free, energy_j = np.full(len(places), math.inf), {}, 0.0
    visits = [[] for _ in work.server_hz]
    for k in tasks:
        phone, server = work.phone[k], places[k] - 1
        start = max(work.arrival_s[k], free.get((phone, server < 0), -math.inf))
        if start >= due[k] - 1e-12:
            continue
        if server < 0:
            seconds = work.cycles[k] / work.phone_hz[phone]
            power_w = work.phone_j_per_cycle[phone] * work.phone_hz[phone]
        else:
            seconds, power_w = work.upload_bits[k] / work.uplink_bps[k, server], work.upload_power_w[phone]
        energy_j += power_w * min(seconds, due[k] - start)
        done = start + round_up(seconds)
        free[phone, server < 0] = min(done, due[k])
        if server < 0:
            ends[k] = done
        elif (reach := done + round_up(work.latency_s[server])) <= due[k] + 1e-12:
            seconds = work.cycles[k] / work.server_hz[server]
            visits[server].append({"task": k, "phone": phone, "reach": reach, "due": due[k], "work": seconds})
    for server, line in enumerate(visits):
        line.sort(key=lambda visit: round(visit["reach"], 11))
        if work.shared_cpu:
            _shared(line, work.slot_s)
        else:
            _in_order(line, round_up)
        for visit in line:
            k = visit["task"]
            back_s = work.download_bits[k] / work.downlink_bps[k, server] + work.latency_s[server]
            ends[k] = visit.get("done", math.inf) + round_up(back_s)
    dropped = ends > due + 1e-12
    delays_s = np.minimum(ends, due) - work.arrival_s
    costs = [work.drop_cost[k] if dropped[k] else work.delay_weight[k] * delays_s[k] for k in tasks]
    return np.minimum(ends, due), dropped, energy_j, energy_j + sum(costs)


def random_workload(seed, count=None, most_servers=3):
    """Draw a crowded little workload, in no order, with ties, zeros, drops and tasks that overtake others."""
    rng = np.random.default_rng(seed)
    count, phones = count or int(rng.integers(1, 40)), int(rng.integers(1, 6))
    servers, slot_s = int(rng.integers(1, most_servers + 1)), rng.choice([0, 0, 0.05])

    def some(high, shape, zeros=0.15):
        return rng.uniform(0, high, shape) * (rng.random(shape) > zeros)

    arrival_s, max_delay_s = (
        rng.uniform(0, count * rng.choice([0.02, 0.1, 0.4]), count),
        0.1 + some(2, count, 0),
    )
    if slot_s or rng.random() < 0.3:
        arrival_s, max_delay_s = (np.round(each / 0.05) * 0.05 for each in (arrival_s, max_delay_s))
    phone, phone_hz = rng.integers(0, phones, count), (1e9 + some(2e9, phones)) * (rng.random(phones) > 0.2)
    uplink_bps = (2e6 + some(2e7, (count, servers))) * (rng.random((count, servers)) > 0.2)
    uplink_bps[phone_hz[phone] == 0, 0] = 8e6
    return Workload(
        arrival_s=arrival_s,
        phone=phone,
        upload_bits=some(2e6, count),
        cycles=some(1.5e9, count),
        phone_hz=phone_hz,
        server_hz=2e9 + some(6e9, servers, 0),
        uplink_bps=uplink_bps,
        max_delay_s=np.where(rng.random(count) < rng.choice([0, 0.2, 1]), math.inf, max_delay_s),
        download_bits=some(1e6, count, 0.4),
        downlink_bps=1e7 + some(4e7, (count, servers)),
        latency_s=some(0.1, servers, 0.4),
        upload_power_w=some(1, phones),
        phone_j_per_cycle=some(1e-9, phones),
        delay_weight=some(2, count),
        drop_cost=None if rng.random() < 0.3 else some(3, count),
        shared_cpu=bool(rng.random() < 0.5),
        slot_s=slot_s,
    )


def legal_places(work, task):
    return np.flatnonzero([work.phone_hz[work.phone[task]], *work.uplink_bps[task]])


def random_places(work, seed):
    rng = np.random.default_rng(seed)
    return [int(rng.choice(legal_places(work, task))) for task in range(work.num_tasks)]


def small(**changes):
    """Two tasks on two phones, in round numbers: an upload takes 1 s, and a run 4 s or 2 s."""
    fields = {"arrival_s": [0, 0], "phone": [0, 1], "upload_bits": 1e6, "cycles": 4e9, "uplink_bps": 1e6}
    return Workload(**{**fields, "phone_hz": [1e9, 1e9], "server_hz": [2e9], **changes})
