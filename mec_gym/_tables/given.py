"""What the user tells about a file: the meaning of its columns, and values for those that it lacks."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS, describe_fault
from mec_gym._model.optional_fields import OPTIONAL_FIELDS
from mec_gym._tables.headers import (
    CLOCK_FIELDS,
    LOCAL_FIELDS,
    Heading,
    Rank,
    header_score,
    read_heading,
    squash,
)
from mec_gym._tables.offers import as_flags

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_EXAMPLES = (
    "upload_bits, upload_kB, cycles, cycles_per_bit, download_bits, channel_gain, path_loss_db, "
    "local_energy_j, phone_cpu_hz, phone_capacitance, arrival_ms, due_ms or max_power_dbm"
)


def column_flag(title: object, meaning: object) -> str:
    return as_flags({"columns": {title: meaning}})


def system_flag(name: str, value: float | None = None) -> str:
    return f"--{name.replace('_', '-')}" + ("" if value is None else f" {value:.6g}")


def value_fault(field: str, value: float) -> str | None:
    """Say what is wrong with a value in SI units, as the end of a sentence, if anything is."""
    if not field:  # the user's own column
        return None if math.isfinite(value) else f"is {value}, but must be a finite number."
    if field == "local_energy_j":
        fault = None if value == math.inf else describe_fault("capacitance", value)
        return (
            fault and f"{fault.replace('a finite number ', '')} Write inf for a task that must be offloaded."
        )
    if field not in OPTIONAL_FIELDS:
        return describe_fault(field.removeprefix("phone_"), value)
    try:
        is_flag = OPTIONAL_FIELDS[field].shape == "flag" and value in (0, 1)
        OPTIONAL_FIELDS[field].check(field, bool(value) if is_flag else value, 1)
    except ValueError as error:
        return f"is not legal: {error}"
    return None


class Fill(NamedTuple):
    """A column's values: `value` itself, times the upload's bits, or as the mean of Rayleigh gains."""

    value: float
    per_upload_bit: bool = False
    rayleigh: bool = False

    def __str__(self) -> str:
        if self.rayleigh:
            return f"Rayleigh draws around {self.value:.6g}"
        return f"{self.value:.6g}" + (" * upload_bits" if self.per_upload_bit else "")


def _fill(heading: Heading, given: object) -> Fill:
    """The error's text ends a sentence about the fill."""
    if isinstance(given, bool) or not isinstance(given, str | Real):
        raise ValueError(f"is {given!r}, but must be one number or text.")
    text = str(given).lower().replace(" ", "")
    of_upload = re.fullmatch(rf"(?:({_NUMBER})[*x×])?upload(?:_bits)?(?:\*({_NUMBER}))?", text)
    around = re.fullmatch(rf"rayleigh[:(]({_NUMBER})\)?", text)
    if of_upload:
        as_it_is = heading.to_si(1) == 1 and not heading.per_upload_bit
        if heading.field != "download_bits" and not (heading.field == "cycles" and as_it_is):
            raise ValueError("is a multiple of the upload, which only a download or plain cycles can be.")
        fill = Fill(float(of_upload[1] or 1) * float(of_upload[2] or 1), per_upload_bit=True)
    elif around:
        if heading.field != "channel_gain":
            raise ValueError("is a Rayleigh draw, which only the channel can be.")
        fill = Fill(heading.to_si(float(around[1])), rayleigh=True)
    elif re.fullmatch(f"{_NUMBER}|inf|infinity", text):
        fill = Fill(heading.to_si(float(text)), heading.per_upload_bit)
    else:
        raise ValueError(
            f"is {given!r}. Give a number, a multiple such as 0.1*upload, or a mean such as rayleigh:1e-5."
        )
    if fault := value_fault(heading.field, fill.value):
        raise ValueError(fault)
    return fill


