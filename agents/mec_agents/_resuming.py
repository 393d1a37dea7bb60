"""What may change when a run goes on, and how its record then stays true."""

import dataclasses
import math
import warnings
from typing import Any

from mec_agents._preparation import Training
from mec_agents._recipe import with_absolute_functions
from mec_agents._runs import BEST, LATEST, Run

_MAY_CHANGE = ("steps", "device", "threads")


def check_same_run(stored: Run, training: Training) -> None:
    may_move = [f"env.{name}" for name in training.data_keys]  # their digest is compared
    changes = with_absolute_functions(stored.recipe).differences(training.recipe, (*_MAY_CHANGE, *may_move))
    if stored.data_sha256 != training.run.data_sha256:
        changes.append("trace or task table has changed")
    if stored.extra != training.run.extra:
        changes.append(f"extra columns are {list(stored.extra)}, not {list(training.run.extra)}")
    if changes:
        raise ValueError(
            f"{stored.folder} holds a different run: its {changes[0]}. "
            "Keep its settings, or choose another --out."
        )
    # A run ends on a whole rollout, a little past its steps, and may still be asked for those.
    steps, done = training.recipe.steps, stored.steps_done()
    if steps < done and steps != stored.recipe.steps:
        raise ValueError(
            f"{stored.folder} has already trained for {done:,} steps, so it cannot be a run of {steps:,}. "
            "Give more steps, leave them out, or choose another --out."
        )
    has_only_best = (stored.folder / BEST).exists() and not (stored.folder / LATEST).exists()
    if has_only_best and stored.checkpoint(BEST).note["steps"]:
        raise ValueError(
            f"{stored.folder} has no {LATEST} to go on from, and a new start would replace its weights. "
            "Restore that file, or fine-tune the run in another folder with --init."
        )


def resumed_record(stored: Run, training: Training) -> Run:
    """Return the record of a run that goes on. With nothing left to train, it stays as it is."""
    check_same_run(stored, training)
    run, done = training.run, stored.steps_done()
    if done >= max(run.recipe.steps, stored.recipe.steps):
        return stored
    pairs = {name: (getattr(stored.recipe, name), getattr(run.recipe, name)) for name in _MAY_CHANGE}
    pairs["versions"] = stored.versions, run.versions
    before = {name: old for name, (old, new) in pairs.items() if old != new}
    change = [{"at_step": done, "before": before}] if before and done else []
    return dataclasses.replace(run, folder=stored.folder, resumed=(*stored.resumed, *change))


def warn_if_changed(first_entry: dict[str, Any], reference: float) -> None:
    """A function cannot be compared with what it was, but its validation instances can."""
    if not math.isclose(first_entry.get("reference", reference), reference, rel_tol=1e-6, abs_tol=1e-6):
        warnings.warn(
            "The validation instances cost something else than when this run began, so your scenario or cost "
            "has changed, or is random. Gaps from before and after do not compare. If you changed it, train "
            "in another folder, with --init.",
            stacklevel=1,
        )
