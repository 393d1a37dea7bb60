"""How a track gets its problems."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from mec_gym._limits import MAX_TASKS
from mec_gym._model.instance import check_track
from mec_gym._model.problem import Problem
from mec_gym._model.scenarios import Distribution

Generate = Callable[[np.random.Generator, int], Problem[Any]]


class Scenarios(ABC):
    """Draws a track's problems, and fits a user's own to it. It never changes once it is made.

    Attributes
    ----------
    option_names, trace_options
        The keywords that it is made with, if the user gave them; and those of them that may name a file of
        time × links, which is read before it gets here.
    flags
        The type and one sentence of help of each keyword that the command line offers.
    system_options
        Keywords that simply replace the argument of that name, in any problem that is drawn or given.
    names, generators, default
        The scenarios that `family` draws, and those that a function draws, such as the one on which a
        shipped agent trained.
    ample
        Options under which every draw is feasible, if the track otherwise draws some again.
    num_actions
        How many actions the env has, where the options say so. Else the episodes count them.
    """

    track: ClassVar[str]
    option_names: ClassVar[tuple[str, ...]] = ()
    trace_options: ClassVar[tuple[str, ...]] = ()
    flags: ClassVar[Mapping[str, tuple[Any, str]]] = {}
    system_options: ClassVar[tuple[str, ...]] = ()
    names: ClassVar[tuple[str, ...]]
    generators: ClassVar[Mapping[str, Generate]] = {}
    default: ClassVar[str]
    most_tasks: ClassVar[int] = MAX_TASKS
    ample: ClassVar[Mapping[str, float]] = {}
    num_actions: int | None = None

    @classmethod
    def all_names(cls) -> tuple[str, ...]:
        return (*cls.names, *cls.generators)

    @classmethod
    def default_tasks(cls, scenario: str | None = None) -> int:
        """Return K where the user gives none: for a named scenario, or for a function or a table."""
        return 10

    @abstractmethod
    def family(self, scenario: Any, sizes: tuple[int, int], system: Mapping[str, object]) -> Distribution:
        """Return what draws from one of `names` or from a table's rows, with a K between `sizes`."""

    def adopt(self, instance: Any, draw_key: Callable[[], int]) -> Any:
        """Return a user's problem as one of this track, with what it lacks drawn from a key, or refuse."""
        return check_track(instance, self.track, "This env")

    def adopt_at_reset(self, instance: Any, draw_key: Callable[[], int]) -> Any:
        """Do the same for a problem that is handed to `reset`, which a track may leave as it is."""
        return self.adopt(instance, draw_key)

    @classmethod
    def scaled(cls, problem: Any, factor: float) -> Any:
        """Return a problem whose tasks are `factor` times as large, for a curve over ``task_scale``."""
        raise ValueError(f"The tasks of the {cls.track} track have no size to scale. Vary something else.")

    @classmethod
    def set_by_load(cls, scenario: str) -> tuple[str, ...]:
        """Name the system options that a named scenario sets in proportion to its tasks' size."""
        return ()

    @classmethod
    def drawn_tasks(cls, problem: Any) -> bytes:
        """Return what differs where a draw was not feasible, and was made again."""
        return b""

    @classmethod
    def extra_numbers(cls, num_tasks: int) -> int:
        """Count what a problem holds beyond a few numbers for each task, for the benchmark's memory."""
        return 0

    @classmethod
    def notes(cls, options: Mapping[str, Any]) -> Sequence[str]:
        """Say what a benchmark's reader must know about problems that were made with these options."""
        return ()

    @classmethod
    def curve_notes(cls, varied: str, problems: Sequence[Any]) -> Sequence[tuple[str, str]]:
        """Give a fact and advice where one draw changes less along a curve than `varied` suggests."""
        return ()
