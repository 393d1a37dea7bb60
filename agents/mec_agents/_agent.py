"""A trained policy as a sequencer, with greedy, sampled and beam decoding."""

import zlib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import torch

from mec_agents._models import build_policy, torch_threads
from mec_agents._runs import BEST, LATEST, SHIPPED, read_run
from mec_agents.policy import SetPolicy, SetQPolicy
from mec_gym import OBSERVATION_COLUMNS, Instance
from mec_gym._checks import check_choice, check_integer
from mec_gym._model.instance import check_instance
from mec_gym._model.kernels.records import Array
from mec_gym._sequencers.search import Clock, Moves
from mec_gym._solving.models import batches, play
from mec_gym._tracks.order.episodes import Episodes

_MOST_COPIES = 4096
_HOTTEST = 6.0


class Agent:
    """A sequencer: call it with an instance to get an order. `load` makes one and explains the options."""

    def __init__(
        self, policy: Any, *, samples: int = 1, beam: int = 1, polish: bool = False, seed: int = 0
    ) -> None:
        self._samples = check_integer("samples", samples, least=1, most=_MOST_COPIES)
        self._beam = check_integer("beam", beam, least=1, most=_MOST_COPIES)
        if samples > 1 and beam > 1:
            raise ValueError("Choose either samples or beam, not both.")
        self._policy, self._polish, self._seed = policy, polish, check_integer("seed", seed, least=0)
        rows, width = policy.observation_space.shape
        self._observation = next(
            kind for kind, columns in OBSERVATION_COLUMNS.items() if len(columns) == width
        )
        self._fixed_rows = None if isinstance(policy, SetPolicy | SetQPolicy) else rows
        self.training_seed: int | None = None

    def __call__(self, instance: Instance) -> list[int]:
        return self.batch([instance])[0]

    def batch(self, instances: Sequence[Instance]) -> list[list[int]]:
        """Return an order for each instance, with one pass of the network a step for all of them."""
        most_tasks = max((check_instance(instance).num_tasks for instance in instances), default=0)
        if self._fixed_rows and most_tasks > self._fixed_rows:
            raise ValueError(
                f"This MLP agent serves at most {self._fixed_rows} tasks, not {most_tasks}. "
                "Train it at that size, or use the set policy."
            )
        orders: list[list[int]] = [[] for _ in instances]
        with torch.no_grad(), torch_threads(1):
            for places in batches(instances, self._samples * self._beam):
                for place, order in zip(
                    places, self._decode([instances[place] for place in places]), strict=True
                ):
                    orders[place] = order
        return orders

    def _scores(self, episodes: Episodes) -> torch.Tensor:
        policy = self._policy
        observation = torch.from_numpy(episodes.observe()).to(policy.device)
        if hasattr(policy, "q_net"):
            scores = policy.q_net(observation)
        else:
            scores = policy.action_net(
                policy.mlp_extractor.forward_actor(policy.pi_features_extractor(observation))
            )
        # An algorithm without masks has learned what the env does with a placed task, so it is left to it.
        masked = type(policy).__module__.startswith("sb3_contrib") or self._samples * self._beam > 1
        scores = scores.cpu().double()
        return scores.masked_fill(torch.from_numpy(episodes.free == 0), -torch.inf) if masked else scores

    def _decode(self, instances: list[Instance]) -> list[list[int]]:
        """Play copies of each instance, all of one size, and keep each one's best order."""
        copies, rows = self._samples * self._beam, self._fixed_rows or instances[0].num_tasks
        act = self._sampler(instances, rows) if self._samples > 1 else self._beam_search(len(instances))
        episodes = play([each for each in instances for _ in range(copies)], rows, self._observation, act)
        orders = []
        for index, logs in enumerate(episodes.state["log_transmit"].reshape(-1, copies)):
            # Of orders with one energy, most differ only where it does not matter.
            best_copies = np.unique(logs.round(9), return_index=True)[1][: None if self._polish else 1]
            candidates = [episodes.order(index * copies + copy) for copy in best_copies]
            orders.append(_polished(instances[index], candidates) if self._polish else candidates[0])
        return orders

    def _sampler(self, instances: list[Instance], rows: int) -> Any:
        # Seeded by the instance, so that an order does not depend on what else is in the batch.
        generators = [
            np.random.default_rng([self._seed, zlib.crc32(each._tasks.tobytes())]) for each in instances
        ]
        # The first copy is greedy, so sampling is never worse. Hot ones get past confident errors.
        temperatures = np.append(0, np.linspace(1, _HOTTEST, self._samples - 1))

        def act(episodes: Episodes) -> Array:
            noise = np.array([rng.gumbel(size=(self._samples, rows)) for rng in generators])
            noise *= temperatures[:, None]
            scores = self._scores(episodes).numpy().reshape(noise.shape)
            actions = (scores + noise).argmax(axis=2)
            if not episodes.state["placed"].any():
                # The first task matters most, so every other copy takes the next best one in turn.
                ranks = np.arange((self._samples + 1) // 2) % instances[0].num_tasks
                actions[:, ::2] = np.argsort(-scores[:, 0], kind="stable")[:, ranks]
            return actions.ravel()

        return act

    def _beam_search(self, count: int) -> Any:
        """Keep the likeliest prefixes, and always the greedy step of each in the leading half.

        So a beam is never worse than greedy, and variants of one prefix cannot crowd out all others.
        """
        width = self._beam
        totals = torch.full((count, width), -torch.inf, dtype=torch.float64)
        totals[:, 0] = 0

        def act(episodes: Episodes) -> Array:
            scores = self._scores(episodes)
            if width == 1:
                return scores.argmax(1).numpy()
            rows = scores.shape[1]
            extended = totals[..., None] + scores.log_softmax(1).reshape(count, width, rows)
            leaders = extended[:, : width // 2]
            is_best = torch.nn.functional.one_hot(leaders.argmax(2), rows).bool() & leaders.isfinite()
            ranking = torch.cat(
                [leaders.masked_fill(is_best, torch.inf), extended[:, width // 2 :]], 1
            ).flatten(1)
            kept = ranking.argsort(dim=1, descending=True, stable=True)[:, :width]
            totals[:] = extended.flatten(1).gather(1, kept)
            episodes.branch((kept // rows + width * torch.arange(count)[:, None]).flatten().numpy())
            return (kept % rows).flatten().numpy()

        return act


def _polished(instance: Instance, candidates: list[list[int]]) -> list[int]:
    """Descend from each candidate, and return the best result."""
    moves, orders = Moves(instance, Clock(None)), np.array(candidates)
    log_energies = [moves.descend(order) for order in orders]  # each changes in place
    return orders[np.argmin(log_energies)].tolist()


def load(
    run: str | PathLike[str] | None = None,
    *,
    samples: int = 1,
    beam: int = 1,
    polish: bool = False,
    seed: int = 0,
    checkpoint: str = "best",
) -> Agent:
    """Open the shipped agent, or a folder that ``mec-gym train`` wrote. By default it is greedy.

    Parameters
    ----------
    samples
        Keep the best, by true energy, of this many orders: the greedy one and others drawn with `seed`.
    beam
        Keep the best of a beam search of this width.
    polish
        Improve the order by insertion moves until none helps; after a search, each order that it found.
    checkpoint
        ``"best"`` on the validation instances, or ``"latest"``.

    Raises
    ------
    ValueError
        If a file is damaged or was made for another observation layout.
    """
    name = BEST if check_choice("checkpoint", checkpoint, ("best", "latest")) == "best" else LATEST
    stored = read_run(SHIPPED if run is None else Path(run))
    weights = stored.checkpoint(name)
    policy = build_policy(stored.recipe, stored.max_tasks)
    weights.load_weights(policy)
    agent = Agent(policy.eval(), samples=samples, beam=beam, polish=polish, seed=seed)
    agent.training_seed = stored.recipe.seed
    return agent
