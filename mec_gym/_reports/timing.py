"""What charts and tables show of the delay track: its clock, each task's wait, and the power limits."""

import math
from typing import Any, NamedTuple

import numpy as np

from mec_gym._model.bars import Bars
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.schedule import lateness_of

_AT_LIMIT_WITHIN = 1e-5  # as a share of the duration


class Waits(NamedTuple):
    """By task, in seconds from the origin. `end_s` is NaN for a task that is not placed yet."""

    arrival_s: Array
    due_s: Array
    end_s: Array
    lateness_s: Array


def origin_of(instance: Instance) -> float:
    """Return the time from which charts and tables count, which is the first arrival."""
    return 0.0 if instance.arrival_s is None else float(instance.arrival_s.min())


def waits_of(bars: Bars, origin_s: float) -> Waits:
    instance: Any = bars.instance
    order, end_s = list(bars.order), np.full(instance.num_tasks, np.nan)
    end_s[order] = (bars.starts[2] - origin_s) + bars.lengths[2]
    arrival_s, due_s = instance.arrival_s - origin_s, instance.due_s - origin_s
    # Each start is rounded up, which on a clock of Unix times adds up to microseconds.
    rounding_s = 3 * instance.num_tasks * np.spacing(bars.starts[2].max(initial=0))
    lateness_s = lateness_of(instance, end_s - arrival_s)
    return Waits(arrival_s, due_s, end_s, np.where(lateness_s > rounding_s, lateness_s, 0.0))


def _least_seconds(instance: Any) -> Array:
    """Return how long the transfers last at full power, by side and task."""
    limits_w = np.array([instance.max_power_w, np.full(instance.num_tasks, instance.bs_max_power_w)])
    nats = np.log1p(limits_w * instance.channel_gain / instance.noise_w)
    return (
        np.array([instance.upload_bits, instance.download_bits]) * math.log(2) / instance.bandwidth_hz / nats
    )


def at_power_limit(bars: Bars) -> Array:
    """Say which transfers are sent at full power, by side and place."""
    least_s, lengths = _least_seconds(bars.instance)[:, list(bars.order)], bars.lengths[::2]
    return (lengths > 0) & (lengths <= least_s * (1 + _AT_LIMIT_WITHIN))


def last_shown_s(bars: Bars, origin_s: float) -> float:
    """Return where a chart's time ends: at the deadline, or after all work and the due times near it."""
    if bars.instance.track != "delay":
        return bars.instance.deadline_s
    waits = waits_of(bars, origin_s)
    least_s = max(_least_seconds(bars.instance).sum(axis=1).max(), bars.instance.execute_s.sum())
    busy_s = np.nanmax([*waits.end_s, *waits.arrival_s, least_s])
    return float(waits.due_s.max(where=waits.due_s <= 2 * busy_s, initial=busy_s)) or 1e-3
