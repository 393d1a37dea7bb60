"""The tables of docs/results.md: python -m benchmarks.binary_results PART [--jobs N]"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

import mec_gym
from benchmarks.binary_generators import GENERATORS
from benchmarks.binary_random_generators import Settings, random_settings
from mec_gym._bench.digits import number
from mec_gym._bench.statistics import grouped
from mec_gym._model.scenarios import SCENARIOS
from mec_gym._tracks.registry import get_track

FRESH_SEED = 1224  # no choice of ours was made on its draws


def _least_regret(env_version: int) -> Callable[[Any, Mapping[str, Any]], Any]:
    """No learning: follow the env's own guided columns."""
    columns = get_track("binary").episodes_of(env_version).columns["guided"]
    regret, pressure = columns.index("regret"), columns.index("pressure")

    def rule(observation: Any, info: Mapping[str, Any]) -> Any:
        costs = observation[..., regret] + 0.001 * observation[..., pressure]
        return np.where(info["action_mask"], costs, np.inf).argmin(-1)

    rule.env_version = env_version  # type: ignore[attr-defined]
    return rule


least_regret_v0, least_regret = _least_regret(0), _least_regret(1)
_RULES = {"least_regret": least_regret, "least_regret on v0": least_regret_v0}


def _methods(*names: str) -> dict[str, Any]:
    return {name: _RULES.get(name, name) for name in names}


def _cell(row: Mapping[str, Any], key: str) -> str:
    """Give a gap, or a ratio's excess, in percent and with its standard error."""
    value, error = 100 * (row[key] - (key == "ratio")), 100 * row[f"{key}_se"]
    return "0" if abs(value) < 1e-3 else f"{number(value, error)} ± {number(error, error)}".replace("-", "−")


def _print_table(summary: Sequence[dict[str, Any]], key: str, down: str, across: str) -> None:
    names = list(dict.fromkeys(row[across] for row in summary))
    print(f"\n| {down} | {' | '.join(names)} |\n|:--|{'--:|' * len(names)}")
    for (name,), rows in grouped(summary, down).items():
        print(f"| `{name}` | {' | '.join(_cell(row, key) for row in rows)} |", flush=True)


def _gaps(methods: dict[str, Any], names: Sequence[str], size: int, count: int, jobs: int) -> None:
    options: dict[str, Any] = {"num_tasks": size, "num_instances": count, "seed": FRESH_SEED, "jobs": jobs}
    summary = mec_gym.benchmark(methods, {name: name for name in names}, track="binary", **options).summary
    unproved = {row["dataset"]: row["unproved"] for row in summary if row["unproved"]}
    print(f"\nK = {size}, {count} draws. References without a proof: {unproved or 'none'}")
    _print_table(summary, "gap", "method", "dataset")


def headline(jobs: int) -> None:
    _gaps(_methods("johnson", "least_regret", "agent", "agent-v1"), ["mixed"], 10, 5000, jobs)


def scenarios(jobs: int) -> None:
    guided = ("least_regret on v0", "least_regret", "agent-v1", "agent")
    simple = ("all-local", "all-offload", "johnson", "greedy", "descent", "local-search")
    _gaps(_methods(*simple, *guided), list(SCENARIOS), 10, 500, jobs)
    for size, count in ((20, 300), (50, 100)):
        _gaps(_methods("greedy", "descent", "least_regret", "agent"), list(SCENARIOS), size, count, jobs)


def generators(jobs: int) -> None:
    """Compare with `greedy`: at K = 15 every method, and at the other sizes the agent."""
    by_size = []
    for size, count in ((5, 100), (15, 100), (50, 20)):
        rng = np.random.default_rng([FRESH_SEED, size])
        sets = {each.__name__: [each(rng, size) for _ in range(count)] for each in GENERATORS}
        others = ("agent+polish", "least_regret", "agent-v1", "least_regret on v0") if size == 15 else ()
        result = mec_gym.benchmark(_methods("agent", *others, "greedy"), sets, reference=False, jobs=jobs)
        summary = [row for row in result.summary if row["method"] != "greedy"]
        by_size += [{**row, "size": f"K = {size}"} for row in summary if row["method"] == "agent"]
        if others:
            _print_table(summary, "ratio", "dataset", "method")
    _print_table(by_size, "ratio", "dataset", "size")


def _against_greedy(
    names: Sequence[str], drawn: Mapping[str, Settings], count: int, jobs: int
) -> list[dict[str, Any]]:
    rng = np.random.default_rng([FRESH_SEED, count])
    sets = {name: [settings.draw(rng) for _ in range(count)] for name, settings in drawn.items()}
    summary = mec_gym.benchmark(_methods(*names, "greedy"), sets, reference=False, jobs=jobs).summary
    return [row for row in summary if row["method"] != "greedy"]


def random_generators(jobs: int) -> None:
    """Count the generators on which a method is 2% above `greedy`. Look again at the agent's."""
    rng = np.random.default_rng(FRESH_SEED)
    drawn = {str(index): random_settings(rng) for index in range(1500)}
    summary = _against_greedy(("agent", "least_regret", "agent-v1", "least_regret on v0"), drawn, 12, jobs)
    print("\n| method | over 2% above | over 2% below | worst ratio |\n|:--|--:|--:|--:|")
    for (name,), rows in grouped(summary, "method").items():
        ratios = np.array([row["ratio"] for row in rows])
        print(f"| `{name}` | {sum(ratios > 1.02)} | {sum(ratios < 0.98)} | {ratios.max():.3g} |")
    losses = (row["dataset"] for row in summary if row["method"] == "agent" and row["ratio"] > 1.02)
    if doubtful := {name: drawn[name] for name in losses}:
        print(*(f"{name}: {settings}" for name, settings in doubtful.items()), sep="\n")
        again = _against_greedy(("agent", "agent+polish"), doubtful, 200, jobs)
        _print_table(again, "ratio", "dataset", "method")


def _step_times(env_version: int, scenario: str, size: int, is_random: bool) -> Iterator[float]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*out of date")
        envs = gym.make_vec(f"MecBinaryOffloading-v{env_version}", 256, scenario=scenario, num_tasks=size)
    (observations, info), rng, rule = envs.reset(seed=0), np.random.default_rng(0), _least_regret(env_version)
    while True:
        mask = info["action_mask"]
        actions = (rng.random(mask.shape) * mask).argmax(1) if is_random else rule(observations, info)
        start = time.process_time()
        observations, *_, info = envs.step(actions)
        yield time.process_time() - start


def speed(jobs: int) -> None:
    """Step 256 native copies of each version in turn, and give v1's time as a share of v0's."""
    print("\n| scenario | K | random actions | `least_regret` |\n|:--|--:|--:|--:|")
    for scenario, size in (("mixed", 10), ("mixed", 20), ("mixed", 50), ("proportional", 10), ("paper", 10)):
        cells = []
        for is_random in (True, False):
            versions = [_step_times(version, scenario, size, is_random) for version in (0, 1)]
            old_s, new_s = np.sum([[next(each) for each in versions] for _ in range(200)][2:], 0)
            cells.append(f"{new_s / old_s:.2f}")
        print(f"| `{scenario}` | {size} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (headline, scenarios, generators, random_generators, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    PARTS[arguments.part](arguments.jobs)
