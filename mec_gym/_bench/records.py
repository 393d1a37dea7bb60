"""From each method's trials to the records that users read."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from mec_gym._bench.lineup import Lineup
from mec_gym._bench.requests import Dataset
from mec_gym._bench.statistics import ratio_of
from mec_gym._bench.trials import Terms, Trial
from mec_gym._tracks.track import OPTIMAL_WITHIN


class Reference(NamedTuple):
    """What an instance's gaps are measured against. It `is_bound` where there was no search."""

    log_cost: float = math.nan
    log_bound: float = math.nan
    is_bound: bool = False

    @property
    def proved(self) -> bool:
        return not self.is_bound and Trial(log_cost=self.log_cost, log_bound=self.log_bound).proved


def stored_references(dataset: Dataset) -> list[Trial]:
    suite = dataset.suite
    assert suite is not None
    return [
        Trial(log_cost=math.log(cost), log_bound=math.log(bound) if bound > 0 else -math.inf)
        for cost, bound in zip(suite.best_cost, suite.lower_bound, strict=True)
    ]


def settled_reference(searched: Trial, trials: Sequence[Trial]) -> Reference:
    """Improve a search that has no proof by what the methods found."""
    if searched.proved:
        return Reference(searched.log_cost, searched.log_bound)
    best = min(trial.log_cost for trial in (searched, *trials))
    bound = min(best, max(trial.log_bound for trial in (searched, *trials)))
    # Without a search, the best method would show no gap however poor it is.
    was_skipped = math.isinf(searched.log_cost) and not searched.error
    if was_skipped and math.isfinite(bound) and best - bound > OPTIMAL_WITHIN:
        return Reference(bound, bound, is_bound=True)
    return Reference(best, bound)


def _log_ratio(trial: Trial, log_cost: float) -> float:
    """A failure is infinitely worse even than another, but two infeasible orders have no ratio."""
    return math.inf if trial.error and not math.isnan(log_cost) else trial.log_cost - log_cost


def records_of(
    dataset: Dataset,
    lineup: Lineup,
    trials: Sequence[list[Trial]],
    searches: list[Trial] | None,
    terms: Terms,
) -> Iterator[dict[str, Any]]:
    """`trials` are by entrant and instance, and `searches` are the reference's, if there is one."""
    baselines = [at for at, entrant in enumerate(lineup.entrants) if entrant.label == lineup.baseline]
    for index, (instance, row) in enumerate(zip(dataset.instances, zip(*trials, strict=True), strict=True)):
        reference = Reference() if searches is None else settled_reference(searches[index], row)
        baseline_log = sum(row[at].log_cost for at in baselines) / len(baselines)
        is_solved = any(each.log_cost < math.inf for each in (reference, *row))
        for entrant, trial in zip(lineup.entrants[: lineup.shown], row, strict=False):
            yield {
                "dataset": dataset.name,
                "instance": index,
                "num_tasks": instance.num_tasks,
                "method": entrant.label,
                "run": entrant.run,
                "transmit_energy_j": trial.transmit_j,
                "energy_j": trial.energy_j,
                "log_ratio": _log_ratio(trial, reference.log_cost),
                "log_ratio_to_bound": _log_ratio(trial, reference.log_bound),
                "log_ratio_to_johnson": _log_ratio(trial, row[lineup.johnson].log_cost),
                "reference_j": ratio_of(reference.log_cost) if terms.cost is None else math.nan,
                "reference_proved": reference.proved,
                "runtime_s": trial.runtime_s,
                "order": trial.order,
                "error": trial.error,
                "download_order": trial.download_order,
                "log_ratio_to_baseline": _log_ratio(trial, baseline_log),
                "reference_is_bound": reference.is_bound,
                "batch_runtime_s": trial.batch_runtime_s,
                "cost": trial.cost,
                "log_cost": trial.log_cost,
                "log_energy": trial.log_energy,
                "reference_cost": ratio_of(reference.log_cost),
                "peak_upload_power_w": trial.peak_upload_power_w,
                "spare_time": trial.spare_time,
                "baseline_spare_time": min(row[at].spare_time for at in baselines),
                "cut_off": trial.cut_off,
                "cost_calls": trial.cost_calls,
                "infeasible": trial.log_cost == math.inf and not trial.error,
                "solved_by_any": is_solved,
                **(trial.metrics or {}),
            }
