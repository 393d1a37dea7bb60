"""The reader of task tables and saved instances."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from typing import Any, NamedTuple, TypeVar, Unpack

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
from mec_gym._reader_keywords import InstanceChoice, ReaderOptions, ScenarioOptions, TableSource
from mec_gym._storage.decoding import naming
from mec_gym._tables.given import Given
from mec_gym._tables.headers import DELAY_FIELDS, DELAY_TRACK, LOCAL_TRACK
from mec_gym._tables.offers import read_or_offer
from mec_gym._tables.readings import LOG, Contents, Reading, parameters_of
from mec_gym._tables.saved import read_instances
from mec_gym._tables.sources import Source, open_source
from mec_gym._tables.tables import Table
from mec_gym._tables.texts import text_grid
from mec_gym._tables.tracks import onto_track, own_options
from mec_gym._tables.variables import memory_grid, variables_grid
from mec_gym._tables.workbooks import workbook_grid
from mec_gym._tracks.registry import DEFAULT_TRACK, get_track

Result = TypeVar("Result")

READER_OPTIONS = tuple(ReaderOptions.__annotations__)
_MOST_GAINS = 125_000_000  # of fading, in all instances of a file: a gigabyte
_MANY_ROWS = 50  # an overloaded table of more is probably one to draw from


class _File(NamedTuple):
    """`own` are the options of `track`, which is None for the file's. With `rayleigh`, gains are means."""

    contents: Contents
    reading: Reading
    track: str | None
    own: Mapping[str, Any]
    rayleigh: bool = False
    is_named_by_id: bool = False


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, float], dict[str, Any]]:
    """Return the system parameters, checked, and the options of the reader."""
    system = check_system({name: value for name, value in options.items() if name not in READER_OPTIONS})
    return system, {name: value for name, value in options.items() if name in READER_OPTIONS}


def _parse(source: Source, options: Mapping[str, Any]) -> _File:
    own, others = own_options(options)
    track = others.pop("track") and get_track(options["track"]).name
    system, reading = split_options(others)
    given, sheet = (
        Given(reading.get("columns"), reading.get("fill"), reading.get("extra")),
        reading.get("sheet"),
    )
    flags = {**system, **{name: value for name, value in own.items() if name in DELAY_FIELDS}}
    if source.kind == "saved":
        if given.fills or given.mapping:
            raise ValueError(
                "It holds whole instances, not a table. Leave out columns= (--column) and fill= (--fill)."
            )
        contents = {label: {**entry, **system} for label, entry in read_instances(source.content).items()}
        for name in (name for name in given.extra if name not in (contents["0"].get("extra") or ())):
            raise ValueError(f"Its instances have no extra column {name!r}. Leave out extra= (--extra).")
        return _File(contents, Reading(system=parameters_of(contents, system, False)), track, own)
    if source.kind in ("text", "object"):
        grid = text_grid(source.content, given) if source.kind == "text" else memory_grid(source.content)
    else:
        grid = (workbook_grid if source.kind == "workbook" else variables_grid)(source.content, given, sheet)
    table = Table(grid, given, flags, track, reading.get("decimal"))
    contents = table.contents()
    account = dataclasses.replace(table.reading(), system=parameters_of(contents, flags, table.is_timed))
    for arguments in contents.values() if table.is_timed else ():
        arguments.setdefault("arrival_s", 0.0)
    rayleigh = any(fill.rayleigh for fill in given.fills.values())
    return _File(
        contents, account, DELAY_TRACK if table.is_timed else track, own, rayleigh, table.is_named_by_id
    )


def _load(
    source: Any, options: Mapping[str, Any], track: str | None, make: Callable[[_File], Result]
) -> Result:
    """Return what `make` gives for a file, and log the account of it. Offers are tried up to that point."""

    def read(options: Mapping[str, Any]) -> tuple[Result, Reading]:
        file = _parse(opened, options)
        sizes = [
            len(each["cycles"]) if isinstance(each["cycles"], list) else 0 for each in file.contents.values()
        ]
        account = dataclasses.replace(
            file.reading, source=opened.name, num_tasks=sum(sizes), num_instances=len(sizes)
        )
        return make(file._replace(reading=account)), account

    with naming(source):
        opened = open_source(source, options.get("encoding"))
        as_table = naming("It is not a mec-gym instances file, so it was read as a table")
        with as_table if opened.kind == "json" else nullcontext():
            result, account = read_or_offer(read, {**options, "track": track})
    LOG.info(account)
    return result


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
    file: _File, seed: int | None, places: slice = slice(None), or_none: bool = False
) -> list[Any]:
    """Make some instances, each with draws of its own. With `or_none`, None stands for an overloaded one."""
    adopt, entries = onto_track(file.track, file.own), list(enumerate(file.contents.items()))[places]
    if (
        file.track == "fading"
        and sum(2 * np.size(each["cycles"]) ** 2 for _, (_, each) in entries) > _MOST_GAINS
    ):
        raise ValueError(f"Its fading would pass the limit of {_MOST_GAINS:,} gains. Use fewer tasks.")
    instances: list[Instance | None] = []
    for place, (label, arguments) in entries:
        rng = np.random.default_rng([check_seed(seed) or 0, place])
        with naming(f"instance {label!r}") if len(entries) > 1 else nullcontext():
            try:
                instances.append(adopt(_instance(arguments, file.rayleigh, rng), rng))
            except OverloadError:
                if not or_none:
                    raise
                instances.append(None)
    return instances


