"""The command ``solve``."""

import contextlib
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import mec_gym
from mec_gym._cli.instances import chosen_instance
from mec_gym._cli.messages import held_accounts
from mec_gym._cli.methods import Methods, split_methods
from mec_gym._cli.options import MORE, AsJson, EnvVersion, TimeLimit, TrackName
from mec_gym._reports.figures import check_figure_path
from mec_gym._reports.gantt import plot_charts
from mec_gym._reports.schedule_table import fact_lines, schedule_table
from mec_gym._reports.schedules import check_schedule_path, schedule_json
from mec_gym._reports.text import printable
from mec_gym._reports.views import chart_of, choices_of
from mec_gym._solving.entrants import Entrant, resolve_all
from mec_gym._sources.importing import import_function
from mec_gym._storage import versioned
from mec_gym._tables.readings import LOG
from mec_gym._tracks.chart import Chart
from mec_gym._tracks.instance_table import PowerWarning
from mec_gym._tracks.registry import track_of


def _solve(problem: Any, entrant: Entrant, **options: Any) -> mec_gym.Solution[Any]:
    try:
        with contextlib.redirect_stdout(sys.stderr):  # a user's print must not end up in our JSON
            return mec_gym.solve(problem, entrant.method, **options)
    except ValueError as error:
        raise ValueError(f"{entrant.label}: {error}") from error
    except Exception as error:
        if isinstance(entrant.method, str):
            raise
        raise ValueError(f"Method {entrant.label!r} raised {type(error).__name__}: {error}") from error


def _as_json(label: str, solution: mec_gym.Solution[Any]) -> str:
    track = track_of(solution.schedule.instance)
    facts = {name: getattr(solution, name) for name in ("cost", "lower_bound", "proved_optimal", "runtime_s")}
    if solution.cost_name is not None:
        own = {"cost_name": solution.cost_name, "cost_calls": solution.cost_calls}
        content = {"method": label, "order": choices_of(solution.schedule).tolist(), **own, **facts}
        return versioned.dump("order", 1, content).rstrip()
    bounds = {name: getattr(solution, name) for name in track.report.bound_fields}
    return schedule_json(solution.schedule, method=label, **bounds, **facts).rstrip()


def _as_text(label: str, solution: mec_gym.Solution[Any]) -> str:
    proof = "proved optimal" if solution.proved_optimal else "not proved optimal"
    if solution.cost_name is not None:
        facts = {
            "order": " ".join(map(str, choices_of(solution.schedule))),
            "cost": f"{solution.cost:.7g}, by {printable(solution.cost_name)} ({proof})",
            "orders scored": f"{solution.cost_calls:,}",
        }
        return "\n".join([printable(label), *fact_lines(facts)])
    unit = track_of(solution.schedule.instance).report.bound_unit
    bound = fact_lines({"lower bound": f"{solution.lower_bound:.6e}{unit} ({proof})"})
    return "\n".join([printable(label), schedule_table(solution.schedule), *bound])


def _chart(label: str, solution: mec_gym.Solution[Any]) -> Chart:
    chart = chart_of(solution.schedule)
    if solution.cost_name is not None:
        title = f"cost {solution.cost:.4g} by {solution.cost_name} (the times are our allocator's)"
        chart = chart._replace(title=title)
    return chart.named(label)


def solve(
    file: Annotated[
        Path | None, typer.Argument(help="A task table (CSV, xlsx, JSON...) or saved instances.")
    ] = None,
    method: Methods = None,
    track: TrackName = None,
    scenario: Annotated[str | None, typer.Option(help="Or draw from ours, or file.py:function.")] = None,
    num_tasks: Annotated[int | None, typer.Option(help="K, or the rows to draw from a table.")] = None,
    seed: Annotated[int | None, typer.Option(help="For draws (default 0) and random methods.")] = None,
    gantt: Annotated[Path | None, typer.Option(help="Draw the schedules: .png, .svg or .pdf.")] = None,
    out: Annotated[Path | None, typer.Option(help="Save the schedule: .csv, .json or .txt.")] = None,
    instance: Annotated[
        str | None, typer.Option(help="Which instance of a file that holds several.", rich_help_panel=MORE)
    ] = None,
    time_limit_s: TimeLimit = None,
    env_version: EnvVersion = None,
    as_json: AsJson = False,
    **options: Any,
) -> None:
    """Schedule one set of tasks, by the track's default method or by --method.

    `mec-gym template --track NAME` writes a table with the track's columns. For
    other headings use --column, and for columns that a table lacks --fill.
    """
    for path, check in ((gantt, check_figure_path), (out, check_schedule_path)):
        if path is not None:
            check(path)
            if file is not None and path.resolve() == file.resolve():
                raise ValueError(f"{path} is the input file. Write to another path.")
    with contextlib.redirect_stdout(sys.stderr):
        cost = import_function("cost", options.pop("cost")) if "cost" in options else None
        # The account waits, so that an error stands alone, and the schedule will show the true powers.
        with held_accounts() as accounts, warnings.catch_warnings(action="ignore", category=PowerWarning):
            problem = chosen_instance(file, scenario, track, num_tasks, instance, seed or 0, options)
    own = track_of(problem, cost)
    entrants = resolve_all(split_methods(method or [own.default_method]), own, seed or 0, env_version)
    if len(entrants) > 1 and (as_json or out):
        raise ValueError("--json and --out hold one schedule. Give one --method.")
    solutions = {
        f"{each.label} {each.run}".strip(): _solve(
            problem, each, seed=seed, time_limit_s=time_limit_s, cost=cost
        )
        for each in entrants
    }
    try:
        if out is not None:
            mec_gym.save_schedule(next(iter(solutions.values())).schedule, out)
        if gantt is not None:
            plot_charts([_chart(label, solution) for label, solution in solutions.items()], gantt)
        for account in accounts:
            LOG.info(account)
        if cost is not None and out is not None:
            LOG.info(
                f"{printable(str(out))} has this order with the times and energies of our own allocator."
            )
        if not method and (cost is not None or own.default_is_weak):
            weak, strong = own.default_method, own.usual_methods[-1]
            LOG.info(f"The default method, {weak}, is weak on this problem. Try --method {strong}.")
        if file is not None and cost is None:
            own.report.warn_of_units(min(solutions.values(), key=lambda solution: solution.cost).schedule)
    finally:  # a failed write must not cost the result
        describe = _as_json if as_json else _as_text
        print("\n\n".join(describe(label, solution) for label, solution in solutions.items()))
