"""Saves the schedules of every track as files, and loads them again."""

import math
from os import PathLike
from pathlib import Path
from typing import Any

from mec_gym._checks import check_choice
from mec_gym._reports.figures import FIGURE_SUFFIXES
from mec_gym._reports.gantt import plot_gantt
from mec_gym._reports.schedule_table import schedule_table
from mec_gym._reports.text import csv_text
from mec_gym._reports.views import AnySchedule, choices_of, columns_of, track_of_schedule
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._storage.decoding import naming, read_text
from mec_gym._tables.saved import problem_from_saved, saved_form
from mec_gym._tracks.registry import TRACKS, track_of

SCHEDULE_SUFFIXES = (".csv", ".json", ".txt", *FIGURE_SUFFIXES)
# The version of the form that any track can use. Those below it are of the tracks' own forms.
_VERSION = 4
_MEND = "Restore the file, or make the schedule again with allocate()."


def _rows(schedule: Any) -> list[dict[str, Any]]:
    columns = {name: values.tolist() for name, values in columns_of(schedule).items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def schedule_json(schedule: Any, **facts: Any) -> str:
    track = track_of_schedule(schedule)
    if track.report.own_files:
        return versioned.dump("schedule", *track.report.own_files.document(schedule, facts))
    content = {
        track.choice_field: choices_of(schedule).tolist(),
        track.cost_field: float(getattr(schedule, track.cost_field)),
        **facts,
        "tasks": _rows(schedule),
        "instance": saved_form(schedule.instance),
    }
    return versioned.dump("schedule", _VERSION, content)


def _schedule_csv(schedule: Any) -> str:
    own_files = track_of_schedule(schedule).report.own_files
    version, rows = own_files.rows(schedule) if own_files else (_VERSION, _rows(schedule))
    cells = ([int(each) if isinstance(each, bool) else each for each in row.values()] for row in rows)
    return csv_text([*(rows[0] if rows else ()), "format_version"], ([*row, version] for row in cells))


def check_schedule_path(path: str | PathLike[str]) -> str:
    return check_choice("schedule file type", Path(path).suffix.lower(), SCHEDULE_SUFFIXES)


def save_schedule(schedule: AnySchedule, path: str | PathLike[str]) -> None:
    """Write a schedule as the path's ending says: .csv, .json, .txt (a table), .png, .svg or .pdf."""
    track_of_schedule(schedule)
    suffix = check_schedule_path(path)
    if suffix == ".csv":
        write_atomically(path, _schedule_csv(schedule))
    elif suffix == ".json":
        write_atomically(path, schedule_json(schedule))
    elif suffix == ".txt":
        write_atomically(path, schedule_table(schedule) + "\n")
    else:
        plot_gantt(schedule, path)


def _load(document: dict[str, Any]) -> Any:
    if document["version"] < _VERSION:
        forms = [track.report.own_files for track in TRACKS.values() if track.report.own_files]
        # The first form's marker is in the documents of the later ones too.
        return next((form for form in forms[::-1] if form.marker in document), forms[0]).load(document)
    problem = problem_from_saved(document["instance"])
    track = track_of(problem)
    schedule = track.allocate(problem, document[track.choice_field])
    stored = math.inf if document[track.cost_field] is None else document[track.cost_field]
    if not math.isclose(getattr(schedule, track.cost_field), stored, rel_tol=1e-9):
        raise ValueError(f"Its {track.cost_field} is not that of its tasks and {track.choice_field}.")
    return schedule


def load_schedule(path: str | PathLike[str]) -> Any:
    """Read the JSON of `save_schedule` or ``mec-gym solve --json``, with the times that it had.

    The schedule's `instance` is the one that it was made for.
    """
    with naming(path):
        if Path(path).suffix.lower() in (".csv", ".txt"):
            raise ValueError("Only a schedule's JSON loads again. Save it with a path that ends in .json.")
        document = versioned.parse(read_text(Path(path)), "schedule", _VERSION)
        try:
            return _load(document)
        except KeyError as error:
            raise ValueError(f"It lacks {error}. {_MEND}") from None
        except (TypeError, AttributeError) as error:
            raise ValueError(f"It is damaged ({error}). {_MEND}") from None
        except ValueError as error:
            raise ValueError(f"{error} {_MEND}") from None
