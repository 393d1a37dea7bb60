"""PPO with one more term, from actions that were tried side by side, and with SOAP in place of Adam."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor
from torch.nn.functional import huber_loss

from mec_agents._learners.learner import SetLearner, without_denormals
from mec_agents._learners.paired_play import Experience, play
from mec_agents._recipe import Recipe

_USUAL_GAIN = 0.15  # in log cost, as is the next
_OUTLIER = 0.5
_WEIGHT_OF_LATER = 0.6  # it corrects the critic, but brings the luck back
_MOST_WARM_UP_STEPS = 50_000


def _tamed(gains: Tensor) -> Tensor:
    """Keep a deep fade from outweighing the rest of its batch."""
    return _OUTLIER / _USUAL_GAIN * torch.asinh(gains / _OUTLIER)


class PairedPpo(SetLearner):
    """A rollout is one whole episode in each env. Only the actions that were taken count as steps."""

    hyperparameters: ClassVar = {
        "learning_rate": 1.5e-3,
        "gae_lambda": 0.7,
        "ent_coef": 0.004,
        "vf_coef": 10.0,
        "max_grad_norm": 0.5,
        "batch_size": 1024,
        "n_epochs": 1,
        "clip_range": 0.2,
    }

    def __init__(self, recipe: Recipe, env_options: Mapping[str, Any]) -> None:
        if recipe.env["reward"] == "energy":
            raise ValueError(
                "PairedPPO needs a reward that is free of scale. Use reward='dense' or 'scaled'."
            )
        if "cost" in recipe.env:
            raise ValueError(
                "PairedPPO would call your cost for every action that it tries. Use algorithm='MaskablePPO'."
            )
        super().__init__(recipe, env_options)

    def learn(self, until: int, seed: int, logger: Logger, report: Callable[[], None]) -> None:
        self.seed_envs(seed)
        settings = self.recipe.hyperparameters
        while self.steps < until:
            self.env.reset(np.arange(self.recipe.num_envs, dtype=np.int64))
            seen = play(self.network, self.env.episodes, settings["gae_lambda"])
            size = len(seen.actions)
            rate = self.set_rate(size, _MOST_WARM_UP_STEPS)
            with without_denormals():
                for _ in range(settings["n_epochs"]):
                    for chosen in torch.randperm(size).tensor_split(max(1, size // settings["batch_size"])):
                        self._update(Experience(*(part[chosen] for part in seen)), logger)
            self.steps += size
            logger.record("train/learning_rate", rate)
            logger.dump(self.steps)
            report()

    def _update(self, seen: Experience, logger: Logger) -> None:
        settings = self.recipe.hyperparameters
        scores, values = self.network(seen.observations)
        log_chances, gains, clip = scores.log_softmax(1), _tamed(seen.later_gains), settings["clip_range"]
        ratios = (log_chances - seen.log_chances).gather(1, seen.actions[:, None])[:, 0].exp()
        later = torch.min(ratios * gains, ratios.clamp(1 - clip, 1 + clip) * gains).mean()
        at_once = (log_chances.exp() * _tamed(seen.gains)).sum(1).mean()
        entropy = -(log_chances.exp() * log_chances).sum(1).mean()
        error = 2 * huber_loss(values[:, 0], seen.returns, delta=_OUTLIER)
        loss = (
            settings["vf_coef"] * error - at_once - _WEIGHT_OF_LATER * later - settings["ent_coef"] * entropy
        )
        self.descend(loss)
        logger.record_mean("train/value_loss", error.item())
        logger.record_mean("train/entropy", entropy.item())
