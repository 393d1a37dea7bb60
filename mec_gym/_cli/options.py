"""The flags that several commands share, in groups that ``--help`` shows as panels."""

import contextlib
import functools
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import typer

from mec_gym._tracks.registry import TRACKS, get_track

Command = Callable[..., None]
Flags = dict[str, tuple[Any, str]]  # each flag's type and help, by its name in Python

SYSTEM: Flags = {
    "deadline_s": (float, "T, in seconds."),
    "cpu_hz": (float, "F, the server's frequency."),
    "bandwidth_hz": (float, "B, the channel's bandwidth."),
    "noise_w": (float, "n0, the noise power in watts."),
    "noise_dbm": (float, "The noise power in dBm, in place of --noise-w."),
    "bs_weight": (float, "β, the weight of the base station's energy."),
    "capacitance": (float, "μ: a cycle costs μF² joules."),
}
READER: Flags = {
    "column": (list[str], "What one of the file's headings means, as TaskSize=upload_kbit or X=ignore."),
    "fill": (
        list[str],
        "A column that the file lacks, as download_bits=0, download_bits=0.1*upload, or "
        "channel_gain=rayleigh:1e-5 for draws around a mean. This and --column may be repeated.",
    ),
    "columns": (str, "Headings for all columns, in order and separated by commas, in place of the file's."),
    "extra": (
        list[str],
        "The heading of a column of your own, for --cost to read. May be repeated.",
    ),
    "decimal": (str, "The decimal mark, . or , where a file does not show it."),
    "time_format": (str, "The form of the timestamps, as for strptime: '%d/%m/%Y %H:%M:%S' or '%M:%S.%f'."),
    "encoding": (str, "The encoding of a file that is not Unicode."),
    "sheet": (str, "Which sheet of a workbook, or variable of a MAT-file, to read."),
}
TRACE: Flags = {
    "trace_links": (
        list[str],
        "The trace's columns that are links: headings, patterns (rssi_*) or numbers (2-4).",
    ),
    "trace_link_column": (str, "In a long trace, the column that names each row's link."),
    "trace_value_column": (str, "In a long trace, the column that holds the value."),
    "trace_variable": (str, "Which variable or field of a .mat, .npz, .npy or JSON file is the trace."),
    "trace_sheet": (str, "Which sheet of a workbook is the trace."),
    "trace_links_in": (str, "columns, or rows if the trace's time runs across."),
    "trace_unit": (str, "db, dbm or linear for a power; or loss_db, loss_linear, amplitude or complex."),
    "trace_missing": (list[str], "A value that means a missing sample, or empty. May be repeated."),
    "trace_fill": (str, "interpolate fills missing samples in. By default, no episode crosses one."),
    "trace_outliers": (str, "For a value far from all others: refuse (default), keep or missing."),
    "trace_time_column": (str, "The trace's column of times, or none to pay no heed to time."),
    "trace_time_format": (str, "The form of the trace's timestamps, as for strptime: '%d/%m/%Y %H:%M:%S'."),
    "trace_max_gap": (float, "A longer step in time starts another recording. In the time's own unit."),
    "trace_recording_column": (str, "A column whose value changes where another recording starts."),
    "trace_stride": (int, "The rows of the trace from one transfer to the next (default 1)."),
    "trace_decimal": (str, "The trace's decimal mark, . or , where it does not show it."),
    "trace_encoding": (str, "The encoding of a trace that is not Unicode."),
}
COST: Flags = {
    "cost": (str, "Your own cost(instance, order) in place of ours, as file.py:function or module:function."),
}

# The first panel has the flags of a command's main job. Their help fits one line of 80 columns.
MORE, RUNNING = "More options", "Running"
TRACK_HELP = f"The problem (default {get_track().name})."

TrackName = Annotated[str | None, typer.Option("--track", metavar="NAME", help=TRACK_HELP)]
EnvVersion = Annotated[
    int | None, typer.Option(help="The env's version that a policy function plays.", rich_help_panel=MORE)
]
AsJson = Annotated[
    bool, typer.Option("--json", help="Print JSON in place of the table.", rich_help_panel=MORE)
]
TimeLimit = Annotated[
    float | None,
    typer.Option(help="Seconds after which a search returns its best so far.", rich_help_panel=MORE),
]
Jobs = Annotated[int, typer.Option(help="Local processes; -1 uses every core.", rich_help_panel=RUNNING)]
Scheduler = Annotated[
    str | None,
    typer.Option(help="A Dask scheduler's address, to run on its cluster.", rich_help_panel=RUNNING),
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.", rich_help_panel=RUNNING)]


def problem_panels() -> dict[str | None, Flags]:
    """Return the flags that decide what the instances are. Each track declares its own."""
    return {
        "Your own problem": COST,
        "System parameters": SYSTEM,
        **{f"On the {name} track": dict(track.scenarios.flags) for name, track in TRACKS.items()},
        "Reading a task table": READER,
        "Reading a channel trace": TRACE,
    }


def _assignments(flag: str, texts: list[str], example: str) -> dict[str, str]:
    assigned: dict[str, str] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.rpartition("="))  # a heading may hold an =
        if not equals or not value:
            raise ValueError(f"{flag} takes one pair such as {example}, not {text!r}.")
        if assigned.setdefault(name, value) != value:
            raise ValueError(f"{flag} names {name!r} twice. Keep one.")
    return assigned


def _with_reader_tables(options: dict[str, Any]) -> dict[str, Any]:
    """Turn the repeated flags --column and --fill into the reader's ``columns`` and ``fill``."""
    if "column" in options:
        if "columns" in options:
            raise ValueError("Give either --column, by name, or --columns, by position.")
        options["columns"] = _assignments("--column", options.pop("column"), "TaskSize=upload_kbit")
    if "fill" in options:
        fills = _assignments("--fill", options["fill"], "download_bits=0")
        options["fill"] = {name: _number_or_text(text) for name, text in fills.items()}
    return options


def _number_or_text(text: str) -> float | str:
    """A recipe's 0 and a flag's must be equal, and JSON has no infinity."""
    with contextlib.suppress(ValueError):
        if math.isfinite(float(text)):
            return float(text)
    return text


def _parameters(panels: Mapping[str | None, Flags]) -> dict[str, inspect.Parameter]:
    """A flag of several panels stands in the first, and its help goes on with what it means in the others."""
    merged: dict[str, tuple[Any, str, str | None]] = {}
    for panel, flags in panels.items():
        for name, (kind, text) in flags.items():
            first_kind, first_text, first_panel = merged.setdefault(name, (kind, text, panel))
            if text != first_text:
                merged[name] = first_kind, f"{first_text} {panel}: {text}", first_panel
    return {
        name: inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                kind | None,
                typer.Option(
                    help=f"{text} Repeat it for each." if kind == list[float] else text, rich_help_panel=panel
                ),
            ],
        )
        for name, (kind, text, panel) in merged.items()
    }


def with_flags(command: Command, panels: Mapping[str | None, Flags]) -> Command:
    """Add flags to a command, which receives those that were given in its ``**options``."""
    added = _parameters(panels)

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        given = {
            name: value for name, value in arguments.items() if name not in added or value not in (None, [])
        }
        command(**_with_reader_tables(given))

    own = [
        each for each in inspect.signature(command).parameters.values() if each.kind is not each.VAR_KEYWORD
    ]
    wrapper.__signature__ = inspect.Signature([*own, *added.values()])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {each.name: each.annotation for each in (*own, *added.values())}
    return wrapper
