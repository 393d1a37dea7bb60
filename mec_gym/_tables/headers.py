"""What a column's heading says: which field it holds, and in which unit."""

import re
import unicodedata
from collections.abc import Callable
from typing import NamedTuple

from mec_gym._model.fields import TASK_FIELDS, from_decibels


class Heading(NamedTuple):
    """`to_si` converts a cell. A heading with a `fault` names a field but cannot be used."""

    field: str
    to_si: Callable[[float], float] = float
    per_upload_bit: bool = False
    fault: str = ""


def _times(factor: float) -> Callable[[float], float]:
    return lambda value: value * factor


def _from_path_loss(loss_db: float) -> float:
    if loss_db < 0:
        raise ValueError("is a negative path loss. If these are gains, head the column channel_gain_db.")
    return from_decibels(-loss_db)


_PREFIXES = {"": 1.0, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6, "g": 1e9, "giga": 1e9}
_BINARY = {"ki": 2.0**10, "kibi": 2.0**10, "mi": 2.0**20, "mebi": 2.0**20, "gi": 2.0**30, "gibi": 2.0**30}
_SIZE_UNITS = "bits, kbit, Mbit, bytes, kB, MB, KiB or MiB"
_SIZE_WORDS = {
    "upload_bits": "upload|uplink|input|up|ul|lu",
    "download_bits": "download|downlink|output|result|down|dl|ld",
}
_HERTZ: dict[str, Callable[[float], float]] = {
    "hz": float,
    "khz": _times(1e3),
    "mhz": _times(1e6),
    "ghz": _times(1e9),
}
_SYSTEM_UNITS: dict[str, tuple[str, dict[str, Callable[[float], float]]]] = {
    "deadline_s": (
        "deadline",
        {
            **dict.fromkeys(("s", "sec", "seconds"), float),
            **dict.fromkeys(("ms", "msec", "milliseconds"), lambda value: value / 1e3),
            **dict.fromkeys(("us", "μs", "microseconds"), lambda value: value / 1e6),
        },
    ),
    "cpu_hz": ("cpu(?:frequency|freq|speed|clock)?", _HERTZ),
    "bandwidth_hz": ("bandwidth", _HERTZ),
    "noise_w": (
        "noise(?:power)?",
        {"w": float, "mw": _times(1e-3), "dbw": from_decibels, "dbm": lambda dbm: from_decibels(dbm - 30)},
    ),
    "bs_weight": ("bsweight", {"": float}),
    "capacitance": ("capacitance", {"": float}),
}
# What looks like a unit. With any other ending, as in "deadline missed", a column is not ours.
_ANY_UNIT = r"[a-zμ]?(?:s|w|hz|db|bps)|min(?:utes)?|h|\w+per\w+"

HOW_TO_HEAD = {
    "upload_bits": f"upload_bits, or upload with a unit ({_SIZE_UNITS})",
    "cycles": "cycles, megacycles, gigacycles or cycles_per_bit",
    "download_bits": f"download_bits, or download with a unit ({_SIZE_UNITS})",
    "channel_gain": "channel_gain, channel_gain_db or path_loss_db",
}


def _size(field: str, unit: str) -> Heading | None:
    if not unit:
        return Heading(field, fault=f"has no unit. Add one, as in {field}: {_SIZE_UNITS}.")
    parts = re.fullmatch(r"(.*?)(bits?|bytes?|b)", unit, re.IGNORECASE)
    scale = {**_PREFIXES, **_BINARY}.get(parts[1].lower()) if parts else None
    if not parts or scale is None:
        return None
    if parts[2] == "b" or (parts[2] == "B" and parts[1] in ("m", "g")):
        prefix = parts[1].capitalize() if parts[1] != "k" else "k"
        fault = f"is ambiguous: {unit!r} may be bits or bytes. Write {prefix}bit or {prefix}B."
        return Heading(field, fault=fault)
    return Heading(field, _times(scale if parts[2].lower().startswith("bit") else 8 * scale))


def _work(text: str) -> Heading | None:
    parts = re.fullmatch(
        r"(?:cpu|num|task)?(cycles?|workload|work|load|compute|computation)?(?:in)?"
        r"(k|kilo|m|mega|millions?|g|giga|billions?)?(?:cpu)?(cycles?)?(?:per(bit|byte))?",
        text,
    )
    if not parts or not (parts[1] or parts[3]):
        return None
    if "cycle" not in text:
        return Heading("cycles", fault=f"has no unit. Head it {HOW_TO_HEAD['cycles']}.")
    scale = {**_PREFIXES, "million": 1e6, "billion": 1e9}[(parts[2] or "").removesuffix("s")]
    return Heading(
        "cycles", _times(scale / 8 if parts[4] == "byte" else scale), per_upload_bit=bool(parts[4])
    )


def _channel(text: str) -> Heading | None:
    if gain := re.fullmatch(r"(?:linear)?(?:channel)?(?:power)?gains?(?:in)?(linear|lin|db)?", text):
        return Heading("channel_gain", from_decibels if gain[1] == "db" else float)
    if loss := re.fullmatch(r"pathloss(?:in)?(db)?", text):
        fault = "" if loss[1] else "has no unit. Head it path_loss_db."
        return Heading("channel_gain", _from_path_loss, fault=fault)
    return None


def _system(text: str) -> Heading | None:
    for field, (word, units) in _SYSTEM_UNITS.items():
        if parts := re.fullmatch(f"{word}(?:in)?({'|'.join(units)}|{_ANY_UNIT})?", text):
            if (parts[1] or "") in units:
                return Heading(field, units[parts[1] or ""])
            if text != "cpu":  # alone, that is more likely a label
                return Heading(field, fault=f"has no unit that we know. Use one of: {', '.join(units)}.")
    return None


def read_heading(cell: object) -> Heading | None:
    """Return what a heading means, or None for a column that is not ours. Only a unit's case matters."""
    if not isinstance(cell, str) or len(cell) > 100 or re.search(r"[(\[] *(%|-\w)", cell):  # as in (%), (-dB)
        return None
    squashed = re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", cell).replace("/", "per"))
    text = squashed.lower()
    if text in ("name", "names", "taskname"):
        return Heading("name")
    if text in ("task", "label"):
        return Heading("label")  # a name, where no column is headed so
    if re.fullmatch(r"instance(id|name|index|number|no)?", text):
        return Heading("instance")
    for field, words in _SIZE_WORDS.items():
        parts = re.fullmatch(f"(?:task)?(?:{words})(?:data)?(?:size)?(?:in)?(.*)", squashed, re.IGNORECASE)
        if parts and (heading := _size(field, parts[1])):
            return heading
    return _work(text) or _channel(text) or _system(text)


def header_score(cells: list[object]) -> int:
    """Count the task fields that a row names, usable ones double: the header is the row with most."""
    scores: dict[str, int] = {}
    for heading in map(read_heading, cells):
        if heading and heading.field in TASK_FIELDS:
            scores[heading.field] = max(scores.get(heading.field, 0), 1 if heading.fault else 2)
    return sum(scores.values())
