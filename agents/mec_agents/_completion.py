"""From a partial recipe to a complete one.

The folder `defaults` has partial recipes for the set policy. TRACK.toml is for the algorithm that it names,
which is then the track's default, or else for either PPO. Without it, or for any other algorithm, there is
TRACK.ALGORITHM.toml or ALGORITHM.toml, or else the learner's own defaults.
"""

import math
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mec_agents._learners import LEARNERS, Learner
from mec_agents._recipe import Recipe, merged
from mec_gym._for_agents import check_choice, check_integer, get_track, read_text, recipe_options

_DEFAULTS = Path(__file__).with_name("defaults")
_FINE_TUNING_RATE = 2e-4
_BEST_REWARDS = ("dense", "scaled")  # to learn from
_NETWORK = {"width": 64, "depth": 2, "channel_inputs": False}


def _read_defaults(name: str) -> dict[str, Any]:
    path = _DEFAULTS / f"{name}.toml"
    return tomllib.loads(read_text(path)) if path.exists() else {}


def _tuned(track: str, algorithm: str) -> dict[str, Any]:
    tuned_as, usual = "MaskablePPO" if algorithm == "PPO" else algorithm, _read_defaults(track)
    if usual and usual.get("algorithm", Recipe.algorithm) == tuned_as:
        return usual
    return _read_defaults(f"{track}.{tuned_as}") or _read_defaults(tuned_as)


def _checked(name: str, value: Any, default: Any, learner: type[Learner]) -> Any:
    may_be_zero, most = name in learner.may_be_zero, 1 if name in learner.at_most_one else math.inf
    if isinstance(default, bool):
        if not isinstance(value, bool):
            raise ValueError(f"{name} must be true or false, not {value!r}.")
        return value
    if isinstance(default, int):
        return check_integer(name, value, least=0 if may_be_zero else 2 if name == "batch_size" else 1)
    is_number = isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
    if not (is_number and 0 <= value <= most and (value > 0 or may_be_zero)):
        limits = ("0 or more" if may_be_zero else "above 0") + (" and at most 1" if most == 1 else "")
        raise ValueError(f"{name} must be a number, {limits}, not {value!r}.")
    return float(value)


def _filled(
    what: str, defaults: Mapping[str, Any], given: Mapping[str, Any], learner: type[Learner]
) -> dict[str, Any]:
    for name in given:
        check_choice(what, name, defaults)
    return {
        name: _checked(name, given.get(name, default), default, learner) for name, default in defaults.items()
    }


def _algorithm(named: object) -> str:
    spellings = {name.lower(): name for name in LEARNERS}
    return check_choice(
        "algorithm", spellings.get(str(named).lower().replace("-", "").replace("_", ""), named), LEARNERS
    )


def _complete_env(given: Mapping[str, Any], tuned: Mapping[str, Any]) -> dict[str, Any]:
    track = get_track(given.get("track"))
    rewards = track.episodes.rewards
    reward = next((each for each in _BEST_REWARDS if each in rewards), rewards[0])
    env = {"scenario": track.scenarios.default, "reward": reward, "observation": "guided", **tuned, **given}
    env.pop("track", None)
    for name in env:
        check_choice("env option", name, recipe_options(track))
    track.episodes_of(env.setdefault("env_version", max(track.env_versions)))
    if track is not get_track():  # left out, the recipe equals one that never named it
        env["track"] = track.name
    return env


def complete(settings: Mapping[str, Any]) -> Recipe:
    """Check a partial recipe and fill in the defaults of its track, algorithm and policy."""
    given = merged(settings)
    track = get_track(given.get("env", {}).get("track")).name
    policy = check_choice("policy", given.get("policy", Recipe.policy), ("set", "mlp"))
    usual = _read_defaults(track) if policy == "set" and "cost" not in given.get("env", {}) else {}
    algorithm = _algorithm(given.get("algorithm", usual.get("algorithm", Recipe.algorithm)))
    learner, tuned = LEARNERS[algorithm], _tuned(track, algorithm) if policy == "set" else {}
    if policy not in learner.policies:
        raise ValueError(f"{algorithm} trains only the set policy. Leave out policy, or use MaskablePPO.")
    defaults = {**learner.hyperparameters, **tuned.get("hyperparameters", {})}
    if given.get("init"):
        defaults["learning_rate"] = min(defaults["learning_rate"], _FINE_TUNING_RATE)
    network = _filled(
        "network key", {**_NETWORK, **tuned.get("network", {})}, given.get("network", {}), learner
    )
    if network["channel_inputs"] and (policy != "set" or get_track(track).learning.channel_inputs is None):
        raise ValueError(f"The {policy} policy has no channel_inputs on the {track} track. Leave it out.")
    if not (network["channel_inputs"] or "channel_inputs" in tuned.get("network", {})):
        del network["channel_inputs"]  # left out, the recipe equals one that never named it
    given.update(
        algorithm=algorithm,
        hyperparameters=_filled(
            f"{algorithm} hyperparameter", defaults, given.get("hyperparameters", {}), learner
        ),
        network=network,
        env=_complete_env(given.get("env", {}), tuned.get("env", {})),
    )
    recipe = Recipe(**{**tuned, **given})
    for name in ("steps", "threads", "num_envs", "checkpoint_every", "validation_instances", "seed"):
        check_integer(name, getattr(recipe, name), least=int(name != "seed"))
    check_choice("lr_schedule", recipe.lr_schedule, ("constant", "linear"))
    texts = {"init": recipe.init, "device": recipe.device, "scenario": recipe.env["scenario"]}
    for name, value in {**texts, "cost": recipe.env.get("cost", "")}.items():
        if not isinstance(value, str):
            raise ValueError(f"{name} must be text, not {value!r}.")
    return recipe
