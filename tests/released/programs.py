"""What `write_9cd9004.py` and its test share. Stored pickles name `weighted` by this module."""

import contextlib
import itertools
from unittest import mock

import numpy as np

import mec_gym
from mec_gym._bench.journal import Journal

ENV_IDS = {
    "order": "MecOffloading-v1",
    "fading": "MecFading-v0",
    "binary": "MecBinaryOffloading-v1",
    "delay": "MecDelay-v0",
}
SCENARIOS = {track: ("stream", "batch") if track == "delay" else ("mixed", "paper") for track in ENV_IDS}


def named_instance(track):
    return mec_gym.sample_instance(SCENARIOS[track][0], 4, 1, track=track).replace(names=["a", "b", "c", "d"])


def probes(track):
    return [mec_gym.sample_instance(SCENARIOS[track][0], 5, seed, track=track) for seed in range(4)]


def weighted(instance, order):
    return float(np.cumsum(instance.execute_s[order]).sum())


def finish(env, mask):
    """Take the middle legal action to the end. Return the observations and the rewards."""
    seen, rewards, ended = [], [], False
    while not ended:
        legal = np.flatnonzero(mask)
        observation, reward, ended, _, info = env.step(legal[(len(legal) - 1) // 2])
        seen, rewards, mask = [*seen, observation], [*rewards, reward], info["action_mask"]
    return seen, rewards


@contextlib.contextmanager
def interrupted(after):
    """Press Ctrl-C once a benchmark has kept so many jobs."""
    keep, count = Journal.keep, itertools.count(1)

    def keep_and_stop(*arguments):
        keep(*arguments)
        if next(count) == after:
            raise KeyboardInterrupt

    with mock.patch.object(Journal, "keep", keep_and_stop), contextlib.suppress(KeyboardInterrupt):
        yield
