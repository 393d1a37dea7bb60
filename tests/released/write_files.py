"""How `files` was written. It ran on commit 3484cfb, and must not be run on later code."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from mec_agents._features import pack
from sb3_contrib import MaskablePPO
from stable_baselines3 import DQN

import mec_agents
import mec_gym

FILES = Path(sys.argv[1])
SCENARIOS = ("paper", "busy", "mixed", "uplink", "downlink", "proportional")
instance = mec_gym.sample_instance("mixed", 4, 1).replace(names=["a", "b", "c", "d"])
solution = mec_gym.solve(instance, "exact")
result = mec_gym.benchmark(["johnson", "neh"], "mixed-10", num_instances=3)
probes = [mec_gym.sample_instance("mixed", 5, seed) for seed in range(4)]
pins = {"order": solution.schedule.order.tolist(), "energy_j": solution.schedule.energy_j}

mec_gym.save_instances(instance, FILES / "instances.json")
for suffix in ("json", "csv"):
    mec_gym.save_schedule(solution.schedule, FILES / f"schedule.{suffix}")
result.save(FILES / "benchmark")
suite = mec_gym.Suite("one", (instance,), ((0, 1, 2, 3),), (1.0,), (0.5,), (False,))
(FILES / "objects.pickle").write_bytes(pickle.dumps((instance, solution, suite, result)))

flags = "--steps 128 --num-envs 4 --num-tasks 5 --checkpoint-every 64 --set validation_instances=4"
flags += " --set n_steps=16 --set batch_size=32 --set network.width=4 --set network.depth=1"
subprocess.run([sys.executable, "-m", "mec_gym", "train", "--out", FILES / "run", *flags.split()], check=True)
shutil.rmtree(FILES / "run/tensorboard")
for path in [*FILES.rglob("*.png"), *FILES.rglob("table.*"), FILES / "run/.lock"]:
    path.unlink(missing_ok=True)
pins["run"] = mec_agents.load(FILES / "run").batch(probes)

for name, algorithm, policy, observation in (
    ("set-policy", MaskablePPO, mec_agents.SetPolicy, "guided"),
    ("set-q-policy", DQN, mec_agents.SetQPolicy, "raw"),
):
    env = gym.make("MecOffloading-v0", num_tasks=5, observation=observation)
    model = algorithm(policy, env, policy_kwargs={"width": 4, "depth": 1}, seed=0)
    model.save(FILES / f"{name}.zip")
    pins[name] = [record["order"] for record in mec_gym.benchmark([model], probes).records]

agent = mec_agents.load()
sizes = [(scenario, size, seed) for scenario in SCENARIOS for size in (3, 10, 25) for seed in range(5)]
pins["shipped"] = [[*case, agent(mec_gym.sample_instance(*case))] for case in sizes]
pins["decodings"] = [
    [
        options,
        mec_agents.load(**options).batch([mec_gym.sample_instance("proportional", 10, s) for s in range(6)]),
    ]
    for options in ({"samples": 8}, {"beam": 4}, {"polish": True})
]

arrays = {}
for scenario in SCENARIOS:
    for observation, reward in (("guided", "dense"), ("raw", "energy")):
        env = gym.make(
            "MecOffloading-v0", scenario=scenario, num_tasks=5, observation=observation, reward=reward
        )
        first = env.reset(seed=7)[0]
        steps = [env.step(task) for task in (3, 3, 4, 1, 2)]
        seen = np.array([first, *(step[0] for step in steps), env.reset()[0]])
        arrays[f"{scenario} {observation}"] = seen
        arrays[f"{scenario} {observation} rewards"] = [step[1] for step in steps]
        arrays[f"{scenario} {observation} inputs"] = pack(torch.from_numpy(seen)).features.numpy()
np.savez_compressed(FILES / "episodes.npz", **arrays)
(FILES / "pins.json").write_text(json.dumps(pins) + "\n")
