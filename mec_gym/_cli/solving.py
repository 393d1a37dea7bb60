"""The command ``solve``."""

import contextlib
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import mec_gym
from mec_gym._bench.methods import resolve_all
from mec_gym._cli.instances import chosen_instance
from mec_gym._cli.messages import held_accounts
from mec_gym._cli.methods import Methods, split_methods
from mec_gym._cli.options import COST, READER, SYSTEM, TRACK, AsJson, TimeLimit, with_flags
from mec_gym._model.bars import Bars, bars_of
from mec_gym._model.instance import arguments_of
from mec_gym._reports.figures import check_figure_path
from mec_gym._reports.gantt import plot_charts
from mec_gym._reports.schedule_table import fact_lines, schedule_table, spaced
from mec_gym._reports.schedules import check_schedule_path, schedule_json
from mec_gym._reports.text import printable
from mec_gym._solving.portable import import_function
from mec_gym._storage import versioned
from mec_gym._tables.doubts import PowerWarning, warn_of_power
from mec_gym._tables.readings import LOG
from mec_gym._tracks.registry import TRACKS, track_of

_SCENARIOS = dict.fromkeys(name for track in TRACKS.values() for name in track.scenarios.names)
_BOUNDED = {"transmit_energy_j": "", "energy_j": " of total energy", "cost_j": " of cost"}


def _solve(
    instance: mec_gym.Instance,
    label: str,
    method: Any,
    seed: int | None,
    time_limit_s: float | None,
    cost: Any,
) -> mec_gym.Solution:
    try:
        with contextlib.redirect_stdout(sys.stderr):  # a user's print must not end up in our JSON
            return mec_gym.solve(instance, method, seed, time_limit_s, cost=cost)
    except ValueError as error:
        raise ValueError(f"{label}: {error}") from error
    except Exception as error:
        if isinstance(method, str):
            raise
        raise ValueError(f"Method {label!r} raised {type(error).__name__}: {error}") from error


def _as_json(label: str, solution: mec_gym.Solution) -> str:
    facts = {name: getattr(solution, name) for name in ("cost", "lower_bound", "proved_optimal", "runtime_s")}
    if solution.cost_name is not None:
        own = {"cost_name": solution.cost_name, "cost_calls": solution.cost_calls}
        content = {"method": label, "order": solution.schedule.order.tolist(), **own, **facts}
        return versioned.dump("order", 1, content).rstrip()
    bounds = {name: getattr(solution, name) for name in ("transmit_lower_bound_j", "lower_bound_j")}
    return schedule_json(solution.schedule, method=label, **bounds, **facts).rstrip()


def _as_text(label: str, solution: mec_gym.Solution) -> str:
    proof = "proved optimal" if solution.proved_optimal else "not proved optimal"
    if solution.cost_name is not None:
        facts = {
            "order": spaced(solution.schedule.order),
            "cost": f"{solution.cost:.7g}, by {printable(solution.cost_name)} ({proof})",
            "orders scored": f"{solution.cost_calls:,}",
        }
        return "\n".join([printable(label), *fact_lines(facts)])
    of = _BOUNDED[track_of(solution.schedule.instance).cost_field]
    bound = fact_lines({"lower bound": f"{solution.lower_bound:.6e} J{of} ({proof})"})
    return "\n".join([printable(label), schedule_table(solution.schedule), *bound])


def _chart(label: str, solution: mec_gym.Solution) -> Bars:
    bars = bars_of(solution.schedule, printable(label))
    if solution.cost_name is None:
        return bars
    title = f"{label}: cost {solution.cost:.4g} by {solution.cost_name} (the times are our allocator's)"
    return bars._replace(title=printable(title))


def _warn_of_power(schedule: mec_gym.Schedule) -> None:
    instance, task = schedule.instance, int(schedule.upload_power_w.argmax())
    power_w, rate_bps = schedule.upload_power_w[task], schedule.upload_rate_bps[task]
    if instance.bs_weight and schedule.download_power_w.max() > power_w:  # at 0, downloads take no time
        task = int(schedule.download_power_w.argmax())
        power_w, rate_bps = schedule.download_power_w[task], schedule.download_rate_bps[task]
    warn_of_power(power_w, rate_bps, instance.channel_gain[task], arguments_of(instance))


@with_flags("Reading files", READER)
@with_flags("System parameters", SYSTEM)
@with_flags("Track", TRACK)
@with_flags("Your own problem", COST)
def solve(
    file: Annotated[
        Path | None,
        typer.Argument(help="A task table (CSV, TSV, text, xlsx, JSON, .mat) or saved instances."),
    ] = None,
    method: Methods = None,
    scenario: Annotated[
        str | None,
        typer.Option(help=f"In place of a file, draw from: {', '.join(_SCENARIOS)}, or file.py:function."),
    ] = None,
    num_tasks: Annotated[
        int | None, typer.Option(help="K for a scenario (default 10), or the rows to draw from a table.")
    ] = None,
    as_json: AsJson = False,
    gantt: Annotated[
        Path | None, typer.Option(help="Draw every method's schedule: .png, .svg or .pdf.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Save the schedule: .csv, .json or .txt.")] = None,
    instance: Annotated[str | None, typer.Option(help="Which instance of a file that holds several.")] = None,
    seed: Annotated[int | None, typer.Option(help="For draws (default 0) and random methods.")] = None,
    time_limit_s: TimeLimit = None,
    **options: Any,
) -> None:
    """Schedule one set of tasks, by Algorithm 1 unless --method says otherwise.

    A table has a header and a row for each task. `mec-gym template` writes one. Its columns:

    \b
    upload, download   with a unit: upload_bits, "Upload (kB)", download_Mbit
    work               cycles, megacycles, gigacycles or cycles_per_bit
    channel            channel_gain, channel_gain_db or path_loss_db
    optional           name, instance, deadline_ms, server_cpu_ghz,
                       bandwidth_mhz, noise_dbm, bs_weight, server_capacitance
    binary track       local_energy_j, or phone_cpu_ghz and phone_capacitance
    --track delay      arrival_ms, due_ms or relative_deadline_ms,
                       delay_weight, lateness_weight, max_power_dbm

    For other headings use --column, and for columns that it lacks --fill.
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
        tasks = chosen_instance(file, scenario, num_tasks, instance, seed or 0, options)
    entrants = resolve_all(split_methods(method or ["johnson"]), track_of(tasks, cost), seed or 0)
    if len(entrants) > 1 and (as_json or out):
        raise ValueError("--json and --out hold one schedule. Give one --method.")
    solutions = {
        f"{each.label} {each.run}".strip(): _solve(tasks, each.label, each.method, seed, time_limit_s, cost)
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
        if not method and (cost is not None or tasks.track == "delay"):
            LOG.info("The default method, johnson, does not look at this cost. Try --method local-search.")
        if file is not None and cost is None:
            _warn_of_power(
                min((each.schedule for each in solutions.values()), key=lambda each: each.energy_j)
            )
    finally:  # as in `bench`
        describe = _as_json if as_json else _as_text
        print("\n\n".join(describe(label, solution) for label, solution in solutions.items()))
