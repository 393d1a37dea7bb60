"""A recipe: everything that decides what a training run does."""

import dataclasses
import json
import os
import re
import shlex
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mec_gym._for_agents import Layout, check_choice, get_track, naming, read_text

_TABLES = ("env", "hyperparameters", "network")
SHIPPED_NAME = re.compile(r"agent(?:-v(?P<version>\d+))?")  # as `init`


@dataclass(frozen=True)
class Recipe:
    """A complete recipe, with every default written out. docs/training.md explains the keys."""

    algorithm: str = "MaskablePPO"
    policy: str = "set"
    steps: int = 150_000
    seed: int = 0
    device: str = "cpu"
    threads: int = 1
    num_envs: int = 16
    init: str = ""
    lr_schedule: str = "constant"
    checkpoint_every: int = 16_384
    validation_instances: int = 200
    env: dict[str, Any] = field(default_factory=dict)
    hyperparameters: dict[str, Any] = field(default_factory=dict)
    network: dict[str, int] = field(default_factory=dict)

    @property
    def track(self) -> str:
        return get_track(self.env.get("track")).name

    @property
    def env_version(self) -> int:
        return self.env["env_version"]

    def layout(self, extra: tuple[str, ...] = ()) -> Layout:
        return Layout(get_track(self.track), self.env["observation"], self.env_version, extra)

    def command(self) -> str:
        """Return the command that trains this recipe, whatever the defaults are."""
        words = ["mec-gym", "train", "--out", "RUN"]
        for key, value in sorted(self._flat().items()):
            if value != "":
                words += ["--set", f"{key}={_as_toml(value)}"]
        return shlex.join(words)

    def as_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def differences(self, other: "Recipe", ignoring: tuple[str, ...] = ()) -> list[str]:
        mine, theirs = self._flat(), other._flat()
        keys = (key for key in {**mine, **theirs} if key not in ignoring and mine.get(key) != theirs.get(key))
        return [f"{key} is {mine.get(key)!r}, not {theirs.get(key)!r}" for key in keys]

    def _flat(self) -> dict[str, Any]:
        settings = self.as_dict()
        inner = {f"{table}.{key}": value for table in _TABLES for key, value in settings.pop(table).items()}
        return {**settings, **inner}


def _as_toml(value: Any) -> str:
    """Write a value as ``--set`` reads it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_as_toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_as_toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def merged(*layers: Mapping[str, Any]) -> dict[str, Any]:
    """Lay partial recipes over one another, and refuse unknown keys."""
    settings: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            if key == "track":  # it is an option of the env, but decides so much that it may stand at the top
                key, value = "env", {"track": value}
            check_choice("recipe key", key, (each.name for each in dataclasses.fields(Recipe)))
            if key in _TABLES and not isinstance(value, dict):
                raise ValueError(f"{key} must be a table, [{key}], not {value!r}.")
            settings[key] = {**settings.get(key, {}), **value} if key in _TABLES else value
    return settings


def source_file(text: str) -> str:
    """Return the file of ``file.py:function``, and nothing for any other text."""
    file = text.rpartition(":")[0]
    return file if file.endswith(".py") else ""


def with_absolute_functions(recipe: Recipe) -> Recipe:
    """Name the user's files so that a resumed run finds them from any folder."""
    texts = {name: recipe.env.get(name, "") for name in ("scenario", "cost")}
    found = {name: text for name, text in texts.items() if os.path.isfile(source_file(text))}
    paths = {
        name: f"{os.path.abspath(source_file(text))}:{text.rpartition(':')[2]}"
        for name, text in found.items()
    }
    return dataclasses.replace(recipe, env={**recipe.env, **paths})


def read_recipe(path: Path) -> dict[str, Any]:
    """Return a TOML file's settings. Paths in it count from its own folder."""
    with naming(path):
        settings = merged(tomllib.loads(read_text(path)))
    env = settings.get("env", {})
    traces = get_track(env.get("track")).scenarios.trace_options if env else ()
    for table, key in ((settings, "init"), *((env, name) for name in ("scenario", "cost", *traces))):
        value = table.get(key)
        if not (value and isinstance(value, str)) or (key == "init" and SHIPPED_NAME.fullmatch(value)):
            continue
        if Path(path.parent, source_file(value) or value).exists():
            table[key] = os.path.join(path.parent, value)  # keeps the dot of ./agent
    return settings
