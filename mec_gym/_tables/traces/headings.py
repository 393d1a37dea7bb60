"""What a heading of a trace says."""

import re

from mec_gym._tables.formats.words import words_of

_TIME = (
    r"(elapsed|unix|sample|rel|relative|gps|utc|local)? ?(t|ts|time|times|time ?stamps?|date ?time|date"
    r"|elapsed|epoch)|seconds|millis|minutes"
)
_COUNTER = r"index|idx|row|sample|frame|slot|time ?slot|step|seq|unnamed \d+"
_TIME_UNIT = (
    r"( ?(in )?([mμun]?s|m?secs?|(milli|micro)?seconds|no|number|index|id|utc)| (min|minutes|h|hours))*"
)
_RECORDING = "run|session|recording|trial|experiment"
_NUMBERED = "( ?(id|no|number|name|index|idx|address|addr))?"
_LABEL = re.compile(
    r"((tx|rx|src|source|dst|serving) ?)?(node|link|device|dev|sensor|mote|user|ue|station|beacon|anchor|tag"
    r"|ap|gateway|cell|pci|antenna|ant|subcarrier|channel|ch|mac|bssid|ssid|tx|rx|sender|receiver|src|dst|id"
    rf"|{_RECORDING}){_NUMBERED}"
)
# Words that rule a link out wherever they stand, and words that do so alone or with a unit.
_NO_LINK = re.compile(
    r".*\b(lat|latitude|lon|lng|longitude|altitude|cqi|mcs|bit ?rate|throughput|phase\d*|angle|temperature"
    r"|humidity|battery|heading|bearing|azimuth|position|pos|lqi|e?arfcn|latency|rtt|packet loss)\b.*"
    r"|(gps |dl |ul )?(long|alt|height|elevation|speed|velocity|distance|dist|range|temp|freq|frequency"
    r"|carrier|band|bandwidth|rate|delay|accuracy|count|lac|tac|mcc|mnc|sf|voltage|yaw|pitch|roll)"
    r"( [^\d]{1,12})?"
)
_LEVEL_OF_NO_LINK = re.compile(
    r"(noise( floor| power| level)?|(tx|transmit) ?(power|pwr)|total|mean|average)( db[mw]?| m?w)?"
)
_QUANTITY = re.compile(r"rsrp|rsrq|rssi?|rscp|si?nr|loss|power|gain|amplitude|signal")
_LOSS = re.compile(r"loss(es)?(?![a-z])|pathloss|attenuation|\bpl\d*\b")
_PARTS = (
    re.compile(r"(?<![a-z])(re|real|i)(?![a-z])"),
    re.compile(r"(?<![a-z])(im|imag|imaginary|q)(?![a-z])"),
)


def _words(title: str) -> str:
    """A field of a struct goes by its own name."""
    return words_of(re.sub(r"^(\w+\.)+(?=[^\W\d]\w*$)", "", title))


def is_time_title(title: str) -> bool:
    return any(re.fullmatch(f"({_TIME}){_TIME_UNIT}", words) for words in (_words(title), words_of(title)))


def is_clock_title(title: str) -> bool:
    return is_time_title(title) or bool(re.fullmatch(f"({_COUNTER}){_TIME_UNIT}", words_of(title)))


def is_label_title(title: str) -> bool:
    return bool(_LABEL.fullmatch(_words(title)))


def is_recording_title(title: str) -> bool:
    return bool(re.fullmatch(f"({_RECORDING}){_NUMBERED}", _words(title)))


def is_no_link_title(title: str, looks_like_dbm: bool) -> bool:
    """Links are named after all sorts of things, so most words count only if the values are no powers."""
    if _LEVEL_OF_NO_LINK.fullmatch(_words(title)):
        return True
    return not looks_like_dbm and stated_unit(title) != "db" and bool(_NO_LINK.fullmatch(_words(title)))


def quantity_of(title: str) -> tuple[str, str]:
    """Return the quantity that a heading names, if any, and its other words but dB."""
    words = re.sub(r"\bdb[mw]?\b", "", words_of(title))
    found = _QUANTITY.search(words)
    return found[0] if found else "", _QUANTITY.sub("", words, count=1).strip()


def stated_unit(title: str) -> str | None:
    """Return a unit of `load_trace`, or ``"loss"`` for a loss that may be in dB or not."""
    words = words_of(title)
    in_db = re.search(r"(?<![a-z])db([mw]?)\d*\b", words)
    is_linear = re.search(r". ([mμunp]?w|(milli)?watts?)$|\blin(ear)?\b", words)
    if _LOSS.search(words) and not (in_db and in_db[1]):
        return "loss_db" if in_db else "loss_linear" if is_linear else "loss"
    if not in_db and re.search(r"\b(amplitudes?|magnitudes?|envelope)\d*\b(?!.*squared)", words):
        return "amplitude"
    return "db" if in_db else "linear" if is_linear else None


def complex_part(title: str) -> tuple[str, int] | None:
    """Return the link's name, and 0 for its real part or 1 for its imaginary part."""
    for part, pattern in enumerate(_PARTS):
        if len(pieces := pattern.split(words_of(title))) == 3:
            return " ".join(f"{pieces[0]} {pieces[2]}".split()), part
    return None