def load_instances(
    path: TableSource, *, track: str | None = None, seed: int | None = 0, **options: Unpack[ScenarioOptions]
) -> list[Instance]:
    """Read every instance of a task table or of a JSON file, in the file's order. See `load_instance`."""
    return _load(path, options, track, lambda file: _instances(file, seed))


def load_feasible(
    path: TableSource, track: str | None, seed: int, options: Mapping[str, Any], most: int | None = None
) -> list[Instance | None]:
    """Return the first `most` of `load_instances`, with None for each that overloads the server."""
    return _load(path, options, track, lambda file: _instances(file, seed, slice(most), or_none=True))


def load_instance(
    path: TableSource,
    *,
    instance: str | int | None = None,
    track: str | None = None,
    seed: int | None = 0,
    **options: Unpack[ScenarioOptions],
) -> Instance:
    """Read an instance from CSV, TSV, text, xlsx, JSON, a MAT-file or a DataFrame. See docs/tables.md.

    Parameters
    ----------
    instance
        Which of several to read: its label in the instance column, or its place in a JSON file.
    track
        By default the file's own, which is binary for a table with local energies. The fading track draws
        the fading that a file lacks, and takes its env's options for that. The delay track reads
        arrivals, due times, weights and power limits, and takes each of its fields as a keyword too.
    seed
        For what is drawn: fading, and Rayleigh gains that `fill` asks for.
    **options
        System parameters of `Instance`, or ``noise_dbm``, which replace the file's. Also, for files that
        do not tell: ``columns`` (a dict from the file's headings to ours, or ours in order), ``fill``
        (values for columns that it lacks), ``decimal``, ``encoding`` and ``sheet``. ``extra`` names
        columns of your own, to keep in `Instance.extra`.
    """

    def make(file: _File) -> Instance:
        labels = list(file.contents)
        label = labels[0] if instance is None else str(instance)
        if label not in labels or (instance is None and len(labels) > 1):
            some = ", ".join(repr(label) for label in labels[:5] if label is not None)
            raise ValueError(
                f"It holds {len(labels)} instance(s), labelled {some or 'by no instance column'}. "
                "Pick one with instance= (--instance), or read all with load_instances or `mec-gym bench`."
            )
        return _instances(file, seed, slice(labels.index(label), labels.index(label) + 1))[0]

    return _load(path, options, track, make)


def describe_file(
    path: TableSource, *, track: str | None = None, **options: Unpack[InstanceChoice]
) -> Reading:
    """Say what `load_instance` reads with these options: columns' meanings, and parameters' sources."""
    others = {name: value for name, value in options.items() if name not in ("instance", "seed")}
    return _load(path, others, track, lambda file: file.reading)


def track_of_table(table: TaskTable) -> str:
    return DELAY_TRACK if table.timing else DEFAULT_TRACK if table.local_energy_j is None else LOCAL_TRACK


def table_track(path: TableSource, options: Mapping[str, Any]) -> str:
    """Return the track that a plain table is of if the user names none."""
    return track_of_table(read_rows(path, options, None)[0])


def _task_table(file: _File) -> TaskTable:
    table = file.contents[None]
    tasks = check_tasks(*(table[field] for field in TASK_FIELDS))
    system = {name: table[name] for name in SYSTEM_DEFAULTS if name in table}
    local = check_local_energy(table["local_energy_j"], len(tasks)) if "local_energy_j" in table else None
    timing = {name: table[name] for name in DELAY_FIELDS if name in table}
    extra = {name: np.array(column) for name, column in table.get("extra", {}).items()}
    return TaskTable(tasks, system, local, file.rayleigh, timing, extra)


def read_rows(
    path: TableSource, options: Mapping[str, Any], track: str | None
) -> tuple[TaskTable, list[str]]:
    """Return a plain table to draw rows from, and each row's name."""

    def make(file: _File) -> tuple[TaskTable, list[str]]:
        if None not in file.contents:
            raise ValueError(
                "It holds whole instances, so no rows are drawn from it. Leave out --num-tasks, and pick one "
                "with --instance."
            )
        table = _task_table(file)
        return table, file.contents[None].get("names") or [
            f"row {row + 1}" for row in range(len(table.tasks))
        ]

    return _load(path, options, track, make)


def read_scenario(
    path: TableSource, options: Mapping[str, Any], track: str | None
) -> TaskTable | list[Instance]:
    """Return a file's instances, or a plain table's tasks and the system parameters that go with them."""

    def make(file: _File) -> TaskTable | list[Instance]:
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
        return _instances(file._replace(track=None, own={}), 0)

    return _load(path, options, track, make)
