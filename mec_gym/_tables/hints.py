"""What an unknown heading or a remark looks like. That only ever words a message, and never sets a value."""

import contextlib
import itertools
import re
from collections.abc import Iterator, Sequence

from mec_gym._model.fields import SYSTEM_DEFAULTS
from mec_gym._tables.given import system_flag
from mec_gym._tables.grids import Note, has_mark
from mec_gym._tables.headers import PHONE_WORDS, read_heading, words_of
from mec_gym._tables.numbers import is_number

_PHONE = rf"\b({PHONE_WORDS})s?\b"
_CLOCK = r"\bcpu\b|freq|clock|mips|processor|^f\b|\b[kmg]?hz\b|cycles per s"
_CAPACITANCE = "capacitance|kappa|κ"
_RESULT = "down|output|result|response|return|generated"
_NO_AMOUNT = r"\bper\b|rate|time|energy|power|\b(id|type|m?s)\b"

# For each field, words that speak for it and words that speak against it.
_SIGNS = {
    "upload_bits": (r"size|upload|uplink|input|\bdata\b|bytes|bits|context", f"{_RESULT}|{_NO_AMOUNT}"),
    "cycles": (r"cycle|work|instruction|comput|flop|\bmi\b", r"per s|time|energy|hz"),
    "download_bits": (_RESULT, _NO_AMOUNT),
    "channel_gain": (r"gain|path ?loss|^h\b", "antenna"),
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
}
_SETTING = re.compile(
    r"([^\W\d][^=:,;\t]{0,60}?)[=:,;\s]+([-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)"  # a label and a number
    r"[,\s]*?( ?[^\W\d]{1,4}\b(?!\s*[=:(]))?",  # perhaps a unit
    re.IGNORECASE,
)


def looks_like(title: object, field: str) -> bool:
    if heading := read_heading(title):
        return heading.field == field
    words, (signs, counter_signs) = words_of(title), _SIGNS[field]
    return bool(re.search(signs, words)) and not re.search(counter_signs, words)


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
