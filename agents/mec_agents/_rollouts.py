"""Decoding where the future is hidden: before each step, the likeliest actions are tried on sampled futures.

Each candidate meets the same futures, and the policy plays on from it. Every further step corrects the critic
but adds luck, so a rollout ends where the futures at hand could no longer tell the candidates apart.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from mec_agents._branches import copies_of
from mec_agents._columns import Array
from mec_agents._network import SetNetwork, torch_threads
from mec_gym._for_agents import Episodes

_MOST_CANDIDATES = 4
_CANDIDATES_WITHIN = 10.0  # of the best score
_MOST_GAINS = 2 * 10**7  # of one decision's copies

# All of these are in log cost. They describe a candidate's gain over the greedy action.
_GAIN_PER_SCORE = 0.002  # what is expected before any rollout
_USUAL_SURPRISE = 0.012  # how far the truth usually is from that
_USUAL_LUCK = 0.1  # in one future
_CRITICS_ERROR = 0.004


def _gains(worths: Array) -> tuple[Array, Array]:
    """Return each candidate's mean gain over the first, and its variance. `worths` is also by future."""
    gains, count = worths - worths[0], worths.shape[1]
    # Two usual futures are counted in, since a few real ones may agree by chance.
    return gains.mean(1), (count * gains.var(1) + 2 * _USUAL_LUCK**2) / (count + 1) / count


class Rollouts:
    """Gives each episode's action. It reads nothing of an episode's real future.

    Parameters
    ----------
    learning
        The track's, which must be able to imagine futures.
    scores_of
        The policy's scores for some observations, and minus infinity for what is masked.
    critic
        The policy's network, if its value is the dense reward to come. Without one, rollouts go to the end.
    """

    def __init__(
        self,
        learning: Any,
        scores_of: Callable[[Array], Array],
        critic: SetNetwork | None,
        samples: int,
        seed: int,
    ) -> None:
        self._learning, self._scores_of, self._critic = learning, scores_of, critic
        self._samples, self._seed = samples, seed

    def __call__(self, episodes: Episodes) -> Array:
        most = _MOST_GAINS // (_MOST_CANDIDATES * 2 * episodes.max_tasks**2)
        if self._samples > most:
            raise ValueError(f"With {episodes.max_tasks} tasks, samples is at most {most}. Ask for fewer.")
        scores = self._scores_of(episodes.observe())
        actions = scores.argmax(1)
        for slot in np.flatnonzero(episodes.state["finished"] == 0):
            candidates = np.argsort(-scores[slot], kind="stable")[:_MOST_CANDIDATES]
            behind = scores[slot, candidates] - scores[slot].max()
            is_close = behind > -_CANDIDATES_WITHIN
            candidates, behind = candidates[is_close], behind[is_close]
            if len(candidates) > 1:
                gains, variances = self._roll_out(self._imagined(episodes, int(slot), candidates))
                trust = _USUAL_SURPRISE**2 / (_USUAL_SURPRISE**2 + variances)
                actions[slot] = candidates[np.argmax(trust * gains + (1 - trust) * _GAIN_PER_SCORE * behind)]
        return actions

    def _imagined(self, episodes: Episodes, slot: int, candidates: Array) -> Episodes:
        """Return a copy for each candidate and future, in which that candidate is about to go."""
        # Raw episodes keep no plans, which the dense reward needs.
        uses_critic = self._critic is not None and episodes.observation == "guided"
        copies = copies_of(
            episodes, np.full(len(candidates) * self._samples, slot), "dense" if uses_critic else None
        )
        self._learning.imagine(copies, self._samples, self._seed)
        copies.actions[:] = np.repeat(candidates, self._samples)
        return copies

    def _roll_out(self, copies: Episodes) -> tuple[Array, Array]:
        """Return each candidate's gain over the first, and the variance of that estimate."""
        state, estimates = copies.state, []
        copies.step()
        while not state["finished"].all():
            if self._critic is None or copies.reward != "dense":
                scores = self._scores_of(copies.observe())
            else:
                with torch.no_grad(), torch_threads(1):
                    scores, values = (
                        each.numpy() for each in self._critic(torch.from_numpy(copies.observe()))
                    )
                estimates.append((state["earned"] + values[:, 0]).reshape(-1, self._samples))
                if _gains(estimates[-1])[1][1:].mean() > _USUAL_SURPRISE**2:
                    gains, variances = _gains(np.mean(estimates[len(estimates) // 3 :], axis=0))
                    return gains, variances + _CRITICS_ERROR**2
            copies.actions[:] = scores.argmax(1)
            copies.step()
        return _gains(-self._learning.log_costs(copies).reshape(-1, self._samples))
