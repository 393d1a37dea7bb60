"""The validation gap of a run, its log, and its learning curve."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mec_agents._agent import Agent
from mec_agents._runs import CURVE, LOG
from mec_gym import MecOffloadingEnv
from mec_gym._bench.statistics import gap_of
from mec_gym._bench.trials import reference_trial
from mec_gym._model.allocator import allocate_any
from mec_gym._reports.figures import line_style, new_figure, save_figure
from mec_gym._reports.text import csv_text
from mec_gym._sequencers.exact import USUAL_WORK
from mec_gym._sequencers.heuristics import johnson
from mec_gym._solving.solve import OPTIMAL_WITHIN
from mec_gym._storage.atomic import write_atomically

History = list[dict[str, Any]]

_SEED = 2**40  # above every training seed, and the same for every run, so that runs can be compared
_LOG_VERSION = 1
_LOG_COLUMNS = ("steps", "gap", "median_gap", "share_optimal", "seconds")


class Validation:
    """Instances from the training distribution that training never sees, with their optima."""

    def __init__(self, env_options: Mapping[str, Any], count: int) -> None:
        env = MecOffloadingEnv(**{**env_options, "reward": "energy"})
        self._instances = []
        for index in range(count):
            env.reset(seed=None if index else _SEED)
            self._instances.append(env.instance)
        self._references = np.array(
            [reference_trial(each, USUAL_WORK / 50).log_transmit for each in self._instances]
        )
        self.johnson_gap = self._figures([johnson(each) for each in self._instances])["gap"]

    def score(self, policy: Any) -> dict[str, float]:
        return self._figures(Agent(policy).batch(self._instances))

    def _figures(self, orders: Sequence[Any]) -> dict[str, float]:
        logs = [allocate_any(*pair)._log_transmit_j for pair in zip(self._instances, orders, strict=True)]
        log_ratios = logs - self._references
        return {
            "mean_log_ratio": float(log_ratios.mean()),  # ranks checkpoints even where the gap overflows
            "gap": min(gap_of(float(log_ratios.mean())), 1e300),
            "median_gap": min(gap_of(float(np.median(log_ratios))), 1e300),
            "share_optimal": float((log_ratios <= OPTIMAL_WITHIN).mean()),
        }


def write_log(folder: Path, history: History) -> None:
    rows = ([*(entry[name] for name in _LOG_COLUMNS), _LOG_VERSION] for entry in history)
    write_atomically(folder / LOG, csv_text([*_LOG_COLUMNS, "format_version"], rows))


def draw_curve(folder: Path, history: History, johnson_gap: float) -> None:
    figure = new_figure(6.4, 3.8)
    axes = figure.add_subplot()
    gaps = [100 * min(entry["gap"], 1e100) for entry in history]
    axes.plot([entry["steps"] for entry in history], gaps, label="agent, greedy", **line_style(0))
    axes.axhline(100 * min(johnson_gap, 1e100), label="Algorithm 1", **line_style(1, marker=False))
    axes.set_yscale("symlog", linthresh=0.1)
    axes.set(xlabel="env steps", ylabel="validation gap (%)", ylim=(min(0, *gaps), 2 * axes.get_ylim()[1]))
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    save_figure(figure, folder / CURVE)
