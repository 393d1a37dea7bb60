"""From a recipe to stable-baselines3's objects."""

from typing import Any

import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO
from stable_baselines3.common.vec_env import VecEnv

from mec_agents._recipe import Recipe
from mec_agents.policy import SetPolicy, SetQPolicy

_ALGORITHMS: dict[str, Any] = {"MaskablePPO": MaskablePPO, "PPO": PPO, "A2C": A2C, "DQN": DQN}


def _policy(recipe: Recipe) -> tuple[Any, dict[str, Any]]:
    if recipe.policy == "set":
        return (SetQPolicy if recipe.algorithm == "DQN" else SetPolicy), dict(recipe.network)
    layers = [recipe.network["width"]] * recipe.network["depth"]
    return _ALGORITHMS[recipe.algorithm].policy_aliases["MlpPolicy"], {"net_arch": layers}


def build_policy(recipe: Recipe, num_actions: int, extra: tuple[str, ...] = ()) -> Any:
    """Make an untrained policy, and leave the caller's random state alone. `extra` names a user's columns."""
    policy_class, arguments = _policy(recipe)
    with torch.random.fork_rng(devices=[]):
        return policy_class(*recipe.layout(extra).spaces(num_actions), lambda _: 0.0, **arguments)


def build_model(recipe: Recipe, env: VecEnv) -> Any:
    device = recipe.device
    try:
        torch.empty(0, device="cpu" if device == "auto" else device)  # SB3 would fall back to the CPU unasked
    except (RuntimeError, AssertionError, ImportError) as error:
        raise ValueError(f"Device {device!r} is unknown or not available here. Use cpu or auto.") from error
    policy_class, arguments = _policy(recipe)
    hyperparameters = {
        name: value for name, value in recipe.hyperparameters.items() if name != "target_kl" or value
    }
    seed = recipe.seed % 2**32
    return _ALGORITHMS[recipe.algorithm](
        policy_class, env, policy_kwargs=arguments, seed=seed, device=device, **hyperparameters
    )
