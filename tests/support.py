import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np

import mec_gym
from mec_gym._tracks.registry import TRACKS

ROOT = Path(__file__).parent.parent
CASES = Path(__file__).with_name("cases")
TABLES = CASES / "tables"
TABLE_SYSTEM = {"deadline_s": 0.05, "cpu_hz": 1.4e9}
TABLE_FLAGS = ["--deadline-s", "0.05", "--cpu-hz", "1.4e9"]
SCENARIOS = ("paper", "busy", "mixed", "uplink", "downlink", "proportional")
ENV_ID = "mec_gym:MecOffloading-v1"
V0_ID = "mec_gym:MecOffloading-v0"
TRACK_IDS = {name: f"mec_gym:{track.env_id}" for name, track in TRACKS.items()}
SEQUENCING_TRACKS = [name for name, track in TRACKS.items() if track.choice_field == "order"]
COMMAND = [sys.executable, "-m", "mec_gym"]


def cases(name):
    return json.loads((CASES / f"{name}.json").read_text())


def all_energies(instance):
    orders = list(itertools.permutations(range(instance.num_tasks)))
    return mec_gym.score_orders(instance, orders, on_overflow="inf")


def play(env, order, **reset):
    """Return the rewards and the last info of one episode."""
    env.reset(**reset)
    steps = [env.step(task) for task in order]
    return [step[1] for step in steps], steps[-1][4]


def finish(env, rng):
    """Take random legal actions to the episode's end, and return the steps."""
    steps = []
    while not (steps and steps[-1][2]):
        steps.append(env.step(rng.choice(np.flatnonzero(env.unwrapped.action_masks()))))
    return steps


def run_python(code, **options):
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=600, **options
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


def assert_same(ours, theirs):
    """Compare nested results exactly, with their types."""
    if isinstance(theirs, dict):
        assert ours.keys() == theirs.keys()
        for key in theirs:
            assert_same(ours[key], theirs[key])
    elif isinstance(theirs, list | tuple) or getattr(theirs, "dtype", None) == np.dtype(object):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    else:
        assert np.asarray(ours).dtype == np.asarray(theirs).dtype
        np.testing.assert_array_equal(ours, theirs)
