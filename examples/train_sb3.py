"""Train with plain stable-baselines3 code, and score the model: python examples/train_sb3.py [STEPS]"""

import sys

import gymnasium as gym
from sb3_contrib import MaskablePPO

import mec_gym
from mec_agents import SetPolicy

env = gym.make("mec_gym:MecOffloading-v1", scenario="mixed", num_tasks=10, reward="dense")
model = MaskablePPO(SetPolicy, env, gamma=1.0, n_steps=512, n_epochs=3, seed=0)  # or "MlpPolicy"
model.learn(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)

print(mec_gym.benchmark({"my model": model, "Algorithm 1": "johnson", "NEH": "neh"}, "mixed-10"))
