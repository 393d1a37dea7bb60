"""The one reader of users' files."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS, check_system, check_tasks
from mec_gym._model.instance import Instance
from mec_gym._model.scenarios import TaskTable
from mec_gym._storage.decoding import decode, naming, read_bytes
from mec_gym._tables.grids import memory_grid, text_grid
from mec_gym._tables.saved import read_instances
from mec_gym._tables.tables import read_table
from mec_gym._tables.workbooks import workbook_grid

PathText = str | PathLike[str]
Contents = dict[str | None, dict[str, Any]]  # each instance's arguments, by its label if it has one

READER_OPTIONS = ("columns", "decimal", "encoding", "sheet")


def _read(
    path: Any,
    system: Mapping[str, float],
    columns: Sequence[str] | str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Contents:
    columns = columns.split(",") if isinstance(columns, str) else columns
    if hasattr(path, "keys"):
        contents = read_table(memory_grid(path), decimal, system)
    elif not isinstance(path, str | PathLike):
        raise ValueError("It is neither a file's path nor a table with named columns.")
    elif (data := read_bytes(Path(path).expanduser())).startswith(b"PK\x03\x04"):
        contents = read_table(workbook_grid(data, columns, sheet), decimal, system)
    elif (text := decode(data, encoding)).lstrip().startswith("{") or Path(path).suffix.lower() == ".json":
        contents = read_instances(text)
    else:
        contents = read_table(text_grid(text, columns), decimal, system)
    return {label: {**arguments, **system} for label, arguments in contents.items()}


def _instances(contents: Contents) -> list[Instance]:
    if len(contents) == 1:
        return [Instance(**arguments) for arguments in contents.values()]
    instances = []
    for label, arguments in contents.items():
        with naming(f"instance {label!r}"):
            instances.append(Instance(**arguments))
    return instances


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, float], dict[str, Any]]:
    """Return the system parameters, checked, and the options of the reader."""
    system = check_system({name: value for name, value in options.items() if name not in READER_OPTIONS})
    return system, {name: value for name, value in options.items() if name in READER_OPTIONS}


def load_instances(path: PathText, **options: Any) -> list[Instance]:
    """Read every instance of a task table or of a JSON file, in the file's order. See `load_instance`."""
    system, reading = split_options(options)
    with naming(path):
        return _instances(_read(path, system, **reading))


def load_instance(path: PathText, *, instance: str | int | None = None, **options: Any) -> Instance:
    """Read an instance from CSV, TSV, whitespace-separated text, xlsx or our JSON. See docs/file-formats.md.

    Parameters
    ----------
    instance
        Which of several to read: its label in the instance column, or its place in a JSON file.
    **options
        System parameters of `Instance`, or ``noise_dbm``, which replace the file's. Also, for files that
        do not tell: ``columns`` (headings in order), ``decimal``, ``encoding`` and ``sheet``.
    """
    system, reading = split_options(options)
    with naming(path):
        contents = _read(path, system, **reading)
        label = next(iter(contents)) if instance is None else str(instance)
        if label not in contents or (instance is None and len(contents) > 1):
            labels = ", ".join(repr(label) for label in list(contents)[:5] if label is not None)
            raise ValueError(
                f"It holds {len(contents)} instance(s), labelled {labels or 'by no instance column'}. "
                "Pick one with instance= (--instance), or read all with load_instances or `mec-gym bench`."
            )
        return Instance(**contents[label])


def read_scenario(
    path: PathText | Mapping[str, Any], options: Mapping[str, Any], track: str
) -> TaskTable | list[Instance]:
    """Return a file's instances, or a plain table's tasks and the system parameters that go with them."""
    system, reading = split_options(options)
    with naming(path):
        contents = _read(path, system, **reading)
        if None not in contents:
            return _instances(contents)
        table = contents[None]
        tasks = check_tasks(*(table[field] for field in TASK_FIELDS))
        return TaskTable(tasks, {name: table[name] for name in SYSTEM_DEFAULTS if name in table})
