"""Time and memory against K on the dispatch track: python -m benchmarks.dispatch_growth"""

import functools
import math
import timeit
import tracemalloc
from collections.abc import Callable
from typing import Any

import gymnasium as gym

import mec_gym
from mec_gym import Workload

# One server gets four times the work that it can do, and no task is ever dropped.
_OVERLOAD = {"num_servers": 1, "phone_hz": 0.0, "max_delay_s": math.inf, "delay_weight": 1.0}
_CASES: dict[str, tuple[dict[str, Any], tuple[int, int]]] = {
    "`cells`": ({}, (10_000, 100_000)),
    "overloaded": (_OVERLOAD, (10_000, 100_000)),
    "overloaded, `shared_cpu`": ({**_OVERLOAD, "shared_cpu": True}, (1_000, 4_000)),
}


def _episode(workload: Workload) -> None:
    env = gym.make("mec_gym:MecDispatch-v0", scenario=workload)
    observation = env.reset()[0]
    extra_cost = env.get_wrapper_attr("observation_columns").index("extra_cost")
    for _ in range(workload.num_tasks):
        observation = env.step((observation[:, extra_cost] - 2 * observation[:, 0]).argmin())[0]


def _for_a_task(run: Callable[[], object], num_tasks: int) -> str:
    seconds = min(timeit.repeat(run, number=1, repeat=3))
    tracemalloc.start()  # it sees everything, since kernels do not allocate
    run()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{1e6 * seconds / num_tasks:.2f} µs, {peak / num_tasks:,.0f} B"


if __name__ == "__main__":
    print("| for a task | K | `allocate` | `priced` | an episode |\n|:--|--:|--:|--:|--:|")
    for label, (options, sizes) in _CASES.items():
        for size in sizes:
            work = mec_gym.sample_instance("cells", size, 0, track="dispatch", **options)
            runs = (
                functools.partial(mec_gym.allocate, work, mec_gym.solve(work).schedule.places),
                functools.partial(mec_gym.solve, work),
                functools.partial(_episode, work),
            )
            print(
                f"| {label} | {size:,} | {' | '.join(_for_a_task(run, size) for run in runs)} |", flush=True
            )
