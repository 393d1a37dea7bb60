"""The range of instances that an agent was trained on, and the notice for instances far outside it.

An instance is described by the level and the spread, over its tasks, of each column that its track
watches, at an episode's start. Both are on a log scale, so that one margin serves every column.
"""

import math
import warnings
from collections import Counter, deque
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mec_agents._columns import Array, extra_values, task_rows
from mec_gym._for_agents import (
    find_layout,
    naming,
    read_text,
    unsquash,
    vec_env_core,
    versioned,
    write_atomically,
)

Ranges = dict[str, list[float]]  # by description: the least and the most that training showed

RANGES = "ranges.json"

_VERSION = 1
_MARGIN = math.log(8)
_NEGLIGIBLE = 3e-3  # to a network, a smaller size is as good as none
_NUM_ENVS, _NUM_RESETS = 16, 64
_FIRST_SEED = 2**40  # training's seeds are below 2^33
_REMEMBERED = 20  # instances, so that single calls are judged together
_ENOUGH_TASKS = 6  # among fewer, an odd task or a deep fade sets a quartile


def _on_log_scale(values: Array, holds_log: Array) -> Array:
    """Some columns hold a squashed log already, and the others a squashed size."""
    sizes = np.abs(values)
    return np.where(holds_log, 4 * unsquash(values), np.log((sizes + _NEGLIGIBLE) / (1.001 - sizes)))


def _quartiles(values: Array, is_task: Array) -> Array:
    """Return the three quartiles over each sample's tasks, shape (3, samples, columns)."""
    ranked = np.sort(np.where(is_task[..., None], values, np.inf), axis=1)
    places = np.rint(np.outer([0.25, 0.5, 0.75], is_task.sum(1) - 1)).astype(np.int64)
    return ranked[np.arange(len(values)), places]


def _spread_of(column: Any) -> str:
    return f"the spread of {column.label}"


def _describe(observations: Array, layout: Any) -> dict[str, Array]:
    """Return, by name, one figure for each first observation."""
    names, learning = layout.episodes.columns[layout.observation], layout.track.learning
    is_task = task_rows(observations, learning.extra_actions)
    observations, is_task = observations[is_task.any(1)], is_task[is_task.any(1)]
    shown = observations[..., [names.index(each.name) for each in learning.watched]].astype(np.float64)
    values = _on_log_scale(shown, np.array([each.holds_log for each in learning.watched]))
    lower, median, upper = _quartiles(values, is_task)
    figures = {}
    for column, level, spread in zip(learning.watched, median.T, (upper - lower).T, strict=True):
        figures[column.label], figures[_spread_of(column)] = level, spread
    extra = extra_values(observations[..., len(names) :])
    for place, sizes in enumerate(np.abs(extra).max(1).T):
        figures[f"extra column {place + 1}"] = np.log(sizes + 1e-40)
    return figures


def _ignored_levels(observations: Array, layout: Any) -> list[str]:
    """Return the signed columns whose level no input of the set policy depends on, such as a unit's."""
    rules = layout.episodes
    names = rules.columns[layout.observation]
    own = np.ascontiguousarray(observations[..., : len(names)])
    pending = own[..., names.index(rules.pending_column)] > 0.5
    is_task = task_rows(own, layout.track.learning.extra_actions)
    inputs, ignored = layout.track.policy_inputs(own, pending), []
    for name in set(rules.signed_columns) & set(rules.columns["raw"]):
        moved, place = own.copy(), names.index(name)
        shifted = unsquash(own[..., place][is_task]) + 0.5
        moved[..., place][is_task] = shifted / (1 + np.abs(shifted))
        if np.abs(layout.track.policy_inputs(moved, pending) - inputs).max(1).mean() < 0.01:
            ignored.append(name)
    return ignored


