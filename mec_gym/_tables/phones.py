"""What running a task on its own phone costs: a column of energies, or a CPU frequency and a capacitance."""

import warnings
from collections.abc import Collection, Sequence

import numpy as np

from mec_gym._tables.columns import Column
from mec_gym._tables.given import column_flag
from mec_gym._tables.headers import LOCAL_FIELDS, Rank
from mec_gym._tables.hints import looks_like

LOCAL_TRACK = "binary"  # as Instance.track names the instances that have local energies
_EXAMPLES = {"phone_cpu_hz": "1e9", "phone_capacitance": "1e-28"}


def _flags(lacking: Sequence[str], spare: Sequence[Column]) -> str:
    for column in spare:
        if looks_like(column.title, "local_energy_j"):
            return column_flag(column.title, "local_energy_j")
    flags = []
    for field in lacking:
        alike = next((column for column in spare if looks_like(column.title, field)), None)
        flags.append(column_flag(alike.title, field) if alike else f"--fill {field}={_EXAMPLES[field]}")
    return " ".join(flags)


def _check_sides(chosen: dict[str, Column], present: str, lacking: str) -> None:
    """Beside the phones' CPU, a plain "capacitance" may be theirs or the server's, and vice versa."""
    servers = lacking.removeprefix("phone_")
    if (column := chosen.get(servers)) and column.heading.rank is Rank.OURS:
        unit = {1e3: "khz", 1e6: "mhz", 1e9: "ghz"}.get(column.heading.to_si(1), "hz")
        quantity = servers.replace("hz", unit)
        raise ValueError(
            f"It has {present}, so {column} may be the phones' or the server's. Say which, with "
            f"{column_flag(column.title, f'phone_{quantity}')} or "
            f"{column_flag(column.title, f'server_{quantity}')}"
        )


def local_fields(
    chosen: dict[str, Column], filled: Collection[str], spare: Sequence[Column], track: str | None
) -> list[str]:
    """Return the fields to work local energies out from, and warn of those that are there and go unused."""
    present = [field for field in LOCAL_FIELDS if field in chosen or field in filled]
    lacking = [] if "local_energy_j" in present else [field for field in _EXAMPLES if field not in present]
    if len(lacking) == 1:
        _check_sides(chosen, present[0], lacking[0])
    if lacking and track == LOCAL_TRACK:
        raise ValueError(
            f"The {track} track needs each task's local_energy_j, or phone_cpu_hz and phone_capacitance, and "
            f"it lacks {' and '.join(lacking)}. These flags open it (in Python, columns={{...}} and "
            f"fill={{...}}), but their units and values are examples for you to check: "
            f"{_flags(lacking, spare)}"
        )
    used: list[str]
    if track not in (None, LOCAL_TRACK):
        used, reason = [], f"on the {track} track every task is offloaded, unlike with --track {LOCAL_TRACK}"
    elif lacking:
        used, reason = [], f"local energies need {lacking[0]} too, as from {_flags(lacking, spare)}"
    else:
        used = present[:1] if "local_energy_j" in present else present
        reason = "local_energy_j is given itself"
    if unused := [field for field in present if field not in used]:
        names = [str(chosen[field]) if field in chosen else f"the fill of {field}" for field in unused]
        warnings.warn(f"Ignored {' and '.join(names)}: {reason}.", stacklevel=1)
    return used


def local_energies(
    cycles: Sequence[float], cpu_hz: Sequence[float], capacitance: Sequence[float], deadline_s: float
) -> list[float]:
    """Return κ N f² for each task, or infinity where its phone would miss the deadline."""
    work, frequency = np.array(cycles), np.array(cpu_hz)
    return np.where(
        work / frequency > deadline_s, np.inf, np.array(capacitance) * work * frequency**2
    ).tolist()
