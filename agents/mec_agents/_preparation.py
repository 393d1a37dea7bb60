"""A recipe together with all the data that it names, so that it can be trained on any machine."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from torch import nn

from mec_agents._completion import complete
from mec_agents._network import SetNetwork
from mec_agents._ranges import Ranges, read_ranges
from mec_agents._recipe import SHIPPED_NAME, Recipe, merged, with_absolute_functions
from mec_agents._runs import BEST, DESCRIPTION, Run, read_run, shipped_run, shipped_versions
from mec_gym._for_agents import get_track, portable_options, vec_env_core


class Training(NamedTuple):
    """`run` is the record, still without its folder, and `env_options` name no file.

    `data_keys` are the env's options that did. `weights` and `earlier_ranges` are those of the run to start
    from, if any.
    """

    run: Run
    env_options: dict[str, Any]
    data_keys: tuple[str, ...]
    weights: dict[str, Any] | None
    earlier_ranges: Ranges | None

    @property
    def recipe(self) -> Recipe:
        return self.run.recipe


def _parent(init: str, track: str | None) -> tuple[Run, str]:
    """Return the run that `init` names, and a name that will always mean that run."""
    if not (shipped := SHIPPED_NAME.fullmatch(init)):
        return read_run(Path(init)), init
    if Path(init, DESCRIPTION).exists():
        raise ValueError(
            f"init {init!r} may mean the shipped agent, or the run in that folder. Write "
            f"./{init} for the folder, or work from another folder for the shipped one."
        )
    version = int(shipped["version"] or shipped_versions(track)[-1])
    return shipped_run(track, version), f"agent-v{version}"


def _set_networks(policy: nn.Module) -> list[SetNetwork]:
    return [module for module in policy.modules() if isinstance(module, SetNetwork)]


def _copy_network(source: SetNetwork, target: SetNetwork) -> None:
    """Inputs that only the target has start with no weight, so that it first plays as the source does."""
    weights, first = {**target.state_dict(), **source.state_dict()}, source.state_dict()["embed.0.weight"]
    if (missing := target.state_dict()["embed.0.weight"].shape[1] - first.shape[1]) > 0:
        weights["embed.0.weight"] = nn.functional.pad(first, (0, missing))
    if len(target.blocks) != len(source.blocks):
        raise RuntimeError("The depths differ.")
    target.load_state_dict(weights)


def _starting_weights(run: Run, parent: Run) -> dict[str, Any]:
    recipe = run.recipe
    misfit = ValueError(
        f"The weights of {recipe.init!r} do not fit this recipe. Keep its policy, network, observation, "
        "env_version and extra columns, and for an MLP also its algorithm and its number of actions."
    )
    if parent.layout() not in (run.layout(), dataclasses.replace(run, extra=()).layout()):
        raise misfit
    source, target = parent.new_policy(), run.new_policy()
    parent.checkpoint(BEST).load_weights(source)
    try:
        if recipe.policy == parent.recipe.policy == "set":  # one network serves every algorithm and size
            for network in _set_networks(target):
                _copy_network(_set_networks(source)[0], network)
        else:
            target.load_state_dict(source.state_dict())
    except RuntimeError:
        raise misfit from None
    return target.state_dict()


def as_begun(settings: Mapping[str, Any], begun: Recipe) -> dict[str, Any]:
    """Where settings mean "the newest", of envs or of shipped agents, keep what a run began with."""
    has_same_init = settings.get("init") == "agent" and SHIPPED_NAME.fullmatch(begun.init)
    return merged(
        {"env": {"env_version": begun.env_version}}, settings, {"init": begun.init} if has_same_init else {}
    )


def prepare(settings: Mapping[str, Any], *, with_weights: bool = True) -> Training:
    """Check a partial recipe and gather its data, before anything is written."""
    settings, parent = merged(settings), None
    if with_weights and isinstance(init := settings.get("init"), str) and init:
        track = settings.get("env", {}).get("track")
        parent, name = _parent(init, track)
        before = parent.recipe
        if track is not None and get_track(track).name != before.track:
            raise ValueError(
                f"{init} was trained on the {before.track} track, not the {track} track. "
                "Fine-tune an agent of the same track."
            )
        env = {"track": before.track, **{key: before.env[key] for key in ("observation", "env_version")}}
        inherited = {"policy": before.policy, "network": before.network, "env": env}
        settings = merged(inherited, settings, {"init": name})
    recipe = with_absolute_functions(complete(settings))
    options, paths, digest = portable_options(recipe.env)
    recipe = dataclasses.replace(recipe, env={**recipe.env, **paths})  # so that resuming finds its files
    options["track"] = recipe.track
    episodes: Any = vec_env_core(recipe.num_envs, options).episodes
    draws_rows = "scenario" in paths and not isinstance(options["scenario"], list)
    run = Run(Path(), recipe, episodes.max_tasks, episodes.num_actions, digest, draws_rows, episodes.extra)
    if parent is None:
        return Training(run, options, tuple(paths), None, None)
    return Training(run, options, tuple(paths), _starting_weights(run, parent), read_ranges(parent.folder))
