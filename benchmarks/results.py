"""The tables of docs/results.md: python -m benchmarks.results PART [FILE ...]

The parts are headline (the README's table), order, fading, binary and times.
Files hold further instances of the track.
"""

import sys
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
    unproved = {row["dataset"]: row["unproved"] for row in result.summary if row["unproved"]}
    print(f"\nReferences without a proof: {unproved or 'none'}" if key == "gap" else "", flush=True)
    return result


def show(title: str, summary: list[dict[str, Any]], key: str) -> None:
    names = list(dict.fromkeys(row["dataset"] for row in summary))
    print(f"\n{title}\n\n| method | {' | '.join(names)} |\n|:--|{'--:|' * len(names)}")
    for (method,), rows in grouped(summary, "method").items():
        print(f"| `{method}` | {' | '.join(cell(row, key) for row in rows)} |")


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


def headline(files: Mapping[str, str]) -> None:
    for track, methods in HEADLINE.items():
        result = table(f"The {track} track", methods, {"mixed": "mixed"}, track=track, num_instances=10_000)
        if track == "fading":
            show_paired(result, "agent", ("replan", "rollout"))


def order(files: Mapping[str, str]) -> None:
    methods = {name: name for name in ("johnson", "neh", "local-search", "exact", "agent")}
    table("K = 10, 10,000 draws", methods, LOADED, num_instances=10_000)
    decodings = {name: name for name in ("agent+polish", "agent+beam16", "agent+sample64")}
    others = {"agent": "agent", "bound rule": bound_rule, **decodings}
    table(
        "K = 10, 1,000 draws", others, {name: name for name in ("mixed", "proportional")}, num_instances=1000
    )
    for size, count in ((20, 1000), (50, 200), (200, 10)):
        table(
            f"K = {size}, {count} draws",
            ["johnson", "neh", "agent"],
            LOADED,
            num_tasks=size,
            num_instances=count,
        )
    if files:
        table("Files", methods, files)


def fading(files: Mapping[str, str]) -> None:
    methods = ["johnson", "exact", "best-channel", "lookahead", "anticipate", "rollout", "agent"]
    sets = {**{name: f"fading-{name}-10" for name in SCENARIOS}, **files}
    result = table("K = 10, over replan", [*methods, "replan"], sets, "ratio")
    show_paired(result, "agent", ("anticipate", "rollout"))
    suites = {name: f"fading-{name}-10" for name in SCENARIOS}
    table("The suites, gap to hindsight", ["replan", "agent"], suites)
    quick: dict[str, Any] = {
        "methods": ["johnson", "anticipate", "agent"],
        "sets": "mixed",
        "key": "ratio",
        "track": "fading",
    }
    table("Correlations, over replan", **quick, vary={"correlation": [0, 0.9, 0.99]}, num_instances=3000)
    for size, count in ((20, 1000), (50, 150)):
        table(f"K = {size}, {count} draws, over replan", **quick, num_tasks=size, num_instances=count)


def binary(files: Mapping[str, str]) -> None:
    baselines = ["all-local", "all-offload", "random", "johnson", "greedy", "descent", "local-search"]
    table(
        "K = 10, 1,000 draws", [*baselines, least_regret, "agent"], EVERY, track="binary", num_instances=1000
    )
    for size, count in ((20, 300), (50, 100)):
        sets = {name: f"binary-{name}-{size}" for name in SCENARIOS} if count == 100 else EVERY
        options = {"track": "binary", "num_tasks": size, "num_instances": count}
        table(f"K = {size}, {count} instances", ["johnson", "greedy", "descent", "agent"], sets, **options)


def times(files: Mapping[str, str]) -> None:
    """Run this alone on the machine."""
    for track, methods in TIMED.items():
        print(f"\n| {track} | one call | batched |\n|:--|--:|--:|")
        options: dict[str, Any] = {
            "track": track,
            "num_instances": 200,
            "reference": False,
            "seed": FRESH_SEED,
        }
        for row in mec_gym.benchmark(methods, "mixed", **options).summary:
            seconds = row["mean_runtime_s"], row["mean_batch_runtime_s"]
            print(f"| `{row['method']}` | {' | '.join(map(duration, seconds))} |", flush=True)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (headline, order, fading, binary, times)}
    PARTS[sys.argv[1]]({Path(path).stem: path for path in sys.argv[2:]})
