"""The one instance that the flags of ``solve`` name."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym._checks import check_choice, check_integer, check_seed
from mec_gym._cli.options import READER
from mec_gym._env.sampling import sample_instances
from mec_gym._limits import MAX_TASKS
from mec_gym._model.problem import arguments_of
from mec_gym._sources.importing import names_function
from mec_gym._sources.seeding import seed_generators
from mec_gym._sources.sources import Function, Rows, resolve_source, track_with_scenario
from mec_gym._tables.readings import LOG
from mec_gym._tables.task_files import TaskFile, TaskSet
from mec_gym._tables.tracks import check_own_options, own_options
from mec_gym._tracks.registry import TRACKS, get_track

_ROW = "row of the table"  # an extra column, which a draw carries along


def scenario_source(name: str, track: str | None) -> Any:
    """Resolve ``--scenario``, which takes only what draws."""
    if not (names_function(name) or track_with_scenario(name, track)):
        tracks = TRACKS.values() if track is None else [get_track(track)]
        known = dict.fromkeys(each for owner in tracks for each in owner.scenarios.all_names())
        check_choice(
            "scenario", name, known, also=", or file.py:function; a table is given without --scenario"
        )
    return resolve_source(name, track)


def _from_scenario(
    name: str, track: str | None, num_tasks: int | None, seed: int, options: Mapping[str, Any]
) -> Any:
    if reading := [each for each in options if each in READER]:
        raise ValueError(
            f"--{reading[0].replace('_', '-')} is for a file, and a scenario has none. Leave it out."
        )
    source = scenario_source(name, track)
    if isinstance(source, Function) and not (track or source.track):
        size = get_track().scenarios.default_tasks() if num_tasks is None else num_tasks
        check_integer("num_tasks", size, least=1, most=MAX_TASKS)
        seed_generators(seed % 2**32)
        track = source.draw(np.random.default_rng(seed), size).track
    own = get_track(track or source.track)
    check_own_options(own, options)
    seed_generators(seed % 2**32)  # a user's function may draw from the global ones
    [problem] = sample_instances(own, source, num_tasks, 1, seed, options)
    given = {"noise_w" if each == "noise_dbm" else each for each in options}
    parameters = (
        f"  {each:12}  {value:.6g} ({'flag' if each in given else 'scenario'})"
        for each, value in arguments_of(problem).items()
        if each in own.scenarios.system_options and isinstance(value, float)
    )
    LOG.info(
        "\n".join([f"Drew {problem.num_tasks} task(s) from scenario {name} with seed {seed}", *parameters])
    )
    return problem


def _from_rows(tasks: TaskSet, num_tasks: int, seed: int, options: Mapping[str, Any]) -> Any:
    """Draw some of a table's rows. Where problems carry extra columns, the tasks keep their rows' names."""
    track, own, rows = get_track(tasks.track), own_options(options)[0], tasks.rows(number_as=_ROW)
    if rows is None:
        raise ValueError(f"The {track.name} track takes a table whole. Leave out --num-tasks.")
    check_own_options(track, own)
    [problem] = sample_instances(track, Rows("table", rows, len(tasks.row_names)), num_tasks, 1, seed, own)
    LOG.info(f"Drew {num_tasks} of its rows with seed {seed}")
    if _ROW not in (extra := dict(problem.extra)):
        return problem
    names = tasks.row_names
    return problem.replace(names=[names[int(row)] for row in extra.pop(_ROW)], extra=extra)


def chosen_instance(
    file: Path | None,
    scenario: str | None,
    track: str | None,
    num_tasks: int | None,
    label: str | None,
    seed: int,
    options: Mapping[str, Any],
) -> Any:
    check_seed(seed)
    if (file is None) == (scenario is None):
        raise ValueError(
            "Give either a task table, or a scenario as in --scenario mixed. `mec-gym template tasks.csv` "
            "writes a table to start from."
        )
    if label is not None and (file is None or num_tasks is not None):
        raise ValueError(
            "--instance picks one of a file's instances, and a draw has none to pick. Use --seed."
        )
    if file is None:
        return _from_scenario(str(scenario), track, num_tasks, seed, options)
    tasks = TaskFile(file).read(track, options)
    if num_tasks is None or num_tasks == tasks.num_rows:
        return tasks.instance(label, seed)
    return _from_rows(tasks, num_tasks, seed, options)
