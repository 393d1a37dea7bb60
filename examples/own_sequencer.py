"""Benchmark your own sequencer: any function from an instance to an order."""

import numpy as np

import mec_gym


def short_ends(instance: mec_gym.Instance) -> list[int]:
    """Start with the smallest upload and end with the smallest download, so that the CPU seldom waits."""
    first, *rest = np.argsort(instance.upload_bits).tolist()
    return [first, *sorted(rest, key=lambda task: -instance.download_bits[task])]


if __name__ == "__main__":
    print(mec_gym.benchmark([short_ends, "johnson", "neh"], ["busy-10", "mixed-10"]))
