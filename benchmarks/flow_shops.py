"""Local search under a user's cost, on Taillard's flow shops of 20 jobs: python -m benchmarks.flow_shops

The cost is the makespan, slowed to 30 µs a call. Each search has 5 s.
"""

import time

import numba
import numpy as np

import mec_gym
from mec_gym._model.kernels.records import Array

# By the number of machines: each instance's seed and optimal makespan (Taillard, 1993).
PUBLISHED = {
    5: {873654221: 1278, 379008056: 1359, 1866992158: 1081, 216771124: 1293, 495070989: 1235},
    10: {587595453: 1582, 1401007982: 1659, 873136276: 1496, 268827376: 1377, 1634173168: 1419},
    20: {479340445: 2297, 268827376: 2099, 1958948863: 2326, 918272953: 2223, 555010963: 2291},
}
CALL_S = 30e-6


def processing_times(seed: int, num_machines: int, num_jobs: int = 20) -> Array:
    """Return an instance by machine and job, from Taillard's generator."""
    times = []
    for _ in range(num_machines * num_jobs):
        seed = seed * 16807 % (2**31 - 1)
        times.append(1.0 + int(seed / (2**31 - 1) * 99))
    return np.reshape(times, (num_machines, num_jobs))


@numba.njit
def makespan(times: Array, order: Array) -> float:
    ends = np.zeros(len(times))
    for job in order:
        end = 0.0
        for machine in range(len(times)):
            end = ends[machine] = max(end, ends[machine]) + times[machine, job]
    return ends[-1]


def search(times: Array) -> mec_gym.Solution:
    def cost(instance: mec_gym.Instance, order: Array) -> float:
        done = time.perf_counter() + CALL_S
        value = makespan(times, order)
        while time.perf_counter() < done:
            pass
        return value

    instance = mec_gym.sample_instance(num_tasks=times.shape[1], seed=0)
    mec_gym.solve(instance, cost=cost)  # compiles
    return mec_gym.solve(instance, "local-search", seed=2026, time_limit_s=5, cost=cost)


if __name__ == "__main__":
    print("| machines | above the optimum, on each instance | calls |\n|--:|:--|--:|")
    for num_machines, optima in PUBLISHED.items():
        found = [search(processing_times(seed, num_machines)) for seed in optima]
        gaps = (
            f"{each.cost / optimum - 1:.2%}" for each, optimum in zip(found, optima.values(), strict=True)
        )
        calls = np.mean([each.cost_calls for each in found])
        print(f"| {num_machines} | {', '.join(gaps)} | {calls:,.0f} |", flush=True)
