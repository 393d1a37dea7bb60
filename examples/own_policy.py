"""From your own policy network, over three training seeds, to a paper's table and figure.

The defaults take about eight minutes.

python examples/own_policy.py [--track fading] [--steps 200000] [--instances 2000] [--out paper]
"""

import argparse
from typing import Any

import torch
from sb3_contrib import MaskablePPO
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from torch import Tensor, nn

import mec_gym
from mec_agents import MecVecEnv

SIZES = [6, 8, 10]
RIVALS = {"order": ["neh"], "fading": ["replan", "anticipate"], "binary": ["greedy", "local-search"]}
NEWEST_ENV = {"order": 1, "fading": 0, "binary": 1}


class Network(nn.Module):
    """Your idea goes here. This one scores each row of the observation on its own."""

    def __init__(self, rows: int, columns: int) -> None:
        super().__init__()
        self.shape = (-1, rows, columns)
        self.encode = nn.Sequential(nn.Linear(columns, 64), nn.ReLU(), nn.Linear(64, 64), nn.ReLU())
        self.score, self.value = nn.Linear(64, 1), nn.Linear(64, 1)

    def forward(self, flat: Tensor) -> tuple[Tensor, Tensor]:
        hidden = self.encode(4 * flat.reshape(self.shape))
        return self.score(hidden).squeeze(2), self.value(hidden.mean(1))

    def forward_actor(self, flat: Tensor) -> Tensor:
        return self(flat)[0]

    def forward_critic(self, flat: Tensor) -> Tensor:
        return self(flat)[1]


class Policy(MaskableActorCriticPolicy):
    def _build(self, lr_schedule: Any) -> None:
        self.mlp_extractor: Any = Network(*self.observation_space.shape or ())
        self.action_net: Any = nn.Identity()
        self.value_net: Any = nn.Identity()
        self.optimizer = torch.optim.Adam(self.parameters(), lr_schedule(1))


def train(track: str, steps: int, seed: int) -> MaskablePPO:
    sizes, version = (min(SIZES), max(SIZES)), NEWEST_ENV[track]
    env = MecVecEnv(64, track=track, env_version=version, scenario="mixed", num_tasks=sizes, reward="dense")
    settings: dict[str, Any] = {"n_steps": 32, "batch_size": 512, "n_epochs": 3, "learning_rate": 2e-3}
    return MaskablePPO(Policy, env, gamma=1.0, gae_lambda=0.7, seed=seed, **settings).learn(steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--track", default="fading", choices=RIVALS)
    parser.add_argument("--steps", type=int, default=200_000)
    parser.add_argument("--instances", type=int, default=2000)
    parser.add_argument("--out", default="paper")
    arguments = parser.parse_args()

    models = [train(arguments.track, arguments.steps, seed) for seed in range(3)]
    rivals = {"Algorithm 1": "johnson", **{name: name for name in RIVALS[arguments.track]}}
    methods: dict[str, Any] = {"ours": models, **rivals}
    result = mec_gym.benchmark(
        methods,
        "mixed",
        track=arguments.track,
        env_version=NEWEST_ENV[arguments.track],
        vary={"num_tasks": SIZES},
        num_instances=arguments.instances,
    )
    result.save(arguments.out)
    print(result)
    print(f"For the paper: {arguments.out}/paper_table.tex and {arguments.out}/paper_figure.pdf")


if __name__ == "__main__":
    main()
