"""The tables of docs/results.md: python -m benchmarks.results PART [FILE ...] [--jobs N]"""

import argparse
import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import mec_gym
from mec_gym._bench.digits import duration, number
from mec_gym._bench.statistics import grouped
from mec_gym._model.scenarios import SCENARIOS
from mec_gym._tracks.binary.kernels.observations import GUIDED_COLUMNS
from mec_gym._tracks.order.kernels.outlook import least_bound_first

FRESH_SEED = 2612  # no choice of ours was made on its draws
LOADED = {name: name for name in SCENARIOS if name != "paper"}
EVERY = {name: name for name in SCENARIOS}
HEADLINE = {
    "order": ("johnson", "neh", "exact", "agent"),
    "fading": ("johnson", "replan", "rollout", "agent"),
    "binary": ("johnson", "descent", "exact", "agent"),
}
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
}

Files = Mapping[str, Path]


def bound_rule(observation: Any, info: object) -> int:
    """No learning: place the task with the least bound among the order policy's own inputs."""
    return int(least_bound_first(observation[None])[0])


def least_regret(observation: Any, info: Mapping[str, Any]) -> int:
    """No learning: follow the binary env's own guided columns."""
    regret, pressure = (observation[:, GUIDED_COLUMNS.index(name)] for name in ("regret", "pressure"))
    return int(np.where(info["action_mask"], regret + 0.001 * pressure, np.inf).argmin())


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


def show_paired(result: mec_gym.BenchmarkResult, method: str, rivals: Sequence[str]) -> None:
    """Pair a method with further baselines, from records that are already there."""
    logs = {
        key: np.log([record["transmit_energy_j"] for record in records])
        for key, records in grouped(result.records, "method", "dataset").items()
    }
    for rival in rivals:
        cells = []
        for name in (name for owner, name in logs if owner == method):
            log_ratios = logs[method, name] - logs[rival, name]
            ratio = np.exp(log_ratios.mean())
            error = ratio * log_ratios.std(ddof=1) / np.sqrt(len(log_ratios))
            cells.append(cell({"ratio": ratio, "ratio_se": error}, "ratio"))
        print(f"| `{method}` over `{rival}` | {' | '.join(cells)} |", flush=True)


def headline(files: Files, jobs: int) -> None:
    for track, methods in HEADLINE.items():
        options: dict[str, Any] = {"track": track, "num_instances": 10_000, "jobs": jobs}
        result = table(f"The {track} track", methods, {"mixed": "mixed"}, **options)
        if track == "fading":
            show_paired(result, "agent", ("replan", "rollout"))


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


def fading(files: Files, jobs: int) -> None:
    methods = ["johnson", "exact", "best-channel", "lookahead", "anticipate", "rollout", "agent"]
    suites = {name: f"fading-{name}-10" for name in SCENARIOS}
    result = table("K = 10, over replan", methods, {**suites, **files}, "ratio", jobs=jobs)
    show_paired(result, "agent", ("anticipate", "rollout"))
    table("The suites, gap to hindsight", ["replan", "agent"], suites, jobs=jobs)
    quick = functools.partial(
        table,
        methods=["johnson", "anticipate", "agent"],
        sets="mixed",
        key="ratio",
        track="fading",
        jobs=jobs,
    )
    quick("Correlations, over replan", vary={"correlation": [0, 0.9, 0.99]}, num_instances=3000)
    for size, count in ((20, 2000), (50, 300)):
        quick(f"K = {size}, {count} draws, over replan", num_tasks=size, num_instances=count)


def binary(files: Files, jobs: int) -> None:
    baselines = ["all-local", "all-offload", "johnson", "greedy"]
    strong = ["descent", "local-search", least_regret, "agent"]
    for size, count in ((10, 3000), (20, 1000), (50, 200)):
        methods = [*baselines, *strong] if size == 10 else ["johnson", "descent", least_regret, "agent"]
        options: dict[str, Any] = {"track": "binary", "num_tasks": size, "num_instances": count, "jobs": jobs}
        table(f"K = {size}, {count} draws", methods, EVERY, **options)


def times(files: Files, jobs: int) -> None:
    """Run this alone on the machine."""
    for track, methods in TIMED.items():
        print(f"\n| {track} | one call | batched |\n|:--|--:|--:|")
        options: dict[str, Any] = {"track": track, "num_instances": 200, "reference": False}
        for row in mec_gym.benchmark(methods, "mixed", seed=FRESH_SEED, **options).summary:
            seconds = row["mean_runtime_s"], row["mean_batch_runtime_s"]
            print(f"| `{row['method']}` | {' | '.join(map(duration, seconds))} |", flush=True)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (headline, order, fading, binary, times)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS, help="headline is the README's table")
    parser.add_argument("files", nargs="*", type=Path, help="further instances, for order and fading")
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    PARTS[arguments.part]({path.stem: path for path in arguments.files}, arguments.jobs)
