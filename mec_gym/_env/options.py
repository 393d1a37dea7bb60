"""Checks of an env's keywords and reset options, with errors that tell what a library got wrong."""

import difflib
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from mec_gym._tables.task_files import READER_OPTIONS
from mec_gym._tracks.registry import TRACKS
from mec_gym._tracks.track import Track

_RULE_OPTIONS = ("scenario", "num_tasks", "reward", "observation", "invalid_action", "env_version", "cost")
_RESET_OPTIONS = ("instance", "reset_mask")
_ELSEWHERE = {
    "seed": "An env is seeded by env.reset(seed=...), and an SB3 VecEnv by env.seed(...).",
    "instance": "Give it as scenario=, or to one episode with reset(options={'instance': ...}).",
    "env_config": "Spread the dict into keywords: gym.make(id, **config).",
    "num_envs": "For several envs, use gym.make_vec.",
}


class UnknownOptionError(TypeError, ValueError):
    """A keyword that the env does not take. Libraries that probe for keywords expect a `TypeError`."""


def recipe_options(track: Track) -> tuple[str, ...]:
    """Return the keywords that describe a distribution of episodes."""
    return (*_RULE_OPTIONS, *track.scenarios.system_options, *READER_OPTIONS, *track.scenarios.option_names)


def _all_options(track: Track) -> tuple[str, ...]:
    return (*recipe_options(track), "suite", "render_mode")


def _hint(name: str, known: tuple[str, ...]) -> str:
    if name in _ELSEWHERE:
        return _ELSEWHERE[name]
    for track in TRACKS.values():
        if name in recipe_options(track):
            return f"It belongs to the {track.name} track ({track.env_id})."
    close = difflib.get_close_matches(name, known, n=1, cutoff=0.7)
    return f"Did you mean {close[0]!r}?" if close else f"Choose from: {', '.join(known)}."


def _is_config(given: Mapping[str, Any], known: tuple[str, ...]) -> bool:
    """Tell a dict of options from a task table, in which any such name would head a column."""
    has_rule = any(isinstance(given.get(name), str | int) for name in (*_RULE_OPTIONS, "suite"))
    return has_rule or all(name in (*known, *_ELSEWHERE, "track") for name in given)


def check_keywords(track: Track, scenario: object, options: Mapping[str, Any]) -> None:
    known = _all_options(track)
    for name in options:
        if name not in known:
            raise UnknownOptionError(
                f"The env got an unexpected keyword argument {name!r}. {_hint(name, known)}"
            )
    if isinstance(scenario, Mapping) and _is_config(scenario, known):
        raise ValueError(
            "The env got one dict of options as its scenario, as RLlib passes its env_config to a class. "
            f"Pass keywords instead: lambda config: gym.make('mec_gym:{track.env_id}', **config)."
        )


def given_instance(track: Track, options: Mapping[str, Any] | None) -> Any:
    """Return the reset option ``instance``. Options of other libraries pass, but no near miss of ours."""
    if options is None:
        return None
    if not isinstance(options, Mapping):
        raise ValueError("Reset options must be a dict, such as options={'instance': instance}.")
    for name in options:
        if name == "instance":
            continue
        if name == "reset_mask" or name in (*_all_options(track), "seed"):
            place = {"seed": "reset(seed=...)", "reset_mask": "a Gymnasium vector env"}.get(name, "gym.make")
            raise ValueError(f"Unknown reset option {name!r}. Give it to {place}.")
        if close := difflib.get_close_matches(str(name).lower(), _RESET_OPTIONS, n=1, cutoff=0.7):
            raise ValueError(f"Unknown reset option {name!r}. Did you mean {close[0]!r}?")
    return options.get("instance")


def plain(value: Any) -> Any:
    """Return a keyword's value in a form that JSON holds and the env reads alike, if it has one."""
    if isinstance(value, os.PathLike):
        path = os.fspath(value)
        # A bare word would be taken for a scenario's name.
        return path if os.path.dirname(path) or os.path.splitext(path)[1] else os.path.join(os.curdir, path)
    if isinstance(value, range) and value.step == 1:
        return [value.start, value.stop - 1]
    if isinstance(value, tuple | list) and any(isinstance(each, np.generic) for each in value):
        return [plain(each) for each in value]
    if isinstance(value, AutoresetMode):
        return value.value
    return value.item() if isinstance(value, np.generic) else value
