"""A recipe together with all the data that it names, so that it can be trained on any machine."""

import hashlib
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from torch import nn

from mec_agents._models import build_policy
from mec_agents._network import SetNetwork
from mec_agents._recipe import Recipe, complete, merged
from mec_agents._runs import BEST, SHIPPED, Run, read_run
from mec_gym._bench.methods import import_object
from mec_gym._checks import check_choice
from mec_gym._env.core import EnvCore
from mec_gym._model.instance import SYSTEM_OPTIONS, TASK_FIELDS
from mec_gym._model.scenarios import SCENARIOS
from mec_gym._tables.loading import READER_OPTIONS, read_scenario
from mec_gym._tracks.order.scenarios import wide_scenario


class Plan(NamedTuple):
    """`env_options` name no file, and `weights` are those to start from, if any."""

    recipe: Recipe
    env_options: dict[str, Any]
    max_tasks: int
    data_sha256: str
    weights: dict[str, Any] | None

    def run_in(self, folder: Path) -> Run:
        return Run(folder, self.recipe, self.max_tasks, self.data_sha256)


def _env_options(env: Mapping[str, Any]) -> tuple[dict[str, Any], str]:
    scenario = env["scenario"]
    if scenario in SCENARIOS:
        return dict(env), ""
    if scenario == "wide":
        return {**env, "scenario": wide_scenario}, ""
    if not os.path.exists(scenario) and ":" in scenario:
        return {**env, "scenario": import_object(scenario)}, ""
    if not os.path.exists(scenario) and not Path(scenario).suffix:
        check_choice(
            "scenario", scenario, (*SCENARIOS, "wide"), also=", a task table's path, or module:function"
        )
    for_file = {name: env[name] for name in (*SYSTEM_OPTIONS, *READER_OPTIONS) if name in env}
    content, system = read_scenario(scenario, for_file)
    if isinstance(content, np.ndarray):
        in_memory: Any = {name: content[name] for name in TASK_FIELDS}
        data = content.tobytes() + repr(system).encode()
    else:
        in_memory, data = content, repr([each._identity() for each in content]).encode()
    digest = hashlib.sha256(data).hexdigest()
    others = {name: value for name, value in env.items() if name not in for_file}
    return {**others, **system, "scenario": in_memory}, digest


def _parent(init: str) -> Run:
    return read_run(SHIPPED if init == "agent" else Path(init))


def _set_networks(policy: nn.Module) -> list[SetNetwork]:
    return [module for module in policy.modules() if isinstance(module, SetNetwork)]


def _starting_weights(recipe: Recipe, max_tasks: int) -> dict[str, Any]:
    parent = _parent(recipe.init)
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
        parent = _parent(recipe.init).recipe
        inherited = {
            "policy": parent.policy,
            "network": parent.network,
            "env": {"observation": parent.env["observation"]},
        }
        recipe = complete(merged(inherited, settings))
    options, digest = _env_options(recipe.env)
    if digest:  # a resumed run must find its table from any working folder
        recipe = complete(
            merged(recipe.as_dict(), {"env": {"scenario": os.path.abspath(recipe.env["scenario"])}})
        )
    max_tasks = EnvCore(recipe.num_envs, **options).episodes.max_tasks
    weights = _starting_weights(recipe, max_tasks) if recipe.init and with_weights else None
    return Plan(recipe, options, max_tasks, digest, weights)
