"""The public functions that read task tables and saved instances."""

from collections.abc import Mapping
from typing import Any, Unpack

from mec_gym._model.fields import check_system
from mec_gym._reader_keywords import InstanceChoice, ScenarioOptions, TableSource
from mec_gym._tables.readings import Reading
from mec_gym._tables.task_files import READER_OPTIONS, TaskFile, TaskSet


def split_options(options: Mapping[str, Any]) -> tuple[dict[str, float], dict[str, Any]]:
    """Return the system parameters, checked, and the options of the reader."""
    system = check_system({name: value for name, value in options.items() if name not in READER_OPTIONS})
    return system, {name: value for name, value in options.items() if name in READER_OPTIONS}


def _read(source: TableSource | TaskFile, track: str | None, options: Mapping[str, Any]) -> TaskSet:
    return (source if isinstance(source, TaskFile) else TaskFile(source)).read(track, options)


def load_instances(
    path: TableSource, *, track: str | None = None, seed: int | None = 0, **options: Unpack[ScenarioOptions]
) -> list[Any]:
    """Read every instance of a task table or of a JSON file, in the file's order. See `load_instance`."""
    return _read(path, track, options).instances(seed)


def load_instance(
    path: TableSource,
    *,
    instance: str | int | None = None,
    track: str | None = None,
    seed: int | None = 0,
    **options: Unpack[ScenarioOptions],
) -> Any:
    """Read an instance from CSV, TSV, text, xlsx, JSON, a MAT-file or a DataFrame. See docs/tables.md.

    Parameters
    ----------
    instance
        Which of several to read: its label in the instance column, or its place in a JSON file.
    track
        By default the file's own, which its columns tell. A track takes its env's options here too, and
        draws what a file lacks as its env does.
    seed
        For what is drawn, such as the Rayleigh gains that `fill` asks for.
    **options
        System parameters of `Instance`, or ``noise_dbm``, which replace the file's. Also, for files that
        do not tell: ``columns`` (a dict from the file's headings to ours, or ours in order), ``fill``
        (values for columns that it lacks), ``time_format``, ``decimal``, ``encoding`` and ``sheet``.
        ``extra`` names columns of your own, to keep in `Instance.extra`.
    """
    return _read(path, track, options).instance(instance, seed)


def describe_file(
    path: TableSource, *, track: str | None = None, **options: Unpack[InstanceChoice]
) -> Reading:
    """Say what `load_instance` reads with these options: columns' meanings, and parameters' sources."""
    others = {name: value for name, value in options.items() if name not in ("instance", "seed")}
    return _read(path, track, others).reading
