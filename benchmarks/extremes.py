"""Random episodes on extreme instances: python -m benchmarks.extremes [EPISODES]

Every episode is checked for finite signals and a feasible schedule, and the first small ones in 70 digits.
"""

import math
import sys
from collections import Counter

import gymnasium as gym
import numpy as np

import mec_gym
from benchmarks.references import broken_constraints, extreme_instance, precise_energy

PRECISE_CHECKS = 600


def main(episodes: int) -> int:
    rng, counts, worst_error = np.random.default_rng(0), Counter[str](), 0.0
    envs = [
        gym.make("MecOffloading-v1", scenario=extreme_instance, num_tasks=(1, 20), reward=reward)
        for reward in ("energy", "scaled", "dense")
    ]
    for episode in range(episodes):
        env, faults, terminated = envs[episode % 3], set(), False
        info = env.reset(seed=episode)[1]
        while not terminated:
            observation, reward, terminated, _, info = env.step(
                rng.choice(np.flatnonzero(info["action_mask"]))
            )
            if observation not in env.observation_space or not abs(float(reward)) < 1e14:
                faults.add("a signal that is not finite or out of bounds")
        instance = env.get_wrapper_attr("instance")
        order = info["order"][: instance.num_tasks].tolist()
        try:
            schedule = mec_gym.allocate(instance, order)
            faults.update(broken_constraints(schedule))
            energy_j = schedule.transmit_energy_j
        except mec_gym.EnergyOverflowError:
            energy_j = math.inf
            counts["energy beyond a float"] += 1
        if energy_j != info["transmit_energy_j"]:
            faults.add("the env and allocate differ")
        if instance.num_tasks <= 8 and counts["checked in 70 digits"] < PRECISE_CHECKS:
            counts["checked in 70 digits"] += 1
            expected = float(precise_energy(instance, order))
            worst_error = max(
                worst_error, 0.0 if energy_j == expected else abs(math.log(energy_j / expected))
            )
        for fault in faults:
            print(f"Episode {episode}: {fault}")
        counts["faulty"] += bool(faults)
    print(f"{episodes:,} episodes: {dict(counts)}; largest relative error {worst_error:.1e}")
    return int(counts["faulty"] > 0 or worst_error > 1e-6)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 100_000))
