"""The algorithms of stable-baselines3. Each class names the defaults in which it differs from SB3.

These are the MLP's. The set policy has tuned ones, in the folder `defaults`. All use 16 envs or more.
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import torch
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecMonitor

from mec_agents._learners.learner import DivergedError, Learner
from mec_agents._models import build_model
from mec_agents._recipe import Recipe
from mec_agents._vec_env import MecVecEnv

_ON_POLICY = {
    "learning_rate": 7e-4,
    "gamma": 1.0,
    "gae_lambda": 0.95,
    "ent_coef": 0.0,
    "vf_coef": 0.5,
    "max_grad_norm": 0.5,
}


def _refuse_infinite(module: torch.nn.Module, inputs: object, logits: torch.Tensor) -> None:
    """torch would refuse them too, with a dump of the whole tensor."""
    if not logits.isfinite().all():
        raise DivergedError


class _Sb3Learner(Learner):
    policies = ("set", "mlp")
    _log_interval: ClassVar[int] = 100

    def __init__(self, recipe: Recipe, env_options: Mapping[str, Any]) -> None:
        super().__init__(recipe, env_options)
        self._model = build_model(recipe, VecMonitor(MecVecEnv(recipe.num_envs, **env_options)))
        self.policy = self._model.policy
        # SB3 measures progress within one call of `learn`, which here is only a stretch of the run.
        self._model.lr_schedule = lambda _: self.learning_rate()
        if hasattr(self.policy, "action_net"):
            self.policy.action_net.register_forward_hook(_refuse_infinite)

    def learn(self, until: int, seed: int, logger: Logger, report: Callable[[], None]) -> None:
        model = self._model
        model.num_timesteps = self.steps
        model.set_logger(logger)
        model.set_random_seed(seed)
        model.set_env(model.get_env())  # new episodes, from the new seed

        def keep_going(*_: Any) -> bool:
            self.steps = model.num_timesteps
            report()
            return True

        model.learn(until - self.steps, keep_going, self._log_interval, reset_num_timesteps=False)


class Ppo(_Sb3Learner):
    """Differs in ``gamma`` 1 (SB3: 0.99) and ``n_steps`` 128 (SB3: 2,048)."""

    hyperparameters: ClassVar = {
        **_ON_POLICY,
        "learning_rate": 3e-4,
        "n_steps": 128,
        "batch_size": 64,
        "n_epochs": 10,
        "clip_range": 0.2,
        "normalize_advantage": True,
        "target_kl": 0.0,  # off
    }
    may_be_zero = (*Learner.may_be_zero, "target_kl")
    _log_interval = 1


class A2c(_Sb3Learner):
    """Differs in ``gamma`` 1 (SB3: 0.99)."""

    hyperparameters: ClassVar = {
        **_ON_POLICY,
        "gae_lambda": 1.0,
        "n_steps": 5,
        "normalize_advantage": False,
        "use_rms_prop": True,
    }


class Dqn(_Sb3Learner):
    """Its replay buffer is not stored, so a resumed run differs from an unbroken one.

    Differs in ``gamma`` 1 (SB3: 0.99), ``buffer_size`` 50,000 (SB3: 1,000,000), ``train_freq`` 1 (SB3: 4) and
    ``gradient_steps`` 4 (SB3: 1).
    """

    hyperparameters: ClassVar = {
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
    }
    may_be_zero = ("gamma", "learning_starts", "exploration_final_eps")
    at_most_one = ("gamma", "tau", "exploration_fraction", "exploration_initial_eps", "exploration_final_eps")
    trains_critic = False

    def __init__(self, recipe: Recipe, env_options: Mapping[str, Any]) -> None:
        super().__init__(recipe, env_options)
        model, exploration = self._model, self._model.exploration_schedule
        model.exploration_schedule = lambda _: exploration(1 - model.num_timesteps / recipe.steps)
