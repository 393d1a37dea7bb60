"""Random generators in users' code: the global ones, which we seed, and those of a method's own."""

import pickle
import random
from typing import Any

import numpy as np

from mec_gym._sources.seeding import imported_torch


def global_generator(name: str) -> Any:
    """Return this process's generator of that name. A job that is sent elsewhere finds it by this."""
    if name == "torch":
        import torch

        return torch.default_generator
    owners: dict[str, Any] = {"random": random.random, "numpy": np.random.random}
    if name == "numpy bits":
        return np.random.get_bit_generator()  # type: ignore[attr-defined]
    return owners[name].__self__


def global_generators() -> dict[int, str]:
    """Return their names by their ids. ``from random import shuffle`` holds one, and so does scipy."""
    names = ["random", "numpy", "numpy bits", *(["torch"] if imported_torch() else [])]
    return {id(global_generator(name)): name for name in names}


def is_generator(value: object) -> bool:
    if (torch := imported_torch()) and isinstance(value, torch.Generator):
        return True
    kinds = np.random.Generator, np.random.RandomState, np.random.BitGenerator, np.random.SeedSequence
    return type(value) is random.Random or isinstance(value, kinds)


def state_of(generator: Any) -> bytes:
    return (
        generator.get_state().numpy().tobytes()
        if hasattr(generator, "manual_seed")
        else pickle.dumps(generator)
    )


def is_unseeded(generator: Any) -> bool:
    """NumPy takes 128 bits from the system where it is given no seed. Python's generators do not tell."""
    bits = getattr(generator, "_bit_generator", generator)
    entropy = getattr(getattr(bits, "seed_seq", bits), "entropy", None)
    return isinstance(entropy, int) and entropy >= 2**64
