"""The commands ``bench`` and ``paper``."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import mec_gym
from mec_gym._bench.curves import variable_names
from mec_gym._bench.paper import redraw_paper
from mec_gym._checks import check_choice
from mec_gym._cli.methods import Methods, split_methods
from mec_gym._cli.options import READER, SYSTEM, TRACK, AsJson, Jobs, Quiet, Scheduler, TimeLimit, with_flags
from mec_gym._model.scenarios import SCENARIOS
from mec_gym._tracks.registry import get_track


def _value(text: str) -> int | float | str:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return text


def _varied(texts: list[str]) -> dict[str, list[Any]]:
    name, equals, values = texts[0].partition("=")
    if len(texts) > 1 or not equals or not all(value.strip() for value in values.split(",")):
        raise ValueError(
            f"--vary takes one parameter and its values, as num_tasks=5,10,20, not {' and '.join(texts)!r}."
        )
    return {name.strip().replace("-", "_"): [_value(value.strip()) for value in values.split(",")]}


@with_flags("Reading files", READER)
@with_flags("System parameters", SYSTEM)
@with_flags("Track", TRACK)
def bench(
    sources: Annotated[
        list[str] | None,
        typer.Argument(help="Files, suites or scenarios. Default: the track's suite mixed-10."),
    ] = None,
    method: Methods = None,
    suite: Annotated[list[str] | None, typer.Option(help="A suite, such as mixed-20, or all.")] = None,
    scenario: Annotated[list[str] | None, typer.Option(help=f"Draw from: {', '.join(SCENARIOS)}.")] = None,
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
        Path | None, typer.Option(help="A folder for CSV, JSON, Markdown, LaTeX and a plot.")
    ] = None,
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
    scenarios = [check_choice("scenario", name, SCENARIOS) for name in scenario or ()]
    curve = _varied(vary) if vary else None
    is_changed = num_tasks is not None or options.keys() - {"track"}
    default = "mixed" if is_changed or (num_instances or 0) > get_track(track).suites.size else None
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)  # fail before the work, not after it
    with contextlib.redirect_stdout(sys.stderr):
        result = mec_gym.benchmark(
            split_methods(method) if method else None,
            [*(sources or ()), *suites, *scenarios] or default,
            baseline=baseline,
            vary=curve,
            reference=reference,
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