def _fills(fill: object) -> dict[str, Fill]:
    if not isinstance(fill, Mapping):
        raise ValueError(f"fill must be a dict such as {{'download_bits': 0}}, not {fill!r}.")
    fills: dict[str, Fill] = {}
    for name, given in fill.items():
        heading = read_heading(name)
        try:
            if heading and heading.field in SYSTEM_DEFAULTS:
                phones = f"phone_{heading.field}"
                other = f" For the phones' own, fill {phones}." if phones in LOCAL_FIELDS else ""
                raise ValueError(
                    f"is a system parameter. Give {heading.field}= ({system_flag(heading.field)}).{other}"
                )
            if not heading or heading.field not in (*TASK_FIELDS, *OPTIONAL_FIELDS, *LOCAL_FIELDS):
                raise ValueError(f"is no column that can be filled. Use a heading such as {_EXAMPLES}.")
            if heading.fault or heading.field in fills:
                raise ValueError(heading.fault or f"gives {heading.field} a second time. Keep one.")
            fills[heading.field] = _fill(heading, given)
        except ValueError as error:
            raise ValueError(f"In fill= (--fill), {name!r} {error}") from None
    return fills


def _meaning(title: str, target: object) -> Heading | None:
    """Read the right side of a mapping: one of our headings, perhaps after a factor, or ``ignore``."""
    if target is None or target in ("", "ignore"):
        return None
    parts = re.fullmatch(rf"(?:\s*({_NUMBER})\s*\*)?(.*)", str(target), re.IGNORECASE | re.DOTALL)
    heading = read_heading(parts[2]) if parts else None
    if not parts or not heading or (heading.fault and heading.field not in CLOCK_FIELDS):
        fault = heading.fault if heading else "is no heading of ours."
        fault += f" Use ignore, or a heading such as {_EXAMPLES}."
        turned = " The file's heading comes first, and ours second." if read_heading(title) else ""
        raise ValueError(f"In columns= (--column), {title!r} is mapped to {target!r}, which {fault}{turned}")
    if parts[1]:
        factor, to_si = float(parts[1]), heading.to_si
        heading = heading._replace(to_si=lambda value: to_si(factor * value), has_factor=True)
    return heading._replace(rank=Rank.MAPPED)


class Given:
    """``columns``, ``fill`` and ``extra``, checked. `positions` are headings in order, if given."""

    def __init__(self, columns: Any = None, fill: Any = None, extra: Any = None) -> None:
        self.extra = [extra] if isinstance(extra, str) else [] if extra is None else extra
        if not isinstance(self.extra, list | tuple) or not all(isinstance(name, str) for name in self.extra):
            raise ValueError(f"extra must be a heading or a list of headings, not {extra!r}.")
        self.positions: list[object] | None = None
        self.mapping: dict[str, Heading | None] = {}
        self.fills = {} if fill is None else _fills(fill)
        if isinstance(columns, Mapping):
            self.mapping = {str(key).strip(): _meaning(str(key), value) for key, value in columns.items()}
        elif isinstance(columns, str):
            self.positions = [title.strip() for title in columns.split(",")]
        elif isinstance(columns, Iterable) and not isinstance(columns, set | frozenset):
            self.positions = ["" if title is None else str(title) for title in columns]
        elif columns is not None:
            raise ValueError(
                "columns must be a dict from the file's headings to ours, or a list of headings in order, "
                f"not {columns!r}."
            )
        self._loosely = {squash(key).lower(): key for key in self.mapping if squash(key)}

    def key_for(self, title: object) -> str | None:
        """Return the key of the mapping that names a heading. Case and punctuation are free."""
        if not self.mapping or str(title) in self.mapping:
            return str(title) if self.mapping else None
        return self._loosely.get(squash(title).lower()) if isinstance(title, str) else None

    def naming(self, meanings: Mapping[int, tuple[str, object]]) -> dict[str, Any]:
        """Return the option that gives the columns at these places, each with its title, a meaning."""
        if self.positions is None:
            return {"columns": dict(meanings.values())}
        named = enumerate(self.positions)
        return {"columns": tuple(meanings[at][1] if at in meanings else title for at, title in named)}

    def score(self, cells: Sequence[object]) -> int:
        """Say how much a row looks like the header."""
        keys = [self.key_for(cell) for cell in cells]
        unmapped = (read_heading(cell) for cell, key in zip(cells, keys, strict=True) if key is None)
        return header_score(unmapped) + 2 * len(set(keys) - {None})
