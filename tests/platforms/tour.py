"""A short tour of every track, whose results must be the same on every platform."""

import gymnasium as gym
import numpy as np

import mec_gym
from mec_gym._tracks.registry import TRACKS

SEED = 2**40 + 5


def tight(track):
    """Energies that overflow a float, and transfers of no bits."""
    sizes = {"upload_bits": [4e5, 0, 3e5], "cycles": [1e7] * 3, "download_bits": [2e5, 3e5, 0]}
    if track == "binary":
        sizes["local_energy_j"] = [np.inf, np.inf, 1e-3]
    drawn = mec_gym.sample_instance(num_tasks=3, seed=0, track=track)
    if track == "dispatch":
        return drawn.replace(**sizes, max_delay_s=0.01, shared_cpu=True)
    return drawn.replace(**sizes, cpu_hz=1e9, deadline_s=0.03001)


def episodes(env_id, **options):
    single, vector = gym.make(env_id, **options), gym.make_vec(env_id, 2, **options)
    seen = [single.reset(seed=SEED)[0], vector.reset(seed=SEED)[0]]
    for step in range(8):
        observation, reward, ended, _, info = single.step(step % 2)
        seen += [observation, reward, *info.values(), *vector.step(np.array([step % 2, 0]))[:3]]
        if ended:
            single.reset()
    return seen


def methods(track):
    instance = mec_gym.sample_instance(num_tasks=3, seed=SEED, track=track.name)
    solutions = [mec_gym.solve(instance, name, SEED) for name in track.methods]
    return [
        [each.schedule.energy_j, each.lower_bound, *getattr(each.schedule, track.choice_field)]
        for each in solutions
    ]


def tour():
    results = {
        "v0": episodes("MecOffloading-v0", suite="mixed-10"),
        "suite": episodes("MecOffloading-v1", suite="mixed-10"),
    }
    binary = mec_gym.sample_instance("mixed", 3, SEED, track="binary")
    results["subsets"] = [mec_gym.score_subsets(binary, [[1, 0, 1], [0, 0, 0]])]
    for name, track in TRACKS.items():
        results[f"{name} methods"] = methods(track)
        results[f"{name} dense"] = episodes(track.env_id, num_tasks=(2, 3), reward="dense")
        first = next(iter(track.scenarios.names))
        results[f"{name} {first}"] = episodes(track.env_id, scenario=first, num_tasks=2, reward="scaled")
        results[f"{name} tight"] = episodes(track.env_id, scenario=tight(name))
    return {
        name: np.concatenate([np.ravel(each) for each in seen]).tolist() for name, seen in results.items()
    }
