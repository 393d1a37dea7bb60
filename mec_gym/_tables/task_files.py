"""A task table or a file of saved instances, which is parsed once and then read at any options."""

import dataclasses
import functools
import warnings
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import numpy as np

from mec_gym._checks import check_seed
from mec_gym._model.fields import OverloadError, check_system
from mec_gym._model.instance import Instance
from mec_gym._reader_keywords import ReaderOptions
from mec_gym._storage.decoding import naming
from mec_gym._tables.advice.doubts import warn_of_doubts
from mec_gym._tables.advice.offers import advising
from mec_gym._tables.formats.grids import Grid, with_units
from mec_gym._tables.formats.opening import Opened, name_of, open_file
from mec_gym._tables.formats.texts import text_grid
from mec_gym._tables.formats.variables import memory_grid, variables_grid
from mec_gym._tables.formats.workbooks import workbook_grid
from mec_gym._tables.readings import LOG, Reading, parameters_of
from mec_gym._tables.refusals import Offer, RefusalError
from mec_gym._tables.saved import read_instances
from mec_gym._tables.tasks.columns import HeadedColumns
from mec_gym._tables.tasks.given import Given
from mec_gym._tables.tasks.headings import Vocabulary
from mec_gym._tables.tasks.tables import ParsedTable
from mec_gym._tables.tracks import check_own_options, check_takes_system, onto_track
from mec_gym._tracks.registry import TRACKS, get_track
from mec_gym._tracks.table_form import TaskRows, Values
from mec_gym._tracks.track import Track

READER_OPTIONS = tuple(ReaderOptions.__annotations__)
_Entries = dict[str | None, tuple[Track, TaskRows]]  # by each instance's label
_MANY_ROWS = 50  # an overloaded table of more is probably one to draw from


def _split(track: Track, options: Mapping[str, Any]) -> tuple[Values, Values]:
    """Return the system parameters, checked, and the options that are some track's own."""
    shared = track.scenarios.system_options
    known = {name for each in TRACKS.values() for name in each.scenarios.option_names} - set(shared)
    system = check_system(
        {key: each for key, each in options.items() if key not in (*known, *READER_OPTIONS)}
    )
    check_takes_system(track, system)
    if options.get("extra") and track.table.problem is not Instance:
        raise ValueError(f"The {track.name} track keeps no extra columns. Leave out extra= (--extra).")
    return system, {name: value for name, value in options.items() if name in known and value is not None}


