"""What an unknown heading or a remark looks like. That only ever words a message, and never sets a value."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence

from mec_gym._model.fields import SYSTEM_DEFAULTS
from mec_gym._tables.given import system_flag
from mec_gym._tables.grids import Note, has_mark
from mec_gym._tables.headers import PHONE_WORDS, read_heading, without_unit, words_of
from mec_gym._tables.numbers import is_number
from mec_gym._tables.offers import OneOf

_PHONE = rf"\b({PHONE_WORDS})s?\b"
_CLOCK = r"\bcpu\b|freq|clock|mips|processor|^f\b|\b[kmg]?hz\b|cycles per s"
_CAPACITANCE = "capacitance|kappa|κ"
_UPLOAD = r"size|upload|uplink|input|\bdata\b|bytes|bits|context|payload|request|\bfile\b"
_RESULT = "down|output|result|response|return|generated|reply|answer"
_NO_AMOUNT = r"\bper\b|rate\b|time|energy|power|\b(id|type|m?s|mi|ram)\b|instruct|cycle|flop|memory|gain|loss"

# For each field, words that speak for it and words that speak against it.
_SIGNS = {
    "upload_bits": (_UPLOAD, f"{_RESULT}|{_NO_AMOUNT}"),
    "cycles": (
        r"cycle|work|instruction|comput|flop|\bmi\b",
        r"per s|time|energy|hz|network|bytes|\b[kmg]i?b\b|\bid\b",
    ),
    "download_bits": (_RESULT, _NO_AMOUNT),
    "channel_gain": (r"gain|loss|attenuation|^(h|pl)\b", "antenna|packet|rate|prob"),
    "deadline_s": (
        r"dead ?line|\b(ddl|due)\b|^(t ?(max)?|tau|τ|delay|latency)( [mμu]?s| sec\w*)?$"
        r"|(max|toler)\w* (delay|latency|time)|(frame|slot) (length|duration)"
        r"|(delay|latency|time) (max|limit|budget|bound|constraint|req|toler)",
        r"miss|\bmet\b|violat",
    ),
    "cpu_hz": (
        rf"{_CLOCK}|(server|edge|mec) (capacity|speed)",
        rf"{_PHONE}|carrier|band|noise|^(n ?0|bw?|w)\b|sampl|util|usage|time|load|\bid\b|cycles(?! per s)",
    ),
    "bandwidth_hz": (r"band ?width|\bbw\b|^[bw]( [kmg]?hz)?$", "^$"),
    "noise_w": (r"noise|^n ?0\b|sigma|σ", "^$"),
    "bs_weight": (r"^(beta|β)$|(\bbs|server|station) .*weight|weight.* (bs|server)", "^$"),
    "capacitance": (f"{_CAPACITANCE}|^(mu|μ)$", _PHONE),
    "phone_cpu_hz": (f"(?=.*{_PHONE})(?=.*({_CLOCK}))", "cycles(?! per s)|time"),
    "phone_capacitance": (_CAPACITANCE, r"server|edge|\bbs\b"),
    "local_energy_j": (rf"(?=.*{_PHONE})(?=.*(energy|\be\b))", "^$"),
    "arrival_s": (r"arriv|release|submi|stamp|(start|ready|request|creat\w+) time|^(time|date)\b", "rate"),
    "delay_weight": ("priority|weight|urgen|importance", r"\bbs\b|server|station"),
    "max_power_w": (
        r"power|\bp ?max\b|(\btx\b|transmit|max|limit).*\b(dbm|mw)$",
        r"\bbs\b|server|station|noise|gain|comput",
    ),
    "bs_max_power_w": (r"(?=.*(\bbs\b|station))(?=.*power)", "^$"),
}
_SIZES = ("bits", "bytes", "kbit", "kB", "Mbit", "MB")
_UNITS = {"bits": _SIZES, "s": ("s", "ms", "us"), "hz": ("hz", "mhz", "ghz"), "w": ("w", "mw", "dbm")}
_MEANINGS = {
    "cycles": ("cycles", "megacycles", "gigacycles", "cycles_per_bit"),
    "channel_gain": ("channel_gain", "channel_gain_db", "path_loss_db"),
    "local_energy_j": ("local_energy_j", "local_energy_mj"),
}
INSTRUCTIONS = re.compile(r"(?<![a-z])MI(?![a-z])|[Ii]nstructions?|INSTRUCTIONS?|(?<![^\W_])mi(?![^\W_])")
_SCALED = re.compile(r"(\d|\b(per|of|k|thousands?|millions?|billions?|hundreds?))$")
_SETTING = re.compile(
    r"([^\W\d][^=:,;\t]{0,60}?)[=:,;\s]+([-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)"  # a label and a number
    r"[,\s]*?( ?[^\W\d]{1,4}\b(?!\s*[=:(]))?",  # perhaps a unit
    re.IGNORECASE,
)


def looks_like(title: object, field: str) -> bool:
    if heading := read_heading(title):
        return heading.field == field
    words, (signs, counter_signs) = words_of(title), _SIGNS.get(field, ("^$", ""))
    return bool(re.search(signs, words)) and not re.search(counter_signs, words)


def all_meanings(field: str) -> OneOf:
    units = _UNITS.get(field.rpartition("_")[2], ())
    return OneOf(_MEANINGS.get(field) or [f"{without_unit(field)}_{unit}" for unit in units] or [field])


def meaning_of(title: str, field: str) -> str | OneOf:
    """Return our heading for a field in the unit that ends a title, or the choices if it states none."""
    title = INSTRUCTIONS.sub(lambda word: "megacycles" if len(word[0]) == 2 else "cycles", title[:100])
    is_loss = field == "channel_gain" and re.search(r"loss|attenuation|\bpl\b", words_of(title))
    stem, choices = "path_loss" if is_loss else without_unit(field), all_meanings(field)
    for start in re.finditer(r"(?<![^\W_])[^\W_]|(?<=[a-z]{2})[A-Z]", title):
        unit = "_".join(re.findall(r"[^\W_]+", title[start.start() :].replace("/", " per ")))
        spelled = unit if field == "cycles" else f"{stem}_{unit}"
        if (heading := read_heading(spelled)) and heading.field == field:
            if heading.fault or _SCALED.search(words_of(title[: start.start()])):
                return OneOf(heading.choices or choices)
            known = ((each, read_heading(each)) for each in choices)
            scale = heading.to_si(2), heading.per_upload_bit
            return next(
                (name for name, it in known if it and (it.to_si(2), it.per_upload_bit) == scale), spelled
            )
    return choices if len(choices) > 1 else field


def _remarks(notes: Sequence[Note]) -> Iterator[tuple[str, str]]:
    """Yield each note's place and text. Words are joined to the numbers under them."""
    for note, below in itertools.zip_longest(notes, notes[1:]):
        if has_mark(note.cells) and sum(map(is_number, note.cells)) >= max(3, len(note.cells) - 1):
            continue  # a task that was commented out
        yield note.where, "; ".join(str(cell) for cell in note.cells if cell != "")[:500]
        if below and not any(map(is_number, note.cells)):
            for label, value in zip(note.cells, below.cells, strict=False):
                if is_number(value):
                    yield note.where, f"{label} = {value}"[:500]


def _flag_for(field: str, label: str, number: str, unit: str) -> str:
    for heading in map(read_heading, (f"{label} {unit}", label)):
        if heading and not heading.fault and heading.field == field:
            with contextlib.suppress(ValueError):
                return system_flag(field, heading.to_si(float(number)))
    return system_flag(field)


def settings_in(notes: Sequence[Note]) -> dict[str, tuple[str, str]]:
    """Return, for each system parameter that the notes seem to state, where they do and its flag."""
    found: dict[str, tuple[str, str]] = {}
    for (where, text), field in itertools.product(_remarks(notes), SYSTEM_DEFAULTS):
        for setting in _SETTING.finditer(text):
            label, number, unit = setting.groups("")
            if looks_like(label, field) or looks_like(label.split()[-1], field):
                found.setdefault(field, (f"{where} ({setting[0]!r})", _flag_for(field, label, number, unit)))
        for phrase in re.split("[;,]", text):
            if re.search(r"\d", phrase) and looks_like(phrase, field):
                found.setdefault(field, (f"{where} ({phrase.strip()[:80]!r})", system_flag(field)))
    return found
