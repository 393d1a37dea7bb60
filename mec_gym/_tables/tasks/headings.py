"""What a column's heading says: which field it holds, and in which unit."""

import functools
import re
from collections.abc import Callable, Iterable

from mec_gym._model.fields import from_decibels
from mec_gym._tables.formats.words import squash
from mec_gym._tables.refusals import OneOf
from mec_gym._tracks.registry import TRACKS
from mec_gym._tracks.table_form import Heading, Rank, TableField
from mec_gym._tracks.track import Track

NAME_FIELDS = ("name", "label", "id")  # the first of these that a table has names its tasks
LABEL_FIELDS = (*NAME_FIELDS, "instance")
_LABEL_WORDS = (
    "names?|taskname",
    "task|label",
    "id|(task|job)(id|index|number|no)",
    "instance(id|name|index|number|no)?",
)


def _times(factor: float) -> Callable[[float], float]:
    return lambda value: value * factor


_PREFIXES = {"": 1.0, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6, "g": 1e9, "giga": 1e9}
_BINARY = {"ki": 2.0**10, "kibi": 2.0**10, "mi": 2.0**20, "mebi": 2.0**20, "gi": 2.0**30, "gibi": 2.0**30}
_METRIC = {"": "", "k": "(?:k|kilo)", "m": "(?:m|mega)", "g": "(?:g|giga)"}
# For each kind of quantity, the spellings of each unit, with ours first, and its conversion.
_Units = dict[str, Callable[[float], float]]
_SECONDS: _Units = {
    "s|secs?|seconds?": float,
    "ms|msecs?|milliseconds?": lambda value: value / 1e3,
    "us|μs|usec|microseconds?": lambda value: value / 1e6,
}
_TIMES = _SECONDS | {
    "ns": _times(1e-9),
    "min|minutes": _times(60),
    "h|hours": _times(3600),
    "days": _times(86_400),
}
_UNITS: dict[str, _Units] = {
    "s": _SECONDS,
    "time": _TIMES,
    "clock": _TIMES,
    "Hz": {f"{k}hz|{word}cyclesper(?:s|second)": _times(_PREFIXES[k]) for k, word in _METRIC.items()},
    "bit/s": {f"{k}bps|{word}bits?per(?:s|second)": _times(_PREFIXES[k]) for k, word in _METRIC.items()},
    "W": {"w": float, "mw": _times(1e-3), "dbw": from_decibels, "dbm": lambda dbm: from_decibels(dbm - 30)},
    "J": {"j|joules?": float, "mj": _times(1e-3), "uj|μj": _times(1e-6)},
    "J/s": {"|jpers": float},
}
_NO_UNIT: _Units = {"": float}
_SIZES = ("bits", "bytes", "kbit", "kB", "KiB", "Mbit", "MB", "MiB", "Gbit", "GB", "GiB")
_MEANINGS = {
    "cycles": ("cycles", "kilocycles", "megacycles", "gigacycles", "cycles_per_bit", "cycles_per_byte"),
    "gain": ("channel_gain", "channel_gain_db", "path_loss_db"),
}
# What looks like a unit. With any other ending, as in "deadline missed", a column is not ours.
_ANY_UNIT = r"[a-zμ]?(?:s|w|hz|db|bps)|min(?:utes)?|h|\w+per\w+"
_PLURAL = re.compile(r"((?<=arrival)|(?<=time)|(?<=stamp)|(?<=date)|(?<=weight))s(?![a-z])", re.IGNORECASE)


def _without_unit(name: str) -> str:
    return re.sub("_(s|w|j|hz|bits|bps)$", "", name)


def _size(name: str, unit: str) -> Heading | None:
    if not unit:
        return Heading(name, fault="has no unit.")
    parts = re.fullmatch(r"(.*?)(bits?|bytes?|b)", unit, re.IGNORECASE)
    scale = {**_PREFIXES, **_BINARY}.get(parts[1].lower()) if parts else None
    if not parts or scale is None:
        return None
    if parts[2] == "b" or (parts[2] == "B" and parts[1] in ("m", "g")):
        prefix = parts[1].capitalize() if parts[1] != "k" else "k"
        choices = tuple(f"{_without_unit(name)}_{prefix}{word}" for word in ("bit", "B"))
        fault = f"is ambiguous: {unit!r} may be bits or bytes. Write {prefix}bit or {prefix}B."
        return Heading(name, fault=fault, choices=choices)
    return Heading(name, _times(scale if parts[2].lower().startswith("bit") else 8 * scale))


