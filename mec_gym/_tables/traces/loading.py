"""The reader of measured channels."""

import functools
import itertools
import warnings
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple, Unpack

import numpy as np

from mec_gym._checks import check_choice, check_integer
from mec_gym._limits import SMALLEST_VALUE
from mec_gym._model.kernels.records import Array
from mec_gym._model.measured import MeasuredFading, over_mean, recordings_of
from mec_gym._reader_keywords import TraceOptions, TraceSource
from mec_gym._storage.decoding import naming
from mec_gym._tables.offers import Offer, RefusalError, read_or_offer
from mec_gym._tables.readings import LOG, some
from mec_gym._tables.sources import open_source
from mec_gym._tables.traces import samples
from mec_gym._tables.traces.columns import Column, Columns, read_columns
from mec_gym._tables.traces.headings import stated_unit
from mec_gym._tables.traces.recordings import Layout, arrange
from mec_gym._tables.traces.roles import Roles, choose_roles
from mec_gym._tables.traces.trace import Trace

_CHOICES: dict[str, Iterable[str]] = {
    "unit": samples.UNITS,
    "links_in": ("columns", "rows"),
    "fill": ("none", "interpolate"),
    "outliers": ("refuse", "keep", "missing"),
    "decimal": ".,",
}
_LISTS = ("links", "link_column", "value_column", "time_column", "recording_column", "missing")


def checked_options(options: Mapping[str, Any]) -> dict[str, Any]:
    checked = {}
    for name, value in options.items():
        check_choice("trace option", name, TraceOptions.__annotations__)
        if value is None:
            continue
        if name in _CHOICES:
            value = check_choice(f"trace_{name}", str(value).lower(), _CHOICES[name])
        elif name in _LISTS:
            value = [value] if isinstance(value, str) or not isinstance(value, Iterable) else list(value)
            value = [each.item() if isinstance(each, np.generic) else each for each in value]
            if not value and name != "missing":
                raise ValueError(f"trace_{name} is empty. Name a column, or leave it out.")
        elif name == "stride":
            value = check_integer("trace_stride", value, least=1, most=10**9)
        elif name == "max_gap":
            if isinstance(value, bool) or not isinstance(value, Real) or not float(value) > 0:
                raise ValueError(
                    f"trace_max_gap must be a number above 0, in the unit of the time, not {value!r}."
                )
        elif not isinstance(value, str):
            raise ValueError(f"trace_{name} must be a name, not {value!r}.")
        checked[name] = value
    if "sheet" in checked and "variable" in checked:
        raise ValueError("A trace is in one sheet or in one variable. Give only one of them.")
    return checked


def _names(links: list[Column], labels: list[str]) -> list[str]:
    is_unique = len({each.title for each in links}) == len(links)
    own = [
        each.title if is_unique and each.title else f"{each.title} {each.place + 1}".strip() for each in links
    ]
    if labels == [""]:
        return own
    return [label if len(own) == 1 else f"{label} {name}" for label, name in itertools.product(labels, own)]


def _facts(table: Columns, roles: Roles, layout: Layout, values: Array, fading: Array) -> dict[str, str]:
    used = {each.place for each in (*roles.links, *roles.labels, *roles.recordings, roles.clock) if each}
    left_out = [
        repr(each.title) if each.title else str(each) for each in table.columns if each.place not in used
    ]
    absent, recordings = int(np.isnan(values).sum()), int(layout.starts.sum(axis=0).max())
    filled = absent - int(np.isnan(fading).sum())
    in_seconds = " s" if roles.clock and roles.clock.is_text else ""
    facts = {
        "step": "unknown, without a time"
        if layout.step is None
        else f"{layout.step:.6g}{in_seconds} in {roles.clock}",
        "recordings": f"{recordings:,}, each with its own mean; no episode crosses a join" * (recordings > 1),
        "filled": f"{filled:,} missing sample(s), interpolated in dB" * (filled > 0),
        "missing": f"{absent - filled:,} sample(s); no episode crosses one" * (absent > filled),
        "left out": some(left_out, 12),
    }
    return {name: text for name, text in facts.items() if text}


class _Placed(NamedTuple):
    """The samples as time × links, with the table's row of each, and the marks of recordings' starts."""

    table: Columns
    links: list[Column]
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
        more = f" In all, {marked.sum():,} samples are like it." * int(marked.sum() > 1)
        return RefusalError(f"{place} is {self.values[row, link]:g}, {fault}.{more}", *offers)


