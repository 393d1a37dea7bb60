"""What shared code knows of any track's problem."""

import zlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, Generic, Self, TypeVar

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.extra import NO_COLUMNS
from mec_gym._model.fields import Floats

Result = TypeVar("Result")


class Problem(ABC, Generic[Result]):
    """The base of each track's problem, which never changes. `Result` is the class of its schedules.

    A subclass names its track, counts its tasks, and says which arguments make it again. Equality, copies,
    pickles and saved files follow from those. Its schedules hold it as their `instance`.
    """

    extra: Mapping[str, Floats] = NO_COLUMNS

    @property
    @abstractmethod
    def track(self) -> str:
        """The name of the track that solves it."""

    @property
    @abstractmethod
    def num_tasks(self) -> int:
        """K."""

    @abstractmethod
    def _arguments(self) -> dict[str, Any]:
        """Return the keywords with which the class makes an equal problem."""

    def _identity(self) -> tuple[object, ...]:
        return tuple(map(_hashable, self._arguments().items()))

    def _checksum(self) -> int:
        """Return a seed that is this problem's own, and the same in every process."""
        return zlib.crc32(repr(self._identity()).encode())

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed."""
        arguments = self._arguments()
        for name in changes:
            check_choice("argument", name, arguments)
        return type(self)(**{**arguments, **changes})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Problem) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments()

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        type(self).__init__(self, **arguments)


def _hashable(value: Any) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, value.tobytes()
    if isinstance(value, Mapping):
        value = sorted(value.items())
    return tuple(map(_hashable, value)) if isinstance(value, list | tuple) else value


def arguments_of(problem: Problem[Any]) -> dict[str, Any]:
    return problem._arguments()


def identity_of(problem: Problem[Any]) -> tuple[object, ...]:
    """Return what equal problems share. Stored runs hold a digest of its text."""
    return problem._identity()


def check_problem(problem: object) -> Problem[Any]:
    if not isinstance(problem, Problem):
        raise ValueError(
            f"Expected a mec_gym.Instance, or another track's problem, not {type(problem).__name__}. "
            "Make one with Instance(...), sample_instance(...) or load_instance(path)."
        )
    return problem
