"""The commands ``bench``, ``report`` and ``paper``."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import mec_gym
from mec_gym._bench import notes
from mec_gym._bench.curves import variable_names
from mec_gym._bench.datasets import track_with_scenario
from mec_gym._bench.journal import NotSavedError
from mec_gym._bench.paper import redraw_paper
from mec_gym._bench.reports import as_text
from mec_gym._bench.tables import tables_of
from mec_gym._checks import check_choice
from mec_gym._cli.messages import say
from mec_gym._cli.methods import Methods, split_methods
from mec_gym._cli.options import (
    COST,
    READER,
    SYSTEM,
    TRACK,
    AsJson,
    Jobs,
    Quiet,
    Scheduler,
    TimeLimit,
    with_flags,
)
from mec_gym._solving.portable import names_function
from mec_gym._tracks.registry import TRACKS, get_track

_SCENARIOS = dict.fromkeys(name for track in TRACKS.values() for name in track.scenarios.all_names())


def _value(text: str) -> int | float | str:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), text)


def _varied(texts: list[str]) -> dict[str, list[Any]]:
    name, equals, values = texts[0].partition("=")
    if len(texts) > 1 or not equals or not all(value.strip() for value in values.split(",")):
        raise ValueError(
            f"--vary takes one parameter and its values, as num_tasks=5,10,20, not {' and '.join(texts)!r}."
        )
    return {name.strip().replace("-", "_"): [_value(value.strip()) for value in values.split(",")]}


def _scenario(name: str, track: str | None) -> str:
    if names_function(name) or track_with_scenario(name, track):
        return name
    known = _SCENARIOS if track is None else get_track(track).scenarios.all_names()
    return check_choice("scenario", name, known, also=", or file.py:function")


def _show(result: mec_gym.BenchmarkResult, as_json: bool) -> None:
    print(result.to_json().rstrip() if as_json else result)


@with_flags("Reading files", READER)
@with_flags("System parameters", SYSTEM)
@with_flags("Track", TRACK)
@with_flags("Your own problem", COST)
def bench(
    sources: Annotated[
        list[str] | None,
        typer.Argument(help="Files, suites or scenarios. Default: the track's suite mixed-10, or stream-10."),
    ] = None,
    method: Methods = None,
    suite: Annotated[list[str] | None, typer.Option(help="A suite, such as mixed-20, or all.")] = None,
    scenario: Annotated[
        list[str] | None,
        typer.Option(help=f"Draw from {', '.join(_SCENARIOS)}, or your own file.py:function."),
    ] = None,
    baseline: Annotated[
        str | None, typer.Option(help="The method that every other is paired with. Each track has a default.")
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(help=f"A curve, as num_tasks=5,10,20. One of: {', '.join(variable_names())}."),
    ] = None,
    reference: Annotated[
        bool, typer.Option(help="Search for the optimum, or hindsight. Without it, only pairs are compared.")
    ] = True,
    num_tasks: Annotated[
        int | None, typer.Option(help="K for a scenario (default 10), or rows to draw from a task table.")
    ] = None,
    num_instances: Annotated[
        int | None, typer.Option(help="Draws of a scenario (default 100), or the first of others.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For draws and random methods.")] = 0,
    time_limit_s: TimeLimit = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None,
        typer.Option(
            help="A folder for CSV, JSON, Markdown, LaTeX and plots. Work is kept there as it is done."
        ),
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from the work in --out.")] = False,
    as_json: AsJson = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Compare methods on the same instances, against the optimum or hindsight, and in pairs."""
    track = options.get("track")
    suites = [
        mec_gym.load_suite(each, track)
        for name in suite or ()
        for each in (get_track(track).suites.names if name == "all" else [name])
    ]
    scenarios, problem = [_scenario(name, track) for name in scenario or ()], get_track(track)
    is_changed = num_tasks is not None or options.keys() - {"track", "cost"}
    is_drawn = is_changed or (num_instances or 0) > problem.suites.size
    try:
        with contextlib.redirect_stdout(sys.stderr):
            result = mec_gym.benchmark(
                split_methods(method) if method else None,
                [*(sources or ()), *suites, *scenarios] or (problem.scenarios.default if is_drawn else None),
                baseline=baseline,
                vary=_varied(vary) if vary else None,
                reference=reference,
                num_tasks=num_tasks,
                num_instances=num_instances,
                seed=seed,
                time_limit_s=time_limit_s,
                jobs=jobs,
                scheduler=scheduler,
                progress=not quiet,
                out=out,
                resume=resume,
                **options,
            )
    except NotSavedError as error:
        if error.result is not None:  # a failed write must not cost the other copy of the result
            _show(error.result, as_json)
        raise
    except KeyboardInterrupt:
        if out is not None:
            say(f"Stopped. The finished work is in {out}. To go on, give the same command with --resume.")
        raise
    _show(result, as_json)


def report(
    folders: Annotated[list[Path], typer.Argument(help="Folders that bench --out wrote.")],
    brief: Annotated[bool, typer.Option("--brief", help="Leave out the lesser columns and notes.")] = False,
) -> None:
    """Print the tables of saved benchmarks, under one legend."""
    results = [mec_gym.BenchmarkResult.load(folder) for folder in folders]
    if len(results) == 1 and not brief:
        return print(results[0])
    tables = []
    for result in results:
        own = tables_of(result.summary, result.records, result.settings, brief)
        tables += [table._replace(subtitle=notes.yardsticks(result.settings)) for table in own]
    print(as_text(tables, notes.shared_legend([row for result in results for row in result.summary], brief)))


def paper(
    out: Annotated[Path, typer.Option(help="The folder for the plots and their numbers.")] = Path(
        "paper-figures"
    ),
    num_instances: Annotated[int, typer.Option(help="Draws for each point.")] = 200,
    seed: int = 0,
    jobs: Jobs = 1,
    quiet: Quiet = False,
) -> None:
    """Redraw the paper's six result plots, and the one that shows where order begins to matter."""
    for path in redraw_paper(out, num_instances, seed, jobs, progress=not quiet):
        print(path)
