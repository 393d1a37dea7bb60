"""What running a task on its own phone costs: a column of energies, or a CPU frequency and a capacitance."""

import warnings
from collections.abc import Sequence

import numpy as np

from mec_gym._tables.columns import Column, options_for
from mec_gym._tables.given import Given
from mec_gym._tables.headers import LOCAL_FIELDS, LOCAL_TRACK, Rank
from mec_gym._tables.hints import looks_like
from mec_gym._tables.offers import Offer, RefusalError, as_flags


def local_fields(
    chosen: dict[str, Column], given: Given, spare: Sequence[Column], track: str | None
) -> list[str]:
    """Return the fields to work local energies out from, and warn of those that are there and go unused."""
    present = [field for field in LOCAL_FIELDS if field in chosen or field in given.fills]
    lacking = (
        [] if "local_energy_j" in present else [each for each in LOCAL_FIELDS[1:] if each not in present]
    )
    # Beside the phones' CPU, a plain "capacitance" may be theirs or the server's, and vice versa.
    column = chosen.get(lacking[0].removeprefix("phone_")) if len(lacking) == 1 else None
    if column and column.heading.rank is Rank.OURS:
        meaning = column.meaning(column.heading.field)
        raise RefusalError(
            f"It has {present[0]}, so {column} may be the phones' or the server's.",
            *(
                Offer(
                    given.naming({column.place: (column.title, f"{side}_{meaning}")}), f"if it is a {side}'s"
                )
                for side in ("phone", "server")
            ),
        )
    has_energy = any(looks_like(column.label, "local_energy_j") for column in spare)
    options, remarks = options_for((), ["local_energy_j"] if has_energy else lacking, spare, given)
    if lacking and track == LOCAL_TRACK:
        raise RefusalError(
            f"The {track} track needs each task's local_energy_j, or phone_cpu_hz and phone_capacitance, and "
            f"it lacks {' and '.join(lacking)}. {' '.join(remarks)}".strip(),
            *[Offer(options)] * bool(options),
        )
    used: list[str]
    if track not in (None, LOCAL_TRACK):
        used, reason = [], f"on the {track} track every task is offloaded, unlike with --track {LOCAL_TRACK}"
    elif lacking:
        used, reason = [], f"local energies need {lacking[0]} too, as from {as_flags(options) or '--fill'}"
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
