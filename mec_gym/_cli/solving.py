"""The command ``solve``."""

import contextlib
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

import mec_gym
from mec_gym._bench.methods import resolve_all
from mec_gym._cli.methods import Methods, split_methods
from mec_gym._cli.options import READER, SYSTEM, AsJson, TimeLimit, with_flags
from mec_gym._reports.figures import check_figure_path
from mec_gym._reports.schedules import check_schedule_path, schedule_json, schedule_table
from mec_gym._reports.text import printable
from mec_gym._tracks.registry import track_of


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
    entrants = resolve_all(split_methods(method or ["johnson"]), track_of(tasks), seed or 0)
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
