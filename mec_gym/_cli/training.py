"""The commands ``train`` and ``sweep``. They import torch only when they run."""

import dataclasses
import os
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from mec_gym._bench.datasets import DEFAULT_TASKS
from mec_gym._bench.methods import spelled_as_path
from mec_gym._bench.validation import Validation
from mec_gym._cli.options import (
    ENV,
    READER,
    RECIPE,
    SYSTEM,
    TRACK,
    Command,
    Jobs,
    Quiet,
    Scheduler,
    recipe_from_flags,
    whole_numbers,
    with_flags,
)
from mec_gym._tables.offers import as_flags
from mec_gym._tracks.registry import get_track

_NOT_FOR_BENCH = ("track", "scenario", "num_tasks", "reward", "observation", "invalid_action", "env_version")
_RIVALS_UNDER_A_COST = ("johnson", "neh", "local-search")


def _with_recipe_flags(command: Command) -> Command:
    for panel, flags in (
        ("Track", TRACK),
        ("Recipe", RECIPE),
        ("Env", ENV),
        ("System parameters", SYSTEM),
        ("Reading files", READER),
    ):
        command = with_flags(panel, flags)(command)
    return command


def _settings(recipe: Path | None, options: dict[str, Any]) -> dict[str, Any]:
    from mec_agents._recipe import Recipe, merged, read_recipe

    flags = recipe_from_flags(options, {field.name for field in dataclasses.fields(Recipe)})
    return merged(read_recipe(recipe) if recipe else {}, flags)


def _instance_flags(env: dict[str, Any]) -> str:
    """Spell every option of a recipe's env that decides what its instances are, or what they cost."""
    options = {name: value for name, value in env.items() if name not in _NOT_FOR_BENCH}
    columns = options.pop("columns") if isinstance(options.get("columns"), str | list) else None
    for name, value in options.items():
        if isinstance(value, list) and name in TRACK and TRACK[name][0] is str:
            options[name] = ",".join(map(str, value))
    by_position = columns if isinstance(columns, str) else ",".join(columns or ())
    return f"{as_flags(options)} {shlex.quote(f'--columns={by_position}') if columns else ''}".strip()


def _bench_command(out: Path, folder: Path) -> str:
    """Return the command that compares the runs in `out` with their rivals, on what `folder` trained on."""
    from mec_agents._runs import read_run

    run = read_run(folder)
    env, track = run.recipe.env, get_track(run.recipe.track)
    scenario, words = env["scenario"], ["mec-gym", "bench"]
    is_file = os.path.isfile(scenario) and scenario not in track.scenarios.all_names()
    if is_file or scenario != track.scenarios.default or "cost" in env:
        words += [scenario] if is_file else ["--scenario", scenario]
    if track is not get_track():
        words += ["--track", track.name]
    sizes = env.get("num_tasks", DEFAULT_TASKS)
    least = sizes[0] if isinstance(sizes, list) and run.recipe.policy == "set" else run.max_tasks
    size = DEFAULT_TASKS if least <= DEFAULT_TASKS <= run.max_tasks else run.max_tasks
    if run.draws_rows if is_file else size != DEFAULT_TASKS:
        words += ["--num-tasks", str(size)]
    rivals = _RIVALS_UNDER_A_COST if "cost" in env else track.usual_methods
    quick = [name for name in rivals if name not in ("random", "exact", track.reference_name)]
    methods = ["--method", spelled_as_path(out), "--method", ",".join(quick)]
    return " ".join(filter(None, [shlex.join(words), _instance_flags(env), shlex.join(methods)]))


@_with_recipe_flags
def train(
    out: Annotated[Path, typer.Option(help="The run's folder.")],
    recipe: Annotated[Path | None, typer.Option(help="A TOML recipe. Flags override it.")] = None,
    seed: Annotated[
        int | None, typer.Option(help="The same seed (default 0) gives the same weights.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the folder's latest checkpoint.")
    ] = False,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the run in the folder.")] = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Train an agent, with validation and checkpoints."""
    from mec_agents._training import best_entry
    from mec_agents._training import train as train_run

    settings = _settings(recipe, options) | ({} if seed is None else {"seed": seed})
    try:
        best = best_entry(train_run(settings, out, resume=resume, overwrite=overwrite, progress=not quiet))
    except KeyboardInterrupt:
        print(f"\nStopped. To go on: mec-gym train --out {shlex.quote(str(out))} --resume", file=sys.stderr)
        raise
    print(f"Best validation gap {Validation.summary(best)}, at step {best['steps']:,}. Saved in {out}")
    print(f"Compare it: {_bench_command(out, out)}")


@_with_recipe_flags
def sweep(
    out: Annotated[Path, typer.Option(help="Runs go to OUT/RECIPE/seed-N.")],
    recipes: Annotated[
        list[Path] | None, typer.Argument(help="TOML recipes. Flags override them all.")
    ] = None,
    seeds: Annotated[str, typer.Option(help="Training seeds, separated by commas.")] = "0,1,2",
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Train every recipe with every seed. Finished runs are skipped, and stopped ones resumed."""
    from mec_agents._sweep import sweep as train_grid

    named = {path.stem: _settings(path, options) for path in recipes or ()} or {
        "default": _settings(None, options)
    }
    if len(named) < len(recipes or ()):
        raise ValueError("Two recipes have the same file name, and would share a folder. Rename one.")
    failures = 0
    first_runs: dict[Path, Path] = {}  # by the folder of their recipe
    for folder, outcome in train_grid(
        named, whole_numbers("--seeds", seeds, ","), out, jobs, scheduler, not quiet
    ):
        print(f"{folder}: {outcome}", flush=True)
        failures += outcome.startswith("failed")
        first_runs.setdefault(folder.parent, folder)
    if failures:
        raise ValueError(
            f"{failures} run(s) failed, as listed above. The others are saved; run the sweep again to retry."
        )
    commands = list(dict.fromkeys(_bench_command(out, run) for run in first_runs.values()))
    if len(commands) > 1:  # recipes of several tracks or sizes do not fit one benchmark
        commands = [_bench_command(*pair) for pair in sorted(first_runs.items())]
    for command in commands:
        print(f"Compare them: {command}")
