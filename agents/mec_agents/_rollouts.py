"""Decoding under fading: before each transfer, the likeliest tasks are tried on sampled futures.

Each candidate meets the same futures, and the policy plays on from it. Every further step corrects the critic
but adds luck, so a rollout ends where the futures at hand could no longer tell the candidates apart.
"""

import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import torch

from mec_agents._branches import copies_of
from mec_agents._columns import Array
from mec_agents._futures import sample_futures
from mec_agents._network import SetNetwork, torch_threads
from mec_gym._for_agents import Episodes

_MOST_CANDIDATES = 4
_CANDIDATES_WITHIN = 10.0  # of the best score
_MOST_GAINS = 2 * 10**7  # of one decision's copies

# All of these are in log energy. They describe a candidate's gain over the greedy task.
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
    """Gives each episode's action. Of its fading it reads only the rows up to the present one.

    Parameters
    ----------
    scores_of
        The policy's scores for some observations, and minus infinity for what is masked.
    critic
        The policy's network, if its value is the dense reward to come. Without one, rollouts go to the end.
    """

    def __init__(
        self, scores_of: Callable[[Array], Array], critic: SetNetwork | None, samples: int, seed: int
    ) -> None:
        self._scores_of, self._critic, self._samples, self._seed = scores_of, critic, samples, seed

    def __call__(self, episodes: Episodes) -> Array:
        most = _MOST_GAINS // (_MOST_CANDIDATES * 2 * episodes.max_tasks**2)
        if self._samples > most:
            raise ValueError(f"With {episodes.max_tasks} tasks, samples is at most {most}. Ask for fewer.")
        scores = self._scores_of(episodes.observe())
        actions = scores.argmax(1)
        for slot in np.flatnonzero(episodes.state["finished"] == 0):
            candidates = np.argsort(-scores[slot], kind="stable")[:_MOST_CANDIDATES]
            behind = scores[slot, candidates] - scores[slot].max()
            candidates, behind = (
                candidates[behind > -_CANDIDATES_WITHIN],
                behind[behind > -_CANDIDATES_WITHIN],
            )
            if len(candidates) > 1:
                gains, variances = self._roll_out(self._imagined(episodes, int(slot), candidates))
                trust = _USUAL_SURPRISE**2 / (_USUAL_SURPRISE**2 + variances)
                actions[slot] = candidates[np.argmax(trust * gains + (1 - trust) * _GAIN_PER_SCORE * behind)]
        return actions

    def _imagined(self, episodes: Episodes, slot: int, candidates: Array) -> Episodes:
        """Return a copy for each candidate and future, in which that candidate is about to go."""
        store: Any = episodes.store
        count, now = int(store.systems["num_tasks"][slot]), int(episodes.state["placed"][slot])
        seen = store.fading[slot, : now + 1, :count].copy()
        # Seeded by what has been seen, so that a choice does not depend on what else is in the batch.
        rng = np.random.default_rng([self._seed, zlib.crc32(seen.tobytes())])
        futures = sample_futures(seen, store.correlations[slot], self._samples, 2 * count - now - 1, rng)
        # Raw episodes keep no plans, which the dense reward needs.
        uses_critic = self._critic is not None and episodes.observation == "guided"
        copies = copies_of(
            episodes, np.full(len(candidates) * self._samples, slot), "dense" if uses_critic else None
        )
        imagined: Any = copies.store
        imagined.fading[:, now + 1 : 2 * count, :count] = np.tile(futures, (len(candidates), 1, 1))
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
        return _gains(-state["log_energy"].reshape(-1, self._samples))
