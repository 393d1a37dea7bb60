"""Warnings of what was read without fault, but is probably not what the user meant."""

import math
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mec_gym._model.fields import SYSTEM_DEFAULTS
from mec_gym._tables.columns import Column, per_task_deadlines
from mec_gym._tables.given import column_flag, system_flag
from mec_gym._tables.grids import Note
from mec_gym._tables.headers import Rank
from mec_gym._tables.hints import looks_like, settings_in

_IMPLAUSIBLE_W = 1e3
_MOST_BITS_PER_HERTZ = 15  # real links stay under it


class PowerWarning(UserWarning):
    """A transfer needs kilowatts."""


def warn_of_defaults(
    spare: Sequence[Column], notes: Sequence[Note], defaults: Mapping[str, float], is_timed: bool
) -> None:
    """Name what looks like a parameter for which the default is used."""
    stated = settings_in(notes)
    for name, default in defaults.items():
        used = f"the default {name} = {default:g} is used"
        for column in spare:
            cells = set(map(str, column.sample))
            is_alike = looks_like(column.label, name) or (name == "arrival_s" and column.holds_timestamps)
            if not is_alike or not any(map(str.isdigit, "".join(cells))):
                continue
            if name == "deadline_s" and len(cells) > 1 and not is_timed:
                message = f"{per_task_deadlines(column)}: give --deadline-s. Until then, {used}."
            else:
                message = (
                    f"Ignored {column}, which looks like {name}, so {used}. Give {system_flag(name)}, "
                    f"or read it with {column_flag(column.title, column.meaning(name))}"
                )
            warnings.warn(message, stacklevel=1)
        if name in stated:
            where, flag = stated[name]
            warnings.warn(
                f"{where} looks like {name}, but only columns are read, so {used}. Give {flag}", stacklevel=1
            )


def warn_of_other_server(column: Column | None, spare: Sequence[Column]) -> None:
    """A plain "CPU" is read as the server's, which is doubtful if another heading names the server."""
    for other in spare if column and column.heading.rank is Rank.OURS else ():
        if looks_like(other.title, "cpu_hz") and re.search("server|edge|mec", other.title, re.IGNORECASE):
            warnings.warn(
                f"The server's cpu_hz was read from {column}, but the ignored {other} looks like cpu_hz too. "
                f"To read that, give {column_flag(other.title, other.meaning('cpu_hz'))}",
                stacklevel=1,
            )


def warn_of_fading(spare: Sequence[Column]) -> None:
    if faded := [column for column in spare if "fading" in column.title.lower()]:
        warnings.warn(
            f"Ignored the fading in {faded[0]}: a table gives one gain for each task. Saved instances hold "
            "fading, and so does a schedule's JSON, as mec_gym.load_schedule(path).instance.",
            stacklevel=1,
        )


def warn_of_gains(gains: Sequence[float], column: Column | None) -> None:
    if max(gains) > 1:
        where = f"in {column}" if column else "that are filled in"
        flag = column_flag(column.title, "path_loss_db") if column else "--fill path_loss_db=..."
        warnings.warn(
            f"The gains {where} reach {max(gains):g}, and a channel's gain is below 1, or 0 dB. They look "
            f"like path losses in dB. If so, give {flag}",
            stacklevel=1,
        )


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


def warn_of_least_power(arguments: Mapping[str, Any]) -> None:
    """Check the power that the median task would need if its upload had the whole deadline."""
    system = {**SYSTEM_DEFAULTS, **arguments}
    rates, gains = (
        np.array(arguments["upload_bits"]) / system["deadline_s"],
        np.array(arguments["channel_gain"]),
    )
    efficiencies = rates / system["bandwidth_hz"]
    with np.errstate(over="ignore"):
        powers = system["noise_w"] / gains * np.expm1(efficiencies * math.log(2))
    task = np.argsort(powers)[len(powers) // 2]
    warn_of_power(powers[task], rates[task], gains[task], system)
