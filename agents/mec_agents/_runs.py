"""A run folder: its files, and its description in run.json."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mec_agents._checkpoints import Checkpoint, read_checkpoint
from mec_agents._completion import complete
from mec_agents._models import build_policy
from mec_agents._recipe import Recipe, merged
from mec_gym._for_agents import (
    check_choice,
    check_integer,
    get_track,
    naming,
    read_text,
    versioned,
    write_atomically,
)

SHIPPED = Path(__file__).with_name("shipped")
DESCRIPTION, BEST, LATEST = "run.json", "best.safetensors", "latest.safetensors"
LOG, CURVE, TENSORBOARD = "validation.csv", "learning_curve.png", "tensorboard"

_VERSION = 2


@dataclass(frozen=True)
class Run:
    """What run.json records. The user's functions are only named in it, and reading it never runs them.

    Attributes
    ----------
    data_sha256, draws_rows
        Identifies the task table and the trace, if there are any; and whether instances are drawn from rows.
    extra
        The user's columns that the observation shows.
    resumed
        Each step at which the run went on with other settings or libraries, and what those were before.
    """

    folder: Path
    recipe: Recipe
    max_tasks: int
    num_actions: int
    data_sha256: str = ""
    draws_rows: bool = False
    extra: tuple[str, ...] = ()
    resumed: tuple[dict[str, Any], ...] = ()
    versions: dict[str, str] = field(default_factory=versioned.installed_versions)

    def new_policy(self) -> Any:
        return build_policy(self.recipe, self.num_actions, self.extra)

    def layout(self) -> dict[str, Any]:
        layout = self.recipe.layout()
        kind = check_choice("observation", layout.observation, layout.episodes.columns)
        env_id = layout.track.learning.stored_env_ids.get(layout.env_id, layout.env_id)
        own = {"env": env_id, "kind": kind, "columns": list(layout.episodes.columns[kind])}
        return {**own, "extra": list(self.extra)} if self.extra else own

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
            "command": self.recipe.command(),
            "recipe": self.recipe.as_dict(),
            "observation": self.layout(),
            "max_tasks": self.max_tasks,
            "num_actions": self.num_actions,
            "data_sha256": self.data_sha256,
            "draws_rows": self.draws_rows,
            "resumed": self.resumed,
            "versions": self.versions,
        }
        write_atomically(self.folder / DESCRIPTION, versioned.dump("run", _VERSION, content))

    def checkpoint(self, name: str) -> Checkpoint:
        checkpoint = read_checkpoint(self.folder / name)
        if _meaning(checkpoint.note["model"]) != _meaning(self.model()):
            raise ValueError(
                f"{self.folder / name} was made for another model or observation layout than {DESCRIPTION} "
                "describes. Keep a run's files together and unedited."
            )
        return checkpoint

    def steps_done(self) -> int:
        return self.checkpoint(LATEST).note["steps"] if (self.folder / LATEST).exists() else 0


def _meaning(model: dict[str, Any]) -> dict[str, Any]:
    """The set policy is the same under every algorithm but DQN."""
    algorithm = model["algorithm"] == "DQN" if model["policy"] == "set" else model["algorithm"]
    return {"channel_inputs": False, **model, "algorithm": algorithm}


def _stored_recipe(document: dict[str, Any]) -> Recipe:
    recipe = document["recipe"]
    # What a record does not name was the only one of its kind when the record was made.
    oldest = min(get_track(recipe["env"].get("track")).env_versions)
    unnamed = {"env": {"env_version": oldest}}
    return complete(merged(unnamed, recipe, {"init": "agent-v1"} if recipe.get("init") == "agent" else {}))


def read_run(folder: Path) -> Run:
    if not (folder / DESCRIPTION).is_file():
        raise ValueError(
            f"{folder} is not a run folder: it has no {DESCRIPTION}. Make one with `mec-gym train --out`."
        )
    with naming(folder / DESCRIPTION):
        document = versioned.parse(read_text(folder / DESCRIPTION), "run", _VERSION)
        try:
            max_tasks = check_integer("max_tasks", document["max_tasks"], least=1)
            layout, recipe = document["observation"], _stored_recipe(document)
            # Older records lack it, and are of tracks where it follows from the number of tasks.
            num_actions = document.get("num_actions") or recipe.layout().episodes.count_actions(max_tasks, ())
            run = Run(
                folder,
                recipe,
                max_tasks,
                check_integer("num_actions", num_actions, least=1),
                document["data_sha256"],
                bool(document.get("draws_rows")),
                tuple(map(str, layout.get("extra", ()))),
                tuple(document.get("resumed", ())),
                dict(document["versions"]),
            )
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(f"It is damaged ({error!r}). Restore it, or train again.") from error
        if layout != run.layout():
            raise ValueError(
                "It was made for another observation layout than that of its env in this release. "
                "Upgrade mec-gym, or train again."
            )
    return run


def shipped_versions(track: str | None) -> list[int]:
    name = get_track(track).name
    if not (SHIPPED / name).is_dir():
        raise ValueError(f"The {name} track has no shipped agent. Train one: mec-gym train --track {name}")
    return sorted(int(path.name.removeprefix("v")) for path in (SHIPPED / name).glob("v*"))


def shipped_run(track: str | None, version: int | None = None) -> Run:
    """Return a version of a track's shipped agent, by default the newest."""
    name, versions = get_track(track).name, shipped_versions(track)
    if version is not None and check_integer("version", version, least=1) not in versions:
        known = " and ".join(map(str, versions))
        raise ValueError(f"The {name} track's agent has no version {version}. It has {known}.")
    return read_run(SHIPPED / name / f"v{version or versions[-1]}")
