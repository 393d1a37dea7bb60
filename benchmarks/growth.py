"""Growth with K, memory over many episodes, and start-up: python -m benchmarks.growth"""

import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc

import gymnasium as gym

import mec_gym
from mec_gym._tracks.registry import TRACKS

FIRST_EPISODE = """
import gymnasium, mec_gym
env = gymnasium.make("{}")
info, ended = env.reset(seed=0)[1], False
while not ended:
    *_, ended, _, info = env.step(info["action_mask"].argmax())
"""
FIRST_SOLVE = "import mec_gym; mec_gym.solve(mec_gym.sample_instance(seed=3, track='{}'), '{}')"
ENV_IDS = [f"{each.env_name}-v{version}" for each in TRACKS.values() for version in each.env_versions]
SOLVES = {
    "order": "exact",
    "fading": "replan",
    "binary": "exact",
    "delay": "rough-search",
    "dispatch": "priced",
}
FIRST_RUNS = {
    **{f"an episode of `{env_id}`": FIRST_EPISODE.format(env_id) for env_id in ENV_IDS},
    **{
        f"`{method}` on the {track} track": FIRST_SOLVE.format(track, method)
        for track, method in SOLVES.items()
    },
}


def algorithm_1() -> None:
    """Time it from the raw columns, since an Instance solves Lemma 1 when it is made."""
    print("| K | ms | µs a task | peak bytes a task |\n|--:|--:|--:|--:|")
    for num_tasks in (1_000, 10_000, 100_000):
        instances = [mec_gym.sample_instance("mixed", num_tasks, seed) for seed in range(10)]
        runs = [lambda each=each: mec_gym.solve(each.replace(), "johnson") for each in instances]
        seconds = statistics.mean(min(timeit.repeat(run, number=1, repeat=5)) for run in runs)
        tracemalloc.start()  # it sees everything, since kernels do not allocate
        runs[0]()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        per_task = f"{1e6 * seconds / num_tasks:.2f} | {peak / num_tasks:.0f}"
        print(f"| {num_tasks:,} | {1e3 * seconds:.2f} | {per_task} |")


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def a_million_episodes() -> None:
    env = gym.make("MecOffloading-v1")
    for episode in range(1, 1_000_001):
        env.reset()
        for task in range(10):
            env.step(task)
        if episode in (1_000, 1_000_000):
            print(f"Peak memory after {episode:,} episodes: {peak_megabytes():.1f} MB")


def seconds_to_run(code: str, cache: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-c", code], env={**os.environ, "NUMBA_CACHE_DIR": cache}, check=True)
    return time.perf_counter() - started


def start_up() -> None:
    for what, code in FIRST_RUNS.items():
        with tempfile.TemporaryDirectory() as cache:
            cold = seconds_to_run(code, cache)
            warm = statistics.median(seconds_to_run(code, cache) for _ in range(3))
        print(f"| {what} | {cold:.0f} s | {warm:.1f} s |", flush=True)


if __name__ == "__main__":
    a_million_episodes()  # first, because the process's peak never falls
    algorithm_1()
    start_up()
