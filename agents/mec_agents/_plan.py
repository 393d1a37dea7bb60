"""A recipe together with all the data that it names, so that it can be trained on any machine."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from torch import nn

from mec_agents._models import build_policy
from mec_agents._network import SetNetwork
from mec_agents._recipe import Recipe, complete, merged
from mec_agents._runs import BEST, DESCRIPTION, Run, read_run, shipped_run
from mec_gym._for_agents import portable_options, vec_env_core


class Plan(NamedTuple):
    """`env_options` name no file, and `weights` are those to start from, if any."""

    recipe: Recipe
    env_options: dict[str, Any]
    max_tasks: int
    data_sha256: str
    weights: dict[str, Any] | None

    def run_in(self, folder: Path) -> Run:
        return Run(folder, self.recipe, self.max_tasks, self.data_sha256)


def _parent(recipe: Recipe) -> Run:
    if recipe.init != "agent":
        return read_run(Path(recipe.init))
    if Path("agent", DESCRIPTION).exists():
        raise ValueError(
            "init 'agent' may mean the shipped agent, or the run in that folder. Write ./agent for the "
            "folder, or work from another folder for the shipped one."
        )
    return shipped_run(recipe.track)


def _set_networks(policy: nn.Module) -> list[SetNetwork]:
    return [module for module in policy.modules() if isinstance(module, SetNetwork)]


def _starting_weights(recipe: Recipe, max_tasks: int) -> dict[str, Any]:
    parent = _parent(recipe)
    source, target = build_policy(parent.recipe, parent.max_tasks), build_policy(recipe, max_tasks)
    parent.checkpoint(BEST).load_weights(source)
    try:
        if recipe.policy == parent.recipe.policy == "set":  # one network serves every algorithm and size
            for network in _set_networks(target):
                network.load_state_dict(_set_networks(source)[0].state_dict())
        else:
            target.load_state_dict(source.state_dict())
    except RuntimeError:
        raise ValueError(
            f"The weights of {recipe.init!r} do not fit this recipe. Keep its policy, network and "
            "observation, and for an MLP also its algorithm and num_tasks."
        ) from None
    return target.state_dict()


def make_plan(settings: Mapping[str, Any], *, with_weights: bool = True) -> Plan:
    """Check a partial recipe and gather its data, before anything is written."""
    recipe = complete(settings)
    if recipe.init and with_weights:
        parent = _parent(recipe).recipe
        inherited = {
            "policy": parent.policy,
            "network": parent.network,
            "env": {"observation": parent.env["observation"], "track": parent.track},
        }
        recipe = complete(merged(inherited, settings))
        if recipe.track != parent.track:
            raise ValueError(
                f"{recipe.init} was trained on the {parent.track} track, not the {recipe.track} track. "
                "Fine-tune an agent of the same track."
            )
    options, paths, digest = portable_options(recipe.env)
    recipe = complete(merged(recipe.as_dict(), {"env": paths}))  # a resumed run finds its files from anywhere
    options["track"] = recipe.track
    max_tasks = vec_env_core(recipe.num_envs, options).episodes.max_tasks
    weights = _starting_weights(recipe, max_tasks) if recipe.init and with_weights else None
    return Plan(recipe, options, max_tasks, digest, weights)
