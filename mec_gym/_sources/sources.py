"""The one place where whatever a user gives as a scenario is interpreted."""

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.fields import OverloadError
from mec_gym._model.problem import Problem
from mec_gym._sources.importing import import_function, names_function, use_neighbours_of
from mec_gym._tables.task_files import TaskFile
from mec_gym._tracks.registry import TRACKS, get_track
from mec_gym._tracks.scenarios import Generate
from mec_gym._tracks.suites import Suite, is_suite, load_suite

_RULE = "It must take (rng, num_tasks) and return a mec_gym.Instance, or its track's own problem."


@dataclass(frozen=True)
class Source:
    """Where problems come from. `name` is what reports call it."""

    name: str


@dataclass(frozen=True)
class Named(Source):
    """A scenario that `track` draws."""

    track: str


@dataclass(frozen=True)
class Function(Source):
    """A function that draws. `track` is known only for one of ours."""

    generate: Generate
    track: str | None = None

    def draw(self, rng: np.random.Generator, num_tasks: int, **keywords: Any) -> Problem[Any]:
        """Call the function, and name it in any error. With keywords, tasks may overload some values."""
        use_neighbours_of(self.generate)
        try:
            problem = self.generate(rng, num_tasks, **keywords)
        except Exception as error:  # the user's function may raise anything
            if keywords and isinstance(error, OverloadError):
                raise
            raise ValueError(
                f"The scenario {self.name} raised {type(error).__name__}: {error} {_RULE}"
            ) from error
        return returned_problem(problem, f"The scenario {self.name}")

    @property
    def keywords(self) -> tuple[list[str], bool]:
        """The keywords that it takes after the generator and K, and whether it takes any other too."""
        try:
            parameters = list(inspect.signature(self.generate).parameters.values())
        except (TypeError, ValueError):
            return [], False
        by_place = [each for each in parameters if each.kind <= each.POSITIONAL_OR_KEYWORD][2:]
        named = [*by_place, *(each for each in parameters if each.kind is each.KEYWORD_ONLY)]
        return [each.name for each in named], any(each.kind is each.VAR_KEYWORD for each in parameters)


@dataclass(frozen=True)
class File(Source):
    """A task table, on disk or in memory, or a file of saved problems."""

    file: TaskFile

    def read(self, track: str, options: Mapping[str, Any]) -> "Rows | Given":
        """Return what an env plays: the rows of a plain table, or else the file's instances."""
        tasks = self.file.read(track, options)
        if tasks.num_rows is None:
            return Given(self.name, tasks.scenario())
        return Rows(self.name, tasks.rows(), tasks.num_rows)


@dataclass(frozen=True)
class Rows(Source):
    """A plain table that has been read, as its track draws from it."""

    table: Any
    num_rows: int


@dataclass(frozen=True)
class Given(Source):
    """Problems as they are. A `suite` has their references too."""

    problems: Sequence[Problem[Any]]
    suite: Suite | None = None


def returned_problem(returned: object, subject: str) -> Problem[Any]:
    if not isinstance(returned, Problem):
        raise ValueError(f"{subject} returned {type(returned).__name__}. {_RULE}")
    return returned


def track_with_scenario(name: object, track: str | None) -> str | None:
    """Return the track that was asked for if it has this scenario, or else the first that has it."""
    tracks = TRACKS.values() if track is None else [get_track(track)]
    return next(
        (each.name for each in tracks if isinstance(name, str) and name in each.scenarios.all_names()), None
    )


def is_table(given: object) -> bool:
    """Tell named columns from a dict of scenarios: some column holds numbers."""
    if not isinstance(given, Mapping):
        return hasattr(given, "keys")
    columns = (each for each in given.values() if isinstance(each, list | tuple) or hasattr(each, "dtype"))
    return any(isinstance(next(iter(np.atleast_1d(each[:1])), None), np.number) for each in columns)


def _from_text(text: str, track: str | None) -> Source:
    """One of our names wins over a file that happens to have it."""
    if owner := track_with_scenario(text, track):
        generate = get_track(owner).scenarios.generators.get(text)
        return Named(text, owner) if generate is None else Function(text, generate, owner)
    if is_suite(text, track):
        return resolve_source(load_suite(text, track), track)
    if names_function(text):
        return Function(text, import_function("scenario", text))
    if not (os.path.exists(text) or os.path.splitext(text)[1]):
        tracks = TRACKS.values() if track is None else [get_track(track)]
        also = ", a task table's path, or file.py:function"
        if owner := track_with_scenario(text, None):
            also += f". {text!r} belongs to the {owner} track (track={owner!r}, {get_track(owner).env_id})"
        names = dict.fromkeys(name for each in tracks for name in each.scenarios.all_names())
        check_choice("scenario, suite or file", text, (*names, *get_track(track).suite_names), also=also)
    return File(text, TaskFile(text))


def resolve_source(given: Any, track: str | None) -> Source:
    """Interpret a scenario in any of its forms. Without a `track`, a name is the first owner's."""
    if isinstance(given, Source):
        return given
    if given is None:
        given = get_track(track).scenarios.default
    if isinstance(given, str):
        return _from_text(given, track)
    if isinstance(given, Suite):
        return Given(given.name, given.instances, given)
    if isinstance(given, os.PathLike):
        return File(os.fspath(given), TaskFile(given))
    if hasattr(given, "keys"):
        return File("table", TaskFile(given))
    if callable(given):
        return Function(getattr(given, "__name__", type(given).__name__), given)
    problems = list(given) if isinstance(given, Sequence) else [given]
    if not problems:
        raise ValueError("The scenario is an empty list. Give it at least one Instance.")
    if strangers := [each for each in problems if not isinstance(each, Problem)]:
        what = "hold" if isinstance(given, Sequence) else "be"
        raise ValueError(
            f"A scenario cannot {what} a {type(strangers[0]).__name__}. Give the name of a scenario or a "
            "suite, a function (rng, num_tasks), an Instance or a list of them, a file's path, or a table "
            "with named columns."
        )
    return Given("instances", problems)
