"""The columns and the saved form that all tracks of an `Instance` share."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS, check_system, check_tasks
from mec_gym._model.instance import Instance
from mec_gym._model.scenarios import TaskTable
from mec_gym._model.variants import OPTIONAL_FIELDS
from mec_gym._tracks import table_form as shared
from mec_gym._tracks.table_form import Rank, TableField, TableForm, TaskColumn, TaskRows, Unit, Values

SERVER = "(?:server|edge|mec|bs|basestation){1,2}"
PHONE = f"(?:{shared.PHONE_WORDS}){{1,2}}"
CPU = "cpu(?:frequency|freq|speed|clock)?"
CAPACITANCE = "(?:effective)?(?:switched)?capacitance"
_IMPLAUSIBLE_W = 1e3
_MOST_BITS_PER_HERTZ = 15  # real links stay under it
_VERSION_WITH_EXTRA = 3

TASK_TEMPLATE = (
    "name,upload (kB),megacycles,download (kB),path loss (dB)",
    "camera,55,12,18,49",
    "speech,14,3,9,54",
    "translate,22,6,26,46",
    "ar,48,34,58,51",
    "map,17,9,61,48",
    "ocr,60,11,13,45",
)
SYSTEM_TEMPLATE = (
    "deadline (ms),server CPU (GHz),bandwidth (MHz),noise (dBm)",
    "50,1.7,10,-60",
    *[",,,"] * 5,
)


def side_by_side(*parts: Sequence[str]) -> str:
    return "".join(",".join(row) + "\n" for row in zip(*parts, strict=True))


def owned_by(side: str, quantity: str) -> str:
    return f"{side}(?:{quantity})|(?:{quantity}){side}"


def _parameter(name: str, unit: Unit, words: dict[Rank, str], signs: str, against: str = "^$") -> TableField:
    default, fault = SYSTEM_DEFAULTS[name], shared.checked_as(name)
    return TableField(unit, "all", words=words, default=default, signs=(signs, against), fault=fault)


FIELDS = {
    "upload_bits": shared.UPLOAD,
    "cycles": shared.CYCLES,
    "download_bits": shared.DOWNLOAD,
    "channel_gain": TableField(
        "gain", required=True, fault=shared.checked_as("channel_gain"), example="channel_gain=rayleigh:1e-5"
    ),
    "deadline_s": _parameter(
        "deadline_s",
        "s",
        {Rank.USUAL: f"(?:task|common)?(?:deadline|ddl|{shared.DELAY_LIMIT_WORDS})"},
        *shared.DEADLINE_SIGNS,
    ),
    "cpu_hz": _parameter(
        "cpu_hz",
        "Hz",
        {
            Rank.OURS: f"(?!cpu$){CPU}",  # alone, "CPU" is more likely a label
            Rank.SIDED: f"{owned_by(SERVER, CPU)}|server(?:frequency|freq|speed|clock)",
        },
        r"\bcpu\b|freq|clock|mips|processor|^f\b|\b[kmg]?hz\b|cycles per s"
        "|(server|edge|mec) (capacity|speed)",
        rf"\b({shared.PHONE_WORDS})s?\b|carrier|band|noise|^(n ?0|bw?|w)\b|sampl|util|usage|time|load|\bid\b"
        "|cycles(?! per s)",
    ),
    "bandwidth_hz": _parameter(
        "bandwidth_hz",
        "Hz",
        {Rank.USUAL: "(?:channel|system|total)bandwidth"},
        r"band ?width|\bbw\b|^[bw]( [kmg]?hz)?$",
    ),
    "noise_w": _parameter(
        "noise_w",
        "W",
        {Rank.OURS: "noise(?:power)?", Rank.USUAL: "(?:background|thermal)?noise(?:floor|level|power)?"},
        r"noise|^n ?0\b|sigma|σ",
    ),
    "bs_weight": _parameter(
        "bs_weight", "", {}, r"^(beta|β)$|(\bbs|server|station) .*weight|weight.* (bs|server)"
    ),
    "capacitance": _parameter(
        "capacitance",
        "",
        {Rank.OURS: "capacitance", Rank.SIDED: owned_by(SERVER, CAPACITANCE)},
        "capacitance|kappa|κ|^(mu|μ)$",
        rf"\b({shared.PHONE_WORDS})s?\b",
    ),
}


class PowerWarning(UserWarning):
    """A transfer needs kilowatts."""


def warn_of_power(power_w: float, rate_bps: float, gain: float, system: Mapping[str, Any]) -> None:
    """Warn of a transfer that needs kilowatts, and name the unit that is most likely wrong."""
    if not power_w >= _IMPLAUSIBLE_W:
        return
    efficiency = rate_bps / system["bandwidth_hz"]
    if efficiency > _MOST_BITS_PER_HERTZ:
        cause = (
            f"It sends {efficiency:.3g} bit/s/Hz. Are the sizes in a smaller unit, such as bits for bytes or "
            f"kbit for Mbit? Is bandwidth_hz = {system['bandwidth_hz']:g} in Hz, and deadline_s = "
            f"{system['deadline_s']:g} long enough?"
        )
    else:
        cause = (
            f"Its gain is {10 * math.log10(gain):.0f} dB against a noise of "
            f"{10 * math.log10(system['noise_w']) + 30:.0f} dBm. Is the noise meant in dBm "
            "(--noise-dbm; thermal noise in 10 MHz is -104 dBm), and is the gain a ratio of powers?"
        )
    warnings.warn(
        f"A transfer needs a transmit power of {min(power_w, 1e300):.3g} W or more, "
        f"which is implausible. {cause}",
        PowerWarning,
        stacklevel=1,
    )


def _with_infinity(name: str, value: Any) -> Any:
    """These files hold infinity as null. In place of what is no quantity, null means that there is none."""
    if isinstance(value, list):
        return [math.inf if each is None else each for each in value]
    is_quantity = OPTIONAL_FIELDS[name].unit and "number" in OPTIONAL_FIELDS[name].shape
    return math.inf if value is None and is_quantity else value


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _plain(each) for name, each in value.items()}
    return value.tolist() if isinstance(value, np.ndarray) else value


class InstanceTable(TableForm):
    """Saved instances name no track, since their fields tell it."""

    def doubt(self, instances: Sequence[Values], used: Mapping[str, TaskColumn | None]) -> None:
        """Check the power that the median task would need if its upload had the whole deadline."""
        system = {**SYSTEM_DEFAULTS, **instances[0]}
        rates, gains = (
            np.array(system["upload_bits"]) / system["deadline_s"],
            np.array(system["channel_gain"]),
        )
        with np.errstate(over="ignore"):
            powers = system["noise_w"] / gains * np.expm1(rates / system["bandwidth_hz"] * math.log(2))
        task = np.argsort(powers)[len(powers) // 2]
        warn_of_power(powers[task], rates[task], gains[task], system)

    def make(self, rows: TaskRows) -> Instance:
        return Instance(**rows.values)

    def to_draw_from(self, rows: TaskRows) -> TaskTable:
        return TaskTable(
            check_tasks(*(rows.values[name] for name in TASK_FIELDS)),
            {name: rows.values[name] for name in SYSTEM_DEFAULTS if name in rows.values},
            rayleigh=rows.rayleigh,
            timing={},
            extra={name: np.array(column) for name, column in rows.values.get("extra", {}).items()},
        )

    def saved(self, problem: Instance) -> tuple[int, dict[str, Any]]:
        return _VERSION_WITH_EXTRA if problem.extra else self.version, _plain(problem._arguments())

    def restored(self, entry: Mapping[str, Any]) -> Values:
        for key in entry:
            check_choice("key", key, (*TASK_FIELDS, *SYSTEM_DEFAULTS, "names", *OPTIONAL_FIELDS, "extra"))
        if missing := [key for key in (*TASK_FIELDS, *SYSTEM_DEFAULTS) if key not in entry]:
            raise ValueError(f"It lacks {', '.join(missing)}. Add what is missing.")
        check_system({name: entry[name] for name in SYSTEM_DEFAULTS})
        own = {name: _with_infinity(name, entry[name]) for name in OPTIONAL_FIELDS if name in entry}
        return {**entry, **own}
