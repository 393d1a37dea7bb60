"""Speed, as ratios within one run, on one thread: python -m benchmarks.speed

Each pair is timed in turns, after a warm-up, and the median of the ratios is reported.
"""

import functools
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
from mec_gym._tracks.registry import TRACKS

ROUNDS = 5
INSTANCES = 40
Timer = Callable[[], float]  # does some work and returns the seconds for one unit of it


def per_unit(work: Callable[[], object], units: int) -> Timer:
    def timer() -> float:
        started = time.perf_counter()
        work()
        return (time.perf_counter() - started) / units

    return timer


def compare(what: str, ours: Timer, beside: str, theirs: Timer) -> None:
    pairs = [(ours(), theirs()) for _ in range(ROUNDS + 1)][1:]
    ratio = statistics.median(other / own for own, other in pairs)
    own_us, other_us = (1e6 * statistics.median(times) for times in zip(*pairs, strict=True))
    cells = (
        what,
        f"{own_us:,.2f}",
        beside,
        f"{other_us:,.1f}",
        f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:#.3g}×",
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
    for num_tasks in (10, 50):
        each, what = Allocations(num_tasks), f"`allocate`, K = {num_tasks}"
        compare(what, each.allocate, "Clarabel's own solve time", each.clarabel)
        compare(what, each.allocate, "cvxpy, end to end", per_unit(each.cvxpy, INSTANCES))
        compare(what, each.allocate, "SLSQP", per_unit(each.slsqp, INSTANCES))
        notes.append(f"K = {num_tasks}: {each.accuracy()}.")
    ten = Allocations(10)
    instances = [instance for instance, _ in ten.cases]
    orders = np.random.default_rng(0).permuted(np.tile(np.arange(10), (2000, 1)), axis=1)
    many = per_unit(
        lambda: [mec_gym.score_orders(each, orders) for each in instances], INSTANCES * len(orders)
    )
    compare("`score_orders`, per order, K = 10", many, "Clarabel's own solve time", ten.clarabel)
    unsearched = iter(instances)
    everything = per_unit(lambda: mec_gym.solve(next(unsearched), "exhaustive"), math.factorial(10))
    compare("exhaustive search, per order, K = 10", everything, "Clarabel's own solve time", ten.clarabel)
    return notes


def batches(count: int = 2000) -> None:
    """What a learner with shared baselines does: draw instances, and score eight orders of each."""
    orders = np.random.default_rng(0).random((count, 8, 10)).argsort()

    def one_by_one() -> None:
        for seed, rows in enumerate(orders):
            mec_gym.score_orders(mec_gym.sample_instance("mixed", 10, seed), rows)

    def in_batches() -> None:
        for start in range(0, count, 250):
            mec_gym.score_orders(mec_gym.sample_batch(250, "mixed", 10, start), orders[start : start + 250])

    what = "a draw and eight scores, in batches of 250"
    compare(what, per_unit(in_batches, count), "one instance at a time", per_unit(one_by_one, count))


def stepping(env: gym.Env[Any, Any], steps: int) -> Timer:
    """Random legal actions are chosen beforehand, and the same seed makes them legal again."""
    actions: list[int] = []
    env.action_space.seed(0)
    info = env.reset(seed=0)[1]
    while len(actions) < steps:
        actions.append(int(env.action_space.sample(info.get("action_mask"))))
        *_, terminated, truncated, info = env.step(actions[-1])
        info = env.reset()[1] if terminated or truncated else info

    def work() -> None:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()

    return per_unit(work, steps)


def vector_stepping(env: Any, calls: int = 402) -> Timer:
    """The call after an episode's end only resets it, so it costs time but counts as no step.

    The calls hold two whole episodes of 200 tasks.
    """
    rng, actions, steps = np.random.default_rng(0), [], 0
    info = env.reset(seed=0)[1]
    for _ in range(calls):
        steps += info["action_mask"].any(axis=1).sum()
        actions.append((info["action_mask"] * rng.random(info["action_mask"].shape)).argmax(axis=1))
        info = env.step(actions[-1])[4]

    def work() -> None:
        env.reset(seed=0)
        for each in actions:
            env.step(each)

    return per_unit(work, steps)


def envs(cart_pole: Timer) -> None:
    for env_id in (
        f"{each.env_name}-v{version}" for each in TRACKS.values() for version in each.env_versions
    ):
        compare(f"`{env_id}`, per step", stepping(gym.make(env_id), 10_000), "CartPole", cart_pole)
        for kind in ("guided", "raw"):
            vector = vector_stepping(gym.make_vec(env_id, 256, observation=kind))
            compare(f"256 native envs of it, `{kind}`", vector, "CartPole", cart_pole)


def agents(cart_pole: Timer) -> None:
    """A decision is that of one unbatched `solve`, with the env's step that leads to it."""
    import mec_agents

    for track in TRACKS:
        agent = mec_agents.load(track=track)
        instances = [mec_gym.sample_instance(seed=seed, track=track) for seed in range(50)]
        decisions = sum(len(agent(each)) for each in instances)
        calls = per_unit(functools.partial(solve_each, instances, agent), decisions)
        compare(f"the {track} track's agent, per decision", calls, "CartPole", cart_pole)


def solve_each(instances: list[mec_gym.Instance], method: Any) -> None:
    for instance in instances:
        mec_gym.solve(instance, method)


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
    print("| what | µs | beside | µs | ratio |\n|:--|--:|:--|--:|--:|")
    accuracy = allocator()
    batches()
    cart_pole = stepping(gym.make("CartPole-v1"), 10_000)
    envs(cart_pole)
    agents(cart_pole)
    print("", *accuracy, share_of_training(), sep="\n")
