"""REINFORCE with a shared baseline (Kool et al., 2019): copies of one instance are judged against each other.

It needs no critic, and how hard an instance is drops out of every comparison.
"""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor

from mec_agents._columns import Array
from mec_agents._learners.learner import SetLearner, without_denormals
from mec_agents._recipe import Recipe

_USUAL_GAIN = 0.3  # in log cost, times the number of steps
_OUTLIER = 3.0  # in usual gains
_SMALL_GRADIENT = 0.15
_MOST_WARM_UP_STEPS = 30_000


class _Step(NamedTuple):
    """Copies that have acted alike share a state. `states` gives that of each of `slots`."""

    observations: Array
    log_chances: Array
    slots: Array
    states: Array
    actions: Array


class _Samples(NamedTuple):
    """By state: the summed advantage of the copies that took each action, and how many copies were there."""

    observations: Tensor
    log_chances: Tensor
    advantages: Tensor
    visits: Tensor


class Reinforce(SetLearner):
    """A rollout is one whole episode in each env, on ``num_envs / copies`` instances."""

    hyperparameters: ClassVar = {
        "learning_rate": 3e-3,
        "copies": 8,
        "ent_coef": 0.01,
        "batch_size": 512,
        "clip_range": 0.3,
        "max_grad_norm": 1.0,
    }
    trains_critic = False

    def __init__(self, recipe: Recipe, env_options: Mapping[str, Any]) -> None:
        if recipe.env["reward"] == "energy":
            raise ValueError(
                "REINFORCE needs a reward that is free of scale. Use reward='scaled' or 'dense'."
            )
        self._copies = recipe.hyperparameters["copies"]
        if self._copies < 2 or recipe.num_envs % self._copies:
            raise ValueError(
                f"REINFORCE compares copies of an instance, so copies must be 2 or more and divide num_envs. "
                f"They are {self._copies} and {recipe.num_envs}: change one of them."
            )
        super().__init__(recipe, env_options)

    def learn(self, until: int, seed: int, logger: Logger, report: Callable[[], None]) -> None:
        self.seed_envs(seed)
        rng = np.random.default_rng(seed)
        while self.steps < until:
            steps, returns, lengths = self._play(rng)
            size = int(lengths.sum())
            rate = self.set_rate(size, _MOST_WARM_UP_STEPS)
            samples = self._samples(steps, self._advantages(returns, lengths), rng)
            with without_denormals():
                for chosen in self.batches(len(samples.visits)):
                    self._update(_Samples(*(part[chosen] for part in samples)), logger)
            self.steps += size
            logger.record("rollout/ep_rew_mean", returns.mean())
            logger.record("train/learning_rate", rate)
            logger.dump(self.steps)
            report()

    def _play(self, rng: np.random.Generator) -> tuple[list[_Step], Array, Array]:
        """Return the steps, and each episode's return and length."""
        episodes, count = self.env.episodes, self.recipe.num_envs
        paths = np.arange(count, dtype=np.int64) // self._copies
        self.env.reset(np.arange(count // self._copies, dtype=np.int64))
        self.env.branch(paths)
        steps, returns, lengths = [], np.zeros(count), np.zeros(count)
        while len(slots := np.flatnonzero(episodes.state["finished"] == 0)):
            _, firsts, states = np.unique(paths[slots], return_index=True, return_inverse=True)
            observations = episodes.observe()[slots[firsts]]
            with torch.no_grad():
                log_chances = self.network(torch.from_numpy(observations))[0].log_softmax(1).numpy()
            below = np.exp(log_chances).cumsum(1, dtype=np.float64)[states]
            actions = (below > rng.random((len(slots), 1)) * below[:, -1:]).argmax(1)
            episodes.actions[slots] = actions
            self.env.advance()
            steps.append(_Step(observations, log_chances, slots, states, actions))
            paths[slots] = states * episodes.num_actions + actions
            returns[slots] += episodes.state["reward"][slots]
            lengths[slots] += 1
        return steps, returns, lengths

    def _advantages(self, returns: Array, lengths: Array) -> Array:
        """One choice moves a long episode's cost by less, so length scales it. Outliers are tamed."""
        by_instance = returns.reshape(-1, self._copies)
        gains = (by_instance - by_instance.mean(1, keepdims=True)).ravel() * lengths / _USUAL_GAIN
        tamed = (_OUTLIER * np.arcsinh(gains / _OUTLIER)).reshape(-1, self._copies)
        return (tamed - tamed.mean(1, keepdims=True)).ravel()

    def _entropy_weight(self) -> float:
        settings = self.recipe.hyperparameters
        return settings["ent_coef"] * max(0.1, self.learning_rate() / settings["learning_rate"])

    def _samples(self, steps: list[_Step], advantages: Array, rng: np.random.Generator) -> _Samples:
        """Most states have next to no gradient. Few of those are kept, and count for more."""
        parts = []
        for step in steps:
            chances, visits = np.exp(step.log_chances), np.bincount(step.states)
            summed = np.zeros_like(chances)
            np.add.at(summed, (step.states, step.actions), advantages[step.slots].astype(np.float32))
            gradients = np.abs(summed - summed.sum(1, keepdims=True) * chances).sum(1)
            gradients += 3 * self._entropy_weight() * visits * (1 - chances.max(1))
            shares = np.minimum(1, gradients / _SMALL_GRADIENT)
            kept = np.flatnonzero(rng.random(len(shares)) < shares)
            weighted = summed[kept] / shares[kept, None], visits[kept] / shares[kept]
            parts.append((step.observations[kept], step.log_chances[kept], *weighted))
        joined = (np.concatenate(part, dtype=np.float32) for part in zip(*parts, strict=True))
        return _Samples(*map(torch.from_numpy, joined))

    def _update(self, samples: _Samples, logger: Logger) -> None:
        """A rollout serves several updates, so ratios of chances are clipped as in PPO."""
        settings = self.recipe.hyperparameters
        log_chances = self.network(samples.observations)[0].log_softmax(1)
        ratios = (log_chances - samples.log_chances).clamp(-5, 5).exp()
        clipped = ratios.clamp(1 - settings["clip_range"], 1 + settings["clip_range"])
        gains = torch.min(ratios * samples.advantages, clipped * samples.advantages).sum(1)
        entropies = -(log_chances.exp() * log_chances).sum(1) * samples.visits
        self.descend(-(gains + self._entropy_weight() * entropies).mean())
        logger.record_mean("train/entropy", (entropies.sum() / samples.visits.sum()).item())
