"""Where an env's instances come from."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from mec_gym._checks import check_choice, check_integer
from mec_gym._limits import MAX_ENV_TASKS
from mec_gym._model.instance import Instance, with_system
from mec_gym._model.kernels.records import Array
from mec_gym._model.scenarios import SCENARIOS, Family, draw_keys
from mec_gym._tables.loading import read_scenario, split_options
from mec_gym._tracks.order.episodes import Episodes
from mec_gym._tracks.suites import is_suite, load_suite

Generate = Callable[[np.random.Generator, int], Instance]
ScenarioLike = str | PathLike[str] | Instance | Sequence[Instance] | Mapping[str, Any] | Generate
Sizes = int | Sequence[int]

_DEFAULT_SIZES = (10, 10)


class Streams:
    """One random generator for each slot. Keys are drawn `ahead` at a time, which does not change them."""

    def __init__(self, num_slots: int, ahead: int) -> None:
        self.generators = [np.random.default_rng() for _ in range(num_slots)]
        self.turns = np.arange(num_slots)  # each slot's next place in a suite
        self._keys = np.zeros((num_slots, ahead), np.int64)
        self._used = np.full(num_slots, ahead)

    def seed(self, slot: int, seed: int) -> None:
        self.generators[slot] = np.random.default_rng(seed)
        self.turns[slot] = seed % 2**62
        self._used[slot] = self._keys.shape[1]

    def keys(self, slots: Array) -> Array:
        ahead = self._keys.shape[1]
        for slot in slots[self._used[slots] == ahead].tolist():
            self._keys[slot], self._used[slot] = draw_keys(self.generators[slot], ahead), 0
        used = self._used[slots]
        self._used[slots] = used + 1
        return self._keys[slots, used]


class Source(Protocol):
    max_tasks: int

    def fill(self, episodes: Episodes, slots: Array, streams: Streams) -> Array | None:
        """Put a new instance into each slot. A source with a list returns their places in it."""


class _Drawn:
    def __init__(self, family: Family) -> None:
        self._family, self.max_tasks = family, family.most_tasks

    def fill(self, episodes: Episodes, slots: Array, streams: Streams) -> None:
        self._family.draw_into(streams.keys(slots), slots, episodes.systems, episodes.tasks)
        episodes.forget_given(slots)


class _Generated:
    def __init__(self, generate: Generate, sizes: tuple[int, int], system: dict[str, float]) -> None:
        self._generate, self._system = generate, system
        self._least_tasks, self.max_tasks = sizes

    def fill(self, episodes: Episodes, slots: Array, streams: Streams) -> None:
        for slot in slots.tolist():
            rng = streams.generators[slot]
            instance = self._generate(rng, int(rng.integers(self._least_tasks, self.max_tasks + 1)))
            if not isinstance(instance, Instance):
                raise ValueError(
                    f"The scenario returned {type(instance).__name__}. "
                    "It must take (rng, num_tasks) and return a mec_gym.Instance."
                )
            episodes.load(slot, with_system(instance, self._system))


class _Listed:
    def __init__(
        self,
        instances: Sequence[Instance],
        sizes: tuple[int, int] | None,
        system: dict[str, float],
        in_turn: bool,
    ) -> None:
        self._instances = [with_system(each, system) for each in instances]
        self._in_turn = in_turn
        counts = [instance.num_tasks for instance in self._instances]
        if not counts:
            raise ValueError("The scenario is an empty list. Give it at least one Instance.")
        if sizes and max(counts) > sizes[1]:
            raise ValueError(
                f"An instance has {max(counts)} tasks, but num_tasks allows {sizes[1]}. Leave num_tasks out."
            )
        self.max_tasks = sizes[1] if sizes else max(counts)

    def fill(self, episodes: Episodes, slots: Array, streams: Streams) -> Array:
        places = (streams.turns[slots] if self._in_turn else streams.keys(slots)) % len(self._instances)
        streams.turns[slots] += 1
        for slot, place in zip(slots.tolist(), places.tolist(), strict=True):
            episodes.load(slot, self._instances[place])
        return places


def _check_sizes(num_tasks: Sizes | None) -> tuple[int, int] | None:
    if num_tasks is None:
        return None
    if isinstance(num_tasks, range) and num_tasks.step == 1:
        ends: Sequence[object] = (num_tasks.start, num_tasks.stop - 1)
    else:
        ends = num_tasks if isinstance(num_tasks, list | tuple) else (num_tasks, num_tasks)
    if len(ends) != 2:
        raise ValueError(f"num_tasks must be a number or a pair (least, most), not {num_tasks!r}.")
    least, most = (check_integer("num_tasks", end, least=1, most=MAX_ENV_TASKS) for end in ends)
    if least > most:
        raise ValueError(f"num_tasks={num_tasks!r} is an empty range. Give it as (least, most).")
    return least, most


def make_source(
    scenario: ScenarioLike | None,
    suite: str | None,
    num_tasks: Sizes | None,
    parameters: Mapping[str, object],
) -> Source:
    sizes, (system, reading) = _check_sizes(num_tasks), split_options(parameters)
    if suite is not None:
        if scenario is not None or system:
            raise ValueError("A suite fixes its instances. Leave out the scenario and the system parameters.")
        return _Listed(load_suite(suite).instances, sizes, {}, in_turn=True)
    content: Any = "mixed" if scenario is None else scenario
    if isinstance(content, str) and is_suite(content):
        raise ValueError(
            f"{content!r} is a suite, not a scenario. To score an agent on it, give it as suite=."
        )
    if isinstance(content, str) and (
        content in SCENARIOS or not (Path(content).suffix or Path(content).exists())
    ):
        check_choice("scenario", content, SCENARIOS, also=", or give the path of a task table")
    elif isinstance(content, str | PathLike) or hasattr(content, "keys"):
        content, system = read_scenario(content, {**system, **reading})
    elif isinstance(content, np.ndarray) or not (
        callable(content) or isinstance(content, Instance | list | tuple)
    ):
        raise ValueError(
            f"A scenario cannot be a {type(content).__name__}. Give a name, a callable (rng, num_tasks), "
            "an Instance or a list of them, a file's path, or a table with named columns."
        )
    if isinstance(content, str | np.ndarray):
        return _Drawn(Family(content, sizes or _DEFAULT_SIZES, system))
    if callable(content):
        return _Generated(content, sizes or _DEFAULT_SIZES, system)
    return _Listed([content] if isinstance(content, Instance) else content, sizes, system, in_turn=False)
