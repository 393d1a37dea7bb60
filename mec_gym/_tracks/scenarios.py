"""How a track gets its instances."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from mec_gym._model.instance import Instance, check_track
from mec_gym._model.scenarios import Family, TaskTable


class Scenarios(ABC):
    """Made with those of `option_names` that the user gave, as keywords. It never changes afterwards.

    Of them, `trace_options` may name a file of time × links, which is read before it gets here.
    """

    track: ClassVar[str]
    option_names: ClassVar[tuple[str, ...]] = ()
    trace_options: ClassVar[tuple[str, ...]] = ()

    def family(
        self, scenario: str | TaskTable, sizes: tuple[int, int], system: Mapping[str, object]
    ) -> Family:
        return Family(scenario, sizes, system)

    def adopt(self, instance: Instance, draw_key: Callable[[], int]) -> Instance:
        """Return a user's instance as one of this track, with what it lacks drawn from a key, or refuse."""
        return check_track(instance, self.track, "This env")

    @staticmethod
    @abstractmethod
    def wide(rng: np.random.Generator, num_tasks: int) -> Instance:
        """Draw from the generated family on which the track's shipped agent trains."""
