"""How the folder `81f7a39` was written. It ran on that commit, and must not be run on later code."""

import gzip
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
from sb3_contrib import MaskablePPO

import mec_agents
import mec_gym

FILES = Path(sys.argv[1])
ENV_IDS = {"order": "MecOffloading-v1", "fading": "MecFading-v0", "binary": "MecBinaryOffloading-v0"}
SCENARIOS = ("paper", "busy", "mixed", "uplink", "downlink", "proportional")
FLAGS = "--steps 128 --num-envs 4 --num-tasks 5 --checkpoint-every 64 --set validation_instances=4"
FLAGS += " --set n_steps=16 --set batch_size=32 --set network.width=4 --set network.depth=1"


def finish(env, mask):
    """Take the middle legal action to the end. Return the observations and the rewards."""
    seen, rewards, ended = [], [], False
    while not ended:
        legal = np.flatnonzero(mask)
        observation, reward, ended, _, info = env.step(legal[(len(legal) - 1) // 2])
        seen, rewards, mask = [*seen, observation], [*rewards, reward], info["action_mask"]
    return seen, rewards


arrays, pins = {}, {}
for track, env_id in ENV_IDS.items():
    folder, pin = FILES / track, pins.setdefault(track, {})
    folder.mkdir()
    instance = mec_gym.sample_instance("mixed", 4, 1, track=track).replace(names=["a", "b", "c", "d"])
    probes = [mec_gym.sample_instance("mixed", 5, seed, track=track) for seed in range(4)]
    solution = mec_gym.solve(instance, "johnson")
    pin.update(order=solution.schedule.order.tolist(), energy_j=solution.schedule.energy_j)
    mec_gym.save_instances(instance, folder / "instances.json")
    for suffix in ("json", "csv"):
        mec_gym.save_schedule(solution.schedule, folder / f"schedule.{suffix}")
    result = mec_gym.benchmark(["johnson", "random"], "mixed", track=track, num_tasks=4, num_instances=3)
    result.save(folder / "benchmark")
    pin["drawn"] = [record["energy_j"] for record in result.records]

    for name, scenario in (("run", "mixed"), ("wide-run", "wide")):
        where = ["--out", folder / name, "--track", track, "--scenario", scenario]
        subprocess.run([sys.executable, "-m", "mec_gym", "train", *where, *FLAGS.split()], check=True)
        shutil.rmtree(folder / name / "tensorboard")
    agent = mec_agents.load(folder / "run")
    pin["run"] = agent.batch(probes)

    env = gym.make(env_id, num_tasks=5, reward="dense")
    model = MaskablePPO(mec_agents.SetPolicy, env, policy_kwargs={"width": 4, "depth": 1}, seed=0)
    model.save(folder / "set-policy.zip")
    pin["set-policy"] = [record["order"] for record in mec_gym.benchmark([model], probes).records]

    env.reset(seed=3)
    mask = env.step(1)[4]["action_mask"]
    objects = pickle.dumps((instance, solution, result, agent, env, gym.make_vec(env_id, 2, num_tasks=3)))
    (folder / "objects.pickle.gz").write_bytes(gzip.compress(objects))
    pin["rewards after the pickle"] = finish(env, mask)[1]

    shipped = mec_agents.load(track=track)
    cases = [(scenario, size, seed) for scenario in SCENARIOS for size in (3, 10, 25) for seed in range(2)]
    pin["shipped"] = [[*case, shipped(mec_gym.sample_instance(*case, track=track))] for case in cases]
    env = gym.make(env_id, scenario="mixed", num_tasks=8)
    pin["first actions"] = [shipped.act(env.reset(seed=seed)[0]) for seed in range(12)]

    for scenario in SCENARIOS:
        for observation, reward in (("guided", "dense"), ("raw", "energy")):
            env = gym.make(env_id, scenario=scenario, num_tasks=5, observation=observation, reward=reward)
            first, info = env.reset(seed=7)
            seen, rewards = finish(env, info["action_mask"])
            arrays[f"{track} {scenario} {observation}"] = np.array([first, *seen, env.reset()[0]])
            arrays[f"{track} {scenario} {observation} rewards"] = rewards

# A run on a table and a trace, whose record holds a digest of their data.
rng = np.random.default_rng(0)
np.savetxt(
    FILES / "trace.csv", rng.normal(-70, 5, (40, 3)), "%.1f", ",", header="a_dbm,b_dbm,c_dbm", comments=""
)
mec_gym.save_instances(
    [mec_gym.sample_instance("mixed", 5, seed) for seed in range(2)], FILES / "listed.json"
)
shutil.copy("examples/tasks.csv", FILES / "tasks.csv")
for name, data in (("table-run", "tasks.csv"), ("listed-run", "listed.json")):
    where = ["--out", name, "--track", "fading", "--scenario", data, "--fading-trace", "trace.csv"]
    subprocess.run([sys.executable, "-m", "mec_gym", "train", *where, *FLAGS.split()], check=True, cwd=FILES)
    shutil.rmtree(FILES / name / "tensorboard")
    record = FILES / name / "run.json"
    record.write_text(
        record.read_text().replace(f"{FILES.resolve()}/", "")
    )  # so that it opens from its folder

curve = mec_gym.benchmark(["johnson"], vary={"num_tasks": [3, 4]}, num_instances=3)
curve.save(FILES / "curve")
for pattern in ("*.png", "*.pdf", "table.*", ".lock"):
    for path in FILES.rglob(pattern):
        path.unlink()
np.savez_compressed(FILES / "episodes.npz", **arrays)
(FILES / "pins.json").write_text(json.dumps(pins) + "\n")
