"""A run folder: its files, and its description in run.json."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mec_agents._checkpoints import Checkpoint, read_checkpoint
from mec_agents._recipe import Recipe, complete
from mec_gym import OBSERVATION_COLUMNS
from mec_gym._bench.running import installed_versions
from mec_gym._checks import check_choice, check_integer
from mec_gym._limits import MAX_ENV_TASKS
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._storage.decoding import decode, read_bytes
from mec_gym._tables.loading import naming

SHIPPED = Path(__file__).with_name("shipped")
DESCRIPTION, BEST, LATEST = "run.json", "best.safetensors", "latest.safetensors"
LOG, CURVE, TENSORBOARD = "validation.csv", "learning_curve.png", "tensorboard"

_VERSION = 1
_ENV_ID = "MecOffloading-v0"


@dataclass(frozen=True)
class Run:
    """`data_sha256` identifies the task table that the run trains on, if it has one."""

    folder: Path
    recipe: Recipe
    max_tasks: int
    data_sha256: str = ""

    def layout(self) -> dict[str, Any]:
        kind = check_choice("observation", self.recipe.env["observation"], OBSERVATION_COLUMNS)
        return {"env": _ENV_ID, "kind": kind, "columns": list(OBSERVATION_COLUMNS[kind])}

    def model(self) -> dict[str, Any]:
        """Return what gives the weights their meaning. Each checkpoint repeats it."""
        recipe = self.recipe
        return {
            "algorithm": recipe.algorithm,
            "policy": recipe.policy,
            **recipe.network,
            "max_tasks": self.max_tasks,
            "observation": self.layout(),
        }

    def write(self) -> None:
        content = {
            "recipe": self.recipe.as_dict(),
            "observation": self.layout(),
            "max_tasks": self.max_tasks,
            "data_sha256": self.data_sha256,
            "versions": installed_versions(),
        }
        write_atomically(self.folder / DESCRIPTION, versioned.dump("run", _VERSION, content))

    def checkpoint(self, name: str) -> Checkpoint:
        checkpoint = read_checkpoint(self.folder / name)
        if checkpoint.note["model"] != self.model():
            raise ValueError(
                f"{self.folder / name} was made for another model or observation layout than {DESCRIPTION} "
                "describes. Keep a run's files together and unedited."
            )
        return checkpoint

    def steps_done(self) -> int:
        return self.checkpoint(LATEST).note["steps"] if (self.folder / LATEST).exists() else 0


def read_run(folder: Path) -> Run:
    if not (folder / DESCRIPTION).is_file():
        raise ValueError(
            f"{folder} is not a run folder: it has no {DESCRIPTION}. Make one with `mec-gym train --out`."
        )
    with naming(folder / DESCRIPTION):
        document = versioned.parse(decode(read_bytes(folder / DESCRIPTION)), "run", _VERSION)
        try:
            max_tasks = check_integer("max_tasks", document["max_tasks"], least=1, most=MAX_ENV_TASKS)
            run = Run(folder, complete(document["recipe"]), max_tasks, document["data_sha256"])
            layout = document["observation"]
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(f"It is damaged ({error!r}). Restore it, or train again.") from error
        if layout != run.layout():
            raise ValueError(
                f"It was made for another observation layout than that of {_ENV_ID} in this release. "
                "Upgrade mec-gym, or train again."
            )
    return run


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
