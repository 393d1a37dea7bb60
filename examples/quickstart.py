"""Play one episode with random legal actions, and compare its energy with Algorithm 1's."""

import gymnasium as gym

import mec_gym

env = gym.make("mec_gym:MecOffloading-v1", scenario="mixed", num_tasks=10, render_mode="ansi")
observation, info = env.reset(seed=0)
env.action_space.seed(0)
terminated = False
while not terminated:
    action = env.action_space.sample(info["action_mask"])
    observation, reward, terminated, truncated, info = env.step(action)
print(env.render())

johnson = mec_gym.solve(env.get_wrapper_attr("instance"), "johnson")
print(f"random order: {info['energy_j']:.4g} J, Algorithm 1: {johnson.schedule.energy_j:.4g} J")
