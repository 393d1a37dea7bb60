"""The commands ``solve``, ``bench`` and ``paper``."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import mec_gym
from mec_gym._bench.methods import resolve_all
from mec_gym._bench.paper import redraw_paper
from mec_gym._bench.running import DEFAULT_METHODS
from mec_gym._checks import check_choice
from mec_gym._cli.options import READER, SYSTEM, Jobs, Quiet, Scheduler, TimeLimit, with_flags
from mec_gym._model.scenarios import SCENARIOS
from mec_gym._reports.figures import check_figure_path
from mec_gym._reports.schedules import check_schedule_path, schedule_json, schedule_table
from mec_gym._reports.text import printable
from mec_gym._solving.solve import METHODS

Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        "-m",
        help=f"{', '.join(METHODS)}, agent, a run folder or module:function. May be repeated. "
        "An agent may end in +beam16, +sample64 or +polish.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON in place of the table.")]


def _split(methods: list[str]) -> list[str]:
    return [part for text in methods for part in ([text] if Path(text).exists() else text.split(","))]


def _solve(
    instance: mec_gym.Instance, label: str, method: Any, seed: int | None, time_limit_s: float | None
) -> mec_gym.Solution:
    try:
        with contextlib.redirect_stdout(sys.stderr):  # a user's print must not end up in our JSON
            return mec_gym.solve(instance, method, seed, time_limit_s)
    except ValueError as error:
        raise ValueError(f"{label}: {error}") from error
    except Exception as error:
        if isinstance(method, str):
            raise
        raise ValueError(f"Method {label!r} raised {type(error).__name__}: {error}") from error


def _as_json(label: str, solution: mec_gym.Solution) -> str:
    facts = {
        name: getattr(solution, name) for name in ("transmit_lower_bound_j", "proved_optimal", "runtime_s")
    }
    return schedule_json(solution.schedule, method=label, **facts).rstrip()


def _as_text(label: str, solution: mec_gym.Solution) -> str:
    proof = "proved optimal" if solution.proved_optimal else "not proved optimal"
    bound = f"lower bound      {solution.transmit_lower_bound_j:.6e} J ({proof})"
    return "\n".join([printable(label), schedule_table(solution.schedule), bound])


@with_flags("Reading files", READER)
@with_flags("System parameters", SYSTEM)
def solve(
    file: Annotated[Path, typer.Argument(help="A task table (CSV, TSV, text, xlsx) or our JSON.")],
    method: Methods = None,
    as_json: AsJson = False,
    gantt: Annotated[
        Path | None, typer.Option(help="Draw every method's schedule: .png, .svg or .pdf.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Save the schedule: .csv, .json or .txt.")] = None,
    instance: Annotated[str | None, typer.Option(help="Which instance of a file that holds several.")] = None,
    seed: Annotated[int | None, typer.Option(help="For random methods.")] = None,
    time_limit_s: TimeLimit = None,
    **options: Any,
) -> None:
    """Schedule one set of tasks, by Algorithm 1 unless --method says otherwise."""
    for path, check in ((gantt, check_figure_path), (out, check_schedule_path)):
        if path is not None:
            check(path)
            if path.resolve() == file.resolve():
                raise ValueError(f"{path} is the input file. Write to another path.")
    tasks = mec_gym.load_instance(file, instance=instance, **options)
    entrants = resolve_all(_split(method or ["johnson"]), seed or 0)
    if len(entrants) > 1 and (as_json or out):
        raise ValueError("--json and --out hold one schedule. Give one --method.")
    solutions = {
        f"{each.label} {each.run}".strip(): _solve(tasks, each.label, each.method, seed, time_limit_s)
        for each in entrants
    }
    try:
        if out is not None:
            mec_gym.save_schedule(next(iter(solutions.values())).schedule, out)
        if gantt is not None:
            mec_gym.plot_gantt({label: solution.schedule for label, solution in solutions.items()}, gantt)
    finally:  # as in `bench`
        describe = _as_json if as_json else _as_text
        print("\n\n".join(describe(label, solution) for label, solution in solutions.items()))


@with_flags("Reading files", READER)
@with_flags("System parameters", SYSTEM)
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
            _split(method) if method else DEFAULT_METHODS,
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