class TaskSet:
    """A file's tasks at some options.

    `track` is the one that was asked for, or else the first instance's. `reading` is the account, and
    `labels` name the instances.
    """

    def __init__(
        self,
        file: "TaskFile",
        entries: _Entries,
        reading: Reading,
        asked: str | None,
        table: ParsedTable | None = None,
    ) -> None:
        self._source, self._entries, self._asked, self._table = file.source, entries, asked, table
        self.labels, count = list(entries), sum(rows.num_rows for _, rows in entries.values())
        self.reading = dataclasses.replace(
            reading, source=file.name, num_tasks=count, num_instances=len(entries)
        )
        track, self._first = entries[self.labels[0]]
        self.track, self._form = asked or track.name, track.table

    @functools.cached_property
    def num_rows(self) -> int | None:
        """The size of a plain table that its track draws rows from, and None for any other file."""
        return self._first.num_rows if self.labels == [None] and self.rows() is not None else None

    @property
    def row_names(self) -> list[str]:
        return self._first.values.get("names") or [f"row {row + 1}" for row in range(self._first.num_rows)]

    def rows(self, number_as: str | None = None) -> Any:
        """Return a plain table to draw from. `number_as` names an extra column of row numbers."""
        rows = self._first
        with naming(self._source):
            if self.labels != [None]:
                raise ValueError(
                    "It holds whole instances, so no rows are drawn from it. Leave out --num-tasks, and pick "
                    "one with --instance."
                )
            if number_as is not None:
                extra = {**rows.values.get("extra", {}), number_as: list(map(float, range(rows.num_rows)))}
                rows = rows._replace(values={**rows.values, "extra": extra})
            return self._form.to_draw_from(rows)

    def _problem(self, track: Track, rows: TaskRows, rng: np.random.Generator) -> Any:
        if self._table is None:
            return track.table.problem(**rows.values)
        faded = [name for name, fill in self._table.fills.items() if fill.rayleigh]
        gains = {name: np.array(rows.values[name]) * rng.exponential(size=rows.num_rows) for name in faded}
        return track.table.make(rows._replace(values={**rows.values, **gains}, rayleigh=False))

    def _problems(
        self, places: slice, seed: int | None, skip_overloaded: bool, adopted: bool = True
    ) -> list[Any]:
        """Make some instances, each with draws of its own."""
        entries, problems = list(enumerate(self._entries.items()))[places], list[Any]()
        adopt = onto_track(self._asked, self._first.options) if adopted else onto_track(None, {})
        with naming(self._source):
            if adopted and self._asked:
                get_track(self._asked).table.check_sizes([rows.num_rows for _, (_, (_, rows)) in entries])
            for place, (label, (track, rows)) in entries:
                rng = np.random.default_rng([check_seed(seed) or 0, place])
                with naming(f"instance {label!r}") if len(entries) > 1 else nullcontext():
                    try:
                        problems.append(adopt(self._problem(track, rows, rng), rng))
                    except OverloadError as error:
                        if not skip_overloaded:
                            draw = " Or draw some of its rows, with --num-tasks or sample_instance."
                            raise OverloadError(
                                f"{error}{draw if rows.num_rows > _MANY_ROWS else ''}"
                            ) from None
                        problems.append(None)
        return problems

    def instances(
        self, seed: int | None, most: int | None = None, skip_overloaded: bool = False
    ) -> list[Any]:
        """Make the first `most` instances. A skipped one is None."""
        return self._problems(slice(most), seed, skip_overloaded)

    def instance(self, label: str | int | None, seed: int | None) -> Any:
        wanted = self.labels[0] if label is None else str(label)
        if wanted not in self.labels or (label is None and len(self.labels) > 1):
            some = ", ".join(repr(each) for each in self.labels[:5] if each is not None)
            with naming(self._source):
                raise ValueError(
                    f"It holds {len(self.labels)} instance(s), labelled {some or 'by no instance column'}. "
                    "Pick one with instance= (--instance), or read all with load_instances or `mec-gym "
                    "bench`."
                )
        place = self.labels.index(wanted)
        return self._problems(slice(place, place + 1), seed, skip_overloaded=False)[0]

    def scenario(self) -> Any:
        """Return what an env plays: rows to draw from, or else instances that it has yet to adopt."""
        if self.num_rows is not None:
            return self.rows()
        if self._first.rayleigh:
            warnings.warn(
                "A table with an instance column has its Rayleigh gains drawn once, not in each episode. "
                "To draw rows and gains anew, map that column to ignore (--column instance=ignore).",
                stacklevel=1,
            )
        problems = self._problems(slice(None), 0, skip_overloaded=False, adopted=False)
        if self._table and self._table.names_field == "id":
            # Stored runs hold a digest of these instances, in which ids have no part.
            return [each.replace(names=None) if "names" in each._arguments() else each for each in problems]
        return problems


