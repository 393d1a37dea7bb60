"""A trained policy as a method."""

import functools
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import ArrayLike
from scipy.special import softmax
from stable_baselines3.common.policies import BasePolicy

from mec_agents._columns import Array
from mec_agents._decoding import Act, beam_search, sampling
from mec_agents._network import OneSampleNetwork, SetNetwork, available, torch_threads
from mec_agents._ranges import RangeMonitor
from mec_agents._rollouts import Rollouts
from mec_gym._for_agents import Episodes, Player, check_integer, find_layout, get_track

_MOST_COPIES = 4096
_MADE_ON_DEMAND = ("_layout", "_fixed_actions", "_one_sample_network", "_first_version", "_stand_in")


def _allowed(observations: Array, action_mask: ArrayLike | None) -> Array:
    """Return the actions that both the env and a user's mask allow, or refuse if there are none."""
    if not np.isfinite(observations).all():
        raise ValueError("The observation has values that are not finite. Pass on the env's own, unchanged.")
    allowed = available(observations)
    if action_mask is not None:
        mask = np.asarray(action_mask)
        if mask.shape != allowed.shape or not np.isin(mask, (0, 1)).all():
            raise ValueError(
                f"action_mask must have the shape {allowed.shape} and hold 0 or 1 for each action, as "
                f"info['action_mask'] does. It is {mask.dtype} of shape {mask.shape}."
            )
        allowed &= mask == 1
    if len(stuck := np.flatnonzero(~allowed.any(-1))):
        where = f" in observation {stuck[0]}" if allowed.ndim == 2 else ""
        raise ValueError(
            f"No action is allowed{where}: the episode has ended, or action_mask forbids every legal one. "
            "Reset the env, or allow a legal action."
        )
    return allowed


