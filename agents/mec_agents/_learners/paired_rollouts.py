"""Policy iteration from rollouts in pairs, for long episodes whose rewards are mostly the luck of what comes.

The policy plays greedily. Where it is in doubt, a fork of the episode takes another action and then plays on
beside it, against the same future. What the fork earns more is that action's gain, and the network learns
to rank the two by it, as in Lagoudakis and Parr (2003). It needs no critic and no teacher.
"""

import itertools
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from torch import Tensor
from torch.nn.functional import softplus

from mec_agents._branches import copies_of, copy_slots
from mec_agents._columns import Array
from mec_agents._learners.learner import DivergedError, SetLearner, without_denormals
from mec_agents._recipe import Recipe
from mec_gym._for_agents import Episodes

_SHARE_OF_REWARD = 0.1  # gains far below a step's usual reward matter little, however sure they are
_MOST_WARM_UP_STEPS = 500_000


class Trials(NamedTuple):
    """By fork: what was seen, the policy's own action and the other one, and the other's gain."""

    observations: Tensor
    actions: Tensor
    gains: Tensor


def _rewards(episodes: Episodes) -> Array:
    """Take the episodes' actions, and return what each earns by them."""
    running = episodes.state["finished"] == 0
    episodes.step()
    return np.where(running, episodes.state["reward"], 0)


class PairedRollouts(SetLearner):
    """A round is one whole episode in each env. The forks' steps count as steps too.

    At each step `forks` forks begin, and each lasts `horizon` steps. They are drawn by the policy's chances
    at `temperature`. After a round, the network is shown the trials of the last `memory` rounds once.
    """

    hyperparameters: ClassVar = {
        "learning_rate": 3e-3,
        "forks": 16,
        "horizon": 48,
        "temperature": 1.0,
        "memory": 3,
        "batch_size": 512,
        "max_grad_norm": 1.0,
    }
    trains_critic = False

    def __init__(self, recipe: Recipe, env_options: Mapping[str, Any]) -> None:
        if "cost" in recipe.env:
            raise ValueError(
                "PairedRollouts would call your cost in every fork. Use algorithm='MaskablePPO'."
            )
        super().__init__(recipe, env_options)

    def learn(self, until: int, seed: int, logger: Logger, report: Callable[[], None]) -> None:
        self.seed_envs(seed)
        rng, settings = np.random.default_rng(seed), self.recipe.hyperparameters
        rounds: deque[Trials] = deque(maxlen=settings["memory"])
        while self.steps < until:
            self.env.reset(np.arange(self.recipe.num_envs, dtype=np.int64))
            trials, size = self.play(self.env.episodes, rng)
            rounds.append(trials)
            rate = self.set_rate(size, _MOST_WARM_UP_STEPS)
            known = Trials(*map(torch.cat, zip(*rounds, strict=True)))
            with without_denormals():
                for chosen in self.batches(len(known.gains)):
                    self._update(Trials(*(part[chosen] for part in known)), logger)
            self.steps += size
            logger.record("train/learning_rate", rate)
            logger.dump(self.steps)
            report()

    def play(self, episodes: Episodes, rng: np.random.Generator) -> tuple[Trials, int]:
        """Play episodes that have just begun to their ends. Return the trials, and the number of steps."""
        width, horizon = (self.recipe.hyperparameters[name] for name in ("forks", "horizon"))
        forks = copies_of(episodes, np.zeros(horizon * width, np.int64))
        forks.state["finished"] = True
        # Forks are kept in a ring: those of one step take the places of those that began `horizon` ago.
        ring, parents = (
            np.arange(horizon * width).reshape(horizon, width),
            np.zeros((horizon, width), np.int64),
        )
        fading_out = np.minimum(1, 2 * (1 - np.arange(horizon) / horizon))  # late rewards are mostly chance
        earned, lengths, num_fork_steps = np.zeros(len(episodes.state)), np.zeros(len(episodes.state)), 0
        begun: list[tuple[Array, Array, Array]] = []
        gains: list[Array] = []
        sums = np.zeros((horizon, width))
        for step in itertools.count():
            if episodes.state["finished"].all() and forks.state["finished"].all():
                break
            place = step % horizon
            forks.state["finished"][ring[place]] = True
            self._choose(forks)
            observations, log_chances = self._choose(episodes)
            slots, others = self._doubts(episodes, log_chances, rng)
            begun.append((slots, observations[slots], np.column_stack([episodes.actions[slots], others])))
            copy_slots(episodes, slots, forks, ring[place, : len(slots)])
            forks.actions[ring[place, : len(slots)]], parents[place, : len(slots)] = others, slots
            gains.append(sums[place].copy())
            sums[place] = 0

            lengths += episodes.state["finished"] == 0
            num_fork_steps += int(np.count_nonzero(forks.state["finished"] == 0))
            rewards, ages = _rewards(episodes), (step - np.arange(horizon)) % horizon
            sums += fading_out[ages, None] * (_rewards(forks)[ring] - rewards[parents])
            earned += rewards
        gains = [*gains, *np.roll(sums, -step, axis=0)][horizon:]
        slots, observations, actions = map(np.concatenate, zip(*begun, strict=True))
        found = np.concatenate([each[: len(at[0])] for each, at in zip(gains, begun, strict=True)])
        # Each episode's gains are in its own unit, so that no kind of problem outweighs the others.
        sizes = np.bincount(slots, np.abs(found))[slots] / np.bincount(slots)[slots]
        units = sizes + _SHARE_OF_REWARD * np.abs(earned / lengths)[slots]
        telling = found != 0
        parts = observations[telling], actions[telling], (found[telling] / units[telling]).astype(np.float32)
        return Trials(*map(torch.from_numpy, parts)), int(lengths.sum() + num_fork_steps)

    def _choose(self, episodes: Episodes) -> tuple[Array, Array]:
        """Set the greedy actions. Return the observations, and each action's log chance."""
        observations, running = episodes.observe(), episodes.state["finished"] == 0
        log_chances = np.zeros(episodes.free.shape, np.float32)
        if running.any():
            with torch.no_grad():
                log_chances[running] = (
                    self.network(torch.from_numpy(observations[running]))[0].log_softmax(1).numpy()
                )
        if np.isnan(log_chances).any():
            raise DivergedError
        episodes.actions[:] = log_chances.argmax(1)
        return observations, log_chances

    def _doubts(
        self, episodes: Episodes, log_chances: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Draw the slots to fork, and a legal action for each that the policy has passed over."""
        settings = self.recipe.hyperparameters
        passed_over = (episodes.free != 0) & (episodes.state["finished"] == 0)[:, None]
        passed_over[np.arange(len(passed_over)), episodes.actions] = False
        slots, actions = passed_over.nonzero()
        keys = log_chances[passed_over] / settings["temperature"] + rng.gumbel(size=len(slots))
        drawn = np.argsort(-keys)[: settings["forks"]]
        return slots[drawn], actions[drawn]

    def _update(self, trials: Trials, logger: Logger) -> None:
        """The loss is least where an action leads by the log of its mean gain over its mean loss."""
        own, other = self.network(trials.observations)[0].gather(1, trials.actions).T
        loss = (trials.gains.abs() * softplus(trials.gains.sign() * (own - other))).mean()
        self.descend(loss)
        logger.record_mean("train/loss", loss.item())
