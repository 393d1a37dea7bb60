"""The set network as stable-baselines3 policies. SB3's zip files name this module, so it keeps its path."""

from typing import Any

import torch
from gymnasium import spaces
from sb3_contrib.common.maskable.policies import MaskableActorCriticPolicy
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor
from stable_baselines3.common.type_aliases import PyTorchObs, Schedule
from stable_baselines3.dqn.policies import DQNPolicy
from torch import Tensor, nn

from mec_agents._agent import Agent
from mec_agents._network import SetNetwork, available
from mec_gym._for_agents import find_layout

__all__ = ["SetPolicy", "SetQPolicy"]

_WIDTH = 64
_DEPTH = 2


def _layout(space: spaces.Space[Any]) -> tuple[str, int, int | None]:
    """Return the track that an observation is of, its number of columns and its env's version."""
    shape = space.shape or ()
    layout = find_layout(space, shape[0]) if len(shape) == 2 else None
    if layout is None:
        raise ValueError(
            f"The set policy needs the env's own observation, one row a task, but got one of shape {shape} "
            "or with other bounds. Remove wrappers that stack, flatten or change it."
        )
    return layout.track.name, shape[1], layout.env_version


def _network(kind: type[SetNetwork], space: spaces.Space[Any], width: int, depth: int) -> SetNetwork:
    track, num_columns, env_version = _layout(space)
    return kind(track, num_columns, width, depth, env_version)


class _Unchanged(BaseFeaturesExtractor):
    def __init__(self, observation_space: spaces.Space[Any]) -> None:
        super().__init__(observation_space, _layout(observation_space)[1])

    def forward(self, observation: Tensor) -> Tensor:
        return observation


class _ActorCritic(SetNetwork):
    def forward_actor(self, observation: Tensor) -> Tensor:
        return self(observation)[0]

    def forward_critic(self, observation: Tensor) -> Tensor:
        return self(observation)[1]


class _ServesAnySize:
    def as_sequencer(self) -> Agent:
        """Return this policy as a greedy sequencer for instances of any size."""
        return Agent(self)


class SetPolicy(_ServesAnySize, MaskableActorCriticPolicy):
    """A permutation-equivariant policy for MaskablePPO, PPO and A2C, whose weights serve any K.

    It reads from the observation which track it is of, and which actions are legal, so it never picks
    another, with masks or not.

    Parameters
    ----------
    width, depth
        The size of each task's hidden vector, and how often the tasks exchange a summary of the set.
    """

    def __init__(
        self, *args: Any, width: int = _WIDTH, depth: int = _DEPTH, use_sde: bool = False, **kwargs: Any
    ) -> None:
        if use_sde:
            raise ValueError("use_sde is for continuous actions. Leave it off.")
        self.width, self.depth = width, depth
        super().__init__(*args, **{**kwargs, "features_extractor_class": _Unchanged})

    def _build(self, lr_schedule: Schedule) -> None:
        self.mlp_extractor = _network(_ActorCritic, self.observation_space, self.width, self.depth)  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Identity()  # type: ignore[assignment]
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)  # type: ignore[call-arg]

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), "width": self.width, "depth": self.depth}


class _SetQNetwork(BasePolicy):
    def __init__(
        self, observation_space: spaces.Space[Any], action_space: spaces.Space[Any], width: int, depth: int
    ) -> None:
        super().__init__(observation_space, action_space)
        self.network = _network(SetNetwork, observation_space, width, depth)

    def forward(self, observation: Any) -> Tensor:
        advantages, value = self.network(observation.float())
        free = available(observation)
        # The env swaps a masked action for the first legal one, so that is its value, less a tie-break.
        substitute = advantages.gather(1, free.int().argmax(1, keepdim=True)) * free.any(1, keepdim=True)
        return value + torch.where(free, advantages, substitute - 1e-3)

    def _predict(self, observation: PyTorchObs, deterministic: bool = True) -> Tensor:
        return self(observation).argmax(1)


class SetQPolicy(_ServesAnySize, DQNPolicy):
    """`SetPolicy`'s network as a policy for DQN."""

    def __init__(self, *args: Any, width: int = _WIDTH, depth: int = _DEPTH, **kwargs: Any) -> None:
        self.width, self.depth = width, depth
        super().__init__(*args, **kwargs)

    def make_q_net(self) -> Any:
        return _SetQNetwork(self.observation_space, self.action_space, self.width, self.depth).to(self.device)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), "width": self.width, "depth": self.depth}
