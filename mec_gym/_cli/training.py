"""The commands ``train`` and ``sweep``. They import torch only when they run."""

import dataclasses
import os
import shlex
import sys
import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from mec_gym._bench.validation import Validation
from mec_gym._cli.options import MORE, TRACE, TRACK_HELP, Flags, Jobs, Quiet, Scheduler
from mec_gym._solving.entrants import spelled_as_path
from mec_gym._tables.advice.offers import as_flags
from mec_gym._tracks.registry import get_track

_NOT_FOR_BENCH = ("track", "scenario", "num_tasks", "reward", "observation", "invalid_action", "env_version")
_RIVALS_UNDER_A_COST = ("johnson", "neh", "local-search")


_RECIPE: Flags = {
    "steps": (int, "Env steps in all. Each track has a default."),
    "algorithm": (
        str,
        "MaskablePPO, PPO, A2C, DQN, PairedPPO, PairedRollouts or REINFORCE. Tracks have defaults.",
    ),
    "policy": (str, "set (default), which serves any K, or SB3's stock mlp."),
    "device": (str, "cpu (default), cuda or auto."),
    "num_envs": (int, "Episodes that run side by side."),
    "init": (str, "Fine-tune from: agent (the shipped one), agent-v1 (a version of it), or a run folder."),
    "checkpoint_every": (int, "Steps between validations and checkpoints."),
    "set": (list[str], "Any recipe key, as learning_rate=3e-4 or network.width=128. May be repeated."),
}
PANELS: dict[str | None, Flags] = {
    None: {
        "track": (str, TRACK_HELP),
        "scenario": (str, "A name, a task table or file.py:function."),
        "num_tasks": (str, "K, or a range such as 5-20."),
        "steps": _RECIPE["steps"],
    },
    "Recipe": _RECIPE,
    "Env": {
        "reward": (str, "dense, scaled or energy. The default is the one that learns best."),
        "observation": (str, "guided (default) or raw."),
        "env_version": (int, "The env's version (default: the newest, or that of --init)."),
    },
}


def _whole_numbers(flag: str, text: str, separator: str) -> list[int]:
    try:
        return [int(part) for part in text.split(separator)]
    except ValueError:
        raise ValueError(
            f"{flag} takes a whole number, or several joined by {separator!r}, not {text!r}."
        ) from None


def _toml_value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return {"True": True, "False": False}.get(text, text)


def _settings(recipe: Path | None, options: dict[str, Any]) -> dict[str, Any]:
    """Return a recipe's settings, with those that the flags spell in their place."""
    from mec_agents._recipe import Recipe, merged, read_recipe

    top_level_keys = {field.name for field in dataclasses.fields(Recipe)}
    settings = {name: value for name, value in options.items() if name in _RECIPE and name != "set"}
    env = settings["env"] = {name: value for name, value in options.items() if name not in _RECIPE}
    if "num_tasks" in env:
        sizes = _whole_numbers("--num-tasks", env["num_tasks"], "-")
        env["num_tasks"] = sizes[0] if len(sizes) == 1 else sizes
    for assignment in options.get("set", ()):
        key, equals, text = assignment.partition("=")
        if not equals:
            raise ValueError(f"--set takes key=value, not {assignment!r}.")
        table, _, name = key.strip().rpartition(".")
        table = table or ("" if name in top_level_keys else "hyperparameters")
        target = settings.setdefault(table, {}) if table else settings
        if not isinstance(target, dict):
            raise ValueError(f"--set {key}: {table} is not a table.")
        target[name] = _toml_value(text.strip())
    return merged(read_recipe(recipe) if recipe else {}, settings)


def _instance_flags(env: dict[str, Any]) -> str:
    """Spell every option of a recipe's env that decides what its instances are, or what they cost."""
    options = {name: value for name, value in env.items() if name not in _NOT_FOR_BENCH}
    columns = options.pop("columns") if isinstance(options.get("columns"), str | list) else None
    for name, value in options.items():
        if isinstance(value, list) and name in TRACE and TRACE[name][0] is str:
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
    usual = track.scenarios.default_tasks(scenario if scenario in track.scenarios.all_names() else None)
    sizes = env.get("num_tasks", usual)
    least = sizes[0] if isinstance(sizes, list) and run.recipe.policy == "set" else run.max_tasks
    size = usual if least <= usual <= run.max_tasks else run.max_tasks
    if run.draws_rows if is_file else size != usual:
        words += ["--num-tasks", str(size)]
    rivals = _RIVALS_UNDER_A_COST if "cost" in env else track.usual_methods
    quick = [name for name in rivals if name not in ("random", track.reference_method)]
    methods = ["--method", spelled_as_path(out), "--method", ",".join(quick)]
    return " ".join(filter(None, [shlex.join(words), _instance_flags(env), shlex.join(methods)]))


def train(
    out: Annotated[Path, typer.Option(help="The run's folder.")],
    recipe: Annotated[Path | None, typer.Option(help="A TOML recipe. Flags override it.")] = None,
    seed: Annotated[int | None, typer.Option(help="One seed (default 0) gives the same weights.")] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on from the folder's latest checkpoint.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the run in the folder.", rich_help_panel=MORE)
    ] = False,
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
    """Train each recipe with each seed, skipping or resuming what is there."""
    from mec_agents._sweep import sweep as train_grid

    named = {path.stem: _settings(path, options) for path in recipes or ()} or {
        "default": _settings(None, options)
    }
    if len(named) < len(recipes or ()):
        raise ValueError("Two recipes have the same file name, and would share a folder. Rename one.")
    failures = 0
    first_runs: dict[Path, Path] = {}  # by the folder of their recipe
    for folder, outcome, has_failed in train_grid(
        named, _whole_numbers("--seeds", seeds, ","), out, jobs, scheduler, not quiet
    ):
        print(f"{folder}: {outcome}", flush=True)
        failures += has_failed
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
