"""``MecOffloading-v0``: the order track with its first form of `info`, and its first way through a suite."""

import warnings
import weakref
from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode

from mec_gym._env.core import EnvCore, Info, by_env
from mec_gym._env.options import UnknownOptionError
from mec_gym._env.single import MecEnv
from mec_gym._env.streams import Turns
from mec_gym._env.vector import MecVectorEnv
from mec_gym._model.kernels.records import Array
from mec_gym._model.variants import DEFAULT_TRACK
from mec_gym._tracks.sequencing import SequencingEpisodes

_OPEN_TURNS: "weakref.WeakSet[_OwnTurns]" = weakref.WeakSet()


class _OwnTurns(Turns):
    """Each env walks on from the place that its seed names, so consecutive seeds trail one another."""

    def __init__(self, num_slots: int, suite: str, size: int) -> None:
        super().__init__(num_slots, suite, size)
        self._warned = False
        self._firsts = np.arange(num_slots, dtype=np.int64) % size
        self._taken = np.zeros(num_slots, np.int64)

    def seed(self, seeds: Mapping[int, int]) -> None:
        for slot, seed in seeds.items():
            self._firsts[slot], self._taken[slot] = seed % 2**62 % self._size, 0
            self._has_start = True

    def take(self, slots: Array) -> Array:
        self._note_start()
        _OPEN_TURNS.add(self)
        places = (self._firsts[slots] + self._taken[slots]) % self._size
        if not self._warned and (self._taken[slots] == 1).any():
            self._warn_if_trailing(places[self._taken[slots] == 1])
        self._taken[slots] += 1
        return places

    def close(self) -> None:
        super().close()
        _OPEN_TURNS.discard(self)

    def _warn_if_trailing(self, second_places: Array) -> None:
        """Only the envs of this process can be seen."""
        firsts = {
            place for each in _OPEN_TURNS if each._suite == self._suite for place in each._firsts.tolist()
        }
        if len(firsts) < self._size and firsts.intersection(second_places.tolist()):
            self._warned = True
            warnings.warn(
                "In MecOffloading-v0, envs with consecutive seeds trail one another through a suite, so a "
                "score rests on few of its instances. Use MecOffloading-v1, or mec_gym.benchmark.",
                stacklevel=1,
            )


class SparseInfoCore(EnvCore):
    """Gives each key of `info` only when it has news, and with Python's own scalars."""

    episodes: SequencingEpisodes

    def after_reset(self, slots: Array) -> Info:
        """Return each key's values for `slots`, as the next two methods do."""
        return {"action_mask": self.episodes.free[slots], **self._suite_info(slots)}

    def after_step(self, slots: Array) -> Info:
        state = self.episodes.state
        return {
            "action_mask": self.episodes.free[slots],
            "task": state["task"][slots],
            "substituted": state["substituted"][slots] != 0,
        }

    def at_end(self, slots: Array) -> Info:
        state = self.episodes.state
        orders = self.episodes.orders["order"][slots].tolist()
        return {
            "energy_j": state["energy_j"][slots],
            "transmit_energy_j": state["transmit_energy_j"][slots],
            "order": [
                order[:count] for order, count in zip(orders, state["placed"][slots].tolist(), strict=True)
            ],
            **self.cost_info(slots),
            **self._suite_info(slots),
        }

    def first_info(self) -> Info:
        state = self.episodes.state[0]
        if not state["placed"]:
            return self.reset_infos(np.zeros(1, int))[0]
        # Scalars straight from the state: `after_step` would take a third of the step's time.
        info = {
            "action_mask": self.episodes.free[0].copy(),
            "task": int(state["task"]),
            "substituted": bool(state["substituted"]),
        }
        if state["finished"]:
            info.update(_with_plain_scalars(self.at_end(np.zeros(1, int)))[0])
        return info

    def reset_infos(self, slots: Array) -> list[Info]:
        return _with_plain_scalars(self.after_reset(slots))

    def step_infos(self) -> list[Info]:
        infos = _with_plain_scalars(self.after_step(np.arange(self.num_envs)))
        ended = self.episodes.state["finished"].nonzero()[0]
        for slot, final in zip(ended.tolist(), _with_plain_scalars(self.at_end(ended)), strict=True):
            infos[slot].update(final)
        return infos

    def _suite_info(self, slots: Array) -> Info:
        return {} if self.streams.turns is None else {"instance_index": self.places[slots]}


def _with_plain_scalars(info: Info) -> list[Info]:
    is_scalar = {key: isinstance(values, np.ndarray) and values.ndim == 1 for key, values in info.items()}
    return by_env({key: values.tolist() if is_scalar[key] else values for key, values in info.items()})


class _Core(SparseInfoCore):
    turns_type = _OwnTurns

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        if self.track.name != DEFAULT_TRACK:
            raise UnknownOptionError(
                f"MecOffloading-v0 got an unexpected keyword argument 'track'. Use {self.track.env_id}."
            )


class MecOffloadingEnv(MecEnv):
    """``MecOffloading-v0``. Its arguments, observations, rewards and draws are those of `MecEnv`."""

    _core_type = _Core


class MecOffloadingVectorEnv(MecVectorEnv):
    """``MecOffloading-v0`` as a native vector env. It agrees with `SyncVectorEnv` step for step."""

    _core_type = _Core
    _core: _Core

    def _info_after_reset(self, slots: Array) -> Info:
        return self._add({}, slots, self._core.after_reset(slots))

    def _autoreset(self, moved: Array, terminated: Array, ended: Array) -> Info:
        core, complete = self._core, terminated.nonzero()[0]
        info = self._add({}, complete, core.at_end(complete)) if len(complete) else {}
        if self.autoreset_mode is AutoresetMode.SAME_STEP and len(last := ended.nonzero()[0]):
            final = self._add(info, last, core.after_step(last))
            info = self._add({}, last, {"final_obs": list(core.episodes.observe()[last])})
            info.update(final_info=final, _final_info=ended.copy())
            moved = ~ended
        stepped, over = moved.nonzero()[0], (~moved).nonzero()[0]
        if len(stepped):
            self._add(info, stepped, core.after_step(stepped))
        if len(over):
            core.reset(over)
            self._add(info, over, core.after_reset(over))
        return info

    def _add(self, info: dict[str, Any], slots: Array, entries: Mapping[str, Any]) -> dict[str, Any]:
        """Merge some envs' values into `info` in Gymnasium's form: full arrays, each with its ``_key``."""
        for key, values in entries.items():
            if isinstance(values, list):
                values = np.fromiter(values, object, len(values))
            if len(slots) == self.num_envs:
                info[key], info[f"_{key}"] = values, np.ones(self.num_envs, bool)
                continue
            if key not in info:
                blank = None if values.dtype == object else 0
                info[key] = np.full((self.num_envs, *values.shape[1:]), blank, values.dtype)
                info[f"_{key}"] = np.zeros(self.num_envs, bool)
            info[key][slots], info[f"_{key}"][slots] = values, True
        return info


def vec_env_core(num_envs: int, options: Mapping[str, Any]) -> EnvCore:
    """Return the core of a `MecVecEnv`, which has v0's `info` unless it is given a track."""
    return (SparseInfoCore if options.get("track") is None else EnvCore)(num_envs, **options)