def _fading(
    placed: _Placed, unit: str, is_upright: bool, options: Mapping[str, Any], doubts: list[str]
) -> Array:
    """Check the samples, and return their fading. Those that turn out to be missing become NaN."""
    values, in_decibels = placed.values, "db" in unit
    if not in_decibels and (unusable := values == 0 if unit == "complex" else values <= 0).any():
        as_decibels = [Offer({"unit": "db"}, "if the values are in dB")] * (unit != "complex")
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


def _read(table: Columns, source: str, options: Mapping[str, Any]) -> tuple[Trace, list[str]]:
    """Return the trace, and what to warn of."""
    doubts: list[str] = []
    roles = choose_roles(table, options, doubts)
    links, titled, written = samples.link_samples(table, roles.links, options)
    unit, told_by = samples.choose_unit(links, written, options.get("unit"), doubts)
    layout = arrange(table, roles, written, options, doubts)
    rows, starts = (each.repeat(len(links), axis=1) for each in (layout.rows, layout.starts))
    values = np.where(rows < 0, np.nan, written[layout.rows].reshape(rows.shape))
    is_headed = stated_unit(links[0].title) and links[0].title != links[-1].title
    is_upright = bool("links_in" in options or roles.labels or roles.clock or is_headed)
    fading = _fading(_Placed(table, links, values, rows, starts), unit, is_upright, options, doubts)
    names, spreads = _names(titled, layout.labels), np.nanstd(10 * np.log10(fading), axis=0)
    if "links" not in options and np.nanmax(spreads) > 1 and (flat := np.flatnonzero(spreads < 0.02)).size:
        doubts.append(
            f"The link {names[flat[0]]!r} of the trace hardly varies. If it is none, give --trace-links."
        )
    facts = {
        "links": some(names, 6)
        + (f" (named by {roles.labels[0]}, values in {links[0]})" if roles.labels else ""),
        "unit": f"{samples.UNITS[unit]} ({told_by})",
        **_facts(table, roles, layout, values, fading),
    }
    measured = MeasuredFading(fading, starts, options.get("stride", 1))
    return Trace(source, options, names, unit, values, measured, facts), doubts


def load_trace(source: TraceSource, **options: Unpack[TraceOptions]) -> Trace:
    """Read a measured channel, to look at or to give as ``fading_trace=``.

    A plain trace has a row for each moment and a column for each link, and needs no options. A file that
    does not show what it means is refused, with the options that open it. An env takes each option with
    ``trace_`` before its name, and a command as a flag such as ``--trace-links``.

    Parameters
    ----------
    source
        The path of a text table, xlsx, .mat, .npy, .npz or JSON file; or a DataFrame, a dict or an array.
    links
        The columns that are links: headings, patterns (``"rssi_*"``), or numbers from 1 (``"2-4"``).
    link_column, value_column
        For a long table, the column that names each row's link, and the one that holds its value.
    variable, sheet
        Which variable, field (``"run.rssi"``) or sheet to read.
    links_in
        ``"columns"``, or ``"rows"`` if time runs across.
    unit
        ``"db"``, ``"dbm"`` or ``"linear"`` for a power, ``"loss_db"``, ``"loss_linear"``, ``"amplitude"`` or
        ``"complex"``.
    missing
        The numbers or texts that mean a missing sample, with ``"empty"`` for an empty cell.
    fill
        ``"interpolate"`` fills missing samples in. With ``"none"``, the default, no episode crosses one.
    outliers
        For a value far from all others: ``"refuse"`` (the default), ``"keep"`` or ``"missing"``.
    time_column
        The column of times, or ``"none"`` to pay no heed to time.
    max_gap
        A longer step starts another recording. It is in the time's unit, or in seconds for timestamps.
    recording_column
        A column whose value changes where another recording starts.
    stride
        The rows from one transfer to the next, by default 1.
    decimal, encoding
        The decimal mark and the encoding of a text that does not show them.

    Returns
    -------
    Trace
    """
    with naming(source), warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # a link of NaN
        opened = open_source(source, checked_options(options).get("encoding"))
        columns = functools.lru_cache(1)(functools.partial(read_columns, opened))

        def read(given: Mapping[str, Any]) -> tuple[Trace, list[str]]:
            given = checked_options(given)
            table = columns(
                given.get("variable", given.get("sheet")), given.get("links_in"), given.get("decimal")
            )
            return _read(table, opened.name, given)

        trace, doubts = read_or_offer(read, checked_options(options), "trace_")
    for doubt in {doubt[:12] + doubt[-20:]: doubt for doubt in reversed(doubts)}.values():  # one of each kind
        warnings.warn(doubt, stacklevel=2)
    LOG.info(trace)
    return trace
