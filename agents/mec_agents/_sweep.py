"""A grid of recipes and seeds, on local cores or on a Dask cluster."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from mec_agents._preparation import Training, as_begun, prepare
from mec_agents._recipe import merged
from mec_agents._resuming import check_same_run
from mec_agents._runs import CURVE, DESCRIPTION, LATEST, read_run
from mec_agents._training import carry_out, locked, unless_held
from mec_gym._for_agents import run_jobs, write_atomically

Files = dict[str, bytes]


def _read_files(folder: Path) -> Files:
    paths = (path for path in folder.rglob("*") if path.is_file() and not path.name.startswith("."))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def _write_files(folder: Path, files: Files) -> None:
    # The description makes the folder a run, and the latest checkpoint says how far it is.
    for name in sorted(files, key=lambda name: (name != DESCRIPTION, name == LATEST)):
        with unless_held(folder / name):
            write_atomically(folder / name, files[name])


def _train_here(training: Training, folder: Path) -> Files | str:
    """Return no files, since they are in place, or the reason of a failure: the other runs go on."""
    try:
        carry_out(training, folder, resume=(folder / DESCRIPTION).exists())
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return {}


def _train_elsewhere(training: Training, files: Files, *functions: object) -> Files | str:
    """Train on a machine that shares no disk. The user's `functions` are given so that they travel."""
    with tempfile.TemporaryDirectory() as scratch:
        _write_files(Path(scratch), files)
        return _train_here(training, Path(scratch)) or _read_files(Path(scratch))


def _job(training: Training, folder: Path, *, is_remote: bool) -> Any:
    if not is_remote:
        return _train_here, (training, folder.absolute())
    functions = map(training.env_options.get, ("scenario", "cost"))
    return _train_elsewhere, (training, _read_files(folder), *functions)


def _prepare_in(folder: Path, settings: Mapping[str, Any]) -> Training:
    has_begun = (folder / DESCRIPTION).exists()
    return prepare(as_begun(settings, read_run(folder).recipe) if has_begun else settings)


def _is_finished(training: Training, folder: Path) -> bool:
    if not (folder / DESCRIPTION).exists():
        return False
    stored = read_run(folder)
    check_same_run(stored, training)
    return stored.steps_done() >= training.recipe.steps and (folder / CURVE).exists()


def sweep(
    recipes: Mapping[str, Mapping[str, Any]],
    seeds: Sequence[int],
    out: Path,
    jobs: int,
    scheduler: str | None,
    progress: bool,
) -> Iterator[tuple[Path, str, bool]]:
    """Train each recipe with each seed in out/NAME/seed-N. Yield each folder, its fate, and if it failed."""
    grid = {
        out / name / f"seed-{seed}": merged(each, {"seed": seed})
        for name, each in recipes.items()
        for seed in seeds
    }
    trainings = {folder: _prepare_in(folder, settings) for folder, settings in grid.items()}
    pending = [folder for folder, training in trainings.items() if not _is_finished(training, folder)]
    yield from ((folder, "skipped, already finished", False) for folder in trainings if folder not in pending)
    work = [_job(trainings[folder], folder, is_remote=scheduler is not None) for folder in pending]
    for place, result in run_jobs(work, jobs, scheduler, "runs", progress) if work else ():
        if isinstance(result, str):
            yield pending[place], f"failed: {result}", True
            continue
        with locked(pending[place]):
            _write_files(pending[place], result)
        yield pending[place], "trained", False
