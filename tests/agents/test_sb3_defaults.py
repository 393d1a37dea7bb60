"""Each learner's docstring names exactly the settings in which it differs from stable-baselines3."""

import inspect
import re

import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3 import A2C, DQN, PPO

from mec_agents._completion import complete
from mec_agents._learners import LEARNERS


@pytest.mark.parametrize("algorithm", [MaskablePPO, PPO, A2C, DQN], ids=lambda each: each.__name__)
def test_every_default_that_differs_from_sb3s_is_named(algorithm):
    theirs = {name: each.default for name, each in inspect.signature(algorithm).parameters.items()}
    ours = complete({"algorithm": algorithm.__name__, "policy": "mlp"}).hyperparameters
    differing = {name: (value, theirs[name]) for name, value in ours.items() if value != (theirs[name] or 0)}
    named = re.findall(r"``(\w+)`` ([\d,.]+) \(SB3: ([\d,.]+)\)", LEARNERS[algorithm.__name__].__doc__)
    assert {name: tuple(float(each.replace(",", "")) for each in pair) for name, *pair in named} == differing
