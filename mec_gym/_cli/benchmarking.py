"""The commands ``bench`` and ``paper``."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import mec_gym
from mec_gym._bench.paper import redraw_paper
from mec_gym._checks import check_choice
from mec_gym._cli.methods import Methods, split_methods
from mec_gym._cli.options import READER, SYSTEM, TRACK, AsJson, Jobs, Quiet, Scheduler, TimeLimit, with_flags
from mec_gym._model.scenarios import SCENARIOS


@with_flags("Reading files", READER)
@with_flags("System parameters", SYSTEM)
@with_flags("Track", TRACK)
def bench(
    sources: Annotated[
        list[str] | None, typer.Argument(help="Files, suites or scenarios. Default: the suite mixed-10.")
    ] = None,
    method: Methods = None,
    suite: Annotated[list[str] | None, typer.Option(help="A suite, such as mixed-20, or all.")] = None,
    scenario: Annotated[list[str] | None, typer.Option(help=f"Draw from: {', '.join(SCENARIOS)}.")] = None,
    num_tasks: Annotated[int | None, typer.Option(help="K for a scenario (default 10).")] = None,
    num_instances: Annotated[
        int | None, typer.Option(help="Draws of a scenario (default 100), or the first of others.")
    ] = None,
    seed: Annotated[int, typer.Option(help="For draws, random methods and the bootstrap.")] = 0,
    time_limit_s: TimeLimit = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(help="A folder for CSV, JSON, Markdown, LaTeX and a plot.")
    ] = None,
    as_json: AsJson = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Compare methods on the same instances, against the optimum."""
    suites = [
        mec_gym.load_suite(each)
        for name in suite or ()
        for each in (mec_gym.SUITE_NAMES if name == "all" else [name])
    ]
    scenarios = [check_choice("scenario", name, SCENARIOS) for name in scenario or ()]
    default = "mixed-10" if num_tasks is None and not options and (num_instances or 0) <= 100 else "mixed"
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)  # fail before the work, not after it
    with contextlib.redirect_stdout(sys.stderr):
        result = mec_gym.benchmark(
            split_methods(method) if method else None,
            [*(sources or ()), *suites, *scenarios] or default,
            num_tasks=num_tasks,
            num_instances=num_instances,
            seed=seed,
            time_limit_s=time_limit_s,
            jobs=jobs,
            scheduler=scheduler,
            progress=not quiet,
            **options,
        )
    try:
        if out is not None:
            result.save(out)
    finally:  # neither a failed write nor a closed pipe may cost the other copy of the result
        print(result.to_json().rstrip() if as_json else result)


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
