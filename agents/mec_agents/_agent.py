"""A trained policy as a method."""

import functools
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import torch

from mec_agents._decoding import Act, beam_search, sampling
from mec_agents._models import build_policy, torch_threads
from mec_agents._network import Array, OneSampleNetwork, SetNetwork, available
from mec_agents._runs import BEST, LATEST, read_run, shipped_run
from mec_agents.policy import SetPolicy, SetQPolicy
from mec_gym import Instance
from mec_gym._for_agents import (
    Episodes,
    Player,
    check_choice,
    check_integer,
    check_track,
    find_layout,
    get_track,
)

_MOST_COPIES = 4096


class Agent(Player):
    """Give it to `solve` or `benchmark`, or call it with an instance. `load` explains the options.

    A call returns the order; under fading, the order of the uploads followed by that of the downloads.
    """

    track = "order"  # for pickles from before there were others

    def __init__(
        self, policy: Any, *, samples: int = 1, beam: int = 1, polish: bool = False, seed: int = 0
    ) -> None:
        self._samples = check_integer("samples", samples, least=1, most=_MOST_COPIES)
        self._beam = check_integer("beam", beam, least=1, most=_MOST_COPIES)
        if samples > 1 and beam > 1:
            raise ValueError("Choose either samples or beam, not both.")
        self._policy, self._polish, self._seed = policy, polish, check_integer("seed", seed, least=0)
        space = policy.observation_space
        layout = find_layout(space, space.shape[0]) if len(space.shape or ()) == 2 else None
        if layout is None:
            raise ValueError(
                f"An agent needs the env's own observation, not {space}. Give solve() the model."
            )
        track, self._observation = layout.track, layout.observation
        if track.polish is None and (samples > 1 or beam > 1 or polish):
            raise ValueError(
                f"On the {track.name} track an agent plays greedily: samples, beam and polish would try out "
                "the future. Leave them out."
            )
        self.track, serves_any_size = track.name, isinstance(policy, SetPolicy | SetQPolicy)
        self._fixed_rows = None if serves_any_size else space.shape[0] - track.episodes.extra_actions
        self.training_seed: int | None = None

    def batch(self, instances: Sequence[Instance]) -> list[list[int]]:
        """Return what a call would for each instance, with one pass of the network a step for all of them."""
        sizes = (check_track(instance, self.track, "This agent").num_tasks for instance in instances)
        most_tasks = max(sizes, default=0)
        if self._fixed_rows and most_tasks > self._fixed_rows:
            raise ValueError(
                f"This MLP agent serves at most {self._fixed_rows} tasks, not {most_tasks}. "
                "Train it at that size, or use the set policy."
            )
        orders: list[list[int]] = [[] for _ in instances]
        for places in self._groups(instances, self._samples * self._beam):
            for place, order in zip(
                places, self._decode([instances[place] for place in places]), strict=True
            ):
                orders[place] = order
        return orders

    def act(self, observation: Array) -> int:
        """Return the greedy action for one observation of the track's env, of the kind that it trained on."""
        observation, expected = np.asarray(observation, np.float32), self._policy.observation_space.shape
        has_its_rows = self._fixed_rows is None or observation.shape[:1] == expected[:1]
        if observation.shape[1:] != expected[1:] or not has_its_rows:
            raise ValueError(
                f"This agent is for {self._observation!r} observations of the {self.track} track, of a shape "
                f"like {expected}, not {observation.shape}. Load the agent of the env's track."
            )
        return int(self._greedy(observation[None])[0])

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_one_sample_network"}

    @property
    def _layout(self) -> Any:
        space = self._policy.observation_space
        return find_layout(space, space.shape[0])

    @functools.cached_property
    def _one_sample_network(self) -> OneSampleNetwork | None:
        if self._fixed_rows or self._policy.device.type != "cpu":
            return None
        return OneSampleNetwork(next(each for each in self._policy.modules() if isinstance(each, SetNetwork)))

    def _greedy(self, observations: Array) -> Array:
        if len(observations) > 1 or self._one_sample_network is None:
            return self._scores(observations).argmax(1)
        legal = available(observations)
        if np.count_nonzero(legal) < 2:
            return legal.argmax(1)
        return self._one_sample_network(observations[0])[None].argmax(1)

    def _scores(self, observations: Array) -> Array:
        policy = self._policy
        with torch.no_grad(), torch_threads(1):
            inputs = torch.from_numpy(observations).to(policy.device)
            if hasattr(policy, "q_net"):
                scores = policy.q_net(inputs)
            else:
                scores = policy.action_net(
                    policy.mlp_extractor.forward_actor(policy.pi_features_extractor(inputs))
                )
        # An algorithm without masks has learned what the env does with a masked action, so it is left to it.
        masked = type(policy).__module__.startswith("sb3_contrib") or self._samples * self._beam > 1
        scores = scores.cpu().double().numpy()
        return np.where(available(observations), scores, -np.inf) if masked else scores

    def _decode(self, instances: list[Instance]) -> list[list[int]]:
        """Play copies of each instance, all of one size, and keep each one's best."""

        def scores_of(episodes: Episodes) -> Array:
            return self._scores(episodes.observe())

        def act(episodes: Episodes) -> Array:
            return self._greedy(episodes.observe())

        copies, size = self._samples * self._beam, self._fixed_rows or instances[0].num_tasks
        choose: Act = act
        if self._samples > 1:
            choose = sampling(scores_of, instances, self._samples, self._seed)
        elif self._beam > 1:
            choose = beam_search(scores_of, len(instances), self._beam)
        episodes = self._play([each for each in instances for _ in range(copies)], size, self._layout, choose)
        polish, orders = get_track(self.track).polish if self._polish else None, []
        for index, logs in enumerate(episodes.state["log_energy"].reshape(-1, copies)):
            # Of orders with one energy, most differ only where it does not matter.
            best_copies = np.unique(logs.round(9), return_index=True)[1][: None if polish else 1]
            candidates = [episodes.choices(index * copies + copy) for copy in best_copies]
            orders.append(polish(instances[index], candidates) if polish else candidates[0])
        return orders


def load(
    run: str | PathLike[str] | None = None,
    *,
    track: str | None = None,
    samples: int = 1,
    beam: int = 1,
    polish: bool = False,
    seed: int = 0,
    checkpoint: str = "best",
) -> Agent:
    """Open a shipped agent, or a folder that ``mec-gym train`` wrote. By default it is greedy.

    Parameters
    ----------
    track
        Whose shipped agent to open (``"order"`` by default). A run of another track is refused.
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
    stored = shipped_run(track) if run is None else read_run(Path(run))
    if track is not None and get_track(track).name != stored.recipe.track:
        raise ValueError(
            f"{run} was trained on the {stored.recipe.track} track, not the {track} track. "
            f"Use it with --track {stored.recipe.track}, or train one with --track {track}."
        )
    weights = stored.checkpoint(name)
    policy = build_policy(stored.recipe, stored.max_tasks)
    weights.load_weights(policy)
    agent = Agent(policy.eval(), samples=samples, beam=beam, polish=polish, seed=seed)
    agent.training_seed = stored.recipe.seed
    return agent
