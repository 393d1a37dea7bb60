"""How the folder `9cd9004` was written. It ran on that commit, and must not be run on later code."""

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
from tests.released.programs import ENV_IDS, SCENARIOS, finish, interrupted, named_instance, probes, weighted

FILES = Path(sys.argv[1])
FLAGS = "--steps 128 --num-envs 4 --num-tasks 5 --checkpoint-every 64 --set validation_instances=4"
FLAGS += " --set batch_size=32 --set network.width=4 --set network.depth=1"


def train(folder, *flags):
    command = [sys.executable, "-m", "mec_gym", "train", "--out", folder, *flags, *FLAGS.split()]
    subprocess.run(command, check=True, cwd=FILES)
    shutil.rmtree(FILES / folder / "tensorboard")
    record = FILES / folder / "run.json"
    record.write_text(record.read_text().replace(f"{FILES.resolve()}/", ""))  # so that it opens anywhere


def store(objects, path):
    path.write_bytes(gzip.compress(pickle.dumps(objects)))


arrays, pins = {}, {}
for track, env_id in ENV_IDS.items():
    folder, pin, scenario = FILES / track, pins.setdefault(track, {}), SCENARIOS[track][0]
    folder.mkdir()
    instance = named_instance(track)
    solution = mec_gym.solve(instance, "johnson")
    pin.update(order=solution.schedule.order.tolist(), cost=solution.cost, bound=solution.lower_bound)
    mec_gym.save_instances(instance, folder / "instances.json")
    for suffix in ("json", "csv"):
        mec_gym.save_schedule(solution.schedule, folder / f"schedule.{suffix}")
    request = {"instances": scenario, "track": track, "num_tasks": 4, "num_instances": 3}
    result = mec_gym.benchmark(["johnson", "random"], **request, out=folder / "benchmark")
    with interrupted(after=4):
        mec_gym.benchmark(["johnson", "random"], **request, out=folder / "unfinished")

    train(f"{track}/run", "--track", track, "--set", "copies=2" if track == "delay" else "n_steps=16")
    agent = mec_agents.load(folder / "run")
    pin["run"] = agent.batch(probes(track))

    env = gym.make(env_id, num_tasks=5, reward="dense")
    small = {"set": (mec_agents.SetPolicy, {"width": 4, "depth": 1}), "mlp": ("MlpPolicy", {"net_arch": [4]})}
    for name, (policy, sizes) in small.items():
        model = MaskablePPO(policy, env, policy_kwargs=sizes, seed=0)
        model.save(folder / f"{name}-policy.zip")
        pin[name] = [record["order"] for record in mec_gym.benchmark([model], probes(track)).records]

    env.reset(seed=3)
    mask = env.step(1)[4]["action_mask"]
    others = [
        gym.make_vec(env_id, 2, num_tasks=3),
        gym.make_vec(env_id, 2, num_tasks=3, scenario="wide"),
        gym.make_vec(env_id, 2, scenario=[instance]),
    ]
    batch = mec_gym.sample_batch(2, scenario, 3, 0, track=track)
    vec_env = mec_agents.MecVecEnv(2, track=track, num_tasks=3)
    store((instance, solution, result, agent, env, others, batch, vec_env), folder / "objects.pickle.gz")
    pin["rewards after the pickle"] = finish(env, mask)[1]
    pin["resets after the pickle"] = [float(each.reset(seed=1)[0].sum()) for each in others]

    shipped = mec_agents.load(track=track)
    cases = [(name, size, 0) for name in SCENARIOS[track] for size in (3, 10, 25)]
    pin["shipped"] = [[*case, shipped(mec_gym.sample_instance(*case, track=track))] for case in cases]
    pin["shipped version"] = shipped.version

    for name in (*SCENARIOS[track], "wide"):
        for observation, reward in (("guided", "dense"), ("raw", "energy")):
            env = gym.make(env_id, scenario=name, num_tasks=5, observation=observation, reward=reward)
            first, info = env.reset(seed=7)
            seen, rewards = finish(env, info["action_mask"])
            arrays[f"{track} {name} {observation}"] = np.array([first, *seen, env.reset()[0]])
            arrays[f"{track} {name} {observation} rewards"] = rewards

# What holds a user's cost, table or trace.
shutil.copy("examples/tasks.csv", FILES / "tasks.csv")
shutil.copy("tests/released/81f7a39/trace.csv", FILES / "trace.csv")
train("table-run", "--track", "delay", "--scenario", "tasks.csv", "--set", "copies=2")
costly = gym.make("MecOffloading-v1", num_tasks=4, reward="dense", cost=weighted)
mask = costly.reset(seed=2)[1]["action_mask"]
trace = mec_gym.load_trace(FILES / "trace.csv")
tabled = gym.make(
    "MecFading-v0", scenario=str(FILES / "tasks.csv"), num_tasks=3, fading_trace=trace
).unwrapped
tabled.spec = None
model = MaskablePPO("MlpPolicy", gym.make("MecOffloading-v1", num_tasks=5), policy_kwargs={"net_arch": [4]})
wrapped = mec_gym.WrappedModel(model, [])
solution = mec_gym.solve(named_instance("order"), "neh", cost=weighted)
reading = mec_gym.describe_file("examples/tasks.csv")
suite = mec_gym.load_suite("delay-batch-10")
store((costly, tabled, trace, wrapped, solution, reading, suite), FILES / "own.pickle.gz")
pins["own"] = {
    "rewards": finish(costly, mask)[1],
    "tabled": float(tabled.reset(seed=1)[0].sum()),
    "correlation": trace.correlation,
    "wrapped": wrapped.batch(probes("order")),
    "cost": solution.cost,
}
mec_gym.benchmark(["neh"], "mixed", num_tasks=4, num_instances=3, cost=weighted).save(FILES / "own-cost")
mec_gym.benchmark(["first-come"], "stream", vary={"arrival_rate_hz": [50, 90]}, num_instances=3).save(
    FILES / "curve"
)
for pattern in ("*.png", "*.pdf", "table.*", ".lock"):
    for path in FILES.rglob(pattern):
        path.unlink()
np.savez_compressed(FILES / "episodes.npz", **arrays)
(FILES / "pins.json").write_text(json.dumps(pins) + "\n")
