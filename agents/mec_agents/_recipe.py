"""A recipe: everything that decides what a training run does."""

import dataclasses
import math
import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from mec_gym._for_agents import check_choice, check_integer, get_track, naming, read_text, recipe_options

_ON_POLICY = {
    "learning_rate": 7e-4,
    "gamma": 1.0,
    "gae_lambda": 0.95,
    "ent_coef": 0.0,
    "vf_coef": 0.5,
    "max_grad_norm": 0.5,
}
_PPO = {
    **_ON_POLICY,
    "learning_rate": 3e-4,
    "n_steps": 128,
    "batch_size": 64,
    "n_epochs": 10,
    "clip_range": 0.2,
    "normalize_advantage": True,
    "target_kl": 0.0,
}

# SB3's own defaults and rollout sizes, but without discounting. A target_kl of 0 is off.
_HYPERPARAMETERS: dict[str, dict[str, Any]] = {
    "MaskablePPO": _PPO,
    "PPO": _PPO,
    "A2C": {
        **_ON_POLICY,
        "gae_lambda": 1.0,
        "n_steps": 5,
        "normalize_advantage": False,
        "use_rms_prop": True,
    },
    "DQN": {
        "learning_rate": 1e-4,
        "gamma": 1.0,
        "buffer_size": 50_000,
        "learning_starts": 100,
        "batch_size": 32,
        "tau": 1.0,
        "train_freq": 1,
        "gradient_steps": 4,
        "target_update_interval": 10_000,
        "exploration_fraction": 0.1,
        "exploration_initial_eps": 1.0,
        "exploration_final_eps": 0.05,
        "max_grad_norm": 10.0,
    },
}
_FOR_SET_POLICY: dict[str, dict[str, Any]] = {
    "A2C": {},
    "DQN": {"learning_rate": 5e-4, "batch_size": 128, "gradient_steps": 1, "target_update_interval": 2_000},
}
_TUNED_FOR_TRACK = Path(__file__).with_name("defaults")  # partial recipes for the set policy under either PPO
_FINE_TUNING_RATE = 2e-4
_MAY_BE_ZERO = {
    "gamma",
    "gae_lambda",
    "ent_coef",
    "vf_coef",
    "target_kl",
    "learning_starts",
    "exploration_final_eps",
}
_AT_MOST_ONE = {
    "gamma",
    "gae_lambda",
    "tau",
    "exploration_fraction",
    "exploration_initial_eps",
    "exploration_final_eps",
}
_TABLES = ("env", "hyperparameters", "network")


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


def read_recipe(path: Path) -> dict[str, Any]:
    """Return a TOML file's settings. Paths in it count from its own folder."""
    with naming(path):
        settings = merged(tomllib.loads(read_text(path)))
    env = settings.get("env", {})
    traces = get_track(env.get("track")).scenarios.trace_options if env else ()
    for table, key in ((settings, "init"), (env, "scenario"), *((env, name) for name in traces)):
        value = table.get(key)
        if value and isinstance(value, str) and value != "agent" and Path(path.parent, value).exists():
            table[key] = os.path.join(path.parent, value)  # keeps the dot of ./agent
    return settings


def _check_hyperparameter(name: str, value: Any, default: Any) -> Any:
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise ValueError(f"{name} must be true or false, not {value!r}.")
        return value
    if isinstance(default, int):
        return check_integer(
            name, value, least=0 if name in _MAY_BE_ZERO else 2 if name == "batch_size" else 1
        )
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    if (
        not is_number
        or value < 0
        or (value == 0 and name not in _MAY_BE_ZERO)
        or (value > 1 and name in _AT_MOST_ONE)
    ):
        limits = ("0 or more" if name in _MAY_BE_ZERO else "above 0") + " and at most 1" * (
            name in _AT_MOST_ONE
        )
        raise ValueError(f"{name} must be a number, {limits}, not {value!r}.")
    return float(value)


def _filled(what: str, defaults: dict[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    for name in given:
        check_choice(what, name, defaults)
    return {
        name: _check_hyperparameter(name, given.get(name, default), default)
        for name, default in defaults.items()
    }


def complete(settings: Mapping[str, Any]) -> Recipe:
    """Check a partial recipe and fill in the defaults of its algorithm and policy."""
    given = merged(settings)
    spellings = {name.lower(): name for name in _HYPERPARAMETERS}
    named = given.get("algorithm", Recipe.algorithm)
    algorithm = check_choice(
        "algorithm",
        spellings.get(str(named).lower().replace("-", "").replace("_", ""), named),
        _HYPERPARAMETERS,
    )
    policy = check_choice("policy", given.get("policy", Recipe.policy), ("set", "mlp"))
    env = {"scenario": "mixed", "reward": "dense", "observation": "guided", **given.get("env", {})}
    track = get_track(env.pop("track", None))
    for name in env:
        check_choice("env option", name, recipe_options(track))
    if track is not get_track():  # left out, the recipe equals one that never named it
        env["track"] = track.name
    tuned: dict[str, Any] = {}
    if policy == "set" and algorithm in _FOR_SET_POLICY:
        tuned = {"hyperparameters": _FOR_SET_POLICY[algorithm]}
    elif policy == "set":
        tuned = tomllib.loads(read_text(_TUNED_FOR_TRACK / f"{track.name}.toml"))
    defaults = {**_HYPERPARAMETERS[algorithm], **tuned.get("hyperparameters", {})}
    network = {"width": 64, "depth": 2, **tuned.get("network", {})}
    if given.get("init"):
        defaults["learning_rate"] = min(defaults["learning_rate"], _FINE_TUNING_RATE)
    given.update(
        algorithm=algorithm,
        hyperparameters=_filled(f"{algorithm} hyperparameter", defaults, given.get("hyperparameters", {})),
        network=_filled("network key", network, given.get("network", {})),
        env=env,
    )
    recipe = Recipe(**{**tuned, **given})
    for name in ("steps", "threads", "num_envs", "checkpoint_every", "validation_instances", "seed"):
        check_integer(name, getattr(recipe, name), least=int(name != "seed"))
    check_choice("lr_schedule", recipe.lr_schedule, ("constant", "linear"))
    for name, value in (
        ("init", recipe.init),
        ("device", recipe.device),
        ("scenario", recipe.env["scenario"]),
    ):
        if not isinstance(value, str):
            raise ValueError(f"{name} must be text, not {value!r}.")
    return recipe
