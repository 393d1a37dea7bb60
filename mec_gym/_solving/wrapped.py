"""A model that plays behind the Gymnasium wrappers that it was trained behind."""

import copy
import functools
import itertools
import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from mec_gym._checks import check_choice, check_integer
from mec_gym._env.single import MecEnv
from mec_gym._model.problem import Problem
from mec_gym._solving.models import Model, Predictor, is_model
from mec_gym._solving.players import Play, Player
from mec_gym._solving.training_envs import changing_wrappers, first_env, layers
from mec_gym._tracks.registry import track_of

Wrap = Callable[[gym.Env[Any, Any]], gym.Env[Any, Any]]

_MOST_STEPS_A_TASK = 100


class _EnvOptions(NamedTuple):
    """What makes the env inside the wrappers."""

    num_actions: int
    observation: str
    env_version: int
    shows_extra: bool


class WrappedModel(Player):
    """A stable-baselines3 model with the wrappers that it was trained behind, for `solve` and `benchmark`.

    Each instance is played in an env of its own, inside fresh wrappers.

    Parameters
    ----------
    model
        The model, which is played greedily and with masks if it takes them.
    wrappers
        A function from an env to the wrapped env, such as a wrapper's class; or a list of those, innermost
        first. Wrappers that change only rewards may be left out.
    observation, env_version
        Those of the env inside the wrappers. They are needed only where the model's spaces do not tell.

    Examples
    --------
    >>> mec_gym.solve(instance, WrappedModel(model, lambda env: FrameStackObservation(env, 2)))
    """

    def __init__(
        self,
        model: Model,
        wrappers: Wrap | Sequence[Wrap],
        *,
        observation: str | None = None,
        env_version: int | None = None,
    ) -> None:
        if not is_model(model):
            raise ValueError(f"WrappedModel takes a stable-baselines3 model, not a {type(model).__name__}.")
        self._wrappers = list(wrappers) if isinstance(wrappers, Sequence) else [wrappers]
        if not all(map(callable, self._wrappers)):
            raise ValueError(
                "Give the wrappers as a function from an env to the wrapped env, or a list of those, such as "
                "lambda env: FrameStackObservation(env, 2). An env that is already wrapped will not do."
            )
        self._observation = observation and check_choice("observation", observation, ("guided", "raw"))
        self._env_version = env_version and check_integer("env_version", env_version, least=0)
        self._predictor, self._spaces = Predictor(model), (model.observation_space, model.action_space)
        self._trained_behind, env = changing_wrappers(model), first_env(model)
        self._inner_space = None if env is None else env.unwrapped.observation_space
        self._moments = [copy.deepcopy(each.obs_rms) for each in _normalisers(env)]
        self.__name__ = type(model).__name__
        self._found: dict[tuple[str, int, int], _EnvOptions] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_found": {}}

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))  # with what was found, unlike a pickle
        return twin

    def play(self, instances: Sequence[Problem[Any]]) -> list[Play]:
        return [self._episode(self._env(each, self._options(each)), each)[0] for each in instances]

    def check_serves(self, instance: Problem[Any]) -> None:
        self._options(instance)

    def _env(self, instance: Problem[Any], options: _EnvOptions) -> Any:
        own: dict[str, Any] = {"cost": _any_cost} if options.shows_extra else {}
        env: Any = MecEnv(
            instance,
            **track_of(instance).episodes.keywords_for(instance, options.num_actions),
            observation=options.observation,
            track=instance.track,
            env_version=options.env_version,
            **own,
        )
        env = functools.reduce(lambda inner, wrap: wrap(inner), self._wrappers, env)
        if not isinstance(env, gym.Env):
            raise ValueError(f"A wrapper returned a {type(env).__name__}. It must return a Gymnasium env.")
        for normaliser, moments in zip(_normalisers(env), self._moments, strict=False):
            normaliser.obs_rms = moments
        for normaliser in _normalisers(env):
            normaliser.update_running_mean = False
        return env

    def _episode(self, env: Any, instance: Problem[Any]) -> tuple[Play, list[Any]]:
        """Return the choices, and all that the model saw."""
        # A wrapper that draws noise gets its own for each instance, and the same in every run.
        seen, state = [env.reset(seed=_noise_seed(instance))[0]], None
        episodes = env.unwrapped._core.episodes
        substituted = 0
        for _ in range(_MOST_STEPS_A_TASK * (episodes.max_tasks + episodes.num_actions)):
            masks = env.get_wrapper_attr("action_masks")() if self._predictor.takes_masks else None
            action, state = self._predictor(seen[-1], masks, state)
            observation, _, terminated, truncated, _ = env.step(np.asarray(action)[()])
            substituted += int(episodes.state["substituted"][0])
            if episodes.state["finished"][0]:
                return Play(episodes.choices(0), len(seen), substituted), seen
            if terminated or truncated:
                break
            seen.append(copy.deepcopy(observation))
        raise ValueError("Behind its wrappers, the model did not place every task. Leave out any TimeLimit.")

    def _candidates(self, instance: Problem[Any]) -> Iterator[_EnvOptions]:
        """The env may have been larger than the instance, which is then padded."""
        track, actions = track_of(instance), self._spaces[1]
        counts = [*(actions.shape or ()), getattr(actions, "n", 0), *(self._spaces[0].shape or ())[:2]]
        if self._inner_space is not None:
            counts = list(self._inner_space.shape or ())[:1]
        needed = track.episodes.actions_needed(instance)
        for options in itertools.product(
            [count for count in dict.fromkeys([needed, *map(int, counts)]) if count >= needed],
            [self._observation] if self._observation else track.episodes.columns,
            track.env_versions if self._env_version is None else [self._env_version],
            [False, True] if self.objective.shown_columns(instance) else [False],
        ):
            yield _EnvOptions(*options)

    def _options(self, instance: Problem[Any]) -> _EnvOptions:
        needed = track_of(instance).episodes.actions_needed(instance)
        key = instance.track, needed, len(self.objective.shown_columns(instance))
        if key not in self._found:
            self._found[key] = self._search(instance)
        return self._found[key]

    def _search(self, instance: Problem[Any]) -> _EnvOptions:
        """Find the env that, inside the wrappers, has the model's spaces."""
        played: dict[_EnvOptions, list[Any]] = {}
        faults: list[str] = []
        for options in self._candidates(instance):
            try:
                env = self._env(instance, options)
            except Exception as error:  # wrappers that were written for another env may raise anything
                faults.append(f"they raise {type(error).__name__}: {error}")
                continue
            self._check_wrappers(env)
            spaces = env.observation_space, env.action_space
            if spaces != self._spaces or self._inner_space not in (None, env.unwrapped.observation_space):
                faults.append(f"they give {' and '.join(map(_described, spaces))}")
            elif not played or options.num_actions == next(iter(played)).num_actions:
                try:
                    played[options] = self._episode(env, instance)[1]
                except Exception as error:
                    faults.insert(0, f"an episode ends in {type(error).__name__}: {error}")
        if not played:
            raise ValueError(
                f"The model takes {' and '.join(map(_described, self._spaces))}. No env of the "
                f"{instance.track} track for {instance.num_tasks} tasks has those behind its wrappers: "
                f"{faults[0].rstrip('.')}. Give all its wrappers, and instances of its track and size."
            )
        (first, seen), *others = played.items()
        for other in (options for options, own in others if not data_equivalence(seen, own, exact=True)):
            name = "observation" if other.observation != first.observation else "env_version"
            raise ValueError(
                f"The model's spaces fit {name}={getattr(first, name)!r} and {name}={getattr(other, name)!r} "
                f"alike. Say which it was trained on, as WrappedModel(model, wrappers, {name}=...)."
            )
        return first

    def _check_wrappers(self, env: Any) -> None:
        given = (type(each).__name__ for each in layers(env))  # each search goes on where the last one ended
        if missing := [name for name in self._trained_behind if name not in given]:
            raise ValueError(
                f"The model's own env has the wrappers {', '.join(self._trained_behind)}, innermost first, "
                f"and {missing[0]} is missing from those given, or out of place. Give all, in that order. "
                "For a VecEnv's wrapper, pass a function of an observation and its info that does the same."
            )
        if any(each.obs_rms.count < 1 for each in _normalisers(env)):
            raise ValueError(
                "NormalizeObservation lacks the statistics of training, so the model would be scored on the "
                "wrong inputs. In your wrapping function, set its obs_rms to the one from training."
            )


def _noise_seed(instance: Problem[Any]) -> int:
    """Released results rest on the digest of an instance's cycles."""
    cycles = getattr(instance, "cycles", None)
    return instance._checksum() if cycles is None else zlib.crc32(cycles.tobytes())


def _any_cost(instance: Problem[Any], order: object) -> float:
    """An env shows the extra columns under any cost, and the user's own may be slow."""
    return 1.0


def _normalisers(env: Any) -> list[Any]:
    own = [] if env is None else layers(env)
    return [each for each in own if isinstance(each, gym.wrappers.NormalizeObservation)]


def _described(space: gym.Space[Any]) -> str:
    return f"Box{space.shape}" if isinstance(space, gym.spaces.Box) else " ".join(str(space).split())[:120]
