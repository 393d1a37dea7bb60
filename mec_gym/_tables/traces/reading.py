"""From a trace's columns to its fading, and the account of it."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_gym._limits import SMALLEST_VALUE
from mec_gym._model.kernels.records import Array
from mec_gym._model.measured import MeasuredFading, over_mean, recordings_of
from mec_gym._tables.readings import some
from mec_gym._tables.refusals import Offer, RefusalError
from mec_gym._tables.traces import samples
from mec_gym._tables.traces.columns import Doubts, TraceColumn, TraceTable
from mec_gym._tables.traces.headings import is_clock_title, stated_unit
from mec_gym._tables.traces.recordings import Arrangement, arrange
from mec_gym._tables.traces.roles import Roles, choose_roles
from mec_gym._tables.traces.trace import Trace

_FEW_PAIRS = 30
_SHAPE_OPTIONS = {"links_in", "links", "link_column", "value_column", "time_column"}


def _names(links: list[TraceColumn], labels: list[str]) -> list[str]:
    is_unique = len({each.title for each in links}) == len(links)
    own = [
        each.title if is_unique and each.title else f"{each.title} {each.place + 1}".strip() for each in links
    ]
    if labels == [""]:
        return own
    return [label if len(own) == 1 else f"{label} {name}" for label, name in itertools.product(labels, own)]


def _facts(
    table: TraceTable, roles: Roles, arranged: Arrangement, values: Array, fading: Array
) -> dict[str, str]:
    used = {each.place for each in (*roles.links, *roles.labels, *roles.recordings, roles.clock) if each}
    left_out = [
        repr(each.title) if each.title else str(each) for each in table.columns if each.place not in used
    ]
    absent, recordings = int(np.isnan(values).sum()), int(arranged.starts.sum(axis=0).max())
    filled = absent - int(np.isnan(fading).sum())
    in_seconds = " s" if roles.clock and roles.clock.is_text else ""
    step = (
        "unknown, without a time"
        if arranged.step is None
        else f"{arranged.step:.6g}{in_seconds} in {roles.clock}"
    )
    facts = {"step": step}
    if recordings > 1:
        facts["recordings"] = f"{recordings:,}, each with its own mean; no episode crosses a join"
    if filled:
        facts["filled"] = f"{filled:,} missing sample(s), interpolated in dB"
    if absent > filled:
        facts["missing"] = f"{absent - filled:,} sample(s); no episode crosses one"
    return {**facts, "left out": some(left_out, 12)} if left_out else facts


class _Placed(NamedTuple):
    """The samples as time × links, with the table's row of each, and the marks of recordings' starts."""

    table: TraceTable
    links: list[TraceColumn]
    values: Array
    rows: Array
    starts: Array

    def refusal(self, marked: Array, fault: str, *offers: Offer) -> RefusalError:
        """Name the first of the marked samples. Where they are few values, those may be markers."""
        row, link = np.unravel_index(np.where(marked, self.rows, np.inf).argmin(), marked.shape)
        place = self.table.where(self.rows[row, link], self.links[link % len(self.links)])
        kinds = np.unique(self.values[marked])
        if len(kinds) <= 3 and not kinds.imag.any() and not (kinds.real % 1).any():
            offers = (samples.missing_offer(kinds.real.tolist()), *offers[-1:])
        more = f" In all, {marked.sum():,} samples are like it." if marked.sum() > 1 else ""
        return RefusalError(f"{place} is {self.values[row, link]:g}, {fault}.{more}", *offers)


def _fading(
    placed: _Placed, unit: str, is_upright: bool, options: Mapping[str, Any], doubts: Doubts
) -> Array:
    """Check the samples, and return their fading. Those that turn out to be missing become NaN."""
    values, in_decibels = placed.values, "db" in unit
    if not in_decibels and (unusable := values == 0 if unit == "complex" else values <= 0).any():
        as_decibels = [] if unit == "complex" else [Offer({"unit": "db"}, "if the values are in dB")]
        raise placed.refusal(unusable, "which is no usable power", *as_decibels)
    power = samples.as_power(values, unit)
    decibels = power if in_decibels else 10 * np.log10(power)
    if not is_upright:
        samples.check_upright(decibels, doubts)
    if options.get("outliers") != "keep" and (far := samples.far_values(decibels, placed.starts)).any():
        if options.get("outliers") != "missing":
            raise placed.refusal(
                far,
                "far from all other values of its link",
                Offer({"outliers": "missing"}, "if such a value is no sample"),
                Offer({"outliers": "keep"}, "if it was measured"),
            )
        values[far] = power[far] = np.nan
    fading = np.empty(values.shape)
    for recording in recordings_of(placed.starts):
        fading[recording] = over_mean(power[recording], in_decibels, options.get("fill") == "interpolate")
    if (unusable := ~np.isnan(values) & ~(fading >= SMALLEST_VALUE)).any():
        raise placed.refusal(unusable, "which is no usable power beside the others of its link")
    return fading


def read_trace(table: TraceTable, source: str, options: Mapping[str, Any]) -> tuple[Trace, Doubts]:
    """Return the trace, and what to warn of."""
    doubts: Doubts = {}
    is_sliver = len(table.lines) < 12 and len(table.columns) > 100 and not _SHAPE_OPTIONS & options.keys()
    if is_sliver and not is_clock_title(table.columns[0].title) and not stated_unit(table.columns[-1].title):
        # To examine each moment as a link would take long.
        samples.check_upright(np.array([each.numbers.real for each in table.columns]).T, {})
    roles = choose_roles(table, options, doubts)
    links, titled, written = samples.link_samples(table, roles.links, options)
    unit, told_by = samples.choose_unit(links, written, options.get("unit"), doubts)
    arranged = arrange(table, roles, written, options, doubts)
    rows, starts = (each.repeat(len(links), axis=1) for each in (arranged.rows, arranged.starts))
    values = np.where(rows < 0, np.nan, written[arranged.rows].reshape(rows.shape))
    is_headed = stated_unit(links[0].title) and links[0].title != links[-1].title
    is_upright = bool("links_in" in options or roles.labels or roles.clock or is_headed)
    fading = _fading(_Placed(table, links, values, rows, starts), unit, is_upright, options, doubts)
    names, spreads = _names(titled, arranged.labels), np.nanstd(10 * np.log10(fading), axis=0)
    if "links" not in options and np.nanmax(spreads) > 1 and (flat := np.flatnonzero(spreads < 0.02)).size:
        doubts["flat link"] = (
            f"The link {names[flat[0]]!r} of the trace hardly varies. If it is none, give --trace-links."
        )
    if np.mean(abs(fading[~np.isnan(fading)] - 1) < 1e-9) > 0.5 and "flat link" not in doubts:
        doubts["no fading"] = (
            "Nothing varies within most of the trace's recordings, so it has no fading there, and ρ says "
            "nothing. If its time only jumps between bursts, give --trace-time-column none."
        )
    facts = {
        "links": some(names, 6)
        + (f" (named by {roles.labels[0]}, values in {links[0]})" if roles.labels else ""),
        "unit": f"{samples.UNITS[unit]} ({told_by})",
        **_facts(table, roles, arranged, values, fading),
    }
    measured = MeasuredFading(fading, starts, options.get("stride", 1))
    if not (num_pairs := int((measured.rows_ahead > measured.stride).sum())):
        raise ValueError(
            f"No two of its samples are {measured.stride} row(s) apart within an unbroken stretch of its "
            f"{len(fading):,} rows, so ρ is unknown. Use a smaller stride (--trace-stride) or a longer "
            "trace, or fill missing samples in (--trace-fill interpolate)."
        )
    if num_pairs < _FEW_PAIRS:
        facts["pairs"] = f"only {num_pairs} pair(s) of samples are a stride apart, so ρ is uncertain"
    return Trace(source, options, names, unit, values, measured, facts), doubts
