"""Agents as the benchmark's methods. It finds this module by the entry point ``mec_gym.methods``."""

import os
from pathlib import Path
from typing import Any

from mec_agents._agent import Agent, load
from mec_agents._runs import DESCRIPTION, Run, read_run


def find_runs(text: str) -> dict[str, list[Path]]:
    """Return the runs in or below a folder by label. Runs that differ only in their seed share one."""
    root = Path(text)
    folders = (
        [root] if (root / DESCRIPTION).exists() else sorted(path.parent for path in root.rglob(DESCRIPTION))
    )
    groups: list[list[Run]] = []
    for run in map(read_run, folders or [root]):
        same = (
            group
            for group in groups
            if group[0].folder.parent == run.folder.parent
            and not group[0].recipe.differences(run.recipe, ("seed", "device"))
        )
        if (group := next(same, None)) is None:
            groups.append([run])
        else:
            group.append(run)
    labelled: dict[str, list[Path]] = {}
    for group in groups:
        members = [run.folder for run in group]
        label = os.path.commonpath(members) or "."
        labelled[f"{members[0]} and others" if label in labelled else label] = members
    return labelled


def find_agents(folder: str | None, **options: Any) -> list[tuple[str, str, Agent]]:
    """Return the label, the run's name and the agent of each run in a folder, or of the shipped one."""
    if folder is None:
        return [("agent", "", load(**options))]
    return [
        (label, run.name if len(runs) > 1 else "", load(run, **options))
        for label, runs in find_runs(folder).items()
        for run in runs
    ]
