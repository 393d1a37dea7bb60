"""The keywords that change a scenario's workloads, and give a table its phones and servers."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from mec_gym._checks import check_integer
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.dispatch.families import Sizes
from mec_gym._tracks.dispatch.fields import MOST_PHONES, MOST_SERVERS

_LEAST_RATE, _MOST_RATE = 0.01, 1e9

# Each but the first three replaces the workload's field of that name.
FLAGS: dict[str, tuple[Any, str]] = {
    "num_phones": (
        int,
        "How many phones make the tasks. A table without ids deals its tasks to them in turn.",
    ),
    "num_servers": (int, "How many servers there are."),
    "arrival_rate": (float, "Tasks a second over all phones. A table's arrivals are stretched to it."),
    "phone_hz": (list[float], "The phones' speed, or each one's. At 0 a phone runs nothing itself."),
    "server_hz": (list[float], "The servers' speed, or each one's."),
    "uplink_bps": (list[float], "The rate to every server, or to each, in bit/s."),
    "downlink_bps": (list[float], "The rate from every server, or from each, in bit/s (default infinite)."),
    "latency_s": (list[float], "Added on the way to and from every server, or each (default 0)."),
    "max_delay_s": (float, "A task is dropped unless it is done so long after it arrives (default never)."),
    "upload_power_w": (float, "A phone's power while it uploads (default 0)."),
    "phone_j_per_cycle": (float, "A phone's energy for a cycle of its own (default 0)."),
    "delay_weight": (float, "The cost of a second from a task's arrival to its end (default 1)."),
    "drop_cost": (float, "The cost of a dropped task (default 2 × delay_weight × max_delay_s)."),
    "shared_cpu": (bool, "Whether a server splits its speed among phones, or serves in order (the default)."),
    "slot_s": (float, "The length of a slot, or 0 for continuous time (the default)."),
}


def _count(options: Mapping[str, Any], name: str, speeds: str, most: int) -> int | None:
    """Count the phones or the servers, by their number or by a list of several speeds."""
    listed = np.size(options[speeds]) if speeds in options else 1
    if name not in options:
        return listed if listed > 1 else None
    count = check_integer(name, options[name], least=1, most=most)
    if listed not in (1, count):
        raise ValueError(f"{name} is {count}, but {speeds} lists {listed} speeds. Leave {name} out.")
    return count


def split_options(options: Mapping[str, Any]) -> tuple[Sizes, dict[str, Any]]:
    """Return the checked sizes, and the fields to replace, which a workload checks when it is made."""
    given = {name: value for name, value in options.items() if value is not None}
    rate: Any = given.get("arrival_rate")
    is_number = isinstance(rate, Real) and not isinstance(rate, bool)
    if rate is not None and not (is_number and _LEAST_RATE <= rate <= _MOST_RATE):
        raise ValueError(
            f"arrival_rate must be from {_LEAST_RATE:g} to {_MOST_RATE:g} tasks a second, not {rate!r}."
        )
    sizes = Sizes(
        _count(given, "num_phones", "phone_hz", MOST_PHONES),
        _count(given, "num_servers", "server_hz", MOST_SERVERS),
        None if rate is None else float(rate),
    )
    return sizes, {name: value for name, value in given.items() if name not in Sizes._fields}


def with_speeds(fields: Mapping[str, Any], num_phones: int, num_servers: int) -> dict[str, Any]:
    """Give each phone and each server its speed, where one number stands for all."""
    counts = {"phone_hz": num_phones, "server_hz": num_servers}
    return {
        name: np.repeat(value, counts[name]) if name in counts and np.size(value) == 1 else value
        for name, value in fields.items()
    }


def in_whole_slots(seconds: Any, slot_s: float) -> Any:
    return np.rint(seconds / slot_s) * slot_s if slot_s else seconds


def at_rate(arrival_s: Array, rate: float, slot_s: float) -> Array:
    """Stretch arrivals to so many tasks a second on average, from time 0. Their bursts stay."""
    if len(arrival_s) == 1:
        return arrival_s
    if not (span_s := np.ptp(arrival_s)):
        raise ValueError("All tasks arrive at once, so arrival_rate cannot stretch them. Leave it out.")
    return in_whole_slots((arrival_s - arrival_s.min()) * ((len(arrival_s) - 1) / rate / span_s), slot_s)
