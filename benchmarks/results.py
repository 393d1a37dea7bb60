"""The tables of docs/results.md: python -m benchmarks.results PART [FILE ...] [--jobs N]"""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import mec_gym
from mec_gym._bench.digits import duration, number
from mec_gym._bench.statistics import grouped
from mec_gym._model.scenarios import SCENARIOS
from mec_gym._tracks.order.kernels.outlook import least_bound_first
from mec_gym._tracks.registry import get_track

FRESH_SEED = 1221  # no choice of ours was made on its draws
LOADED = {name: name for name in SCENARIOS if name != "paper"}
TIMED = {
    "order": (
        "johnson",
        "neh",
        "local-search",
        "exact",
        "agent",
        "agent+polish",
        "agent+beam16",
        "agent+sample64",
    ),
    "fading": ("johnson", "lookahead", "replan", "anticipate", "rollout", "agent"),
    "binary": ("johnson", "greedy", "descent", "local-search", "exact", "agent"),
    "delay": ("earliest-due", "neh", "rough-search", "local-search", "agent"),
}

Files = Mapping[str, Path]


def bound_rule(observation: Any, info: object) -> int:
    """No learning: place the task with the least bound among the order policy's own inputs."""
    return int(least_bound_first(observation[None])[0])


def cell(row: Mapping[str, Any], key: str) -> str:
    """Give a gap, or a ratio's excess, in percent and with its standard error."""
    value, error = 100 * (row[key] - (key == "ratio")), 100 * row[f"{key}_se"]
    if abs(value) < 1e-3:
        return "0" if abs(value) < 1e-4 else "<0.001"
    return f"{number(value, error)} ± {number(error, error)}"


def table(title: str, methods: Any, sets: Any, key: str = "gap", **options: Any) -> mec_gym.BenchmarkResult:
    result = mec_gym.benchmark(methods, sets, seed=FRESH_SEED, reference=key == "gap", **options)
    show(title, result.summary, key)
    if key == "gap" and (
        unproved := {row["dataset"]: row["unproved"] for row in result.summary if row["unproved"]}
    ):
        print(f"\nReferences without a proof: {unproved}", flush=True)
    return result


def show(title: str, summary: list[dict[str, Any]], key: str) -> None:
    names = list(dict.fromkeys(row["dataset"] for row in summary))
    print(f"\n{title}\n\n| method | {' | '.join(names)} |\n|:--|{'--:|' * len(names)}")
    for (method,), rows in grouped(summary, "method").items():
        print(f"| `{method}` | {' | '.join(cell(row, key) for row in rows)} |", flush=True)


def order(files: Files, jobs: int) -> None:
    methods = ["johnson", "neh", "local-search", bound_rule, "agent", "agent+polish"]
    table("K = 10, 10,000 draws", methods, LOADED, num_instances=10_000, jobs=jobs)
    searches = ["agent", "agent+beam16", "agent+sample64", "agent+sample64+polish"]
    table("K = 10, 2,000 draws", searches, {"mixed": "mixed"}, num_instances=2000, jobs=jobs)
    for size, count in ((20, 1000), (50, 200), (200, 10)):
        options: dict[str, Any] = {"num_tasks": size, "num_instances": count, "jobs": jobs}
        table(f"K = {size}, {count} draws", ["johnson", "neh", "agent"], LOADED, **options)
    if files:
        table("Files", methods, files, jobs=jobs)


def times(files: Files, jobs: int) -> None:
    """Run this alone on the machine."""
    for track, methods in TIMED.items():
        print(f"\n| {track} | one call | batched |\n|:--|--:|--:|")
        options: dict[str, Any] = {"track": track, "num_instances": 200, "reference": False}
        for row in mec_gym.benchmark(
            methods, get_track(track).scenarios.default, seed=FRESH_SEED, **options
        ).summary:
            seconds = row["mean_runtime_s"], row["mean_batch_runtime_s"]
            print(f"| `{row['method']}` | {' | '.join(map(duration, seconds))} |", flush=True)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (order, times)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("files", nargs="*", type=Path, help="further instances of the order track")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    PARTS[arguments.part]({path.stem: path for path in arguments.files}, arguments.jobs)
