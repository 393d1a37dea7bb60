"""How near a short search for hindsight comes to a long one: python -m benchmarks.hindsight [MINUTES]

Each minute of searching goes to one more fresh instance at K = 10, from the loaded scenarios in turn.
"""

import math
import sys

import numpy as np

import mec_gym
from mec_gym._tracks.registry import get_track

LOADED = ("mixed", "proportional", "uplink", "downlink", "busy")
FRESH_SEED = 3027


def searched(instance: mec_gym.Instance, seconds: float, seed: int) -> float:
    return math.log(mec_gym.solve(instance, "hindsight", seed, seconds).schedule.transmit_energy_j)


def report(what: str, log_ratios: list[float]) -> None:
    excess = 100 * np.expm1(log_ratios)
    mean = f"{excess.mean():.2f} ± {excess.std(ddof=1) / math.sqrt(len(excess)):.2f}%"
    print(f"| {what} | {len(excess)} | {mean} | {excess.max():.2f}% |", flush=True)


def main(minutes: int) -> None:
    instances = [
        mec_gym.sample_instance(LOADED[number % len(LOADED)], 10, FRESH_SEED + number, track="fading")
        for number in range(100)
    ]
    references = [get_track("fading").reference(each, 1) for each in instances]  # and all is compiled
    second = [searched(each, 1, seed=1) for each in instances]
    print("| energy of | instances | mean excess | worst |\n|:--|--:|--:|--:|")
    report(
        "a reference, over one second",
        [each.log_cost - log for each, log in zip(references, second, strict=True)],
    )
    report(
        "one second, over the lower bound",
        [log - each.log_bound for each, log in zip(references, second, strict=True)],
    )
    report(
        "one second, over a minute",
        [second[at] - searched(instances[at], 60, seed=2) for at in range(minutes)],
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10)
