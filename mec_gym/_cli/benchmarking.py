"""The commands ``bench``, ``report`` and ``paper``."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import mec_gym
from mec_gym._bench import notes
from mec_gym._bench.journal import NotSavedError
from mec_gym._bench.paper import redraw_paper
from mec_gym._bench.reports import as_text
from mec_gym._bench.tables import tables_of
from mec_gym._cli.instances import scenario_source
from mec_gym._cli.messages import say
from mec_gym._cli.methods import Methods, split_methods
from mec_gym._cli.options import (
    MORE,
    RUNNING,
    AsJson,
    EnvVersion,
    Jobs,
    Quiet,
    Scheduler,
    TimeLimit,
    TrackName,
)
from mec_gym._tracks.registry import get_track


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


def _show(result: mec_gym.BenchmarkResult, as_json: bool) -> None:
    print(result.to_json().rstrip() if as_json else result)


def bench(
    sources: Annotated[list[str] | None, typer.Argument(help="Tables, suites or scenarios.")] = None,
    method: Methods = None,
    track: TrackName = None,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Draw from ours, or file.py:function.")
    ] = None,
    suite: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A suite, such as mixed-20, or all.")
    ] = None,
    num_tasks: Annotated[int | None, typer.Option(help="K, or the rows to draw from a table.")] = None,
    num_instances: Annotated[
        int | None, typer.Option(help="Draws (default 100), or the first so many.")
    ] = None,
    baseline: Annotated[str | None, typer.Option(help="What every method is paired with.")] = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="CURVE", help="Such as num_tasks=5,10,20 (see the end).")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="A folder for tables, LaTeX and plots.")] = None,
    seed: Annotated[int, typer.Option(help="For draws and random methods.", rich_help_panel=MORE)] = 0,
    reference: Annotated[
        bool,
        typer.Option(help="Search for the best known. Else only pairs are compared.", rich_help_panel=MORE),
    ] = True,
    time_limit_s: TimeLimit = None,
    env_version: EnvVersion = None,
    as_json: AsJson = False,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    resume: Annotated[
        bool,
        typer.Option("--resume", help="Go on from the work that --out has kept.", rich_help_panel=RUNNING),
    ] = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Compare methods on the same instances, against the best known and in pairs."""
    problem = get_track(track)
    suites = [
        mec_gym.load_suite(each, track)
        for name in suite or ()
        for each in (problem.suite_names if name == "all" and problem.suites else [name])
    ]
    with contextlib.redirect_stdout(sys.stderr):  # a user's print must not end up in our JSON
        scenarios = [scenario_source(name, track) for name in scenario or ()]
    is_changed = num_tasks is not None or options.keys() - {"cost"}
    is_drawn = is_changed or problem.suites is None or (num_instances or 0) > problem.suites.size
    try:
        with contextlib.redirect_stdout(sys.stderr):
            result = mec_gym.benchmark(
                split_methods(method) if method else None,
                [*(sources or ()), *suites, *scenarios] or (problem.scenarios.default if is_drawn else None),
                track=track,
                env_version=env_version,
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
