"""The tables and the first figure of docs/results.md: python -m benchmarks.results [INSTANCES.json ...]"""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import mec_gym
from mec_gym._bench.digits import duration, percent
from mec_gym._bench.statistics import gap_of, grouped
from mec_gym._model.scenarios import SCENARIOS
from mec_gym._reports.figures import line_style, new_figure, save_figure
from mec_gym._tracks.order.kernels.outlook import least_bound_first

FIGURE = Path(__file__).parent.parent / "docs" / "images" / "gap_against_time.png"
LOADED = [name for name in SCENARIOS if name != "paper"]
FRESH_SEED = 2027


def bound_rule(observation: Any, info: object) -> int:
    """No learning: place the task with the least bound among the policy's own inputs."""
    return int(least_bound_first(observation[None])[0])


METHODS: dict[str, Any] = {
    "Algorithm 1": "johnson",
    "NEH": "neh",
    "local search": "local-search",
    "exact search": "exact",
    "bound rule": bound_rule,
    "agent, greedy": "agent",
}
DECODINGS = {
    name: name for name in ("agent+sample64", "agent+beam16", "agent+polish", "agent+sample64+polish")
}


def table(
    title: str, methods: Mapping[str, Any], sets: Mapping[str, Any], gap: str = "gap", **options: Any
) -> mec_gym.BenchmarkResult:
    result = mec_gym.benchmark(methods, sets, **options)
    print(f"\n{title}\n\n| method | {' | '.join(sets)} | time |\n|:--|{'--:|' * (len(sets) + 1)}")
    for (method,), rows in grouped(result.summary, "method").items():
        seconds = float(np.mean([row["mean_runtime_s"] for row in rows if row["dataset"] != "paper"]))
        print(f"| {method} | {' | '.join(percent(row[gap]) for row in rows)} | {duration(seconds)} |")
    unproved = {row["dataset"]: row["unproved"] for row in result.summary if row["unproved"]}
    print(f"\nReferences without a proof: {unproved or 'none'}", flush=True)
    return result


def draw(results: Mapping[int, mec_gym.BenchmarkResult]) -> None:
    figure = new_figure(12, 4.2)
    panels = figure.subplots(1, len(results), sharey=True)
    for axes, (size, result) in zip(panels, results.items(), strict=True):
        loaded = (record for record in result.records if record["dataset"] != "paper")
        for index, ((method,), records) in enumerate(grouped(loaded, "method").items()):
            log_ratio, seconds = np.mean(
                [(record["log_ratio"], record["runtime_s"]) for record in records], axis=0
            )
            style = {
                **line_style(index),
                "linestyle": "",
                "markersize": 8,
                "fillstyle": "none" if "+" in method else "full",
            }
            axes.plot(1e3 * seconds, 100 * max(gap_of(log_ratio), 0), label=method, **style)
        axes.set_yscale("symlog", linthresh=0.001)
        axes.set(
            xscale="log", title=f"K = {size}", xlabel="mean time for one instance (ms)", ylim=(-3e-4, 400)
        )
        axes.grid(alpha=0.3)
    panels[0].set_ylabel("gap over the five loaded suites (%)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    save_figure(figure, FIGURE)


if __name__ == "__main__":
    everything = {**METHODS, **DECODINGS}
    mec_gym.benchmark(everything, "proportional-10", num_instances=2)  # loads the compiled code
    results = {}
    for size in (10, 20, 50):
        suites = {name: f"{name}-{size}" for name in SCENARIOS}
        results[size] = table(f"Suites, K = {size}", everything if size == 10 else METHODS, suites)
    draw(results)
    fresh = {name: name for name in LOADED}
    table("1,000 fresh draws, K = 10", everything, fresh, num_instances=1000, seed=FRESH_SEED)
    for size in (20, 50):
        greedy = {"agent, greedy": "agent"}
        table(
            f"500 fresh draws, K = {size}", greedy, fresh, num_tasks=size, num_instances=500, seed=FRESH_SEED
        )
    quick = {
        name: method for name, method in METHODS.items() if name in ("Algorithm 1", "NEH", "agent, greedy")
    }
    for size in (100, 200):
        table(
            f"30 fresh draws, K = {size}, against the bound",
            quick,
            fresh,
            "gap_to_bound",
            num_tasks=size,
            num_instances=30,
            seed=FRESH_SEED,
        )
    if files := {Path(path).stem: path for path in sys.argv[1:]}:
        table("Files", everything, files)
