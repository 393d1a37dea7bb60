"""Draw an episode of each shipped agent into docs/images: python docs/site/animations.py [TRACK]..."""

import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
from PIL import Image

import mec_agents
from mec_gym._tracks.registry import TRACKS

IMAGES = Path(__file__).parents[1] / "images"

# The scenario, K and seed of an episode that shows what its track is about.
_EPISODES = {
    "order": ("mixed", 7, 3),
    "fading": ("mixed", 6, 3),
    "binary": ("mixed", 8, 3),
    "delay": ("stream", 7, 3),
    "dispatch": ("cells", 14, 3),
}
_STEP_MS, _END_MS, _COLOURS = 800, 3500, 96


def play(track: str) -> list[np.ndarray]:
    scenario, num_tasks, seed = _EPISODES[track]
    agent = mec_agents.load(track=track)
    env = gym.make(TRACKS[track].env_id, scenario=scenario, num_tasks=num_tasks, render_mode="rgb_array_list")
    (observation, _), terminated = env.reset(seed=seed), False
    while not terminated:
        observation, _, terminated, _, _ = env.step(agent.act(observation))
    return list(env.render() or ())


def save(frames: list[np.ndarray], path: Path) -> None:
    """The first frame is the whole schedule, for viewers that show only that."""
    height = max(len(frame) for frame in frames)
    padded = [np.pad(each, [(0, height - len(each)), (0, 0), (0, 0)], constant_values=255) for each in frames]
    # One palette lets each frame store only what has changed.
    palette = Image.fromarray(np.concatenate(padded)).quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    *steps, end = (
        Image.fromarray(each).quantize(palette=palette, dither=Image.Dither.NONE) for each in padded
    )
    durations = [_STEP_MS] * (1 + len(steps)) + [_END_MS - _STEP_MS]
    end.save(path, save_all=True, append_images=[*steps, end], duration=durations, loop=0, optimize=True)


if __name__ == "__main__":
    for name in sys.argv[1:] or TRACKS:
        save(play(name), IMAGES / f"{name}.gif")
