"""From a cost with priorities to a table: python examples/own_cost.py [STEPS [INSTANCES [SEED]]]"""

import subprocess
import sys

import numpy as np

import mec_gym

PRICE_W = 0.01  # joules for each second that a task of priority 1 waits
RUN = "runs/own-cost"


def draw(rng: np.random.Generator, num_tasks: int) -> mec_gym.Instance:
    """Our scenario "mixed", with a priority for each task."""
    instance = mec_gym.sample_instance("mixed", num_tasks, seed=int(rng.integers(2**53)))
    return instance.replace(extra={"priority": rng.choice([1, 3, 10], num_tasks, p=[0.6, 0.3, 0.1])})


def energy_and_waiting(instance: mec_gym.Instance, order: np.ndarray) -> float:
    """Transmit energy, plus a price on each task's time until the server has run it."""
    schedule = mec_gym.allocate(instance, order)
    done_s = schedule.execute_start_s + schedule.execute_s
    return schedule.transmit_energy_j + PRICE_W * float(instance.extra["priority"] @ done_s)


def main(steps: int = 700_000, num_instances: int = 100, seed: int = 0) -> None:
    problem = ["--scenario", f"{__file__}:draw", "--cost", f"{__file__}:energy_and_waiting"]
    settings = f"--algorithm REINFORCE --steps {steps} --seed {seed} --out {RUN} --overwrite".split()
    subprocess.run([sys.executable, "-m", "mec_gym", "train", *problem, *settings], check=True)

    methods = {"my policy": RUN, "Algorithm 1": "johnson", "NEH": "neh", "local search": "local-search"}
    print(mec_gym.benchmark(methods, draw, cost=energy_and_waiting, num_instances=num_instances))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
