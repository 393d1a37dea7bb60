"""Energy-efficient task scheduling in mobile edge computing: a Gymnasium env, solvers and benchmarks.

The names below are the public interface. Modules that start with an underscore are private.
"""

from mec_gym._bench.results import BenchmarkResult
from mec_gym._bench.running import benchmark
from mec_gym._env.sampling import sample_batch, sample_instance
from mec_gym._env.single import MecEnv
from mec_gym._env.v0 import MecOffloadingEnv, MecOffloadingVectorEnv
from mec_gym._env.vector import MecVectorEnv
from mec_gym._env.wrappers import MaskedDictObservation
from mec_gym._model.allocator import allocate_negligible_execution
from mec_gym._model.flowshop import completion_time, johnson_order
from mec_gym._model.instance import Instance
from mec_gym._model.schedule import EnergyOverflowError, Schedule
from mec_gym._moved import keep_old_names as _keep_old_names
from mec_gym._reports.gantt import plot_gantt
from mec_gym._reports.schedules import load_schedule, save_schedule
from mec_gym._solving.scoring import score_orders
from mec_gym._solving.solve import Solution, allocate, solve
from mec_gym._solving.wrapped import WrappedModel
from mec_gym._tables.loading import describe_file, load_instance, load_instances
from mec_gym._tables.saved import save_instances
from mec_gym._tables.trace_files import load_trace
from mec_gym._tables.traces.trace import Trace
from mec_gym._tracks.binary.scoring import score_subsets
from mec_gym._tracks.dispatch.workload import Workload
from mec_gym._tracks.order.episodes import OBSERVATION_COLUMNS
from mec_gym._tracks.registry import register_env as _register_env
from mec_gym._tracks.suites import SUITE_NAMES, Suite, load_suite
from mec_gym._version import __version__

__all__ = [
    "OBSERVATION_COLUMNS",
    "SUITE_NAMES",
    "BenchmarkResult",
    "EnergyOverflowError",
    "Instance",
    "MaskedDictObservation",
    "MecEnv",
    "MecOffloadingEnv",
    "MecOffloadingVectorEnv",
    "MecVectorEnv",
    "Schedule",
    "Solution",
    "Suite",
    "Trace",
    "Workload",
    "WrappedModel",
    "__version__",
    "allocate",
    "allocate_negligible_execution",
    "benchmark",
    "completion_time",
    "describe_file",
    "johnson_order",
    "load_instance",
    "load_instances",
    "load_schedule",
    "load_suite",
    "load_trace",
    "plot_gantt",
    "sample_batch",
    "sample_instance",
    "save_instances",
    "save_schedule",
    "score_orders",
    "score_subsets",
    "solve",
]


_keep_old_names()
_register_env("MecOffloading-v0", "MecOffloadingEnv", "MecOffloadingVectorEnv")
