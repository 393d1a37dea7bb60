"""The keywords of task tables and traces, typed so that an editor completes them and mypy checks them."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from typing import Literal, Protocol, TypedDict

from numpy.typing import ArrayLike

from mec_gym._keywords import DelayFields, SystemOptions, WorkloadOptions


class NamedColumns(Protocol):
    """A DataFrame, or a dict of columns."""

    def keys(self) -> Iterable[object]: ...


class LoadedTrace(Protocol):
    """What `load_trace` returns."""

    links: tuple[str, ...]
    correlation: float


TableSource = str | PathLike[str] | NamedColumns
TraceSource = str | PathLike[str] | NamedColumns | ArrayLike
ColumnNames = str | int | Sequence[str | int]
Markers = str | float | Sequence[str | float]
TraceUnit = Literal["db", "dbm", "linear", "amplitude", "loss_db", "loss_linear", "complex"]


class ReaderOptions(TypedDict, total=False):
    """How to read a task table."""

    columns: Mapping[str, str | None] | Sequence[str | None] | None
    fill: Mapping[str, float | str] | None
    time_format: str | None
    decimal: Literal[".", ","] | None
    encoding: str | None
    sheet: str | None
    extra: str | Sequence[str] | None


class TraceOptions(TypedDict, total=False):
    """How `load_trace` reads a trace."""

    links: ColumnNames | None
    link_column: ColumnNames | None
    value_column: ColumnNames | None
    variable: str | None
    sheet: str | None
    links_in: Literal["columns", "rows"] | None
    unit: TraceUnit | None
    missing: Markers | None
    fill: Literal["none", "interpolate"] | None
    outliers: Literal["refuse", "keep", "missing"] | None
    time_column: str | int | None
    time_format: str | None
    max_gap: float | None
    recording_column: ColumnNames | None
    stride: int | None
    decimal: Literal[".", ","] | None
    encoding: str | None


class FadingOptions(TypedDict, total=False):
    """The fading track's own keywords. Those that start with ``trace_`` are `TraceOptions`."""

    correlation: float | None
    fading_trace: TraceSource | LoadedTrace | None
    trace_links: ColumnNames | None
    trace_link_column: ColumnNames | None
    trace_value_column: ColumnNames | None
    trace_variable: str | None
    trace_sheet: str | None
    trace_links_in: Literal["columns", "rows"] | None
    trace_unit: TraceUnit | None
    trace_missing: Markers | None
    trace_fill: Literal["none", "interpolate"] | None
    trace_outliers: Literal["refuse", "keep", "missing"] | None
    trace_time_column: str | int | None
    trace_time_format: str | None
    trace_max_gap: float | None
    trace_recording_column: ColumnNames | None
    trace_stride: int | None
    trace_decimal: Literal[".", ","] | None
    trace_encoding: str | None


class ScenarioOptions(SystemOptions, ReaderOptions, FadingOptions, DelayFields, WorkloadOptions, total=False):
    """What changes the instances of a file or a scenario, or says how to read it."""

    arrival_rate_hz: float | None


class InstanceChoice(ScenarioOptions, total=False):
    """The keywords of `load_instance`, so that `describe_file` takes the same."""

    instance: str | int | None
    seed: int | None
