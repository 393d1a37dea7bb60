"""The wrappers that a stable-baselines3 model was trained behind, as far as its own env shows them."""

import copy
import re
from collections.abc import Iterator
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from mec_gym._sources.seeding import generators_kept

# They change neither what a model sees nor what its actions do. `VecNormalize` is played by its statistics.
_HARMLESS = {
    *("OrderEnforcing", "PassiveEnvChecker", "TimeLimit", "Autoreset", "RecordEpisodeStatistics", "Monitor"),
    *("RecordVideo", "RenderCollection", "HumanRendering", "NormalizeReward"),
    *("VecMonitor", "VecNormalize", "VecCheckNan", "VecVideoRecorder"),
}
_PROBE_STEPS = 60


def layers(env: Any) -> list[Any]:
    """Return the wrappers of a Gymnasium env or of a `VecEnv`, innermost first."""
    inner = vars(env).get("env" if isinstance(env, gym.Wrapper) else "venv")
    return [] if inner is None else [*layers(inner), env]


def _is_harmless(kind: type) -> bool:
    if kind.__name__ in _HARMLESS and kind.__module__.startswith(("gymnasium.", "stable_baselines3.")):
        return True
    kept = (getattr(kind, name, None) is getattr(gym.RewardWrapper, name) for name in ("step", "reset"))
    return all(kept) and not hasattr(kind, "action_masks")


def _copied(env: Any) -> Any:
    """Copy an env without its harmless wrappers, which may hold open files."""
    if not isinstance(env, gym.Wrapper):
        return copy.deepcopy(env)
    inner = _copied(env.env)
    if _is_harmless(type(env)):
        return inner
    return copy.deepcopy(env, {id(env.env): inner, id(env.unwrapped): inner.unwrapped})


def _copied_vector(env: Any) -> Any:
    """Do the same for a `VecEnv`, whose wrappers `deepcopy` cannot rebuild."""
    if not layers(env):
        return copy.deepcopy(env, {id(each): _copied(each) for each in vars(env).get("envs", ())})
    inner = _copied_vector(env.venv)
    if _is_harmless(type(env)):
        return inner
    twin, of_its_class = object.__new__(type(env)), env.class_attributes
    vars(twin).update(copy.deepcopy(vars(env), {id(env.venv): inner, id(of_its_class): of_its_class}))
    return twin


def _probe(env: Any) -> Iterator[Any]:
    """Yield what a copy of a Gymnasium env shows under random legal actions."""
    env, rng, ended = _copied(env), np.random.default_rng(0), True
    for step in range(_PROBE_STEPS):
        if ended:
            yield env.reset(seed=step)[0]
        yield (mask := np.asarray(env.get_wrapper_attr("action_masks")(), bool))
        action = rng.choice(np.flatnonzero(mask))
        observation, _, ended, _, _ = env.step(action)
        yield observation


def _probe_vector(env: Any) -> Iterator[Any]:
    env, rng = _copied_vector(env), np.random.default_rng(0)
    env.unwrapped.seed(0)
    env.unwrapped.set_options(None)
    yield env.reset()
    for _ in range(_PROBE_STEPS):
        yield env.step(
            np.array([rng.choice(np.flatnonzero(mask)) for mask in env.env_method("action_masks")])
        )[0]


def _changes_play(wrapper: Any) -> bool:
    """A wrapper of no telling class, such as one that shapes rewards, is tried beside the env inside it."""
    if _is_harmless(type(wrapper)):
        return False
    if isinstance(wrapper, gym.ObservationWrapper | gym.ActionWrapper):
        return True
    probe, inner = (
        (_probe, wrapper.env) if isinstance(wrapper, gym.Wrapper) else (_probe_vector, wrapper.venv)
    )
    try:
        with generators_kept():
            return not data_equivalence(list(probe(wrapper)), list(probe(inner)), exact=True)
    except Exception:  # a user's wrapper may raise anything, and is then not known to be harmless
        return True


def _wrapper_classes(kind: type = gym.Wrapper) -> Iterator[type]:
    children: list[type] = kind.__subclasses__()
    for child in children:
        yield child
        yield from _wrapper_classes(child)


def _in_other_processes(envs: Any) -> list[str]:
    """A `SubprocVecEnv` gives only names. `ActionMasker` cannot be tried there, and rarely changes a mask."""
    names = re.findall(r"<(\w+)", envs.env_method("__str__", indices=0)[0].partition("<Mec")[0])
    kinds = list(_wrapper_classes())
    return [
        name
        for name in reversed(names)
        if name != "ActionMasker"
        and {_is_harmless(each) for each in kinds if each.__name__ == name} != {True}
    ]


def first_env(model: Any) -> Any:
    """Return the first Gymnasium env that a model holds in this process, or None."""
    envs = getattr(getattr(model, "env", None), "unwrapped", None)
    return vars(envs).get("envs", [None])[0] if envs is not None else None


def changing_wrappers(model: Any) -> list[str]:
    """Name the wrappers of a model's own env that change its observations or actions, innermost first."""
    envs = getattr(model, "env", None)
    if not hasattr(envs, "env_method"):
        return []
    assert envs is not None
    single = first_env(model)
    own = [*(() if single is None else layers(single)), *layers(envs)]
    is_remote = hasattr(envs.unwrapped, "remotes") and not envs.unwrapped.closed
    remote = _in_other_processes(envs.unwrapped) if is_remote else []
    return [*remote, *(type(each).__name__ for each in own if _changes_play(each))]