class TaskFile:
    """A path or a table in memory. It is opened when it is first read, and never again."""

    def __init__(self, source: Any) -> None:
        self.source, self.name = source, name_of(source)
        self._opened: dict[str | None, Opened] = {}
        self._saved: list[tuple[Track, TaskRows]] = []
        self._grids: dict[str, Grid] = {}
        self._tables: dict[str, ParsedTable] = {}

    def read(self, track: str | None, options: Mapping[str, Any]) -> TaskSet:
        """Read it for a track, or for its own. `options` are the system's, the reader's and the track's."""
        with naming(self.source):
            asked, encoding = track and get_track(track).name, options.get("encoding")
            if encoding not in self._opened:
                self._opened[encoding] = open_file(self.source, encoding)
            opened = self._opened[encoding]
            as_table = naming("It is not a mec-gym instances file, so it was read as a table")
            with as_table if opened.kind == "json" else nullcontext(), advising():
                tasks = (self._of_saved if opened.kind == "saved" else self._of_table)(opened, asked, options)
        LOG.info(tasks.reading)
        return tasks

    def _of_saved(self, opened: Opened, asked: str | None, options: Mapping[str, Any]) -> TaskSet:
        self._saved = self._saved or read_instances(opened.content)
        track, first = self._saved[0]
        given, (system, own) = Given(Vocabulary(track), options), _split(track, options)
        if given.fills or given.mapping:
            raise ValueError(
                "It holds whole instances, not a table. Leave out columns= (--column) and fill= (--fill)."
            )
        if lacking := [name for name in given.extra if name not in (first.values.get("extra") or ())]:
            raise ValueError(
                f"Its instances have no extra column {lacking[0]!r}. Leave out extra= (--extra)."
            )
        entries: _Entries = {
            str(place): (each, TaskRows(rows.values | system, rows.num_rows, own))
            for place, (each, rows) in enumerate(self._saved)
        }
        parameters = parameters_of(track.table, [rows.values for _, rows in entries.values()], system)
        return TaskSet(self, entries, Reading(system=parameters), asked)

    def _grid(self, opened: Opened, given: Given, options: Mapping[str, Any]) -> Grid:
        key = repr([given.vocabulary.required, *(options.get(name) for name in READER_OPTIONS)])
        if key not in self._grids:
            if opened.kind in ("text", "object"):
                grid = (
                    text_grid(opened.content, given) if opened.kind == "text" else memory_grid(opened.content)
                )
            else:
                grid_of = workbook_grid if opened.kind == "workbook" else variables_grid
                grid = grid_of(opened.content, given, options.get("sheet"))
            self._grids[key] = with_units(grid)
        return self._grids[key]

    def _of_table(self, opened: Opened, asked: str | None, options: Mapping[str, Any]) -> TaskSet:
        track = get_track(asked)
        given = Given(Vocabulary(track), options)
        owners = given.vocabulary.owners
        for name in (*(heading.field for heading in given.mapping.values()), *given.fills):
            if given.vocabulary.is_foreign(name) and not owners[name].table.alternatives:
                if asked is None:
                    return self._of_table(opened, owners[name].name, options)
                cause = f"The {asked} track has no use for {name}, which is mapped or filled."
                raise RefusalError(cause, Offer({"track": owners[name].name}))
        if not track.table.fields:
            raise ValueError(f"The {track.name} track reads no task tables. Give a file from save_instances.")
        system, own = _split(track, options)
        grid = self._grid(opened, given, options)
        headed = HeadedColumns(grid, given)
        if asked is None and (implied := headed.implied_track()):
            return self._of_table(opened, implied, options)
        check_own_options(track, own)
        flags = {
            name: value for name, value in (system | own).items() if name in (*system, *track.table.fields)
        }
        key = repr([track.name, sorted(flags), *(options.get(name) for name in READER_OPTIONS)])
        if key not in self._tables:
            self._tables[key] = ParsedTable(grid, given, headed, flags)
        table = self._tables[key]
        instances = [track.table.complete(values | flags) for values in table.values.values()]
        warn_of_doubts(table, instances, list(given.fills))
        rayleigh = any(fill.rayleigh for fill in table.fills.values())
        entries: _Entries = {
            label: (track, TaskRows(values, size, own, rayleigh))
            for (label, size), values in zip(table.sizes.items(), instances, strict=True)
        }
        reading = dataclasses.replace(table.reading(), system=parameters_of(track.table, instances, flags))
        return TaskSet(self, entries, reading, asked, table)
