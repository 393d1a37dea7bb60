"""The algorithms of ``mec-gym train``, by name. Each is a `Learner` in a file of this folder."""

from mec_agents._learners.learner import Learner
from mec_agents._learners.paired_ppo import PairedPpo
from mec_agents._learners.paired_rollouts import PairedRollouts
from mec_agents._learners.reinforce import Reinforce
from mec_agents._learners.sb3 import A2c, Dqn, Ppo

LEARNERS: dict[str, type[Learner]] = {
    "MaskablePPO": Ppo,
    "PPO": Ppo,
    "A2C": A2c,
    "DQN": Dqn,
    "PairedPPO": PairedPpo,
    "PairedRollouts": PairedRollouts,
    "REINFORCE": Reinforce,
}