def measure_ranges(env_options: Mapping[str, Any], policy: str, earlier: Ranges | None = None) -> Ranges:
    """Draw instances as training will. `earlier` are the ranges of the run whose weights it starts from."""
    core = vec_env_core(_NUM_ENVS, {**env_options, "reward": "energy"})
    core.streams.seed({slot: _FIRST_SEED + slot for slot in range(_NUM_ENVS)})
    layout: Any = find_layout(core.observation_space, core.episodes.num_actions)
    drawn = []
    for _ in range(max(4, _NUM_RESETS * 50 // max(50, core.episodes.max_tasks))):
        core.reset(np.arange(_NUM_ENVS))
        drawn.append(core.episodes.observe())
    core.close()
    ignored = _ignored_levels(drawn[0], layout) if policy == "set" else []
    ranges, spreads = {}, list(map(_spread_of, layout.track.learning.watched))
    for name, figures in _describe(np.concatenate(drawn), layout).items():
        # Tasks that are more alike than in training make an instance easier, not stranger.
        seen = [*figures, *(earlier or {}).get(name, ()), *([0] if name in spreads else [])]
        if name not in ignored:
            ranges[name] = [round(float(min(seen)), 2), round(float(max(seen)), 2)]
    return ranges


def write_ranges(folder: Path, ranges: Ranges) -> None:
    write_atomically(folder / RANGES, versioned.dump("ranges", _VERSION, {"ranges": ranges}, indent=None))


def read_ranges(folder: Path) -> Ranges | None:
    """Return a run's ranges, or None if it has none."""
    if not (folder / RANGES).is_file():
        return None
    with naming(folder / RANGES):
        document = versioned.parse(read_text(folder / RANGES), "ranges", _VERSION)
        try:
            return {name: [float(low), float(high)] for name, (low, high) in document["ranges"].items()}
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise ValueError(
                f"It is damaged ({error!r}). Restore it, or delete it: the agent plays the same without."
            ) from error


class RangeMonitor:
    """Warns once, when most of the latest instances lie far outside an agent's ranges."""

    def __init__(self, ranges: Ranges, layout: Any, agent_name: str) -> None:
        self._ranges, self._layout, self._agent_name = ranges, layout, agent_name
        self._progress = layout.episodes.columns["raw"].index("progress")
        self._latest: deque[str] = deque(maxlen=_REMEMBERED)
        self._has_warned = False

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy starts afresh, so that an agent's pickle does not change as it plays."""
        return RangeMonitor, (self._ranges, self._layout, self._agent_name)

    def watch_step(self, observation: Array) -> None:
        if observation[0, self._progress] == 0:
            self.record(self.faults(observation[None]))

    def faults(self, observations: Array) -> list[str]:
        """Say for each first observation what lies farthest outside, or "" if nothing is far."""
        figures = {} if self._has_warned else _describe(observations, self._layout)
        names = [name for name in figures if name in self._ranges]
        if not names:
            return []
        values = np.array([figures[name] for name in names]).T
        learning = self._layout.track.learning
        sizes = task_rows(observations, learning.extra_actions).sum(1)
        lucky = [
            *map(_spread_of, learning.watched),
            *(each.label for each in learning.watched if each.is_luck),
        ]
        values[np.outer(sizes[sizes > 0] < _ENOUGH_TASKS, np.isin(names, lucky))] = 0
        low, high = np.array([self._ranges[name] for name in names]).T
        excess = np.concatenate([low - values, values - high], axis=1)
        words = [f"{name} is far {side}" for side in ("lower", "higher") for name in names]
        return [words[each.argmax()] if each.max() > _MARGIN else "" for each in excess]

    def record(self, faults: list[str]) -> None:
        self._latest.extend(faults)
        judged = faults if len(faults) > _REMEMBERED else self._latest
        counts = Counter(filter(None, judged))
        if not self._has_warned and 2 * counts.total() > len(judged):
            self._has_warned = True
            warnings.warn(
                f"Most of what {self._agent_name} is shown lies far outside its training: "
                f"{counts.most_common(1)[0][0]} than there. It may do poorly. Check your units, compare it "
                "with a classical method, or fine-tune it on such instances (mec-gym train --init).",
                stacklevel=1,  # one place, so that the copies of an agent say it once
            )
