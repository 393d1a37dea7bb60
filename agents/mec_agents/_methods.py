"""Agents as the benchmark's methods. It finds this module by the entry point ``mec_gym.methods``."""

import functools
import json
import os
from pathlib import Path
from typing import NamedTuple

from mec_agents._agent import Agent
from mec_agents._loading import load
from mec_agents._runs import DESCRIPTION, LATEST, Run, read_run, shipped_run


class NamedAgent(NamedTuple):
    """An agent as a benchmark lists it. `training` is equal for agents that differ only in their seed."""

    label: str
    run: str
    agent: Agent
    training: str


def _stopped_at(run: Run) -> int | None:
    """Return the steps of a run that did not finish. One that was passed on may lack its last checkpoint."""
    steps = run.steps_done() if (run.folder / LATEST).exists() else run.recipe.steps
    return steps if steps < run.recipe.steps else None


def _training(run: Run) -> str:
    recipe = {**run.recipe.as_dict(), "seed": None, "device": None, "threads": None}
    return json.dumps([recipe, run.data_sha256, _stopped_at(run)], sort_keys=True, default=str)


def _pools(runs: list[Run]) -> list[list[Run]]:
    """Group the runs of one folder that were trained alike, each from another seed."""
    alike: dict[tuple[Path, str], list[list[Run]]] = {}
    for run in runs:
        pools = alike.setdefault((run.folder.parent, _training(run)), [])
        open_pools = [pool for pool in pools if all(run.recipe.seed != each.recipe.seed for each in pool)]
        if open_pools:
            open_pools[0].append(run)
        else:
            pools.append([run])
    return [pool for pools in alike.values() for pool in pools]


def find_runs(text: str) -> dict[str, list[Run]]:
    """Return the runs in or below a folder, by the label of their row."""
    root = Path(text)
    below = [] if (root / DESCRIPTION).exists() else sorted(path.parent for path in root.rglob(DESCRIPTION))
    labelled: dict[str, list[Run]] = {}
    for pool in _pools([read_run(folder) for folder in below or [root]]):
        label = os.path.commonpath([run.folder for run in pool]) or "."
        if label in labelled:
            label = f"{pool[0].folder} and others"
        if (steps := _stopped_at(pool[0])) is not None:
            label += f" (stopped at step {steps:,})"
        labelled[label] = pool
    return labelled


def find_agents(
    folder: str | None,
    *,
    track: str,
    version: int | None = None,
    samples: int = 1,
    beam: int = 1,
    polish: bool = False,
    seed: int = 0,
) -> list[NamedAgent]:
    """Return each run in a folder, or a version of the shipped agent. The keywords are those of `load`."""
    open_agent = functools.partial(
        load, track=track, version=version, samples=samples, beam=beam, polish=polish, seed=seed
    )
    if folder is None:
        label = "agent" if version is None else f"agent-v{version}"
        return [NamedAgent(label, "", open_agent(), _training(shipped_run(track, version)))]
    return [
        NamedAgent(label, run.folder.name if len(pool) > 1 else "", open_agent(run.folder), _training(run))
        for label, pool in find_runs(folder).items()
        for run in pool
    ]
