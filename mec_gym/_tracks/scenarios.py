"""How a track gets its instances."""

from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from mec_gym._model.instance import Instance, check_track
from mec_gym._model.scenarios import SCENARIOS, Family, TaskTable

Generate = Callable[[np.random.Generator, int], Instance]


class Scenarios:
    """Made with those of `option_names` that the user gave, as keywords. It never changes afterwards.

    Of them, `trace_options` may name a file of time × links, which is read before it gets here.
    `names` are the scenarios that `family` draws. `generators` are those that a function draws, such as
    ``wide``, on which a shipped agent trained.
    """

    track: ClassVar[str]
    option_names: ClassVar[tuple[str, ...]] = ()
    trace_options: ClassVar[tuple[str, ...]] = ()
    names: ClassVar[tuple[str, ...]] = tuple(SCENARIOS)
    default: ClassVar[str] = "mixed"
    generators: ClassVar[Mapping[str, Generate]]

    @classmethod
    def all_names(cls) -> tuple[str, ...]:
        return (*cls.names, *cls.generators)

    def family(
        self, scenario: str | TaskTable, sizes: tuple[int, int], system: Mapping[str, object]
    ) -> Family:
        return Family(scenario, sizes, system)

    def adopt(self, instance: Instance, draw_key: Callable[[], int]) -> Instance:
        """Return a user's instance as one of this track, with what it lacks drawn from a key, or refuse."""
        return check_track(instance, self.track, "This env")
