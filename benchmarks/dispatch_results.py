"""The figures of docs/results.md: python -m benchmarks.dispatch_results PART... [--data FOLDER]"""

import argparse
import functools
import math
import tempfile
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import stable_baselines3 as sb3
from sb3_contrib import MaskablePPO

import mec_agents
import mec_gym
from benchmarks.coverage import coverage
from benchmarks.dispatch_families import FAMILIES
from benchmarks.dispatch_kinds import random_kind
from mec_agents._training import train
from mec_gym import Workload
from mec_gym._bench.digits import number
from mec_gym._bench.intervals import Estimate, estimate_ratio
from mec_gym._model.kernels.records import Array

# No choice of ours was made on these draws.
FRESH_SEED, SEED_OF_OTHERS = 1225, 1226
FRESH_KINDS = range(2000, 2300)
TOLERANCE = 0.02
RULES = ("local", "random", "strongest-link", "shortest-queue", "selfish", "greedy", "priced")

_OF_THE_EXAMPLE: dict[str, Any] = {"gamma": 0.9, "gae_lambda": 0.7, "learning_rate": 2e-3, "batch_size": 256}
_NO_ENERGY = {"upload_power_w": 0.0, "phone_j_per_cycle": 0.0}
_CELLS: dict[str, dict[str, Any]] = {
    "1 server": {"num_servers": 1},
    "1 shared server": {"num_servers": 1, "shared_cpu": True},
    "16 servers": {"num_servers": 16, "num_phones": 60, "arrival_rate": 400},
    "3 phones": {"num_phones": 3},
    "20 tasks a second": {"arrival_rate": 20},
    "500 tasks a second": {"arrival_rate": 500},
    "only drops": {"delay_weight": 0, "drop_cost": 1, **_NO_ENERGY},
    "only delay": {"delay_weight": 1, "max_delay_s": math.inf, **_NO_ENERGY},
    "energy and drops": {"delay_weight": 0},
}
_AZURE = {
    "columns": {"ContextTokens": "32*upload_bits", "GeneratedTokens": "32*download_bits"},
    "fill": {"cycles_per_bit": 1e5},
    **{"num_phones": 50, "phone_hz": 2e9, "server_hz": [1e10, 2e10, 4e10], "latency_s": [0, 0, 0.1]},
    **{"uplink_bps": 2e6, "downlink_bps": 1e7, "max_delay_s": 3},
}
_RAYCLOUDSIM = {
    "columns": {
        **{"TaskSize": "upload_Mbit", "GenerationTime": "arrival_s"},
        **{"DDL": "max_delay_s", "SrcName": "phone"},
    },
    **{"phone_hz": 1e9, "server_hz": [5e9, 1e10, 1.5e10], "uplink_bps": 2e7},
}
TABLES: dict[str, tuple[str, dict[str, Any]]] = {
    "Azure, code": ("AzureLLMInferenceTrace_code.csv", _AZURE),
    "Azure, conversation": ("AzureLLMInferenceTrace_conv.csv", _AZURE),
    "RayCloudSim": ("raycloudsim_topo4mec_25N50E_testset.csv", _RAYCLOUDSIM),
}


def _fresh(
    count: int, scenario: Any, num_tasks: int = 200, seed: int = FRESH_SEED, **options: Any
) -> list[Workload]:
    return list(mec_gym.sample_batch(count, scenario, num_tasks, seed, track="dispatch", **options))


_other = functools.partial(_fresh, seed=SEED_OF_OTHERS)


def _costs(method: Any, workloads: Sequence[Workload]) -> Array:
    """Return the cost of a task on each workload."""
    records = mec_gym.benchmark([method], list(workloads), reference=False).records
    return np.array([record["cost"] for record in records]) / [each.num_tasks for each in workloads]


def _excess(costs: Array, others: Array) -> tuple[float, float]:
    """Return how far one mean lies above another of the same workloads, and the standard error of that."""
    if not others.any():
        return (math.inf if costs.any() else 0.0), 0.0
    ratio = costs.mean() / others.mean()
    return ratio - 1, (costs - ratio * others).std(ddof=1) / others.mean() / math.sqrt(len(costs))


def _cell(value: float, error: float) -> str:
    return f"{number(value, error)} ± {number(error, error)}".replace("-", "−") if error else f"{value:g}"


def _mean(costs: Array) -> str:
    return _cell(costs.mean(), costs.std(ddof=1) / math.sqrt(len(costs)))


def _percent(costs: Array, others: Array) -> str:
    return _cell(*(100 * each for each in _excess(costs, others)))


def _print_beside_greedy(sets: Mapping[str, Sequence[Workload]], names: Sequence[str]) -> None:
    print(f"\n| | `greedy`, a task | {' | '.join(f'`{name}`, %' for name in names)} |")
    for label, workloads in sets.items():
        greedy = _costs("greedy", workloads)
        cells = (_percent(_costs(name, workloads), greedy) for name in names)
        print(f"| {label} | {_mean(greedy)} | {' | '.join(cells)} |", flush=True)


