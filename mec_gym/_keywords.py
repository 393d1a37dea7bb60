"""The keywords that public functions share, typed so that an editor completes them and mypy checks them."""

from collections.abc import Mapping, Sequence
from typing import TypedDict

from numpy.typing import ArrayLike


class SystemFields(TypedDict, total=False):
    deadline_s: float
    cpu_hz: float
    bandwidth_hz: float
    noise_w: float
    bs_weight: float
    capacitance: float


class DelayFields(TypedDict, total=False):
    arrival_s: ArrayLike | None
    due_s: ArrayLike | None
    delay_weight: ArrayLike | None
    lateness_weight: ArrayLike | None
    max_power_w: ArrayLike | None
    bs_max_power_w: float | None
    shared_channel: bool | None


class TrackFields(DelayFields, total=False):
    fading: ArrayLike | None
    correlation: float | None
    local_energy_j: ArrayLike | None


class InstanceFields(SystemFields, TrackFields, total=False):
    upload_bits: ArrayLike
    cycles: ArrayLike
    download_bits: ArrayLike
    channel_gain: ArrayLike
    names: Sequence[str] | None
    extra: Mapping[str, ArrayLike] | None


class WorkloadOptions(TypedDict, total=False):
    """The dispatch track's own keywords. It also takes `delay_weight`."""

    num_phones: int | None
    num_servers: int | None
    arrival_rate: float | None
    phone_hz: ArrayLike | None
    server_hz: ArrayLike | None
    uplink_bps: ArrayLike | None
    downlink_bps: ArrayLike | None
    latency_s: ArrayLike | None
    max_delay_s: float | None
    upload_power_w: ArrayLike | None
    phone_j_per_cycle: ArrayLike | None
    drop_cost: float | None
    shared_cpu: bool | None
    slot_s: float | None


class SystemOptions(TypedDict, total=False):
    """Each replaces the value of a scenario or a file."""

    deadline_s: float | None
    cpu_hz: float | None
    bandwidth_hz: float | None
    noise_w: float | None
    noise_dbm: float | None
    bs_weight: float | None
    capacitance: float | None
