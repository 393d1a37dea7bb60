"""The fields of a workload, its limits, and the checks of their values."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_gym._limits import LARGEST_VALUE, SMALLEST_VALUE
from mec_gym._model.fields import frozen
from mec_gym._model.kernels.records import Array

MOST_TASKS = 2_000_000
MOST_PHONES = 1_000_000
MOST_SERVERS = 1_000
MOST_LINKS = 200_000_000  # rates that are given for each task and each server
MOST_SLOTS = 2.0**46  # beyond it, a float could not tell whether a time is a whole number of slots
_SLOT_ROUNDING = 1e-6


class Axis(NamedTuple):
    """What a field has one value for. `field` is the one whose length counts them."""

    noun: str
    field: str
    most: int


AXES = {
    "K": Axis("task", "arrival_s", MOST_TASKS),
    "N": Axis("phone", "phone_hz", MOST_PHONES),
    "M": Axis("server", "server_hz", MOST_SERVERS),
}


class Rule(NamedTuple):
    """A field's axes, and the values that it takes beside finite ones above 0."""

    axes: str
    may_be_zero: bool = True
    may_be_infinite: bool = False


FIELDS = {
    "arrival_s": Rule("K"),
    "phone": Rule("K"),
    "upload_bits": Rule("K"),
    "cycles": Rule("K"),
    "phone_hz": Rule("N"),
    "server_hz": Rule("M", may_be_zero=False),
    "uplink_bps": Rule("KM", may_be_infinite=True),
    "max_delay_s": Rule("K", may_be_zero=False, may_be_infinite=True),
    "download_bits": Rule("K"),
    "downlink_bps": Rule("KM", may_be_infinite=True),
    "latency_s": Rule("M"),
    "upload_power_w": Rule("N"),
    "phone_j_per_cycle": Rule("N"),
    "delay_weight": Rule("K"),
    "drop_cost": Rule("K", may_be_infinite=True),
    "slot_s": Rule(""),
}


def count(axis: Axis, values: Any) -> int:
    """Count the tasks, phones or servers, before any memory is spent on them."""
    try:
        length = len(values)
    except TypeError:
        raise ValueError(
            f"{axis.field} must be a list with one number for each {axis.noun}, not {values!r}."
        ) from None
    if not length:
        raise ValueError(f"{axis.field} is empty. A workload needs at least one {axis.noun}.")
    if length > axis.most:
        raise ValueError(
            f"{axis.field} has {length:,} {axis.noun}s, past the limit of {axis.most:,}. Use fewer."
        )
    return length


def _cell(name: str, values: Array, faulty: Array) -> tuple[str, float]:
    """Name the first faulty value of a field, and return it."""
    index = np.unravel_index(faulty.argmax(), faulty.shape)
    value = float(np.broadcast_to(values, faulty.shape)[index])
    return (f"{name}[{', '.join(map(str, index))}]" if index else name), value


def _as_array(name: str, values: Any) -> Array:
    try:
        array = np.asarray(values)
        if array.dtype.kind not in "iufO" or np.ma.is_masked(values):
            raise TypeError
        if 0 in array.strides:  # an axis that is only broadcast takes no memory here either
            array = array[tuple(slice(None if stride else 1) for stride in array.strides)]
        if array.size <= MOST_LINKS:
            return array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise ValueError(f"{name} must hold only numbers: no text, gaps or rows of unequal length.") from None
    raise ValueError(f"{name} has {array.size:,} values, past the limit of {MOST_LINKS:,}. Use fewer.")


def _check_range(name: str, array: Array) -> None:
    rule = FIELDS[name]
    # Only what is divided by has a least size. All other fields may be 0.
    least = SMALLEST_VALUE if name.endswith(("_hz", "_bps")) or name in ("slot_s", "max_delay_s") else 0.0
    if array.min() >= least and array.max() <= LARGEST_VALUE:
        return
    legal = (array > 0) & (array >= least) & (array <= LARGEST_VALUE)
    if rule.may_be_zero:
        legal |= array == 0
    if rule.may_be_infinite:
        legal |= array == math.inf
    if legal.all():
        return
    cell, value = _cell(name, array, ~legal)
    if 0 < value < math.inf:
        raise ValueError(
            f"{cell} is {value:g}, outside the range {least:g} to {LARGEST_VALUE:g}. Check its unit."
        )
    kind = "a number" if rule.may_be_infinite else "a finite number"
    found = "NaN" if math.isnan(value) else f"{value:g}"
    raise ValueError(
        f"{cell} is {found}, but must be {kind} {'of 0 or more' if rule.may_be_zero else 'above 0'}."
    )


