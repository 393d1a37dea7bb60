"""The validation gap of a training run, its log, and its learning curve."""

import functools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mec_gym._bench.digits import percent
from mec_gym._bench.notes import reference_phrase
from mec_gym._bench.statistics import gap_of
from mec_gym._env.sampling import sample_instances
from mec_gym._model.kernels.records import Array
from mec_gym._model.problem import Problem
from mec_gym._reports.figures import line_style, new_figure, save_figure
from mec_gym._reports.text import csv_text
from mec_gym._sequencers.search import Clock
from mec_gym._solving.players import Player
from mec_gym._solving.running import run_batch, run_method
from mec_gym._storage.atomic import write_atomically
from mec_gym._tracks.registry import get_track
from mec_gym._tracks.track import OPTIMAL_WITHIN, Track

History = list[dict[str, Any]]

_SEED = 2**40  # above every training seed, and the same for every run, so that runs can be compared
_EFFORT = 1 / 50
_LOG_COLUMNS = ("steps", "gap", "median_gap", "share_optimal", "seconds")
_LOG_COLUMNS_WITH_COST = (*_LOG_COLUMNS, "share_infeasible")  # version 2 of the log
_INFEASIBLE_LOG_RATIO = 1e4  # beyond that of any two floats
_NOT_OF_INSTANCES = (
    "track",
    "scenario",
    "num_tasks",
    "reward",
    "observation",
    "invalid_action",
    "env_version",
    "cost",
)


@functools.lru_cache(maxsize=1)  # the seeds of a sweep share them
def _yardsticks(track: Track, instances: tuple[Problem[Any], ...]) -> tuple[list[float], list[float], bool]:
    """Return the reference's and the baseline's log costs, and whether a bound stands in for a search.

    The search is short, so an agent may beat it and have a gap below 0.
    """
    found = [track.reference(each, _EFFORT) for each in instances]
    are_bounds = [track.objective.has_bounds and each.log_cost == math.inf for each in found]
    return (
        [
            each.log_bound if is_bound else each.log_cost
            for each, is_bound in zip(found, are_bounds, strict=True)
        ],
        [run_method(track, track.baseline, each, 0, Clock(None, _EFFORT)).log_cost for each in instances],
        any(are_bounds),
    )


def _log_of_shares(log_ratios: Array) -> float:
    """Return the log of a ratio of mean costs, in which each pair of costs is scaled to add up to 1.

    A cost of 0 leaves it finite, and instances count alike whatever the units of their costs.
    """
    share = np.clip((1 + np.tanh(log_ratios / 2).mean()) / 2, 1e-15, 1 - 1e-15)
    return math.log(share / (1 - share))


class Validation:
    """Instances from the training distribution that training never sees, with their references.

    Under a user's cost, an order may not be feasible. Gaps leave such instances out, and their share is told
    apart. Checkpoints are ranked by that share first.
    """

    def __init__(self, env: Mapping[str, Any], count: int) -> None:
        track = self._track = get_track(env.get("track"), env.get("cost"))
        options = {name: value for name, value in env.items() if name not in _NOT_OF_INSTANCES}
        self._instances = sample_instances(
            track, env["scenario"], env.get("num_tasks"), count, _SEED, options
        )
        references, baseline_logs, has_bounds = _yardsticks(track, tuple(self._instances))
        self._references = np.array(references)
        self.reference = float(self._references[np.isfinite(self._references)].sum()) / count
        self._reference_name = "the lower bound" if has_bounds else reference_phrase({"track": track.name})
        if track.objective.name is not None:
            self._reference_name = "a short search on " + track.objective.name.replace("$", r"\$")
        self.baseline, self.baseline_gap = track.baseline, self._figures(baseline_logs)["gap"]

    def score(self, player: Player) -> dict[str, float]:
        return self._figures(
            [outcome.log_cost for outcome in run_batch(self._track, player, self._instances)]
        )

    def _figures(self, log_costs: Sequence[float]) -> dict[str, float]:
        is_feasible = np.less(log_costs, math.inf)
        both = is_feasible & (self._references < math.inf)
        log_ratios = np.array([_INFEASIBLE_LOG_RATIO])
        if both.any():
            logs, references = np.array(log_costs)[both], self._references[both]
            log_ratios = np.subtract(logs, references, out=np.zeros(len(logs)), where=logs != references)
        is_geometric = self._track.measures.mean == "geometric"
        mean = float(log_ratios.mean()) if is_geometric else _log_of_shares(log_ratios)
        share_infeasible = float((~is_feasible).mean())
        figures = {
            # It ranks checkpoints even where the gap overflows.
            "mean_log_ratio": mean + _INFEASIBLE_LOG_RATIO * share_infeasible,
            "gap": min(gap_of(mean), 1e300),
            "median_gap": min(gap_of(float(np.median(log_ratios))), 1e300),
            "share_optimal": float((log_ratios <= OPTIMAL_WITHIN).sum() / len(both)),
            "reference": self.reference,
        }
        return (
            figures if self._track.objective.has_bounds else {**figures, "share_infeasible": share_infeasible}
        )

    @staticmethod
    def summary(figures: Mapping[str, float]) -> str:
        """Return the gap as text, with what it leaves out."""
        gap, share = percent(figures["gap"]), figures.get("share_infeasible", 0)
        if share == 1:
            return "unknown (no order is feasible)"
        return f"{gap} (without the {percent(share)} of orders that are not feasible)" if share else gap

    @staticmethod
    def write_log(path: Path, history: History) -> None:
        version, names = (
            (2, _LOG_COLUMNS_WITH_COST) if "share_infeasible" in history[0] else (1, _LOG_COLUMNS)
        )
        rows = ([*(entry[name] for name in names), version] for entry in history)
        write_atomically(path, csv_text([*names, "format_version"], rows))

    def draw_curve(self, path: Path, history: History) -> None:
        figure = new_figure(6.4, 3.8)
        axes = figure.add_subplot()
        gaps = [100 * min(entry["gap"], 1e100) for entry in history]
        baseline_gap = 100 * min(self.baseline_gap, 1e100)
        axes.plot([entry["steps"] for entry in history], gaps, label="agent", **line_style(0))
        axes.axhline(baseline_gap, label=self.baseline, **line_style(1, marker=False))
        least = min(*gaps, baseline_gap)
        if least > 10:  # far from the reference, a scale from 0 would hide all differences
            most = max(*gaps[1:] or gaps, baseline_gap)  # and so would the untrained agent's gap
            axes.set_yscale("log" if most > 10 * least else "linear")
            axes.set_ylim(0.8 * least, 1.25 * most)
        else:
            axes.set_yscale("symlog", linthresh=0.1)
            axes.set_ylim(min(0, 2 * least), 2 * axes.get_ylim()[1])
        axes.set(xlabel="env steps", ylabel=f"validation gap to {self._reference_name} (%)")
        axes.grid(alpha=0.3)
        axes.legend(frameon=False)
        save_figure(figure, path)
