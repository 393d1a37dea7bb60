"""How often the benchmark's 95% intervals hold the truth: python -m benchmarks.coverage [--build]

It resamples stored pools of instances, whose means are the truth. The rule for intervals was chosen on pools
of other seeds. --build makes the pools again.
"""

import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

import mec_gym
from mec_gym._bench.intervals import Estimate, estimate, is_unsteady
from mec_gym._bench.statistics import grouped
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.track import OPTIMAL_WITHIN

POOLS = Path(__file__).with_name("coverage-pools.npz")
SIZES = (30, 100, 300, 1000, 3000)
_LEAST_PRINTED = 100  # of fewer intervals, the share that hold says little
_SPARE, _RIVAL_SPARE = "/spare_time", "/baseline_spare_time"
_SLOW_SERVER = {"instances": "mixed", "cpu_hz": 1.25e9}

# Each gives pools of its methods' ratios to its baseline, and of their gaps unless it has no reference.
BENCHMARKS: dict[str, dict[str, Any]] = {
    "mixed": {"methods": ["johnson", "neh", "agent"], "instances": "mixed", "baseline": "neh"},
    "downlink": {"methods": ["johnson", "neh"], "instances": "downlink", "baseline": "neh"},
    "slow server": {"methods": ["johnson", "neh"], "baseline": "neh", **_SLOW_SERVER},
    "fading": {"methods": ["johnson", "lookahead"], "track": "fading", "reference": False},
    "binary": {"methods": ["random", "greedy"], "track": "binary", "baseline": "johnson", "reference": False},
    "delay": {"methods": ["first-come"], "track": "delay", "baseline": "johnson", "reference": False},
}

Draw = Callable[[np.random.Generator, int], Estimate]
Noise = Callable[[np.random.Generator, tuple[int, int]], Array]

# What a training seed multiplies every log ratio by. Each has a mean of 1.
SEED_NOISES: dict[str, Noise] = {
    "normal": lambda rng, shape: rng.normal(1, 0.3, shape),
    "log-normal": lambda rng, shape: rng.lognormal(-0.5, 1, shape),
    "one in five bad": lambda rng, shape: rng.choice([1, 5], shape, p=[0.8, 0.2]) / 1.8,
}


def _compact(values: list[float]) -> Array:
    rounded = np.where(np.abs(values) <= OPTIMAL_WITHIN, 0, values)
    return rounded.astype(np.float32 if np.any(abs(rounded) > np.finfo(np.float16).max) else np.float16)


def _pools(name: str, count: int, seed: int) -> Iterator[tuple[str, Array]]:
    request = BENCHMARKS[name]
    scenario = "stream" if name == "delay" else "mixed"
    result = mec_gym.benchmark(**{"instances": scenario, **request}, num_instances=count, seed=seed)
    baseline = result.settings["baseline"]
    for (method,), records in grouped(result.records, "method").items():
        figures = {f"{name}, {method}": "log_ratio"} if result.settings["reference"] else {}
        if method != baseline:
            figures[f"{name}, {method} over {baseline}"] = "log_ratio_to_baseline"
        for figure, key in figures.items():
            yield figure, _compact([record[key] for record in records])
            for part in (_SPARE, _RIVAL_SPARE):
                yield figure + part, _compact([record[part[1:]] for record in records])


def build(count: int = 10_000, seed: int = 1221) -> None:
    pools: dict[str, Any] = {key: pool for name in BENCHMARKS for key, pool in _pools(name, count, seed)}
    np.savez_compressed(POOLS, **pools)


def _one_run(pools: dict[str, Array], name: str) -> Draw:
    is_ratio = " over " in name

    def draw(rng: np.random.Generator, count: int) -> Estimate:
        places = rng.integers(len(pools[name]), size=(1, count))
        logs, spare, rival_spare = (pools[name + part][places] for part in ("", _SPARE, _RIVAL_SPARE))
        if is_unsteady(logs, spare, rival_spare if is_ratio else None):
            return Estimate(logs.mean())
        return estimate(logs, least=-np.inf if is_ratio else 0)

    return draw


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
    for name, pool in pools.items():
        if "/" not in name:
            yield name, pool.mean(), _one_run(pools, name)
    pool, neh = pools["mixed, johnson"], pools["mixed, neh"]
    for law, noise in SEED_NOISES.items():
        for seeds in (3, 5, 15):
            yield f"{seeds} seeds, {law}", pool.mean(), _several_runs(pool, seeds, noise)
        yield f"over 3 seeds, {law}", neh.mean() - pool.mean(), _against_several_runs(neh, pool, 3, noise)


def coverage(truth: float, draw: Draw, count: int, samples: int) -> tuple[int, int]:
    """Return in how many samples an interval is printed, and in how many of those it holds the truth."""
    rng = np.random.default_rng(count)
    printed = [found for found in (draw(rng, count) for _ in range(samples)) if not np.isnan(found.low)]
    return len(printed), sum(bool(found.low <= truth <= found.high) for found in printed)


def main(samples: int = 1000) -> None:
    print(f"Of {samples:,} samples: the share of printed intervals that hold (the share that print one).\n")
    print(f"| figure | {' | '.join(f'n = {count:,}' for count in SIZES)} |\n|:--|{'--:|' * len(SIZES)}")
    for name, truth, draw in cases():
        cells = []
        for count in SIZES:
            printed, held = coverage(truth, draw, count, samples)
            share = f"{held / printed:.0%}" if printed >= _LEAST_PRINTED else f"{held} of {printed}"
            cells.append(f"{share} ({printed / samples:.0%})" if printed else "withheld")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    if "--build" in sys.argv:
        build()
    main()