def check_field(name: str, values: Any, sizes: Mapping[str, int]) -> Array:
    """Return a field as a read-only array with all its axes, of which those that broadcast have length 1."""
    axes = FIELDS[name].axes
    shape, array = tuple(sizes[axis] for axis in axes), _as_array(name, values)
    given = values.shape if isinstance(values, np.ndarray) else array.shape
    if axes == "KM" and shape[1] == 1 and given == shape[:1]:
        array, given = array[:, None], shape
    fits = len(given) <= len(shape) and all(
        a in (1, b) for a, b in zip(given[::-1], shape[::-1], strict=False)
    )
    if not fits or (name == "phone" and given != shape):
        each = " and each ".join(AXES[axis].noun for axis in axes)
        wanted = f"shape {shape}, with a value for each {each}" if axes else "one number"
        other = ", or a shape that broadcasts to it" if axes and name != "phone" else ""
        hint = " For rates by phone and server, give rates[phone]." if axes == "KM" else ""
        raise ValueError(f"{name} has shape {given}, but must have {wanted}{other}.{hint}")
    _check_range(name, array)
    return frozen(array + 0.0).reshape((1,) * (len(shape) - array.ndim) + array.shape)  # −0 becomes 0


def _check_phones(phone: Array, num_phones: int) -> None:
    faulty = (phone >= num_phones) | (phone != np.floor(phone))
    if faulty.any():
        cell, value = _cell("phone", phone, faulty)
        raise ValueError(
            f"{cell} is {value:g}, but must be a whole number from 0 to {num_phones - 1}, since phone_hz "
            f"lists {num_phones:,} phone(s)."
        )


def _check_links(fields: Mapping[str, Array]) -> None:
    in_reach, no_way_back = fields["uplink_bps"] > 0, fields["downlink_bps"] == 0
    if not fields["phone_hz"].all():
        stranded = (fields["phone_hz"] == 0).take(fields["phone"].astype(np.int64), mode="clip")
        stranded = stranded & ~in_reach.any(axis=1)
        if stranded.any():
            raise ValueError(
                f"Task {stranded.argmax()} has no place to go: its phone has a phone_hz of 0, and its "
                "uplink_bps is 0 to every server. Give it one of them, or leave it out."
            )
    if (
        no_way_back.any()
        and (faulty := no_way_back & in_reach & (fields["download_bits"] > 0)[:, None]).any()
    ):
        raise ValueError(
            f"{_cell('downlink_bps', fields['downlink_bps'], faulty)[0]} is 0, so a result could not come "
            "back from a server that is in reach. Give a rate above 0, or an uplink_bps of 0 there."
        )


def _check_slots(name: str, seconds: Array, slot_s: float) -> None:
    slots = np.where(seconds < math.inf, seconds, slot_s) / slot_s
    if slots.max() > MOST_SLOTS:
        cell, value = _cell(name, seconds, slots > MOST_SLOTS)
        raise ValueError(f"{cell} is {value:g}, over {MOST_SLOTS:.0e} slots. Use longer slots, or none.")
    faulty = np.abs(slots - np.rint(slots)) > _SLOT_ROUNDING + slots * 2.0**-50
    if name == "max_delay_s":
        faulty |= slots < 0.5
    if faulty.any():
        cell, value = _cell(name, seconds, faulty)
        raise ValueError(
            f"{cell} is {value!r}, but must be a multiple of slot_s={slot_s:g}. Round it, or use slot_s=0."
        )


def check_together(fields: Mapping[str, Array], num_phones: int) -> None:
    """Refuse fields that are each legal, but do not fit one another."""
    _check_phones(fields["phone"], num_phones)
    _check_links(fields)
    if "drop_cost" in fields:
        faulty = (fields["drop_cost"] == math.inf) & (fields["max_delay_s"] < math.inf)
        if faulty.any():
            cell = _cell("drop_cost", fields["drop_cost"], faulty)[0]
            raise ValueError(f"{cell} is inf, but must be finite for a task that can be dropped.")
    if slot_s := float(fields["slot_s"]):
        _check_slots("arrival_s", fields["arrival_s"], slot_s)
        _check_slots("max_delay_s", fields["max_delay_s"], slot_s)
