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


def _log(cost: float) -> float:
    return math.log(cost) if cost > 0 else -math.inf


def stored_references(dataset: Dataset) -> list[Trial]:
    suite = dataset.suite
    assert suite is not None
    pairs = zip(suite.best_cost, suite.lower_bound, strict=True)
    return [Trial(cost, _log(cost), _log(bound)) for cost, bound in pairs]


def settled_reference(searched: Trial, trials: Sequence[Trial]) -> Reference:
    """Improve a search that has no proof by what the methods found."""
    if searched.proved:
        return Reference(searched.log_cost, searched.log_bound)
    best = min(trial.log_cost for trial in (searched, *trials))
    bound = min(best, max(trial.log_bound for trial in (searched, *trials)))
    # Without a search, the best method would show no gap however poor it is.
    was_skipped = searched.log_cost == math.inf and not searched.error
    if was_skipped and math.isfinite(bound) and best - bound > OPTIMAL_WITHIN:
        return Reference(bound, bound, is_bound=True)
    return Reference(best, bound)


def _log_ratio(trial: Trial, log_cost: float) -> float:
    """A failure is infinitely worse even than another, two infeasible orders have no ratio, and zeros tie."""
    if trial.error and not math.isnan(log_cost):
        return math.inf
    return 0.0 if trial.log_cost == log_cost == -math.inf else trial.log_cost - log_cost


def records_of(
    dataset: Dataset,
    lineup: Lineup,
    trials: Sequence[list[Trial]],
    searches: list[Trial] | None,
    terms: Terms,
) -> Iterator[dict[str, Any]]:
    """`trials` are by entrant and instance, and `searches` are the reference's, if there is one."""
    measures, rivals = terms.measures, lineup.rivals.items()
    baselines = [at for at, entrant in enumerate(lineup.entrants) if entrant.label == lineup.baseline]
    failed = {terms.track.choice_field: None, **measures.facts_of_failure()}
    for index, row in enumerate(zip(*trials, strict=True)):
        reference = Reference() if searches is None else settled_reference(searches[index], row)
        facts, means = [trial.facts or failed for trial in row], {}
        if measures.mean == "geometric":
            baseline_log = sum(row[at].log_cost for at in baselines) / len(baselines)
        else:
            baseline_cost = sum(row[at].cost for at in baselines) / len(baselines)
            means = {"baseline_cost": baseline_cost, "lower_bound": ratio_of(reference.log_bound)}
            baseline_log = _log(baseline_cost)
        is_solved = any(each.log_cost < math.inf for each in (reference, *row))
        for entrant, trial, own in zip(lineup.entrants[: lineup.shown], row, facts, strict=False):
            record = {
                "dataset": dataset.name,
                "instance": index,
                "num_tasks": dataset.instances[index].num_tasks,
                "method": entrant.label,
                "run": entrant.run,
                "cost": trial.cost,
                "log_cost": trial.log_cost,
                "reference_cost": ratio_of(reference.log_cost),
                **means,
                "log_ratio": _log_ratio(trial, reference.log_cost),
                "log_ratio_to_bound": _log_ratio(trial, reference.log_bound),
                "log_ratio_to_baseline": _log_ratio(trial, baseline_log),
                **{f"log_ratio_to_{name}": _log_ratio(trial, row[at].log_cost) for name, at in rivals},
                "reference_proved": reference.proved,
                "reference_is_bound": reference.is_bound,
                "runtime_s": trial.runtime_s,
                "batch_runtime_s": trial.batch_runtime_s,
                "error": trial.error,
                "cut_off": trial.cut_off,
                "cost_calls": trial.cost_calls,
                "infeasible": trial.log_cost == math.inf and not trial.error,
                "solved_by_any": is_solved,
                **own,
                "actions": trial.actions,
                "substituted": trial.substituted,
            }
            yield measures.completed(record, [facts[at] for at in baselines])
