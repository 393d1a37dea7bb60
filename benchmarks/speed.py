"""Speed, as ratios within one run, on `mixed` and one thread: python -m benchmarks.speed

Each pair is timed in turns, after a warm-up, and the median of the ratios is reported.
"""

import math
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import mec_gym
from benchmarks.references import problem_4, slsqp_energy

ROUNDS = 5
INSTANCES = 40
Timer = Callable[[], float]  # does some work and returns the seconds for one unit of it


def per_unit(work: Callable[[], object], units: int) -> Timer:
    def timer() -> float:
        started = time.perf_counter()
        work()
        return (time.perf_counter() - started) / units

    return timer


def compare(what: str, ours: Timer, beside: str, theirs: Timer, target: str = "") -> None:
    pairs = [(ours(), theirs()) for _ in range(ROUNDS + 1)][1:]
    ratio = statistics.median(other / own for own, other in pairs)
    own_us, other_us = (1e6 * statistics.median(times) for times in zip(*pairs, strict=True))
    cells = (
        what,
        f"{own_us:,.2f}",
        beside,
        f"{other_us:,.1f}",
        f"{ratio:,.{2 if ratio < 10 else 0}f}×",
        target,
    )
    print("|", " | ".join(cells), "|", flush=True)


class Allocations:
    """Instances with a random order each, and the ways to solve them."""

    def __init__(self, num_tasks: int) -> None:
        rng = np.random.default_rng(num_tasks)
        self.cases: list[Any] = [
            (mec_gym.sample_instance("mixed", num_tasks, seed), rng.permutation(num_tasks))
            for seed in range(INSTANCES)
        ]
        self.energies = np.array([mec_gym.allocate(*case).transmit_energy_j for case in self.cases])
        # Clarabel is given the answer's scale, which only helps it.
        self.problems = [
            problem_4(instance, order, scale)
            for (instance, order), scale in zip(self.cases, self.energies, strict=True)
        ]
        self.allocate = per_unit(
            lambda: [mec_gym.allocate(*case) for case in 50 * self.cases], 50 * INSTANCES
        )

    def clarabel(self) -> float:
        """Return the solver's own figure for its solve time."""
        for problem in self.problems:
            problem.solve(solver="CLARABEL", max_threads=1, warm_start=False)
        return statistics.mean(problem.solver_stats.solve_time or math.nan for problem in self.problems)

    def cvxpy(self) -> None:
        for (instance, order), scale in zip(self.cases, self.energies, strict=True):
            problem_4(instance, order, scale).solve(solver="CLARABEL", max_threads=1)

    def slsqp(self) -> list[float]:
        return [slsqp_energy(*case) for case in self.cases]

    def accuracy(self) -> str:
        by_clarabel = max(abs(problem.value - 1) for problem in self.problems)
        by_slsqp = abs(self.slsqp() / self.energies - 1).max()
        return f"Clarabel's energy differs from ours by at most {by_clarabel:.0e}, SLSQP's by {by_slsqp:.0e}"


def allocator() -> list[str]:
    notes = []
    for num_tasks, target in ((10, "40×"), (50, "100×")):
        each, what = Allocations(num_tasks), f"`allocate`, K = {num_tasks}"
        compare(what, each.allocate, "Clarabel's own solve time", each.clarabel, target)
        compare(what, each.allocate, "cvxpy, end to end", per_unit(each.cvxpy, INSTANCES))
        compare(what, each.allocate, "SLSQP", per_unit(each.slsqp, INSTANCES))
        notes.append(f"K = {num_tasks}: {each.accuracy()}.")
    ten = Allocations(10)
    instances = [instance for instance, _ in ten.cases]
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(10), (2000, 1)), axis=1)
    many = per_unit(
        lambda: [mec_gym.score_orders(each, orders) for each in instances], INSTANCES * len(orders)
    )
    compare("`score_orders`, per order, K = 10", many, "Clarabel's own solve time", ten.clarabel, "150×")
    unsearched = iter(instances)
    everything = per_unit(lambda: mec_gym.solve(next(unsearched), "exhaustive"), math.factorial(10))
    compare(
        "exhaustive search, per order, K = 10", everything, "Clarabel's own solve time", ten.clarabel, "150×"
    )
    return notes


def stepping(env: gym.Env[Any, Any], actions: list[int]) -> Timer:
    def work() -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return per_unit(work, len(actions))


def envs() -> None:
    rng = np.random.default_rng(0)
    cart_pole = stepping(gym.make("CartPole-v1"), rng.integers(2, size=30_000).tolist())
    orders = rng.permuted(np.tile(np.arange(10), (3000, 1)), axis=1)
    single = stepping(gym.make("MecOffloading-v0"), orders.ravel().tolist())
    compare("`gym.make` env, per step", single, "CartPole", cart_pole, "0.6×")

    vector = gym.make_vec("MecOffloading-v0", 256)
    vector.reset(seed=0)
    # An episode takes eleven calls. The last one only resets, so it costs time but counts as no step.
    cycle = [*np.ascontiguousarray(orders[:256].T), np.zeros(256, int)]

    def work() -> None:
        for actions in 200 * cycle:
            vector.step(actions)

    compare("vector env, 256 envs, per step", per_unit(work, 200 * 10 * 256), "CartPole", cart_pole, "6×")


def share_of_training() -> str:
    """Time every call into the env during the default ``mec-gym train``, beside learning as a whole."""
    from sb3_contrib import MaskablePPO

    from mec_agents import MecVecEnv
    from mec_agents._training import train

    spent = {MecVecEnv: 0.0, MaskablePPO: 0.0}

    def count_time_in(owner: Any, name: str) -> None:
        method = getattr(owner, name)

        def timed(*arguments: Any, **options: Any) -> Any:
            started = time.perf_counter()
            result = method(*arguments, **options)
            spent[owner] += time.perf_counter() - started
            return result

        setattr(owner, name, timed)

    with tempfile.TemporaryDirectory() as folder:
        train({"steps": 1}, Path(folder, "warm-up"))
        for name in ("reset", "step_wait", "env_method", "get_attr"):
            count_time_in(MecVecEnv, name)
        count_time_in(MaskablePPO, "learn")
        train({}, Path(folder, "run"))
    share = spent[MecVecEnv] / spent[MaskablePPO]
    return f"`mec-gym train` spent {share:.1%} of its {spent[MaskablePPO]:.0f} s of learning in the env."


if __name__ == "__main__":
    print("| what | µs | beside | µs | ratio | target |\n|:--|--:|:--|--:|--:|--:|")
    accuracy = allocator()
    envs()
    print("", *accuracy, share_of_training(), sep="\n")
