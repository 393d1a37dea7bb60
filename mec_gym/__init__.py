"""Energy-efficient task scheduling in mobile edge computing: a Gymnasium env, solvers and benchmarks."""

from mec_gym._model.allocator import allocate, allocate_negligible_execution, score_orders
from mec_gym._model.flowshop import completion_time, johnson_order
from mec_gym._model.instance import Instance
from mec_gym._model.scenarios import sample_instance
from mec_gym._model.schedule import EnergyOverflowError, Schedule
from mec_gym._version import __version__
