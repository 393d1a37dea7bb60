"""Energy-efficient task scheduling in mobile edge computing: a Gymnasium env, solvers and benchmarks."""

from mec_gym._model.allocator import allocate, allocate_negligible_execution, score_orders
from mec_gym._model.flowshop import completion_time, johnson_order
from mec_gym._model.instance import Instance
from mec_gym._model.scenarios import sample_instance
from mec_gym._model.schedule import EnergyOverflowError, Schedule
from mec_gym._version import __version__
from mec_gym._env.single import MecOffloadingEnv
from mec_gym._env.vector import MecOffloadingVectorEnv
import gymnasium
gymnasium.register("MecOffloading-v0", entry_point="mec_gym:MecOffloadingEnv", vector_entry_point="mec_gym:MecOffloadingVectorEnv")
from mec_gym._sequencers.solving import Solution, solve
from mec_gym._env.episodes import OBSERVATION_COLUMNS