def headline(arguments: argparse.Namespace) -> None:
    """`hindsight` gets only the first so many workloads."""
    for scenario, num_tasks, count, searched in (("cells", 200, 4000, 300), ("slotted", 1500, 200, 50)):
        workloads = _fresh(count, scenario, num_tasks)
        found = {name: _costs(name, workloads) for name in (*RULES, "agent")}
        started = time.process_time()
        best = found["hindsight"] = _costs("hindsight", workloads[:searched])
        print(f"\n`hindsight` took {(time.process_time() - started) / searched:.2f} s a workload.")
        print(f"| `{scenario}` | a task | % above `greedy` | % above `priced` | % above `hindsight` |")
        for name, costs in found.items():
            above = [_percent(costs, found[other][: len(costs)]) for other in ("greedy", "priced")]
            above.append(_percent(costs[:searched], best))
            print(f"| `{name}` | {_mean(costs)} | {' | '.join(above)} |", flush=True)


def families(arguments: argparse.Namespace) -> None:
    sets = {f"`cells`, {label}": _other(300, "cells", **options) for label, options in _CELLS.items()}
    sets["`slotted`, 1 server"] = _other(50, "slotted", 1500, num_servers=1)
    sets.update({label: _other(200, draw, num_tasks) for label, (draw, num_tasks) in FAMILIES.items()})
    _print_beside_greedy(sets, ("priced", "agent"))


def kinds(arguments: argparse.Namespace) -> None:
    """A kind that seems lost on 20 workloads is judged on 400 others, since most such losses are chance."""
    sets = {kind: _other(20, kind) for kind in map(random_kind, FRESH_KINDS)}
    greedy = {kind: _costs("greedy", workloads) for kind, workloads in sets.items()}
    for name in ("priced", "agent"):
        first = {kind: _excess(_costs(name, sets[kind]), greedy[kind])[0] for kind in sets}
        excesses = np.array(list(first.values()))
        print(
            f"\n`{name}`: median {100 * np.median(excesses):.2f}%; of {len(sets)} kinds, "
            f"{(excesses < -TOLERANCE).sum()} seem won and {(excesses > TOLERANCE).sum()} lost"
        )
        for kind in (kind for kind, excess in first.items() if excess > TOLERANCE):
            others = _other(420, kind)[20:]
            print(f"{_percent(_costs(name, others), _costs('greedy', others))}% on {kind}", flush=True)


def _trained(algorithm: str, seed: int, folder: Path) -> Any:
    if algorithm == "mec-gym train":
        train({"track": "dispatch", "seed": seed}, folder, overwrite=True)
        return mec_agents.load(folder)
    env = gym.make("mec_gym:MecDispatch-v0")
    if algorithm == "SetPolicy":
        return MaskablePPO(mec_agents.SetPolicy, env, seed=seed, **_OF_THE_EXAMPLE).learn(30_000)
    return getattr(sb3, algorithm)("MlpPolicy", env, seed=seed).learn(100_000)


def learners(arguments: argparse.Namespace) -> None:
    """Standard errors are over three training seeds."""
    workloads = _fresh(500, "cells")
    greedy = _costs("greedy", workloads).mean()
    print("\n| | % above `greedy` | by seed | processor seconds |")
    for algorithm in ("PPO", "DQN", "SetPolicy", "mec-gym train"):
        with tempfile.TemporaryDirectory() as folder:
            started = time.process_time()
            models = [_trained(algorithm, seed, Path(folder)) for seed in range(3)]
            seconds = (time.process_time() - started) / len(models)
        excesses = np.array([100 * (_costs(model, workloads).mean() / greedy - 1) for model in models])
        print(f"| {algorithm} | {_mean(excesses)} | {excesses.round(1)} | {seconds:.0f} |", flush=True)


def tables(arguments: argparse.Namespace) -> None:
    if arguments.data is None:
        raise SystemExit("Give the folder of the three tables with --data.")
    sets = {label: _fresh(40, arguments.data / file, **options) for label, (file, options) in TABLES.items()}
    _print_beside_greedy(sets, ("random", "shortest-queue", "priced", "agent", "hindsight"))


def _ratio_of_a_sample(pool: Array, rng: np.random.Generator, count: int) -> Estimate:
    costs, rival_costs = pool[..., rng.integers(pool.shape[-1], size=count)]
    return estimate_ratio(costs, rival_costs)


def intervals(arguments: argparse.Namespace) -> None:
    """How often the interval of `priced` over `greedy` holds the ratio of a pool of 10,000 workloads."""
    for label, options in (("`cells`", {}), ("`cells`, only drops", _CELLS["only drops"])):
        workloads = _fresh(10_000, "cells", **options)
        pool = np.array([[_costs(name, workloads)] for name in ("priced", "greedy")])
        draw = functools.partial(_ratio_of_a_sample, pool)
        for count in (30, 100, 1000):
            printed, held = coverage(math.log(pool[0].mean() / pool[1].mean()), draw, count, 1000)
            print(f"{label}, n = {count}: {held} of {printed} intervals hold, in 1,000 samples", flush=True)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (headline, families, kinds, learners, tables, intervals)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", choices=PARTS, nargs="+")
    parser.add_argument("--data", type=Path)
    given = parser.parse_args()
    for name in given.parts:
        PARTS[name](given)
