"""Groups of flags that several commands share."""

import contextlib
import functools
import inspect
import math
import tomllib
from collections.abc import Callable
from typing import Annotated, Any

import typer

from mec_gym._model.optional_fields import fields_of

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
    "trace_max_gap": (float, "A longer step in time starts another recording. In the time's own unit."),
    "trace_recording_column": (str, "A column whose value changes where another recording starts."),
    "trace_stride": (int, "The rows of the trace from one transfer to the next (default 1)."),
    "trace_decimal": (str, "The trace's decimal mark, . or , where it does not show it."),
    "trace_encoding": (str, "The encoding of a trace that is not Unicode."),
}
DELAY: Flags = {
    name: (
        bool if field.shape == "flag" else float,
        f"Delay{f', in {field.unit}' * bool(field.unit)}: {field.help}",
    )
    for name, field in fields_of("delay").items()
}
TRACK: Flags = {
    "track": (
        str,
        "order (default), the paper's problem; fading; binary, where tasks may run locally; or delay, with "
        "arrivals, due times and power limits.",
    ),
    **DELAY,
    "arrival_rate_hz": (
        float,
        "Delay: tasks a second, to which arrivals are stretched or at which they are drawn.",
    ),
    "correlation": (float, "Fading: ρ between one transfer's channel and the next's (default 0.7)."),
    "fading_trace": (str, "Fading: a file of measured power, time × links, in place of Rayleigh draws."),
    **TRACE,
}
COST: Flags = {
    "cost": (str, "Your own cost(instance, order) in place of ours, as file.py:function or module:function."),
}
RECIPE: Flags = {
    "algorithm": (str, "MaskablePPO, PPO, A2C, DQN, PairedPPO or REINFORCE. Each track has its default."),
    "policy": (str, "set (default), which serves any K, or SB3's stock mlp."),
    "steps": (int, "Env steps in all (default 150000), rounded up to whole rollouts."),
    "device": (str, "cpu (default), cuda or auto."),
    "num_envs": (int, "Episodes that run side by side."),
    "init": (str, "Fine-tune from: agent (the shipped one), agent-v1 (a version of it), or a run folder."),
    "checkpoint_every": (int, "Steps between validations and checkpoints."),
    "set": (list[str], "Any recipe key, as learning_rate=3e-4 or network.width=128. May be repeated."),
}
ENV: Flags = {
    "scenario": (
        str,
        "A scenario (default mixed), wide, a task table to draw rows from, or file.py:function.",
    ),
    "num_tasks": (str, "K (default 10), or a range such as 5-20."),
    "reward": (str, "dense (default), scaled or energy."),
    "observation": (str, "guided (default) or raw."),
    "env_version": (int, "The env's version (default: the newest, or that of --init)."),
    **COST,
}

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]
Jobs = Annotated[int, typer.Option(help="Local processes; -1 uses every core.")]
Scheduler = Annotated[str | None, typer.Option(help="A Dask scheduler's address, to run on its cluster.")]
TimeLimit = Annotated[
    float | None, typer.Option(help="Seconds after which a search returns its best so far.")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]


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


def with_flags(panel: str, flags: Flags) -> Callable[[Command], Command]:
    """Add flags to a command, which receives those that were given in its ``**options``."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            given = {
                name: value
                for name, value in arguments.items()
                if name not in flags or value not in (None, [])
            }
            command(**(_with_reader_tables(given) if flags is READER else given))

        own = [
            each
            for each in inspect.signature(command).parameters.values()
            if each.kind is not each.VAR_KEYWORD
        ]
        added = [
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=None,
                annotation=Annotated[kind | None, typer.Option(help=text, rich_help_panel=panel)],
            )
            for name, (kind, text) in flags.items()
        ]
        wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in (*own, *added)}
        return wrapper

    return decorate


def whole_numbers(flag: str, text: str, separator: str) -> list[int]:
    try:
        return [int(part) for part in text.split(separator)]
    except ValueError:
        raise ValueError(
            f"{flag} takes a whole number, or several joined by {separator!r}, not {text!r}."
        ) from None


def _toml_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return {"True": True, "False": False}.get(text, text)


def recipe_from_flags(options: dict[str, Any], top_level_keys: set[str]) -> dict[str, Any]:
    """Return the partial recipe that the flags of `RECIPE`, `ENV`, `SYSTEM` and `READER` spell."""
    settings = {name: value for name, value in options.items() if name in RECIPE and name != "set"}
    env = settings["env"] = {name: value for name, value in options.items() if name not in RECIPE}
    if "num_tasks" in env:
        sizes = whole_numbers("--num-tasks", env["num_tasks"], "-")
        env["num_tasks"] = sizes[0] if len(sizes) == 1 else sizes
    for assignment in options.get("set", ()):
        key, equals, text = assignment.partition("=")
        if not equals:
            raise ValueError(f"--set takes key=value, not {assignment!r}.")
        table, _, name = key.strip().rpartition(".")
        table = table or ("" if name in top_level_keys else "hyperparameters")
        target = settings.setdefault(table, {}) if table else settings
        if not isinstance(target, dict):
            raise ValueError(f"--set {key}: {table} is not a table.")
        target[name] = _toml_value(text.strip())
    return settings
