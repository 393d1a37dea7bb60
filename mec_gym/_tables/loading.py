"""The one reader of users' files."""

import dataclasses
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from os import PathLike, fspath
from typing import Any, NamedTuple

import numpy as np

from mec_gym._checks import check_seed
from mec_gym._model.fields import (
    SYSTEM_DEFAULTS,
    TASK_FIELDS,
    OverloadError,
    check_local_energy,
    check_system,
    check_tasks,
)
from mec_gym._model.instance import Instance
from mec_gym._model.scenarios import TaskTable
from mec_gym._storage.decoding import naming
from mec_gym._tables.given import Given
from mec_gym._tables.grids import Grid
from mec_gym._tables.phones import LOCAL_TRACK
from mec_gym._tables.readings import LOG, Contents, Reading, parameters_of
from mec_gym._tables.saved import read_instances
from mec_gym._tables.sources import open_source
from mec_gym._tables.tables import Table
from mec_gym._tables.texts import text_grid
from mec_gym._tables.tracks import onto_track, own_options
from mec_gym._tables.variables import memory_grid, variables_grid
from mec_gym._tables.workbooks import workbook_grid
from mec_gym._tracks.registry import DEFAULT_TRACK, get_track

PathText = str | PathLike[str]

READER_OPTIONS = ("columns", "fill", "decimal", "encoding", "sheet")
_MOST_GAINS = 125_000_000  # of fading, in all instances of a file: a gigabyte
_MANY_ROWS = 50  # an overloaded table of more is probably one to draw from


class _File(NamedTuple):
    """`rayleigh` says that the gains are means to draw around."""

    contents: Contents
    reading: Reading
    rayleigh: bool = False
    is_named_by_id: bool = False


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, float], dict[str, Any]]:
    """Return the system parameters, checked, and the options of the reader."""
    system = check_system({name: value for name, value in options.items() if name not in READER_OPTIONS})
    return system, {name: value for name, value in options.items() if name in READER_OPTIONS}


def _from_grid(
    grid: Grid, given: Given, system: Mapping[str, float], track: str | None, decimal: Any
) -> _File:
    table = Table(grid, given, system, track, decimal)
    rayleigh = any(fill.rayleigh for fill in given.fills.values())
    return _File(table.contents(), table.reading(), rayleigh, table.is_named_by_id)


def _from_saved(text: str, given: Given, system: Mapping[str, float]) -> _File:
    if given.fills or given.mapping:
        raise ValueError(
            "It holds whole instances, not a table. Leave out columns= (--column) and fill= (--fill)."
        )
    return _File({label: {**entry, **system} for label, entry in read_instances(text).items()}, Reading())


def _parse(source: Any, system: Mapping[str, float], options: Mapping[str, Any], track: str | None) -> _File:
    given, sheet = Given(options.get("columns"), options.get("fill")), options.get("sheet")
    kind, content, _ = open_source(source, options.get("encoding"))
    if kind == "saved":
        return _from_saved(content, given, system)
    if kind == "json":
        with naming("It is not a mec-gym instances file, so it was read as a table"):
            return _from_grid(
                variables_grid(content, given, sheet), given, system, track, options.get("decimal")
            )
    if kind == "text":
        grid = text_grid(content, given)
    elif kind == "object":
        grid = memory_grid(content)
    else:
        grid = (workbook_grid if kind == "workbook" else variables_grid)(content, given, sheet)
    return _from_grid(grid, given, system, track, options.get("decimal"))


def _read(source: Any, options: Mapping[str, Any], track: str | None) -> _File:
    """Read a file for a track, or for its own if that is None, and log the account of it."""
    system, reading = split_options(options)
    with naming(source):
        file = _parse(source, system, reading, track and get_track(track).name)
    sizes = [
        len(each["cycles"]) if isinstance(each["cycles"], list) else 0 for each in file.contents.values()
    ]
    account = dataclasses.replace(
        file.reading,
        source=fspath(source) if isinstance(source, str | PathLike) else f"the {type(source).__name__}",
        num_tasks=sum(sizes),
        num_instances=len(sizes),
        system=parameters_of(file.contents, system),
    )
    LOG.info(account)
    return file._replace(reading=account)


def _instance(arguments: dict[str, Any], rayleigh: bool, rng: np.random.Generator) -> Instance:
    if rayleigh:
        means = np.array(arguments["channel_gain"])
        arguments = {**arguments, "channel_gain": means * rng.exponential(size=len(means))}
    try:
        return Instance(**arguments)
    except OverloadError as error:
        if len(arguments["cycles"]) <= _MANY_ROWS:
            raise
        raise OverloadError(
            f"{error} Or draw some of its {len(arguments['cycles']):,} rows, "
            "with --num-tasks or sample_instance."
        ) from None


def _instances(
    file: _File, seed: int, track: str | None, own: Mapping[str, Any], only: int | None = None
) -> list[Instance]:
    """Make all instances, or the one at a place. Each has draws of its own, whichever others are made."""
    adopt = onto_track(track, own)
    instances = []
    for place, (label, arguments) in enumerate(file.contents.items()):
        if only in (None, place):
            rng = np.random.default_rng([seed, place])
            with naming(f"instance {label!r}") if len(file.contents) > 1 and only is None else nullcontext():
                instances.append(adopt(_instance(arguments, file.rayleigh, rng), rng))
    return instances


