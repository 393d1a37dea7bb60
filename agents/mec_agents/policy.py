"""The set network as stable-baselines3 policies. SB3's zip files name this module, so it keeps its path."""

from typing import Any, TypedDict, Unpack, cast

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


class _QPolicyOptions(TypedDict, total=False):
    """The keywords of stable-baselines3's policies. Only those of the optimiser have an effect here."""

    optimizer_class: type[torch.optim.Optimizer]
    optimizer_kwargs: dict[str, Any] | None
    net_arch: Any
    activation_fn: type[nn.Module]
    features_extractor_class: type[BaseFeaturesExtractor]
    features_extractor_kwargs: dict[str, Any] | None
    normalize_images: bool


class _PolicyOptions(_QPolicyOptions, total=False):
    ortho_init: bool
    share_features_extractor: bool


def _layout(space: spaces.Space[Any]) -> Any:
    shape = space.shape or ()
    layout = find_layout(space, shape[0]) if len(shape) == 2 else None
    if layout is None:
        raise ValueError(
            f"The set policy needs the env's own observation, one row an action, but got one of shape "
            f"{shape} or with other bounds. Remove wrappers that stack, flatten or change it."
        )
    return layout


class _Unchanged(BaseFeaturesExtractor):
    def __init__(self, observation_space: spaces.Box) -> None:
        _layout(observation_space)
        super().__init__(observation_space, observation_space.shape[1])

    def forward(self, observation: Tensor) -> Tensor:
        return observation


class _ActorCritic(SetNetwork):
    def forward_actor(self, observation: Tensor) -> Tensor:
        return self(observation)[0]

    def forward_critic(self, observation: Tensor) -> Tensor:
        return self(observation)[1]


class _ServesAnySize:
    observation_space: Any
    width: int
    depth: int
    channel_inputs = False  # older pickles lack it

    def as_sequencer(self) -> Agent:
        """Return this policy as a greedy sequencer for instances of any size."""
        return Agent(cast(BasePolicy, self))

    def _network_options(self) -> dict[str, Any]:
        return {"width": self.width, "depth": self.depth, "channel_inputs": self.channel_inputs}

    def _new_network(self, kind: type[SetNetwork]) -> SetNetwork:
        layout, num_columns = _layout(self.observation_space), self.observation_space.shape[1]
        num_extra = num_columns - len(layout.episodes.columns[layout.observation])
        options = {"env_version": layout.env_version, "num_extra": num_extra, **self._network_options()}
        return kind(layout.track.name, num_columns, **options)


class SetPolicy(_ServesAnySize, MaskableActorCriticPolicy):
    """A permutation-equivariant policy for MaskablePPO, PPO and A2C, whose weights serve any size.

    It reads from the observation which track it is of, and which actions are legal, so it never picks
    another, with masks or not. Under a cost of your own it also learns from the extra columns, at any scale.

    Parameters
    ----------
    observation_space, action_space, lr_schedule
        The algorithm fills these in. Give the others as its ``policy_kwargs``.
    width, depth
        The size of each row's hidden vector, and how often the rows exchange a summary of the set.
    channel_inputs
        Where channels change, also work out the level, the spread and the last change of all tasks' gains,
        which tell what kind of channel it is.
    *by_position, **options
        Those of sb3-contrib's ``MaskableActorCriticPolicy``. Only the two of the optimiser have an effect:
        the network's shape comes from `width` and `depth`, not from ``net_arch``.
    """

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Space[Any],
        lr_schedule: Schedule,
        *by_position: Any,
        width: int = _WIDTH,
        depth: int = _DEPTH,
        channel_inputs: bool = False,
        use_sde: bool = False,
        **options: Unpack[_PolicyOptions],
    ) -> None:
        if use_sde:
            raise ValueError("use_sde is for continuous actions. Leave it off.")
        self.width, self.depth, self.channel_inputs = width, depth, channel_inputs
        options["features_extractor_class"] = _Unchanged
        super().__init__(observation_space, action_space, lr_schedule, *by_position, **options)

    def _build(self, lr_schedule: Schedule) -> None:
        self.mlp_extractor = self._new_network(_ActorCritic)  # type: ignore[assignment]
        self.action_net, self.value_net = nn.Identity(), nn.Identity()  # type: ignore[assignment]
        self.optimizer = self.optimizer_class(self.parameters(), lr=lr_schedule(1), **self.optimizer_kwargs)  # type: ignore[call-arg]

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), **self._network_options()}


class _SetQNetwork(BasePolicy):
    def __init__(
        self, observation_space: spaces.Space[Any], action_space: spaces.Space[Any], network: SetNetwork
    ) -> None:
        super().__init__(observation_space, action_space)
        self.network = network

    def forward(self, observation: Any) -> Tensor:
        advantages, value = self.network(observation.float())
        free = available(observation)
        # The env swaps a masked action for the first legal one, so that is its value, less a tie-break.
        substitute = advantages.gather(1, free.int().argmax(1, keepdim=True)) * free.any(1, keepdim=True)
        return value + torch.where(free, advantages, substitute - 1e-3)

    def _predict(self, observation: PyTorchObs, deterministic: bool = True) -> Tensor:
        return self(observation).argmax(1)


class SetQPolicy(_ServesAnySize, DQNPolicy):
    """`SetPolicy`'s network as a policy for DQN, with the same options."""

    def __init__(
        self,
        observation_space: spaces.Space[Any],
        action_space: spaces.Discrete,
        lr_schedule: Schedule,
        *by_position: Any,
        width: int = _WIDTH,
        depth: int = _DEPTH,
        channel_inputs: bool = False,
        **options: Unpack[_QPolicyOptions],
    ) -> None:
        self.width, self.depth, self.channel_inputs = width, depth, channel_inputs
        super().__init__(observation_space, action_space, lr_schedule, *by_position, **options)

    def make_q_net(self) -> Any:
        network = self._new_network(SetNetwork)
        return _SetQNetwork(self.observation_space, self.action_space, network).to(self.device)

    def _get_constructor_parameters(self) -> dict[str, Any]:
        return {**super()._get_constructor_parameters(), **self._network_options()}