def _work(name: str, text: str) -> Heading | None:
    fillers = "required|requirement|needed|total|numberof|pertask|(?:computation|computing|processing)(?:al)?"
    plain = re.sub(f"(?:{fillers})?(?:intensity|density)|{fillers}", "", text)
    for rank, words in ((Rank.OURS, text), (Rank.USUAL, plain)):
        parts = re.fullmatch(
            r"(?:cpu|num|task)?(cycles?|workload|work|load|compute|computation)?(?:in)?"
            r"(k|kilo|m|mega|millions?|g|giga|billions?)?(?:cpu)?(cycles?)?(?:per(bit|byte))?",
            words,
        )
        if parts and (parts[1] or parts[3]):
            if "cycle" not in words:
                return Heading(name, fault="has no unit.", rank=rank)
            scale = {**_PREFIXES, "million": 1e6, "billion": 1e9}[(parts[2] or "").removesuffix("s")]
            to_si = _times(scale / 8 if parts[4] == "byte" else scale)
            return Heading(name, to_si, per_upload_bit=bool(parts[4]), rank=rank)
    return None


def _gain(name: str, text: str) -> Heading | None:
    if gain := re.fullmatch(r"(?:linear)?(?:channel)?(?:power)?gains?(?:in)?(linear|lin|db)?", text):
        return Heading(name, from_decibels if gain[1] == "db" else float)
    if loss := re.fullmatch(r"pathloss(?:in)?(db)?", text):
        fault = "" if loss[1] else "has no unit."
        return Heading(name, lambda loss_db: from_decibels(-loss_db), fault=fault, choices=("path_loss_db",))
    return None


def _quantity(name: str, field: TableField, words: str, squashed: str) -> Heading | None:
    if field.unit == "bits":
        parts = re.fullmatch(f"(?:task)?(?:{words})(?:in)?(?P<unit>.*)", squashed, re.IGNORECASE)
        return _size(name, parts["unit"]) if parts else None
    units = _UNITS.get(field.unit, _NO_UNIT)
    endings = "" if field.unit == "label" else f"{'|'.join(units)}|{_ANY_UNIT}"
    if not (parts := re.fullmatch(f"(?:{words})(?:in)?(?P<unit>{endings}|)", squashed.lower())):
        return None
    if field.unit == "bit/s" and re.search(r"B(ps|pers)$", squashed):
        return Heading(name, fault="may be in bits or bytes a second. Write bit/s, and a factor for bytes.")
    for spellings, to_si in units.items():
        if re.fullmatch(spellings, parts["unit"]):
            return Heading(name, to_si, spellings.partition("|")[0])
    if field.unit == "Hz" and re.search("bps|(bits?|b)pers", parts["unit"]):
        return Heading(name, fault="is a data rate, and not in Hz.", choices=("ignore",))
    return Heading(name, fault="has no unit that we know.")


def _as_field(name: str, field: TableField, squashed: str) -> Heading | None:
    if field.unit in ("cycles", "gain"):
        return (_work if field.unit == "cycles" else _gain)(name, squashed.lower())
    by_name = {} if set(field.words) - {Rank.USUAL} else {Rank.OURS: _without_unit(name).replace("_", "")}
    for rank, words in {**by_name, **field.words}.items():
        if heading := _quantity(name, field, words, squashed):
            return heading._replace(rank=rank)
    return None


class Vocabulary:
    """The headings as one track reads them. Those of other tracks are known too, so that they can be named.

    `owners` has the track of each field: this one, or else the first that declares it.
    """

    def __init__(self, track: Track) -> None:
        self.track, self.own = track, track.table.fields
        self.owners: dict[str, Track] = {}
        for each in (track, *TRACKS.values()):
            self.owners |= {name: each for name in each.table.fields if name not in self.owners}
        self.fields = {name: owner.table.fields[name] for name, owner in self.owners.items()}
        self.required = [name for name, field in self.own.items() if field.required]
        self._read = functools.cache(self._heading_of)

    def _heading_of(self, squashed: str) -> Heading | None:
        for name, words in zip(LABEL_FIELDS, _LABEL_WORDS, strict=True):
            if re.fullmatch(words, squashed.lower()):
                return Heading(name)
        return next(filter(None, (_as_field(*each, squashed) for each in self.fields.items())), None)

    def read(self, cell: object) -> Heading | None:
        """Say what a heading means, or None for a column that is not ours. Only a unit's case matters."""
        if not isinstance(cell, str) or len(cell) > 100 or re.search(r"[(\[] *(%|-\w)", cell):  # (%), (-dB)
            return None
        squashed = squash(_PLURAL.sub("", cell))
        return self._read(squashed) if squashed[:1].isalpha() else None

    def is_foreign(self, name: str) -> bool:
        return name in self.fields and name not in self.own

    def meanings(self, name: str) -> OneOf:
        """List a heading for each unit that a field may have."""
        unit = self.fields[name].unit
        units = _SIZES if unit == "bits" else [each.partition("|")[0] for each in _UNITS.get(unit, _NO_UNIT)]
        return OneOf(
            _MEANINGS.get(unit) or [f"{_without_unit(name)}_{each}" if each else name for each in units]
        )

    def score(self, cells: Iterable[object]) -> int:
        """Count the required fields that a row names, usable ones double: the header is the row with most."""
        scores: dict[str, int] = {}
        for heading in map(self.read, cells):
            if heading and heading.field in self.required:
                scores[heading.field] = max(scores.get(heading.field, 0), 1 if heading.fault else 2)
        return sum(scores.values())