def load_instances(
    path: PathText, *, track: str | None = None, seed: int | None = 0, **options: Any
) -> list[Instance]:
    """Read every instance of a task table or of a JSON file, in the file's order. See `load_instance`."""
    own, others = own_options(options)
    file = _read(path, others, track)
    with naming(path):
        return _instances(file, check_seed(seed) or 0, track, own)


def load_feasible(
    path: PathText, track: str | None, seed: int, options: Mapping[str, Any], most: int | None = None
) -> list[Instance | None]:
    """Return the first `most` of `load_instances`, with None for each that overloads the server."""
    own, others = own_options(options)
    file, adopt = _read(path, others, track), onto_track(track, own)
    entries = list(file.contents.items())[:most]
    instances: list[Instance | None] = []
    with naming(path):
        if track == "fading" and sum(2 * np.size(each["cycles"]) ** 2 for _, each in entries) > _MOST_GAINS:
            raise ValueError(
                f"Its fading would pass the limit of {_MOST_GAINS:,} gains. Use fewer instances."
            )
        for place, (label, arguments) in enumerate(entries):
            rng = np.random.default_rng([seed, place])
            with naming(f"instance {label!r}") if len(file.contents) > 1 else nullcontext():
                try:
                    instances.append(adopt(_instance(arguments, file.rayleigh, rng), rng))
                except OverloadError:
                    instances.append(None)
    return instances


def load_instance(
    path: PathText,
    *,
    instance: str | int | None = None,
    track: str | None = None,
    seed: int | None = 0,
    **options: Any,
) -> Instance:
    """Read an instance from CSV, TSV, text, xlsx, JSON, a MAT-file or a DataFrame. See docs/file-formats.md.

    Parameters
    ----------
    instance
        Which of several to read: its label in the instance column, or its place in a JSON file.
    track
        By default the file's own, which is binary for a table with local energies. The fading track draws
        the fading that a file lacks, and takes its env's options for that.
    seed
        For what is drawn: fading, and Rayleigh gains that `fill` asks for.
    **options
        System parameters of `Instance`, or ``noise_dbm``, which replace the file's. Also, for files that
        do not tell: ``columns`` (a dict from the file's headings to ours, or ours in order), ``fill``
        (values for columns that it lacks), ``decimal``, ``encoding`` and ``sheet``.
    """
    own, others = own_options(options)
    file = _read(path, others, track)
    labels = list(file.contents)
    label = labels[0] if instance is None else str(instance)
    with naming(path):
        if label not in labels or (instance is None and len(labels) > 1):
            some = ", ".join(repr(label) for label in labels[:5] if label is not None)
            raise ValueError(
                f"It holds {len(labels)} instance(s), labelled {some or 'by no instance column'}. "
                "Pick one with instance= (--instance), or read all with load_instances or `mec-gym bench`."
            )
        return _instances(file, check_seed(seed) or 0, track, own, labels.index(label))[0]


def describe_file(path: PathText, *, track: str | None = None, **options: Any) -> Reading:
    """Say what `load_instance` reads with these options: columns' meanings, and parameters' sources."""
    others = {
        name: value for name, value in own_options(options)[1].items() if name not in ("instance", "seed")
    }
    return _read(path, others, track).reading


def table_track(path: PathText, options: Mapping[str, Any]) -> str:
    """Return the track that a table is of if the user names none."""
    first = next(iter(_read(path, own_options(options)[1], None).contents.values()))
    return LOCAL_TRACK if "local_energy_j" in first else DEFAULT_TRACK


def _task_table(file: _File) -> TaskTable:
    table = file.contents[None]
    tasks = check_tasks(*(table[field] for field in TASK_FIELDS))
    system = {name: table[name] for name in SYSTEM_DEFAULTS if name in table}
    local = check_local_energy(table["local_energy_j"], len(tasks)) if "local_energy_j" in table else None
    return TaskTable(tasks, system, local, file.rayleigh)


def read_rows(path: PathText, options: Mapping[str, Any], track: str | None) -> tuple[TaskTable, list[str]]:
    """Return a plain table to draw rows from, and each row's name."""
    file = _read(path, options, track)
    with naming(path):
        if None not in file.contents:
            raise ValueError(
                "It holds whole instances, so no rows are drawn from it. Leave out --num-tasks, and pick one "
                "with --instance."
            )
        table = _task_table(file)
    return table, file.contents[None].get("names") or [f"row {row + 1}" for row in range(len(table.tasks))]


def read_scenario(
    path: PathText | Mapping[str, Any], options: Mapping[str, Any], track: str | None
) -> TaskTable | list[Instance]:
    """Return a file's instances, or a plain table's tasks and the system parameters that go with them."""
    file = _read(path, options, track)
    with naming(path):
        if None in file.contents:
            return _task_table(file)
        if file.rayleigh:
            warnings.warn(
                "A table with an instance column has its Rayleigh gains drawn once, not in each episode. "
                "To draw rows and gains anew, map that column to ignore (--column instance=ignore).",
                stacklevel=1,
            )
        for arguments in file.contents.values() if file.is_named_by_id else ():
            del arguments["names"]  # stored runs hold a digest of these instances, in which ids have no part
        return _instances(file, 0, None, {})
