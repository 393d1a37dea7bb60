"""How often the benchmark's 95% intervals hold the truth: python -m benchmarks.coverage [--build]

It resamples stored pools of log ratios, whose means are the truth. The rule for intervals was chosen on other
pools: those of seed 1, from mixed, proportional and uplink on the order track. --build makes the pools again.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mec_gym
from mec_gym._bench.intervals import Estimate, estimate
from mec_gym._bench.statistics import grouped
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.track import OPTIMAL_WITHIN

POOLS = Path(__file__).with_name("coverage-pools.npz")
SIZES = (30, 100, 300, 1000, 3000)
_DRAWS: dict[str, Any] = {"num_instances": 10_000, "seed": 2}
_LEAST_PRINTED = 100  # of fewer intervals, the share that hold says little

Draw = Callable[[np.random.Generator, int], Estimate]
Noise = Callable[[np.random.Generator, tuple[int, int]], Array]

# What a training seed multiplies every log ratio by. Each has a mean of 1.
SEED_NOISES: dict[str, Noise] = {
    "normal": lambda rng, shape: rng.normal(1, 0.3, shape),
    "log-normal": lambda rng, shape: rng.lognormal(-0.5, 1, shape),
}


def build() -> None:
    pools = {}
    for scenario in ("mixed", "downlink"):
        methods = ["johnson", "neh", "agent"]
        result = mec_gym.benchmark(methods, scenario, **_DRAWS)
        for (method,), records in grouped(result.records, "method").items():
            pools[f"{scenario}, {method}"] = [record["log_ratio"] for record in records]
    fading = mec_gym.benchmark(["johnson", "lookahead"], "mixed", track="fading", reference=False, **_DRAWS)
    for (method,), records in grouped(fading.records, "method").items():
        pools[f"fading, {method} over replan"] = [record["log_ratio_to_baseline"] for record in records]
    stored: dict[str, Any] = {
        name: np.where(np.abs(logs) > OPTIMAL_WITHIN, logs, 0).astype(np.float16)
        for name, logs in pools.items()
    }
    np.savez_compressed(POOLS, **stored)


def _one_run(pool: Array, least: float) -> Draw:
    return lambda rng, count: estimate(rng.choice(pool, (1, count)), least=least)


def _several_runs(pool: Array, seeds: int, noise: Noise) -> Draw:
    return lambda rng, count: estimate(noise(rng, (seeds, 1)) * rng.choice(pool, count), least=0)


def _against_several_runs(pool: Array, rival_pool: Array, seeds: int, noise: Noise) -> Draw:
    def draw(rng: np.random.Generator, count: int) -> Estimate:
        places = rng.integers(len(pool), size=count)
        rival = noise(rng, (seeds, 1)) * rival_pool[places]
        return estimate((pool[places] - rival.mean(axis=0))[None], rival_runs=rival.mean(axis=1))

    return draw


def cases() -> Iterator[tuple[str, float, Draw]]:
    """Yield each figure's name, its true mean log, and a way to estimate it from a sample."""
    pools = {name: logs.astype(float) for name, logs in np.load(POOLS).items()}
    for scenario in ("mixed", "downlink"):
        for rival in ("neh", "johnson"):
            pair = pools[f"{scenario}, agent"] - pools[f"{scenario}, {rival}"]
            pools[f"{scenario}, agent over {rival}"] = pair
    for name, pool in pools.items():
        yield name, pool.mean(), _one_run(pool, -np.inf if " over " in name else 0)
    pool, neh = pools["mixed, johnson"], pools["mixed, neh"]
    for law, noise in SEED_NOISES.items():
        for seeds in (2, 3, 10):
            yield f"{seeds} seeds, {law}", pool.mean(), _several_runs(pool, seeds, noise)
        yield f"over 3 seeds, {law}", neh.mean() - pool.mean(), _against_several_runs(neh, pool, 3, noise)


def coverage(truth: float, draw: Draw, count: int, samples: int) -> tuple[int, int]:
    """Return in how many samples an interval is printed, and in how many of those it holds the truth."""
    rng = np.random.default_rng(count)
    printed = [found for found in (draw(rng, count) for _ in range(samples)) if not np.isnan(found.low)]
    return len(printed), sum(found.low <= truth <= found.high for found in printed)


def main(samples: int = 2000) -> None:
    print(f"Of {samples:,} samples: the share of printed intervals that hold (the share that print one).\n")
    print(f"| figure | {' | '.join(f'n = {count:,}' for count in SIZES)} |\n|:--|{'--:|' * len(SIZES)}")
    for name, truth, draw in cases():
        cells = []
        for count in SIZES:
            printed, held = coverage(truth, draw, count, samples)
            share = f"{held / printed:.0%}" if printed >= _LEAST_PRINTED else f"{held} of {printed}"
            cells.append(f"{share} ({printed / samples:.0%})")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if "--build" in sys.argv:
        build()
    main()
