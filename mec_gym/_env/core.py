"""What the single env and both vector envs share: options, resets, info and frames."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from mec_gym._checks import check_choice, check_integer
from mec_gym._env.feeds import Listed, make_feed
from mec_gym._env.keywords import ScenarioLike, Sizes
from mec_gym._env.options import check_keywords, given_instance
from mec_gym._env.rendering import RENDER_MODES, Viewer
from mec_gym._env.streams import Streams, Turns
from mec_gym._model.kernels.records import Array
from mec_gym._model.problem import Problem
from mec_gym._reports.views import chart_so_far
from mec_gym._tracks.cost_rewards import CostRewards
from mec_gym._tracks.extra_columns import shown_values
from mec_gym._tracks.layouts import Layout
from mec_gym._tracks.registry import get_track
from mec_gym._tracks.suites import Suite
from mec_gym._tracks.user_cost import Cost

Info = dict[str, Any]

# Enough steps that a checker's few random ones pass in silence.
_WATCHED_STEPS = 500
_MOST_SUBSTITUTED = 0.2


class EnvCore:
    """Episodes that are fed from a scenario. The arguments are those of `MecEnv`."""

    turns_type = Turns
    _user_rewards: CostRewards | None = None
    _extra_columns: tuple[str, ...] = ()

    def __init__(
        self,
        num_envs: int,
        /,
        scenario: ScenarioLike | None = None,
        num_tasks: Sizes | None = None,
        reward: str | None = None,
        observation: str = "guided",
        invalid_action: str = "substitute",
        suite: str | Suite | None = None,
        render_mode: str | None = None,
        track: str | None = None,
        env_version: int | None = None,
        cost: Cost | None = None,
        **options: Any,
    ) -> None:
        self.num_envs, self.track = check_integer("num_envs", num_envs, least=1), get_track(track, cost)
        check_keywords(self.track, scenario, options)
        self.render_mode = render_mode and check_choice("render_mode", render_mode, RENDER_MODES)
        rules = self.track.episodes_of(env_version)
        self._source = feed = make_feed(self.track, scenario, suite, num_tasks, options, rules.most_tasks)
        reward = rules.rewards[0] if reward is None else check_choice("reward", reward, rules.rewards)
        self.episodes = rules(
            self.num_envs,
            feed.max_tasks,
            reward if cost is None else "energy",
            observation,
            invalid_action,
            num_actions=feed.settle_actions(rules),
        )
        if cost is not None:
            self._extra_columns = tuple(next(feed.in_turn(np.random.default_rng(0))).extra)
            self._user_rewards = CostRewards(self.track, reward, self.num_envs, self._extra_columns)
            self.episodes.show_extra(self._extra_columns)
        layout = Layout(self.track, observation, env_version, self._extra_columns)
        self.observation_space, self.action_space = layout.spaces(self.episodes.num_actions)
        turns = None
        if isinstance(feed, Listed) and feed.suite is not None:
            turns = self.turns_type(self.num_envs, feed.suite, len(feed.instances))
        # A single env's generator is the user's to replace, so nothing may be drawn from it early.
        self.streams = Streams(self.num_envs, 1 if self.num_envs == 1 else 64, turns)
        self.places = np.full(self.num_envs, -1, np.int64)  # in the suite
        # A slot is whole once a reset of it has come to its end. Kernels must never step one that is not.
        self._is_whole, self.ready = np.zeros(self.num_envs, bool), False
        self._steps = self._substitutions = 0
        self._warned = False
        self._viewer = Viewer()

    def check_options(self, options: Mapping[str, Any] | None) -> None:
        """Refuse what `reset` would, before a new seed has changed anything."""
        given = given_instance(self.track, options)
        for instance in self._for_each_env(given).values() if given is not None else ():
            self._check_columns(self._source.adopt_at_reset(instance, 0, Streams(1, ahead=1)))

    def _for_each_env(self, given: Any) -> dict[int, Any]:
        """Return the reset option ``instance`` by slot. It is one for all, or a list with one for each."""
        if not isinstance(given, Sequence) or isinstance(given, str) or self.num_envs == 1 != len(given):
            return dict.fromkeys(range(self.num_envs), given)
        if len(given) != self.num_envs:
            raise ValueError(
                f"There are {len(given)} instances for {self.num_envs} envs. Give one, or one for each."
            )
        return dict(enumerate(given))

    def _check_columns(self, instance: Problem[Any]) -> Problem[Any]:
        if self._extra_columns:
            shown_values(instance, self._extra_columns)
        return instance

    def reset(self, slots: Array, options: Mapping[str, Any] | None = None) -> None:
        """Begin new episodes. Refused options change nothing, and any other failure demands a reset."""
        instance, store = given_instance(self.track, options), self.episodes.store
        given: dict[int, Problem[Any]] = {}
        if instance is not None:
            by_slot = self._for_each_env(instance)
            for slot in slots.tolist():
                given[slot] = self._check_columns(
                    self._source.adopt_at_reset(by_slot[slot], slot, self.streams)
                )
        was_ready, self.ready = self.ready, False
        self._is_whole[slots] = False
        for slot, adopted in given.items():
            store.load(slot, adopted)
        places = None if given else self._source.fill(store, slots, self.streams)
        self.places[slots] = -1 if places is None else places
        self.episodes.start(slots)
        if self._user_rewards is not None:
            self._user_rewards.start(self.episodes, slots)
        self._is_whole[slots] = True
        self.ready = was_ready or bool(self._is_whole.all())

    def branch(self, parents: Array) -> None:
        """Make each slot a copy of the slot that `parents` names for it, which must have been reset."""
        self.episodes.branch(parents)
        self.places[:] = self.places[parents]
        if self._user_rewards is not None:
            self._user_rewards.branch(parents)

    def demand_reset(self) -> None:
        self._is_whole[:], self.ready = False, False

    def leaves_none_broken(self, reset_mask: Array) -> bool:
        return bool((reset_mask | self._is_whole).all())

    def check_ready(self) -> None:
        if not self.ready:
            raise gym.error.ResetNeeded(
                "There is no episode yet, or the last reset failed. Call reset() first."
            )

    def step(self, actions: Any) -> None:
        self.check_ready()
        chosen, episodes = np.asarray(actions), self.episodes
        if chosen.dtype.kind not in "iu" or chosen.shape != episodes.actions.shape:
            raise ValueError(
                f"The actions must be {self.num_envs} whole numbers, one for each env, "
                f"not {chosen.dtype} of shape {chosen.shape}."
            )
        episodes.actions[:] = chosen
        self.advance()
        if not self._warned:
            moved = episodes.state["moved"]
            self.watch(np.count_nonzero(moved), np.count_nonzero(moved & episodes.state["substituted"]))

    def advance(self) -> None:
        """Take the episodes' actions. If a user's cost then fails, they went unpaid, and need a reset."""
        self.episodes.step()
        if self._user_rewards is not None:
            try:
                self._user_rewards.pay(self.episodes.state)
            except BaseException:
                self.demand_reset()
                raise

    def cost_info(self, slots: Any) -> Info:
        """Return a user's cost for some slots, or nothing without one."""
        return {} if self._user_rewards is None else {"cost": self._user_rewards.final_costs[slots].copy()}

    def watch(self, steps: Any, substitutions: Any) -> None:
        """Count steps, and warn once if the mask keeps being ignored."""
        self._steps += steps
        self._substitutions += substitutions
        if self._steps < _WATCHED_STEPS:
            return
        if not self._warned and self._substitutions > _MOST_SUBSTITUTED * self._steps:
            self._warned = True
            warnings.warn(
                f"Over {_MOST_SUBSTITUTED:.0%} of recent actions were masked, so the env replaced them "
                "(substituted), and scores are partly its own. Use the mask (MaskablePPO, "
                "info['action_mask'], MaskedDictObservation), or set invalid_action='raise'.",
                stacklevel=1,  # one place, so that many envs say it once
            )
        self._steps = self._substitutions = 0

    def info(self) -> Info:
        """Return each key's values for all slots."""
        return {**self.episodes.info(), "instance_index": self.places.copy(), **self.cost_info(...)}

    def first_info(self) -> Info:
        info = self.episodes.first_info()
        info["instance_index"] = self.places[0]
        if self._user_rewards is not None:
            info.update(self.cost_info(0))
        return info

    def reset_infos(self, slots: Array) -> list[Info]:
        """Return one dict for each of `slots`, which have just been reset."""
        return by_env({key: values[slots] for key, values in self.info().items()})

    def step_infos(self) -> list[Info]:
        """Return one dict for each slot, all of which have just moved."""
        return by_env(self.info())

    def instance(self, slot: int) -> Any:
        self.check_ready()
        return self.episodes.store.instance(slot)

    def attribute(self, name: str, slot: int) -> Any:
        """Return what a single env would have under this name."""
        if name == "instance":
            return self.instance(slot)
        if name == "observation_columns":
            return (*self.episodes.columns[self.episodes.observation], *self._extra_columns)
        if name in ("render_mode", "observation_space", "action_space"):
            return getattr(self, name)
        raise AttributeError(f"The envs of a native vector env have no attribute {name!r}.")

    def render(self, slot: int) -> Array | str | None:
        self.check_ready()
        if self.render_mode is None:
            return None
        chart = chart_so_far(self.track, self.episodes, slot)
        if self._user_rewards is not None:
            chart = chart._replace(title=self._user_rewards.title(self.episodes.state, slot))
        return self._viewer.render(self.render_mode, chart)

    def close(self) -> None:
        self._viewer.close()
        if self.streams.turns is not None:
            self.streams.turns.close()


def by_env(info: Mapping[str, Any]) -> list[Info]:
    return [dict(zip(info, row, strict=True)) for row in zip(*info.values(), strict=True)]