class Agent(Player):
    """Give it to `solve` or `benchmark`, or call it with an instance. `load` explains the options.

    A call returns the episode's choices: an order, the uploads' order followed by the downloads' where the
    two may differ, or each task's place.

    Attributes
    ----------
    track
        The name of the track that it plays.
    version
        The version of a shipped agent, and None for any other.
    """

    # Older pickles lack these.
    track = get_track().name
    version: int | None = None
    _monitor: RangeMonitor | None = None
    _load_first_version: "Callable[[], Agent] | None" = None
    _num_futures = 1
    _has_dense_critic = False
    _training_cost: str | None = None  # the name of a user's, for a benchmark's notes

    def __init__(
        self, policy: BasePolicy, *, samples: int = 1, beam: int = 1, polish: bool = False, seed: int = 0
    ) -> None:
        self._samples = check_integer("samples", samples, least=1, most=_MOST_COPIES)
        self._beam = check_integer("beam", beam, least=1, most=_MOST_COPIES)
        if samples > 1 and beam > 1:
            raise ValueError("Choose either samples or beam, not both.")
        self._policy: Any = policy
        self._polish, self._seed = polish, check_integer("seed", seed, least=0)
        space: Any = policy.observation_space
        layout = find_layout(space, space.shape[0]) if len(space.shape or ()) == 2 else None
        if layout is None:
            raise ValueError(
                f"An agent needs the env's own observation, not {space}. Give solve() the model."
            )
        track, learning = layout.track, layout.track.learning
        if learning.imagine is not None:
            if beam > 1 or polish:
                raise ValueError(
                    f"On the {track.name} track, beam and polish would try out the real future. Use samples "
                    "(agent+sample16), which tries sampled futures."
                )
            self._samples, self._num_futures = 1, self._samples
        elif (samples * beam > 1 and learning.log_costs is None) or (polish and track.polish is None):
            raise ValueError(
                f"On the {track.name} track an agent decides each step once, since a second try would know "
                "the future. Leave out samples, beam and polish."
            )
        self.track = track.name
        self.training_seed: int | None = None

    def play(self, instances: Sequence[Any]) -> list[Any]:
        """Play an episode on each instance, with one pass of the network a step for all of them."""
        rules, most_actions = self._layout.episodes, self._layout.most_actions(instances)
        if self._fixed_actions and most_actions > self._fixed_actions:
            raise ValueError(
                f"This MLP agent serves at most {rules.room(self._fixed_actions)}, not "
                f"{rules.room(most_actions)}. Train it at that size, or use the set policy."
            )
        plays: dict[int, Any] = {}
        faults: list[str] = []
        copies = self._samples * self._beam
        for places in self._groups(instances, copies):
            group = [instances[place] for place in places]
            episodes = self._layout.holding(
                [each for each in group for _ in range(copies)], self._fixed_actions
            )
            faults += self._monitor.faults(episodes.observe()[::copies]) if self._monitor else []
            plays.update(zip(places, self._decode(group, episodes), strict=True))
        if self._monitor:
            self._monitor.record(faults)
        return [plays[place] for place in range(len(instances))]

    def act(self, observation: Array) -> int:
        """Return the greedy action for one observation of the track's env, of the kind that it trained on."""
        observation = np.asarray(observation, np.float32)
        agent = self._agent_for(observation.shape)
        if agent._monitor:
            agent._monitor.watch_step(observation)
        return int(agent._greedy(observation[None])[0])

    def probabilities(self, observation: ArrayLike, action_mask: ArrayLike | None = None) -> Array:
        """Return the policy's chance of each action, to sample, to guide a search or to explain a choice.

        They add up to 1, and are 0 where masked. The likeliest action is the one that `act` takes, except
        that an MLP which trained without masks may take a masked one. A DQN gives 1 to its best action.
        `samples`, `beam` and `polish` play no part.

        Parameters
        ----------
        observation
            One of the env's, or a batch of them. A batch gives a row for each.
        action_mask
            1 for each action that may be taken, such as ``info["action_mask"]`` or a stricter one of your
            own. What the env forbids is masked in any case, since the observation shows it.
        """
        try:
            observations = np.array(observation, np.float32)
        except (TypeError, ValueError):
            raise ValueError(
                "The observation must be an array of numbers, as the env gives it, without its info."
            ) from None
        shape = observations.shape[1:] if observations.ndim == 3 else observations.shape
        agent, allowed = self._agent_for(shape), _allowed(observations, action_mask)
        if not allowed.size:
            return np.zeros(allowed.shape)
        scores = agent._scores(observations.reshape(-1, *shape)).reshape(allowed.shape)
        scores = np.where(allowed, scores, -np.inf)
        if hasattr(agent._policy, "q_net"):
            return (np.arange(shape[0]) == scores.argmax(-1)[..., None]).astype(np.float64)
        return softmax(scores, axis=-1)

    def _agent_for(self, shape: tuple[int, ...]) -> "Agent":
        """Return the agent that takes observations of this shape: this one, or else its first version."""
        if self._takes(shape):
            return self
        if self._first_version is not None and self._first_version._takes(shape):
            return self._stand_in
        raise ValueError(
            f"This agent is for the {self.track} track, and takes {self._layout.observation!r} observations "
            f"of {self._layout.env_id}, of a shape like {self._policy.observation_space.shape}, not {shape}. "
            "Load the agent of the env's track and version."
        )

    def _takes(self, shape: tuple[int, ...]) -> bool:
        expected = self._policy.observation_space.shape
        return shape == expected or (self._fixed_actions is None and shape[1:] == expected[1:])

    @functools.cached_property
    def _first_version(self) -> "Agent | None":
        return self._load_first_version() if self._load_first_version else None

    @functools.cached_property
    def _stand_in(self) -> "Agent":
        """The first version, for a program that was written when that was the only one. It is said once."""
        first = self._first_version
        assert first is not None
        warnings.warn(
            f"This observation is of {first._layout.env_id}, so version 1 of the {self.track} agent plays. "
            f"Version {self.version} needs {self._layout.env_id}. Make that env, or say "
            f"load(track={self.track!r}, version=1).",
            stacklevel=5,
        )
        return first

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in _MADE_ON_DEMAND}

    @functools.cached_property
    def _layout(self) -> Any:
        space = self._policy.observation_space
        return find_layout(space, space.shape[0])

    @functools.cached_property
    def _fixed_actions(self) -> int | None:
        """The number of actions of a policy that serves no other."""
        return None if hasattr(self._policy, "as_sequencer") else self._policy.observation_space.shape[0]

    @property
    def _cpu_set_network(self) -> SetNetwork | None:
        if self._fixed_actions or self._policy.device.type != "cpu":
            return None
        return next(each for each in self._policy.modules() if isinstance(each, SetNetwork))

    @functools.cached_property
    def _one_sample_network(self) -> OneSampleNetwork | None:
        return None if (network := self._cpu_set_network) is None else OneSampleNetwork(network)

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
        searches = self._samples * self._beam * self._num_futures > 1
        masked = searches or type(policy).__module__.startswith("sb3_contrib")
        scores = scores.cpu().double().numpy()
        return np.where(available(observations), scores, -np.inf) if masked else scores

    def _decoding(self, instances: list[Any]) -> Act:
        """Return what chooses the actions in all copies of these instances."""

        def scores_of(episodes: Episodes) -> Array:
            return self._scores(episodes.observe())

        if self._samples > 1:
            return sampling(scores_of, instances, self._samples, self._seed)
        if self._beam > 1:
            return beam_search(scores_of, len(instances), self._beam)
        if self._num_futures > 1:
            critic = self._cpu_set_network if self._has_dense_critic else None
            return Rollouts(self._layout.track.learning, self._scores, critic, self._num_futures, self._seed)
        return lambda episodes: self._greedy(episodes.observe())

    def _decode(self, instances: list[Any], episodes: Episodes) -> list[Any]:
        """Play the begun copies of each instance. Return its best choices, with its first copy's counts."""
        plays, copies = self._finish(episodes, self._decoding(instances)), self._samples * self._beam
        if copies == 1 and not self._polish:
            return plays
        log_costs = self._layout.track.learning.log_costs(episodes).reshape(-1, copies)
        best = []
        for index, instance in enumerate(instances):
            tried = plays[index * copies : (index + 1) * copies]
            choices = self._best_of(instance, [play.choices for play in tried], log_costs[index])
            best.append(tried[0]._replace(choices=choices))
        return best

    def _best_of(self, instance: Any, candidates: list[list[int]], log_costs: Array) -> list[int]:
        """Return the candidate of least cost, or the best that polishing makes of them."""
        track = get_track(self.track, self.objective)
        if self.objective.function is not None and track.score_orders:  # episodes know only our own cost
            log_costs = np.log(track.score_orders(instance, np.array(candidates, np.int64)))
        # Of orders with one cost, most differ only where it does not matter.
        ranked = [candidates[place] for place in np.unique(log_costs.round(9), return_index=True)[1]]
        return track.polish(instance, ranked) if self._polish and track.polish else ranked[0]
