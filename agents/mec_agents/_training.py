"""Training one run, in stretches that each end in a checkpoint.

Every stretch starts from its own seed, so a resumed run gets the weights of one that never stopped. DQN is
the exception: its replay buffer is not stored.
"""

import dataclasses
import shutil
import sys
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock
import numpy as np
import torch
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat

from mec_agents._agent import Agent
from mec_agents._checkpoints import Checkpoint, optimiser_state_of, weights_of, write_checkpoint
from mec_agents._learners import LEARNERS
from mec_agents._learners.learner import DivergedError, Learner
from mec_agents._network import torch_threads
from mec_agents._preparation import Training, as_begun, prepare
from mec_agents._ranges import RANGES, measure_ranges, write_ranges
from mec_agents._recipe import merged
from mec_agents._resuming import resumed_record, warn_if_changed
from mec_agents._runs import BEST, CURVE, DESCRIPTION, LATEST, LOG, TENSORBOARD, Run, read_run
from mec_gym._for_agents import Validation, progress_bar

History = list[dict[str, Any]]

# run.json goes last when a run is cleared, so that a folder never looks like no run while it holds one.
_FILES = (LATEST, BEST, LOG, CURVE, TENSORBOARD, RANGES, DESCRIPTION)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep a second trainer out. The system frees the lock when a process dies."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise ValueError(
            f"Another process is training in {folder}. Wait for it, or choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def holds_run(folder: Path) -> bool:
    return any((folder / name).exists() for name in _FILES)


@contextmanager
def unless_held(path: Path) -> Iterator[None]:
    """Let a run go on while a viewer holds its log or curve open, which on Windows forbids a change."""
    try:
        yield
    except PermissionError:
        if path.name not in (LOG, CURVE):
            raise
        warnings.warn(
            f"{path} is out of date, because another program has it open. Training goes on. Once it is "
            "closed, this run or --resume writes it again in full.",
            stacklevel=1,
        )


def _clear(folder: Path) -> None:
    for path in (folder / name for name in _FILES):
        with unless_held(path):
            if path.is_dir():
                shutil.rmtree(path)
            path.unlink(missing_ok=True)


def _write_or_stop(path: Path, checkpoint: Checkpoint) -> None:
    try:
        write_checkpoint(path, checkpoint)
    except PermissionError as error:
        raise PermissionError(
            f"Training stopped, because {path} cannot be written. {error.strerror}. "
            "Mend that, and add --resume to go on from the checkpoint before."
        ) from error


def _save(run: Run, learner: Learner, history: History) -> None:
    weights, note = weights_of(learner.policy), {"model": run.model(), "steps": learner.steps}
    if history[-1]["mean_log_ratio"] <= min(entry["mean_log_ratio"] for entry in history):
        _write_or_stop(run.folder / BEST, Checkpoint(weights, {**note, "gap": history[-1]["gap"]}))
    state = {**weights, **optimiser_state_of(learner.policy)}
    _write_or_stop(run.folder / LATEST, Checkpoint(state, {**note, "history": history}))
    with unless_held(run.folder / LOG):
        Validation.write_log(run.folder / LOG, history)


def _restore(run: Run, training: Training, learner: Learner) -> History:
    if not (run.folder / LATEST).exists():
        if training.weights is not None:
            learner.policy.load_state_dict(training.weights)
        return []
    latest = run.checkpoint(LATEST)
    latest.load_weights(learner.policy)
    latest.load_optimiser(learner.policy)
    learner.steps = latest.note["steps"]
    return latest.note["history"]


def _learn_one_stretch(learner: Learner, logger: Logger, report: Callable[[], None]) -> None:
    recipe = learner.recipe
    seed = int(np.random.SeedSequence([recipe.seed, learner.steps]).generate_state(1)[0])
    torch.manual_seed(seed)
    learner.learn(min(learner.steps + recipe.checkpoint_every, recipe.steps), seed, logger, report)


def _train(run: Run, training: Training, learner: Learner, validation: Validation, progress: bool) -> History:
    recipe, history = run.recipe, _restore(run, training, learner)
    if history and ("cost" in recipe.env or callable(training.env_options["scenario"])):
        warn_if_changed(history[0], validation.reference)
    started = time.perf_counter() - (history[-1]["seconds"] if history else 0)
    logger = Logger(None, [TensorBoardOutputFormat(str(run.folder / TENSORBOARD))])
    try:
        with progress_bar(progress) as bar:
            task = bar.add_task("steps", total=recipe.steps, completed=learner.steps)
            while not history or learner.steps < recipe.steps:
                if history:
                    _learn_one_stretch(learner, logger, lambda: bar.update(task, completed=learner.steps))
                if not all(weights.isfinite().all() for weights in learner.policy.parameters()):
                    raise DivergedError
                figures = validation.score(Agent(learner.policy))
                history.append({"steps": learner.steps, **figures, "seconds": time.perf_counter() - started})
                _save(run, learner, history)
                for name in figures.keys() - {"mean_log_ratio", "reference"}:
                    logger.record(f"validation/{name}", min(figures[name], 1e38))
                logger.dump(learner.steps)
                if progress:
                    done = f"step {learner.steps:>9,} of {recipe.steps:,}"
                    print(
                        f"{done}: validation gap {Validation.summary(figures)}", file=sys.stderr, flush=True
                    )
    finally:
        logger.close()
        if history:
            for name, write in ((LOG, validation.write_log), (CURVE, validation.draw_curve)):
                with unless_held(run.folder / name):
                    write(run.folder / name, history)
    return history


def carry_out(
    training: Training, folder: Path, *, resume: bool = False, overwrite: bool = False, progress: bool = False
) -> History:
    """Train in a folder, and return the validation history."""
    with torch_threads(training.recipe.threads):
        learner = LEARNERS[training.recipe.algorithm](training.recipe, training.env_options)
        with locked(folder):
            run, stored = dataclasses.replace(training.run, folder=folder), None
            if resume:
                run = resumed_record(stored := read_run(folder), training)
            elif holds_run(folder) and not overwrite:
                raise ValueError(
                    f"{folder} already holds a run. Choose another --out, or add --resume or --overwrite."
                )
            # It calls the user's cost and scenario. If they fail, an earlier run is still there.
            validation = Validation(training.env_options, run.recipe.validation_instances)
            if not resume:
                _clear(folder)
            for draft in folder.glob(".*.part"):  # left by a kill in the middle of a write
                draft.unlink()
            if run is not stored:
                run.write()
            knows_its_start = not run.recipe.init or training.weights is not None
            if (
                run.recipe.layout().track.learning.watched
                and knows_its_start
                and not (folder / RANGES).exists()
            ):
                write_ranges(
                    folder, measure_ranges(training.env_options, run.recipe.policy, training.earlier_ranges)
                )
            return _train(run, training, learner, validation, progress)


def train(
    settings: Mapping[str, Any],
    folder: Path,
    *,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> History:
    """Train a partial recipe. When resuming, it is laid over the stored one."""
    if resume and overwrite:
        raise ValueError("Choose either --resume or --overwrite, not both.")
    if resume:
        begun = read_run(folder).recipe
        settings = merged(begun.as_dict(), as_begun(settings, begun))
    training = prepare(settings, with_weights=not (resume and (folder / LATEST).exists()))
    return carry_out(training, folder, resume=resume, overwrite=overwrite, progress=progress)


def best_entry(history: History) -> dict[str, Any]:
    return min(reversed(history), key=lambda entry: entry["mean_log_ratio"])
