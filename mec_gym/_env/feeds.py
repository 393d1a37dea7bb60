"""How a source fills the slots of an env, one episode after another."""

import functools
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np

from mec_gym._checks import check_integer
from mec_gym._env.keywords import Sizes
from mec_gym._env.streams import Streams
from mec_gym._model.instance import with_system
from mec_gym._model.kernels.records import Array
from mec_gym._model.problem import Problem, check_problem
from mec_gym._model.scenarios import Distribution, draw_keys
from mec_gym._model.store import ProblemStore
from mec_gym._sources.sources import File, Function, Given, Named, Rows, resolve_source, returned_problem
from mec_gym._tables.loading import split_options
from mec_gym._tables.tracks import check_takes_system, make_scenarios
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.scenarios import Generate, Scenarios
from mec_gym._tracks.suites import Suite, load_suite
from mec_gym._tracks.track import Track


class Feed(ABC):
    _room: tuple[type[Episodes], int] | None = None  # an env's rules, and its number of actions

    def __init__(self, scenarios: Scenarios, max_tasks: int) -> None:
        self._scenarios, self.max_tasks = scenarios, max_tasks

    @abstractmethod
    def fill(self, store: ProblemStore, slots: Array, streams: Streams) -> Array | None:
        """Put a new instance into each slot. A suite returns their places in it."""

    def in_turn(self, rng: np.random.Generator) -> Iterator[Any]:
        """Yield what one env with this generator would play, one episode after another."""
        streams, store = Streams(1, ahead=1), ProblemStore(1, self.max_tasks)
        streams.generators[0] = rng
        while True:
            self.fill(store, np.zeros(1, np.int64), streams)
            yield store.instance(0)

    def examples(self) -> Iterable[Any]:
        """Yield what an env must have room for, as far as that is known before its episodes."""
        yield next(self.in_turn(np.random.default_rng(0)))

    def fill_in_turn(self, store: ProblemStore, rng: np.random.Generator) -> None:
        """Fill all slots as `in_turn` would, with problems of `max_tasks` tasks."""
        for slot, instance in zip(range(len(store)), self.in_turn(rng), strict=False):
            if instance.num_tasks != self.max_tasks:
                raise ValueError(
                    f"A batch holds instances of one size, num_tasks={self.max_tasks}, but the scenario gave "
                    f"one of {instance.num_tasks} tasks. Call sample_instance for each, or fix the size."
                )
            store.load(slot, instance)

    def settle_actions(self, episodes: type[Episodes]) -> int:
        """Return how many actions the env has. A problem that needs more is refused from now on."""
        count = self._scenarios.num_actions or episodes.count_actions(self.max_tasks, self.examples())
        self._room = episodes, count
        return count

    def check_fits(self, instance: object) -> Problem[Any]:
        checked = check_problem(instance)
        if checked.num_tasks > self.max_tasks:
            raise ValueError(
                f"The instance has {checked.num_tasks} tasks, but this env holds at most {self.max_tasks}. "
                f"Make the env with num_tasks={checked.num_tasks}, or with a range that reaches it."
            )
        if self._room is not None and checked.track == self._scenarios.track:
            episodes, count = self._room
            if (needed := episodes.actions_needed(checked)) > count:
                raise ValueError(
                    f"The instance has {episodes.room(needed)}, but this env holds at most "
                    f"{episodes.room(count)}. Make the env that large, or with this instance as its scenario."
                )
        return checked

    def adopt(self, instance: object, slot: int, streams: Streams) -> Problem[Any]:
        """Return a user's instance as one of the track. What it lacks is drawn from the slot's stream."""
        return self._scenarios.adopt(self.check_fits(instance), functools.partial(streams.key, slot))

    def adopt_at_reset(self, instance: object, slot: int, streams: Streams) -> Problem[Any]:
        return self._scenarios.adopt_at_reset(self.check_fits(instance), functools.partial(streams.key, slot))


class _Unchanging(Feed):
    def __deepcopy__(self, memo: object) -> Self:
        return self


class _Drawn(_Unchanging):
    def __init__(self, scenarios: Scenarios, family: Distribution) -> None:
        super().__init__(scenarios, family.most_tasks)
        self._family = family

    def fill(self, store: ProblemStore, slots: Array, streams: Streams) -> None:
        self._family.draw_into(streams.keys(slots), slots, store)

    def in_turn(self, rng: np.random.Generator) -> Iterator[Any]:
        while True:
            yield from self._family.instances(draw_keys(rng, 1))

    def fill_in_turn(self, store: ProblemStore, rng: np.random.Generator) -> None:
        count = len(store)
        self._family.draw_into(draw_keys(rng, count), np.arange(count, dtype=np.int64), store)


