"""The samples of a trace's links: which are missing, which unit they are in, and which cannot be meant."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._model.measured import recordings_of
from mec_gym._tables.formats.numbers import is_missing, is_number, readings_of
from mec_gym._tables.refusals import Offer, OneOf, RefusalError
from mec_gym._tables.traces.columns import Doubts, TraceColumn, TraceTable
from mec_gym._tables.traces.headings import complex_part, stated_unit
from mec_gym._tables.traces.roles import spelled

UNITS = {
    "db": "power in dB",
    "dbm": "power in dB",
    "linear": "linear power",
    "amplitude": "amplitude, squared to give power",
    "loss_db": "loss in dB",
    "loss_linear": "linear loss",
    "complex": "complex, whose squared magnitude is the power",
}


def _spelling(cell: object) -> str:
    return str(cell).strip().lower() or "empty"


def missing_offer(markers: list[Any]) -> Offer:
    names = " or ".join(
        "an empty cell" if each == "empty" else f"{each}".removesuffix(".0") for each in markers
    )
    return Offer({"missing": markers}, f"if {names} means a missing sample")


def _without_missing(table: TraceTable, links: list[TraceColumn], markers: list[Any]) -> Array:
    """Return rows × links, with NaN for each missing sample. Any other cell must be a finite number."""
    values = np.column_stack([each.numbers for each in links])
    texts = set(map(_spelling, markers))
    texts |= {"nan", "none", "<na>"} if texts & {"empty", "nan"} else set()  # a DataFrame's empty cells
    faults = [
        (row, link)
        for row, link in np.argwhere(~np.isfinite(values)).tolist()
        if _spelling(links[link].cells[row]) not in texts
    ]
    if faults:
        row, link = faults[0]
        cell, place = links[link].cells[row], table.where(row, links[link])
        if len(readings_of(str(cell))) > 1 and np.isnan(values[row, link]):
            offers = (Offer({"decimal": mark}, f"if the decimal mark is {mark!r}") for mark in ".,")
            raise RefusalError(f"{place} is {cell!r}, which depends on the decimal mark.", *offers)
        found = "is empty" if cell == "" else f"is missing ({str(cell)!r})" if is_missing(cell) else ""
        kinds = list(dict.fromkeys(_spelling(links[link].cells[row]) for row, link in faults))
        more = f" In all, {len(faults):,} cells hold no number." if len(faults) > 1 else ""
        cause = f"{place} {found or f'is {str(cell)[:40]!r}, but must be a finite number'}.{more}"
        raise RefusalError(cause, missing_offer(kinds)) if len(kinds) <= 5 else ValueError(cause)
    numbers = [
        float(each) if not isinstance(each, str) else min(readings_of(each).values(), key=abs)
        for each in markers
        if is_number(each)
    ]
    values[~np.isfinite(values) | np.isin(values, numbers)] = np.nan
    if np.isnan(values).all():
        raise ValueError("All of its samples are missing. Check missing= (--trace-missing) and links=.")
    return values


def _complex_pairs(
    table: TraceTable, links: list[TraceColumn], options: Mapping[str, Any]
) -> list[tuple[int, int]]:
    """Return the places among `links` of each real and imaginary part, if that is what they are."""
    unit, parts = options.get("unit"), [complex_part(each.title) for each in links]
    if any(each.numbers.dtype.kind == "c" for each in links):
        return []
    pairs = [
        (at, parts.index((part[0], 1)))
        for at, part in enumerate(parts)
        if part and not part[1] and (part[0], 1) in parts
    ]
    are_all_paired = 2 * len(pairs) == len(links) == 2 * len({imaginary for _, imaginary in pairs})
    if are_all_paired and unit in (None, "complex"):
        return pairs
    is_chosen = "links" in options or "value_column" in options
    if (
        unit is None
        and not is_chosen
        and any(len(links[at].title) > 1 for at, _ in pairs)
        and 4 * len(pairs) >= len(links)
    ):
        paired = spelled([links[at] for pair in pairs for at in pair], table)
        raise RefusalError(
            "Only some of its columns are real and imaginary parts.",
            Offer({"links": paired}, "if those are the links"),
        )
    if unit != "complex":
        return []
    if len(links) % 2:
        raise ValueError(
            f"Its {len(links)} real columns cannot be pairs of real and imaginary parts. Check links=."
        )
    if len(links) > 2 and not is_chosen:
        halves = [each for pair in zip(links, links[len(links) // 2 :], strict=False) for each in pair]
        raise RefusalError(
            "Its headings do not say which real and imaginary parts belong together.",
            Offer({"links": spelled(links, table)}, "if each real part is followed by its imaginary part"),
            Offer({"links": spelled(halves, table)}, "if all real parts come first"),
        )
    return [(at, at + 1) for at in range(0, len(links), 2)]


def link_samples(
    table: TraceTable, columns: list[TraceColumn], options: Mapping[str, Any]
) -> tuple[list[TraceColumn], list[TraceColumn], Array]:
    """Return each link's first column, the same under the link's name, and the samples as rows × links."""
    pairs, markers = _complex_pairs(table, columns, options), options.get("missing", [])
    if not pairs:
        return columns, columns, _without_missing(table, columns, markers)
    others = [each for each in markers if not re.fullmatch(r"0\.?0*", str(each))]  # one part may well be 0
    parts = _without_missing(table, columns, others)
    values = np.column_stack([parts[:, real] + 1j * parts[:, imaginary] for real, imaginary in pairs])
    values[(values == 0) & (len(others) < len(markers))] = np.nan
    links = [columns[real] for real, _ in pairs]
    return (
        links,
        [each._replace(title=(complex_part(each.title) or (each.title,))[0]) for each in links],
        values,
    )


def _skew(values: Array) -> float:
    """Fades reach far below the usual level, and peaks do not reach far above it."""
    return float(np.nanmean(((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)) ** 3))


def _unit_by_values(values: Array, doubts: Doubts) -> str:
    known = values[~np.isnan(values)]
    negative = np.unique(known[known < 0])
    if not len(negative):
        raise RefusalError(
            "It has no negative value and states no unit, so it may be a power in dB or linear, an amplitude "
            "or a loss.",
            Offer({"unit": OneOf(unit for unit in UNITS if unit not in ("dbm", "complex"))}),
        )
    if len(negative) == 1 and negative[0] % 1 == 0 and 0 < np.median(known[known >= 0].tolist() or [0]) < 0.1:
        raise RefusalError(
            f"Its only negative value is {negative[0]:g}, among values that look linear.",
            missing_offer(negative.tolist()),
            Offer({"unit": "db"}, "if all are powers in dB"),
        )
    is_centred = np.mean(abs(np.nanmean(values, axis=0)) / np.nanstd(values, axis=0)) < 0.6
    if values.shape[1] % 2 == 0 and is_centred and abs(_skew(values)) < 0.4:
        doubts.setdefault(
            "complex",
            "The trace was read as power in dB, but it swings evenly around 0, as real and imaginary parts "
            "do. Give --trace-unit complex, or --trace-unit db.",
        )
    return "db"


def choose_unit(
    links: list[TraceColumn], values: Array, given: str | None, doubts: Doubts
) -> tuple[str, str]:
    """Return the unit, and who said so."""
    if values.dtype.kind == "c":
        if given not in (None, "complex"):
            raise ValueError(f"Its values are complex, but the unit is {given!r}. Leave the unit out.")
        return "complex", "given" if given else "from the values"
    stated, *others = (stated_unit(each.title) for each in links)
    stated, title = stated if set(others) <= {stated} else None, links[0].title
    is_positive = np.nanmedian(values) > 0
    if stated in ("db", "loss_db") and given in ("linear", "amplitude", "loss_linear"):
        raise ValueError(f"The heading {title!r} says dB, but the unit is {given!r}. Mend one.")
    if (
        stated in ("loss", "loss_db")
        and is_positive
        and given in (None, "db")
        and (given or stated == "loss")
    ):
        units = OneOf(["loss_db", "loss_linear"]) if stated == "loss" and not given else "loss_db"
        raise RefusalError(
            f"The heading {title!r} says loss, which grows as power falls.", Offer({"unit": units})
        )
    if given == "linear" and stated not in (None, "linear"):
        doubts.setdefault(
            "linear", f"The trace was read as linear power, but {title!r} says {stated}. Check --trace-unit."
        )
    if stated and not is_positive:  # a negative loss is a gain, and a negative amplitude is in dB
        stated = "db" if stated in ("db", "loss_db") else None
    unit = given or stated or _unit_by_values(values, doubts)
    count = int((~np.isnan(values)).sum())
    if (
        unit == "db"
        and np.nanmin(values) > 30
        and "dbm" not in title.lower()
        and _skew(values) > max(0.5, 8 / count**0.5)
    ):
        cause = "Its values in dB are positive, and reach far up instead of down, as a loss does."
        if not given:
            raise RefusalError(
                cause,
                Offer({"unit": "loss_db"}, "if they are losses"),
                Offer({"unit": "dbm"}, "if they are powers"),
            )
        doubts.setdefault("loss", f"{cause} If it is one, give --trace-unit loss_db.")
    return unit, "given" if given else "from the headings" if stated else "from the values"


def as_power(values: Array, unit: str) -> Array:
    """Return power, in dB if the unit is."""
    if unit in ("amplitude", "complex"):
        return abs(values) ** 2
    return -values if unit == "loss_db" else 1 / values if unit == "loss_linear" else values


def _beyond_a_gap(decibels: Array, least_fade_db: float) -> Array:
    """Mark the values of one recording that a wide gap parts from the others.

    Rayleigh's deepest fade lies g dB under the next with probability 10^(-g/10), and peaks lie much closer.
    A value that comes back more often than its neighbours is a marker at a smaller distance.
    """
    levels, counts = np.unique(decibels[~np.isnan(decibels)], return_counts=True)
    gaps, far = np.diff(levels), np.zeros(len(decibels), bool)
    for at in np.flatnonzero(gaps >= 10):
        below, above = counts[: at + 1][::-1], counts[at + 1 :]
        is_low = (len(below), below.sum()) <= (len(above), above.sum())
        outer, inner = (below, above) if is_low else (above, below)
        least = (
            least_fade_db
            if is_low
            else max(30, 3 * np.ptp(np.nanquantile(decibels[decibels <= levels[at]], [0.25, 0.75])))
        )
        if len(outer) <= 3 and len(inner) >= 8:
            is_far = gaps[at] * max(1, outer[0] / inner[:3].mean()) > least
        else:
            is_far = gaps[at] > max(60, least)
        if is_far:
            far |= decibels <= levels[at] if is_low else decibels > levels[at]
    return far


def far_values(decibels: Array, starts: Array) -> Array:
    far, least_fade_db = np.zeros(decibels.shape, bool), 50 + 10 * np.log10(starts.sum())
    for recording in recordings_of(starts):
        far[recording] = _beyond_a_gap(decibels[recording], least_fade_db)
    return far


def check_upright(decibels: Array, doubts: Doubts) -> None:
    """Refuse a table that is smooth across its rows and rough down its columns."""
    across, down = (abs(np.diff(decibels, axis=axis)) for axis in (1, 0))
    across, down, (rows, links) = across[~np.isnan(across)], down[~np.isnan(down)], decibels.shape
    if links < 8 or not len(across) or not down.any():
        return
    ratio = across.mean() / down.mean()
    cause = (
        f"It changes by {across.mean():.2g} dB across its {links} columns, and by {down.mean():.2g} dB down "
        f"its {rows} rows, as if time ran across."
    )
    if ratio < min(0.8, 1 - 4 / len(down) ** 0.5) and rows <= 4 * links:
        raise RefusalError(
            cause,
            *(Offer({"links_in": f"{each}s"}, f"if each {each} is a link") for each in ("row", "column")),
        )
    if ratio < min(0.9, 1 - 4 / len(down) ** 0.5) or (rows < 20 and links > 4 * rows):
        doubts.setdefault(
            "turned",
            f"The trace was read with a column for each link. {cause if ratio < 0.9 else 'It has few rows.'} "
            "Give --trace-links-in rows, or columns.",
        )
