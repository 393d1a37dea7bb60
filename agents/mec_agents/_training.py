"""Training one run, in stretches that each end in a checkpoint.

Every stretch starts from its own seed, so a resumed run gets the weights of one that never stopped. DQN is
the exception: its replay buffer is not stored.
"""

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
from stable_baselines3.common.logger import Logger, TensorBoardOutputFormat
from stable_baselines3.common.vec_env import VecMonitor

from mec_agents._agent import Agent
from mec_agents._checkpoints import Checkpoint, optimiser_state_of, weights_of, write_checkpoint
from mec_agents._models import build_model, torch_threads
from mec_agents._plan import Plan, make_plan
from mec_agents._recipe import Recipe, merged
from mec_agents._runs import BEST, CURVE, DESCRIPTION, LATEST, LOG, TENSORBOARD, Run, read_run
from mec_agents._vec_env import MecVecEnv
from mec_gym._for_agents import Validation, percent, progress_bar

History = list[dict[str, Any]]

# run.json goes last when a run is cleared, so that a folder never looks like no run while it holds one.
_FILES = (LATEST, BEST, LOG, CURVE, TENSORBOARD, DESCRIPTION)
_MAY_CHANGE_ON_RESUME = ("steps", "device", "threads")
_DIVERGED = "Training diverged: the weights are not finite. Lower learning_rate, or use reward='dense'."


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


def check_same_run(stored: Run, plan: Plan) -> None:
    changes = stored.recipe.differences(plan.recipe, _MAY_CHANGE_ON_RESUME)
    if changes or stored.data_sha256 != plan.data_sha256:
        change = changes[0] if changes else "task table has changed"
        raise ValueError(
            f"{stored.folder} holds a different run: its {change}. "
            "Keep its settings, or choose another --out."
        )


def _use_whole_run_schedules(model: Any, recipe: Recipe) -> None:
    """SB3 measures progress within one call of `learn`, which here is only a stretch."""
    rate = recipe.hyperparameters["learning_rate"]
    if recipe.lr_schedule == "linear":
        model.lr_schedule = lambda _: rate * max(0.02, 1 - model.num_timesteps / recipe.steps)
    if recipe.algorithm == "DQN":
        exploration = model.exploration_schedule
        model.exploration_schedule = lambda _: exploration(1 - model.num_timesteps / recipe.steps)


def _write_or_stop(path: Path, checkpoint: Checkpoint) -> None:
    try:
        write_checkpoint(path, checkpoint)
    except PermissionError as error:
        raise PermissionError(
            f"Training stopped, because {path} cannot be written. {error.strerror}. "
            "Mend that, and add --resume to go on from the checkpoint before."
        ) from error


def _save(run: Run, model: Any, history: History) -> None:
    weights, note = weights_of(model.policy), {"model": run.model(), "steps": model.num_timesteps}
    if not all(value.isfinite().all() for value in weights.values()):
        raise ValueError(_DIVERGED)
    if history[-1]["mean_log_ratio"] <= min(entry["mean_log_ratio"] for entry in history):
        _write_or_stop(run.folder / BEST, Checkpoint(weights, {**note, "gap": history[-1]["gap"]}))
    state = {**weights, **optimiser_state_of(model.policy)}
    _write_or_stop(run.folder / LATEST, Checkpoint(state, {**note, "history": history}))
    with unless_held(run.folder / LOG):
        Validation.write_log(run.folder / LOG, history)


def _restore(run: Run, plan: Plan, model: Any) -> History:
    if not (run.folder / LATEST).exists():
        if plan.weights is not None:
            model.policy.load_state_dict(plan.weights)
        return []
    latest = run.checkpoint(LATEST)
    latest.load_weights(model.policy)
    latest.load_optimiser(model.policy)
    model.num_timesteps = latest.note["steps"]
    return latest.note["history"]


def _learn_one_stretch(model: Any, recipe: Recipe, on_step: Callable[[], None]) -> None:
    model.set_random_seed(
        int(np.random.SeedSequence([recipe.seed, model.num_timesteps]).generate_state(1)[0])
    )
    model.set_env(model.get_env())  # new episodes, from the new seed

    def keep_going(*_: Any) -> bool:
        on_step()
        return True

    steps = min(recipe.checkpoint_every, recipe.steps - model.num_timesteps)
    log_interval = 1 if recipe.algorithm.endswith("PPO") else 100
    try:
        model.learn(steps, callback=keep_going, reset_num_timesteps=False, log_interval=log_interval)
    except ValueError as error:
        if "logits" not in str(error):  # torch reports NaN logits with a dump of them
            raise
        raise ValueError(_DIVERGED) from error


def _train(run: Run, plan: Plan, model: Any, progress: bool) -> History:
    recipe, history = run.recipe, _restore(run, plan, model)
    _use_whole_run_schedules(model, recipe)
    validation = Validation(plan.env_options, recipe.validation_instances)
    started = time.perf_counter() - (history[-1]["seconds"] if history else 0)
    model.set_logger(Logger(None, [TensorBoardOutputFormat(str(run.folder / TENSORBOARD))]))
    try:
        with progress_bar(progress) as bar:
            task = bar.add_task("steps", total=recipe.steps, completed=model.num_timesteps)
            while not history or model.num_timesteps < recipe.steps:
                if history:
                    _learn_one_stretch(model, recipe, lambda: bar.update(task, completed=model.num_timesteps))
                figures = validation.score(Agent(model.policy))
                history.append(
                    {"steps": model.num_timesteps, **figures, "seconds": time.perf_counter() - started}
                )
                _save(run, model, history)
                for name in ("gap", "median_gap", "share_optimal"):
                    model.logger.record(f"validation/{name}", min(figures[name], 1e38))
                model.logger.dump(model.num_timesteps)
                if progress:
                    done = f"step {model.num_timesteps:>9,} of {recipe.steps:,}"
                    print(f"{done}: validation gap {percent(figures['gap'])}", file=sys.stderr, flush=True)
    finally:
        model.logger.close()
        if history:
            for name, write in ((LOG, validation.write_log), (CURVE, validation.draw_curve)):
                with unless_held(run.folder / name):
                    write(run.folder / name, history)
    return history


def carry_out(
    plan: Plan, folder: Path, *, resume: bool = False, overwrite: bool = False, progress: bool = False
) -> History:
    """Train a plan in a folder, and return the validation history."""
    with torch_threads(plan.recipe.threads):
        model = build_model(plan.recipe, VecMonitor(MecVecEnv(plan.recipe.num_envs, **plan.env_options)))
        with locked(folder):
            if resume:
                check_same_run(read_run(folder), plan)
            elif holds_run(folder) and not overwrite:
                raise ValueError(
                    f"{folder} already holds a run. Choose another --out, or add --resume or --overwrite."
                )
            else:
                _clear(folder)
            for draft in folder.glob(".*.part"):  # left by a kill in the middle of a write
                draft.unlink()
            run = plan.run_in(folder)
            run.write()
            return _train(run, plan, model, progress)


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
        settings = merged(read_run(folder).recipe.as_dict(), settings)
    plan = make_plan(settings, with_weights=not (resume and (folder / LATEST).exists()))
    return carry_out(plan, folder, resume=resume, overwrite=overwrite, progress=progress)


def best_entry(history: History) -> dict[str, Any]:
    return min(reversed(history), key=lambda entry: entry["mean_log_ratio"])