class _Generated(Feed):
    def __init__(
        self, scenarios: Scenarios, generate: Generate, sizes: tuple[int, int], system: dict[str, float]
    ) -> None:
        super().__init__(scenarios, sizes[1])
        self._generate, self._system, self._least_tasks = generate, system, sizes[0]

    def fill(self, store: ProblemStore, slots: Array, streams: Streams) -> None:
        for slot in slots.tolist():
            rng = streams.generators[slot]
            size = int(rng.integers(self._least_tasks, self.max_tasks + 1))
            instance = returned_problem(self._generate(rng, size), "The scenario")
            store.load(slot, self.adopt(with_system(instance, self._system), slot, streams))


class Listed(_Unchanging):
    """Given instances: by the streams' turns if they have any, and else at random."""

    def __init__(
        self,
        scenarios: Scenarios,
        instances: Sequence[Problem[Any]],
        sizes: tuple[int, int] | None,
        system: dict[str, float],
        suite: str | None = None,
    ) -> None:
        self.instances, self.suite = [with_system(each, system) for each in instances], suite
        counts = [instance.num_tasks for instance in self.instances]
        if sizes and max(counts) > sizes[1]:
            raise ValueError(
                f"An instance has {max(counts)} tasks, but num_tasks allows {sizes[1]}. Leave num_tasks out."
            )
        super().__init__(scenarios, sizes[1] if sizes else max(counts))
        for instance in {each.track: each for each in self.instances}.values():
            scenarios.adopt(instance, lambda: 0)  # one of another track is refused now, not in some episode

    def examples(self) -> Iterable[Any]:
        return self.instances

    def fill(self, store: ProblemStore, slots: Array, streams: Streams) -> Array | None:
        turns = streams.turns
        places = streams.keys(slots) % len(self.instances) if turns is None else turns.take(slots)
        for slot, place in zip(slots.tolist(), places.tolist(), strict=True):
            store.load(slot, self.adopt(self.instances[place], slot, streams))
        return None if turns is None else places


def _check_sizes(num_tasks: Sizes | None, limit: int) -> tuple[int, int] | None:
    if num_tasks is None:
        return None
    if isinstance(num_tasks, range) and num_tasks.step == 1:
        ends: Sequence[object] = (num_tasks.start, num_tasks.stop - 1)
    else:
        ends = num_tasks if isinstance(num_tasks, list | tuple) else (num_tasks, num_tasks)
    if len(ends) != 2:
        raise ValueError(f"num_tasks must be a number or a pair (least, most), not {num_tasks!r}.")
    least, most = (check_integer("num_tasks", end, least=1, most=limit) for end in ends)
    if least > most:
        raise ValueError(f"num_tasks={num_tasks!r} is an empty range. Give it as (least, most).")
    return least, most


def _warn_of_repeats(num_rows: int, num_tasks: int) -> None:
    if num_rows < num_tasks:
        warnings.warn(
            f"The task table has {num_rows} row(s), fewer than num_tasks={num_tasks}, so instances "
            f"repeat rows. To avoid that, give num_tasks={num_rows} (--num-tasks) or fewer.",
            stacklevel=1,
        )


def make_feed(
    track: Track[Any, Any],
    scenario: Any,
    suite: str | Suite | None,
    num_tasks: Sizes | None,
    options: Mapping[str, Any],
    limit: int,
) -> Feed:
    """`options` are system parameters, and those of the reader and the track. `limit` is the most tasks."""
    scenarios, others = make_scenarios(track, options)
    sizes, (system, reading) = _check_sizes(num_tasks, limit), split_options(others)
    check_takes_system(track, system)
    if suite is not None:
        if scenario is not None or any(value is not None for value in options.values()):
            raise ValueError("A suite fixes its instances. Leave out the scenario and its parameters.")
        loaded = suite if isinstance(suite, Suite) else load_suite(suite, track.name)
        return Listed(scenarios, loaded.instances, sizes, {}, loaded.name)
    source = resolve_source(scenario, track.name)
    if isinstance(source, File):
        source, system = source.read(track.name, options), {}
    elif unused := [name for name in ("fill", "columns", "extra") if reading.get(name)]:
        raise ValueError(f"{unused[0]} is for a task table, and the scenario is none. Leave it out.")
    if isinstance(source, Given):
        if source.suite is not None:
            warnings.warn(
                f"{source.name} is a suite, and as a scenario its instances come at random. To score an "
                "agent on it, give it as suite=. One that trains on it must not be scored on it.",
                stacklevel=1,
            )
        return Listed(scenarios, source.problems, sizes, system)
    default = scenarios.default_tasks(source.name if isinstance(source, Named) else None)
    sizes = sizes or (default, default)
    if isinstance(source, Function):
        return _Generated(scenarios, source.generate, sizes, system)
    if isinstance(source, Rows):
        _warn_of_repeats(source.num_rows, sizes[1])
        return _Drawn(scenarios, scenarios.family(source.table, sizes, system))
    return _Drawn(scenarios, scenarios.family(source.name, sizes, system))
