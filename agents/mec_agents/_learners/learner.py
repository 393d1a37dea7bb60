"""What training needs of an algorithm. Checkpoints, resuming, validation and logs are not its concern."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar

import torch
from stable_baselines3.common.logger import Logger

from mec_agents._learners.soap import Soap
from mec_agents._models import build_policy
from mec_agents._network import SetNetwork
from mec_agents._recipe import Recipe
from mec_gym._for_agents import vec_env_core

_LEAST_SHARE_OF_RATE = 0.02


class DivergedError(ValueError):
    def __init__(self, *_: object) -> None:  # a sweep sends it between processes
        super().__init__(
            "Training diverged: the weights are not finite. Lower learning_rate, or use reward='dense'."
        )


@contextmanager
def without_denormals() -> Iterator[None]:
    """They slow a long run down. The env's rules need them, so only the updates go without."""
    torch.set_flush_denormal(True)
    try:
        yield
    finally:
        torch.set_flush_denormal(False)


class Learner(ABC):
    """Improves `policy`, an SB3 policy, and counts its env steps in `steps`.

    A checkpoint holds `steps`, the policy's weights and the tensors in the state of ``policy.optimizer``.
    For a resumed run to equal an unbroken one, nothing else may last from one call of `learn` to the next.

    Attributes
    ----------
    hyperparameters
        Each name with its default, whose type a given value must have. A number must be above 0, unless it
        is named in `may_be_zero`. ``learning_rate`` is required.
    policies
        The values of a recipe's ``policy`` that it can train.
    trains_critic
        Whether the network's value learns the rewards to come.
    """

    hyperparameters: ClassVar[Mapping[str, Any]]
    may_be_zero: ClassVar[tuple[str, ...]] = ("gamma", "gae_lambda", "ent_coef", "vf_coef")
    at_most_one: ClassVar[tuple[str, ...]] = ("gamma", "gae_lambda")
    policies: ClassVar[tuple[str, ...]] = ("set",)
    trains_critic: ClassVar[bool] = True
    policy: Any

    def __init__(self, recipe: Recipe, env_options: Mapping[str, Any]) -> None:
        self.recipe, self.steps = recipe, 0

    @abstractmethod
    def learn(self, until: int, seed: int, logger: Logger, report: Callable[[], None]) -> None:
        """Learn until `steps` reaches `until`, from new episodes. Call `report` whenever it has grown.

        All chance must come from `seed`, with which torch is already seeded.
        """

    def learning_rate(self) -> float:
        """Return the rate at `steps`, by the recipe's schedule."""
        left = max(_LEAST_SHARE_OF_RATE, 1 - self.steps / self.recipe.steps)
        return self.recipe.hyperparameters["learning_rate"] * (
            left if self.recipe.lr_schedule == "linear" else 1
        )


class SetLearner(Learner):
    """A start for algorithms of our own: a new set policy with SOAP, and `num_envs` episodes in `env`.

    `network` gives the scores of all actions and a value, for a tensor of observations. The hyperparameters
    must include ``batch_size`` and ``max_grad_norm``.
    """

    def __init__(self, recipe: Recipe, env_options: Mapping[str, Any]) -> None:
        super().__init__(recipe, env_options)
        if recipe.device not in ("cpu", "auto"):
            raise ValueError(f"{recipe.algorithm} runs on the CPU only. Leave out device={recipe.device!r}.")
        self.env = vec_env_core(recipe.num_envs, env_options)
        torch.manual_seed(recipe.seed % 2**32)
        episodes: Any = self.env.episodes
        self.policy = build_policy(recipe, episodes.num_actions, episodes.extra)
        self.network: SetNetwork = self.policy.mlp_extractor
        self.policy.optimizer = Soap(self.policy.parameters(), self.learning_rate())

    def seed_envs(self, seed: int) -> None:
        self.env.streams.seed({slot: seed + slot for slot in range(self.recipe.num_envs)})

    def set_rate(self, new_steps: int, most_warm_up_steps: int) -> float:
        """Set the learning rate for what `new_steps` more steps have shown. It rises at a run's start."""
        warm_up = min(most_warm_up_steps, self.recipe.steps / 20)
        rate = self.learning_rate() * min(1, (self.steps + new_steps) / warm_up)
        self.policy.optimizer.param_groups[0]["lr"] = rate
        return rate

    def batches(self, count: int) -> Sequence[torch.Tensor]:
        """Deal out that many samples at random, in batches of about ``batch_size``."""
        num_batches = max(1, round(count / self.recipe.hyperparameters["batch_size"]))
        return torch.randperm(count).tensor_split(num_batches) if count else ()

    def descend(self, loss: torch.Tensor) -> None:
        """Take one step of the optimiser."""
        self.network.zero_grad()
        loss.backward()
        most = self.recipe.hyperparameters["max_grad_norm"]
        if not torch.nn.utils.clip_grad_norm_(self.network.parameters(), most).isfinite():
            raise DivergedError
        self.policy.optimizer.step()
