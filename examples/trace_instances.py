"""Build instances from production LLM requests and simulated channel gains, and compare methods on them.

    python examples/trace_instances.py REQUESTS.csv GAINS.csv [--out trace.json] [--method M ...]
        [--fading POWER_DBM.csv]

REQUESTS.csv is an Azure LLM inference trace (Azure/AzurePublicDataset, CC-BY-4.0; Patel et al., Splitwise,
ISCA 2024). GAINS.csv holds one frame of linear gains a row, from revenol/DROO (MIT). Neither set has all
four fields of a task, so the constants below are our own assumptions.

POWER_DBM.csv is measured power, time × links, which makes them instances of the fading track.
"""

import argparse
from pathlib import Path

import gymnasium as gym
import numpy as np

import mec_gym

BITS_PER_TOKEN = 32
CYCLES_PER_PROMPT_TOKEN = 1e5
CYCLES_PER_GENERATED_TOKEN = 1e6
BANDWIDTH_HZ = 1e6
NOISE_W = 1e-10
MEAN_BITS_PER_SECOND_AND_HZ = 4
SLACK = 0.8
TRACE_STRIDE = 10


def trace_instances(requests: Path, gains: Path, count: int = 100, seed: int = 0) -> list[mec_gym.Instance]:
    """Each instance is a run of consecutive requests, one for each phone of a random frame of gains."""
    tokens = np.loadtxt(requests, delimiter=",", skiprows=1, usecols=(1, 2), ndmin=2)
    frames = np.loadtxt(gains, delimiter=",", skiprows=1, ndmin=2)
    num_tasks = frames.shape[1]
    rng = np.random.default_rng(seed)
    instances = []
    for _ in range(count):
        first = rng.integers(len(tokens) - num_tasks + 1)
        prompt, generated = tokens[first : first + num_tasks].T
        cycles = CYCLES_PER_PROMPT_TOKEN * prompt + CYCLES_PER_GENERATED_TOKEN * generated
        bits = BITS_PER_TOKEN * (prompt + generated).sum()
        deadline_s = bits / (MEAN_BITS_PER_SECOND_AND_HZ * BANDWIDTH_HZ)
        instances.append(
            mec_gym.Instance(
                upload_bits=BITS_PER_TOKEN * prompt,
                cycles=cycles,
                download_bits=BITS_PER_TOKEN * generated,
                channel_gain=frames[rng.integers(len(frames))],
                deadline_s=deadline_s,
                cpu_hz=cycles.sum() / deadline_s * (num_tasks + SLACK) / num_tasks,
                bandwidth_hz=BANDWIDTH_HZ,
                noise_w=NOISE_W,
            )
        )
    return instances


def with_measured_fading(instances: list[mec_gym.Instance], trace: Path, seed: int) -> list[mec_gym.Instance]:
    env = gym.make("mec_gym:MecFading-v0", scenario=instances, fading_trace=trace, trace_stride=TRACE_STRIDE)
    env.reset(seed=seed)
    faded = []
    for instance in instances:
        env.reset(options={"instance": instance})
        faded.append(env.get_wrapper_attr("instance"))
    return faded


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("requests", type=Path)
    parser.add_argument("gains", type=Path)
    parser.add_argument("--fading", type=Path)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="save the instances as JSON, for `mec-gym bench`")
    parser.add_argument("--method", action="append", help="a built-in method; may be repeated")
    arguments = parser.parse_args()

    instances = trace_instances(arguments.requests, arguments.gains, arguments.count, arguments.seed)
    if arguments.fading:
        instances = with_measured_fading(instances, arguments.fading, arguments.seed)
    if arguments.out:
        mec_gym.save_instances(instances, arguments.out)
    print(
        mec_gym.benchmark(
            arguments.method, {arguments.requests.stem: instances}, reference=not arguments.fading
        )
    )


if __name__ == "__main__":
    main()
