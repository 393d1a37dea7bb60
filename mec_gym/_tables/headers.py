"""What a column's heading says: which field it holds, and in which unit."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from enum import IntEnum
from typing import NamedTuple

from mec_gym._model.fields import TASK_FIELDS, from_decibels
from mec_gym._model.optional_fields import OPTIONAL_FIELDS, fields_of

LOCAL_TRACK, DELAY_TRACK = "binary", "delay"  # as Instance.track names them
LOCAL_FIELDS = ("local_energy_j", "phone_cpu_hz", "phone_capacitance")
DELAY_FIELDS = (*fields_of(DELAY_TRACK), "relative_deadline_s")
CLOCK_FIELDS = ("arrival_s", "due_s")  # these may be timestamps, which need no unit
NAME_FIELDS = ("name", "label", "id")  # the first of these that a table has names its tasks


class Rank(IntEnum):
    """Of several columns for one field, the highest is read."""

    USUAL = 0  # in this field of research
    OURS = 1
    SIDED = 2  # says whether it is the server's or the phones'
    MAPPED = 3


class Heading(NamedTuple):
    """`to_si` converts a cell. A heading with a `fault` names a field but cannot be used.

    `choices` are what such a heading may mean, where that is not every unit of its field.
    """

    field: str
    to_si: Callable[[float], float] = float
    per_upload_bit: bool = False
    fault: str = ""
    rank: Rank = Rank.OURS
    choices: tuple[str, ...] = ()
    has_factor: bool = False  # of the user's own


def _times(factor: float) -> Callable[[float], float]:
    return lambda value: value * factor


_PREFIXES = {"": 1.0, "k": 1e3, "kilo": 1e3, "m": 1e6, "mega": 1e6, "g": 1e9, "giga": 1e9}
_BINARY = {"ki": 2.0**10, "kibi": 2.0**10, "mi": 2.0**20, "mebi": 2.0**20, "gi": 2.0**30, "gibi": 2.0**30}
_SIZE_WORDS = {
    "upload_bits": "upload|uplink|input|up|ul|lu",
    "download_bits": "download|downlink|output|result|down|dl|ld",
}
_USUAL_SIZE_WORDS = {
    "upload_bits": "(?:data|request|offload(?:ed|ing)?(?:data)?)?(?:size|volume)|data",
    "download_bits": "(?:response|return(?:ed)?|results|feedback)(?:data)?(?:size)?",
}
_Units = dict[str, Callable[[float], float]]
_HERTZ: _Units = {f"{prefix}hz": _times(_PREFIXES[prefix]) for prefix in ("", "k", "m", "g")}
_CLOCK_RATES = _HERTZ | {
    f"{prefix}cyclesper{s}": _times(factor) for prefix, factor in _PREFIXES.items() for s in ("s", "second")
}
_SECONDS: _Units = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), float),
    **dict.fromkeys(("ms", "msec", "msecs", "millisecond", "milliseconds"), lambda value: value / 1e3),
    **dict.fromkeys(("us", "μs", "usec", "microsecond", "microseconds"), lambda value: value / 1e6),
}
_LONG_TIMES = {"min": 60, "minutes": 60, "h": 3600, "hours": 3600, "days": 86_400}
_TIMES = _SECONDS | {"ns": _times(1e-9)} | {unit: _times(seconds) for unit, seconds in _LONG_TIMES.items()}
_WATTS: _Units = {
    "w": float,
    "mw": _times(1e-3),
    "dbw": from_decibels,
    "dbm": lambda x: from_decibels(x - 30),
}
_JOULES: _Units = {
    **dict.fromkeys(("j", "joule", "joules"), float),
    "mj": _times(1e-3),
    **dict.fromkeys(("uj", "μj"), _times(1e-6)),
}
_BETWEEN_WORDS = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z\d])(?=dB)|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_PLURAL = re.compile(r"((?<=arrival)|(?<=time)|(?<=stamp)|(?<=date)|(?<=weight))s(?![a-z])", re.IGNORECASE)
_NO_UNIT: _Units = {"": float}
_UNITS: dict[str, _Units] = {"s": _TIMES, "W": _WATTS, "J/s": {"": float, "jpers": float}, "": _NO_UNIT}
PHONE_WORDS = "phone|local|device|user|mobile|terminal|client|vehicle|ue|md|wd|iot"
_PHONE = f"(?:{PHONE_WORDS}){{1,2}}"
_SERVER = "(?:server|edge|mec|bs|basestation){1,2}"
_CPU = "cpu(?:frequency|freq|speed|clock)?"
_CAPACITANCE = "(?:effective)?(?:switched)?capacitance"
_DELAY_LIMIT = (
    "(?:max|maximum)(?:tolerable)?(?:delay|latency)|(?:delay|latency)(?:constraint|budget|limit|tolerance)"
)
_POWER = "(?:tx|transmit|transmission)?power"
_POWER_LIMIT = f"(?:max|maximum|peak){_POWER}|{_POWER}(?:limit|max|cap)|pmax"
_USUAL_DELAY_WORDS = {
    "arrival_s": "(?:task|job)?(?:(?:arrival|release|generation|submit|submission|creation)(?:time|date)?"
    "(?:stamp)?|timestamp|(?:arrived|created|submitted)(?:at)?)",
    "due_s": "(?:task|job)?due(?:time|date|at|by)?|abs(?:olute)?deadline",
    "delay_weight": "(?:task|job)?(?:priority|weight)|(?:priority|latency)weight",
    "lateness_weight": "(?:lateness|tardiness)(?:weight|penalty)",
    "max_power_w": f"(?:{_PHONE})?(?:{_POWER_LIMIT})",
    "bs_max_power_w": f"{_SERVER}(?:{_POWER_LIMIT})",
}


def without_unit(field: str) -> str:
    return re.sub("_(s|w|j|hz|bits)$", "", field)


def _of(side: str, quantity: str) -> str:
    return f"{side}(?:{quantity})|(?:{quantity}){side}"


# Each quantity that has units of its own: its field, its words, those units, and its rank.
_QUANTITIES: tuple[tuple[str, str, _Units, Rank], ...] = (
    ("deadline_s", "deadline", _SECONDS, Rank.OURS),
    ("cpu_hz", _CPU, _CLOCK_RATES, Rank.OURS),
    ("bandwidth_hz", "bandwidth", _HERTZ, Rank.OURS),
    ("noise_w", "noise(?:power)?", _WATTS, Rank.OURS),
    ("bs_weight", "bsweight", _NO_UNIT, Rank.OURS),
    ("capacitance", "capacitance", _NO_UNIT, Rank.OURS),
    ("deadline_s", f"(?:task|common)?(?:deadline|ddl|{_DELAY_LIMIT})", _SECONDS, Rank.USUAL),
    ("bandwidth_hz", "(?:channel|system|total)bandwidth", _HERTZ, Rank.USUAL),
    ("noise_w", "(?:background|thermal)?noise(?:floor|level|power)?", _WATTS, Rank.USUAL),
    ("cpu_hz", f"{_of(_SERVER, _CPU)}|server(?:frequency|freq|speed|clock)", _CLOCK_RATES, Rank.SIDED),
    ("capacitance", _of(_SERVER, _CAPACITANCE), _NO_UNIT, Rank.SIDED),
    ("phone_cpu_hz", _of(_PHONE, _CPU), _CLOCK_RATES, Rank.SIDED),
    ("phone_capacitance", _of(_PHONE, f"{_CAPACITANCE}|kappa"), _NO_UNIT, Rank.SIDED),
    ("local_energy_j", _of("local", "(?:execution|computing)?energy(?:consumption)?"), _JOULES, Rank.SIDED),
    ("relative_deadline_s", "rel(?:ative)?deadline|deadline(?:after|from)arrival", _TIMES, Rank.OURS),
    *(
        (name, without_unit(name).replace("_", ""), _UNITS[field.unit], Rank.OURS)
        for name, field in fields_of(DELAY_TRACK).items()
    ),
    *(
        (name, words, _UNITS[OPTIONAL_FIELDS[name].unit], Rank.USUAL)
        for name, words in _USUAL_DELAY_WORDS.items()
    ),
)
# What looks like a unit. With any other ending, as in "deadline missed", a column is not ours.
_ANY_UNIT = r"[a-zμ]?(?:s|w|hz|db|bps)|min(?:utes)?|h|\w+per\w+"


def _size(field: str, unit: str) -> Heading | None:
    if not unit:
        return Heading(field, fault="has no unit.")
    parts = re.fullmatch(r"(.*?)(bits?|bytes?|b)", unit, re.IGNORECASE)
    scale = {**_PREFIXES, **_BINARY}.get(parts[1].lower()) if parts else None
    if not parts or scale is None:
        return None
    if parts[2] == "b" or (parts[2] == "B" and parts[1] in ("m", "g")):
        prefix = parts[1].capitalize() if parts[1] != "k" else "k"
        choices = tuple(f"{without_unit(field)}_{prefix}{word}" for word in ("bit", "B"))
        fault = f"is ambiguous: {unit!r} may be bits or bytes. Write {prefix}bit or {prefix}B."
        return Heading(field, fault=fault, choices=choices)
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
        return Heading("cycles", fault="has no unit.")
    scale = {**_PREFIXES, "million": 1e6, "billion": 1e9}[(parts[2] or "").removesuffix("s")]
    return Heading(
        "cycles", _times(scale / 8 if parts[4] == "byte" else scale), per_upload_bit=bool(parts[4])
    )


def _channel(text: str) -> Heading | None:
    if gain := re.fullmatch(r"(?:linear)?(?:channel)?(?:power)?gains?(?:in)?(linear|lin|db)?", text):
        return Heading("channel_gain", from_decibels if gain[1] == "db" else float)
    if loss := re.fullmatch(r"pathloss(?:in)?(db)?", text):
        fault = "" if loss[1] else "has no unit. Head it path_loss_db."
        return Heading("channel_gain", lambda loss_db: from_decibels(-loss_db), fault=fault)
    return None


def _usual_work(text: str) -> Heading | None:
    fillers = "required|requirement|needed|total|numberof|pertask|(?:computation|computing|processing)(?:al)?"
    heading = _work(re.sub(f"(?:{fillers})?(?:intensity|density)|{fillers}", "", text))
    return heading and heading._replace(rank=Rank.USUAL)


def _quantity(text: str) -> Heading | None:
    for field, words, units, rank in _QUANTITIES:
        parts = re.fullmatch(f"(?:{words})(?:in)?({'|'.join(units)}|{_ANY_UNIT})?", text)
        if not parts or text == "cpu":  # alone, that is more likely a label
            continue
        unit = parts[1] or ""
        if unit in units:
            return Heading(field, units[unit], rank=rank)
        if field == "bandwidth_hz" and re.search("bps|(bits?|b)pers", unit):
            fault = "is a data rate, not a bandwidth in Hz. The model chooses each transfer's rate itself."
            return Heading(field, fault=fault, rank=rank, choices=("ignore",))
        return Heading(field, fault="has no unit that we know.", rank=rank)
    return None


def _sized(squashed: str) -> Heading | None:
    ours = {field: f"(?:{words})(?:data)?(?:size)?" for field, words in _SIZE_WORDS.items()}
    for rank, patterns in ((Rank.OURS, ours), (Rank.USUAL, _USUAL_SIZE_WORDS)):
        for field, words in patterns.items():
            parts = re.fullmatch(f"(?:task)?(?:{words})(?:in)?(.*)", squashed, re.IGNORECASE)
            if parts and (heading := _size(field, parts[1])):
                return heading._replace(rank=rank)
    return None


def squash(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).replace("/", "per"))


def words_of(title: object) -> str:
    """Return a heading as lower-case words, with those of CamelCase apart."""
    apart = _BETWEEN_WORDS.sub(" ", str(title)[:200].replace("/", " per "))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", apart).lower()))


def read_heading(cell: object) -> Heading | None:
    """Return what a heading means, or None for a column that is not ours. Only a unit's case matters."""
    if not isinstance(cell, str) or len(cell) > 100 or re.search(r"[(\[] *(%|-\w)", cell):  # as in (%), (-dB)
        return None
    squashed = squash(_PLURAL.sub("", cell))
    text = squashed.lower()
    if not text[:1].isalpha():
        return None
    if text in ("name", "names", "taskname"):
        return Heading("name")
    if text in ("task", "label"):
        return Heading("label")
    if re.fullmatch("id|(task|job)(id|index|number|no)", text):
        return Heading("id")
    if re.fullmatch(r"instance(id|name|index|number|no)?", text):
        return Heading("instance")
    return _sized(squashed) or _work(text) or _channel(text) or _quantity(text) or _usual_work(text)


def header_score(headings: Iterable[Heading | None]) -> int:
    """Count the task fields that a row names, usable ones double: the header is the row with most."""
    scores: dict[str, int] = {}
    for heading in headings:
        if heading and heading.field in TASK_FIELDS:
            scores[heading.field] = max(scores.get(heading.field, 0), 1 if heading.fault else 2)
    return sum(scores.values())
