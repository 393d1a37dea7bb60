"""The commands ``train`` and ``sweep``. They import torch only when they run."""

import dataclasses
import shlex
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from mec_gym._bench.datasets import DEFAULT_TASKS
from mec_gym._bench.digits import percent
from mec_gym._bench.methods import spelled_as_path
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
from mec_gym._tracks.registry import get_track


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


def _bench_command(out: Path, run: Path) -> str:
    """Return the command that compares the runs in `out` with the rivals of the track of `run`."""
    from mec_agents._runs import read_run

    stored = read_run(run)
    track = get_track(stored.recipe.track)
    words = ["mec-gym", "bench", *([] if track is get_track() else ["--track", track.name])]
    if stored.recipe.policy != "set" and stored.max_tasks != DEFAULT_TASKS:  # an MLP serves only its own size
        words += ["--num-tasks", str(stored.max_tasks)]
    rivals = [name for name in track.usual_methods if name not in ("random", "exact", track.reference_name)]
    return shlex.join([*words, "--method", spelled_as_path(out), "--method", ",".join(rivals)])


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
    """Train an agent with stable-baselines3."""
    from mec_agents._training import best_entry
    from mec_agents._training import train as train_run

    settings = _settings(recipe, options) | ({} if seed is None else {"seed": seed})
    try:
        best = best_entry(train_run(settings, out, resume=resume, overwrite=overwrite, progress=not quiet))
    except KeyboardInterrupt:
        print(f"\nStopped. To go on: mec-gym train --out {shlex.quote(str(out))} --resume", file=sys.stderr)
        raise
    print(f"Best validation gap {percent(best['gap'])}, at step {best['steps']:,}. Saved in {out}")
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
