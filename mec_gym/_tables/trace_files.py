"""The public function that reads measured channels, and the checks of its options."""

import warnings
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, Unpack

import numpy as np

from mec_gym._checks import check_choice, check_integer
from mec_gym._reader_keywords import TraceOptions, TraceSource
from mec_gym._storage.decoding import naming
from mec_gym._tables.advice.offers import advising
from mec_gym._tables.formats.opening import name_of, open_file
from mec_gym._tables.readings import LOG
from mec_gym._tables.traces import samples
from mec_gym._tables.traces.columns import read_columns
from mec_gym._tables.traces.reading import read_trace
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


def load_trace(source: TraceSource, **options: Unpack[TraceOptions]) -> Trace:
    """Read a measured channel, to look at or to give as ``fading_trace=``.

    A plain trace has a row for each moment and a column for each link, and needs no options. A file that
    does not show what it means is refused, with the options that would settle it. An env takes each option
    with ``trace_`` before its name, and a command as a flag such as ``--trace-links``.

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
    time_format
        The form of its timestamps, as for `strptime`, where they do not show it.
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
    ignoring_empty_links = warnings.catch_warnings(action="ignore", category=RuntimeWarning)
    with naming(source), advising("trace_"), ignoring_empty_links:
        given = checked_options(options)
        opened, part = open_file(source, given.get("encoding")), given.get("variable", given.get("sheet"))
        table = read_columns(opened, part, given.get("links_in"), given.get("decimal"))
        trace, doubts = read_trace(table, name_of(source), given)
    for doubt in doubts.values():
        warnings.warn(doubt, stacklevel=2)
    LOG.info(trace)
    return trace
