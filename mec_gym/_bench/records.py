"""From each method's trials to the records that users read."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from mec_gym._bench.datasets import Dataset
from mec_gym._bench.methods import Entrant
from mec_gym._bench.statistics import ratio_of
from mec_gym._bench.trials import Trial
from mec_gym._tracks.registry import track_of
from mec_gym._tracks.track import OPTIMAL_WITHIN


class Reference(NamedTuple):
    """What an instance's gaps are measured against. It `is_bound` where there was no search."""

    log_cost: float = math.nan
    log_bound: float = math.nan
    is_bound: bool = False

    @property
    def proved(self) -> bool:
        return not self.is_bound and self.log_cost - self.log_bound <= OPTIMAL_WITHIN


class Lineup(NamedTuple):
    """All that runs. The first `shown` get records, and the others are only compared with.

    `johnson` and `searcher` are places in `entrants`; the latter, of a method that is the reference's search.
    """

    entrants: list[Entrant]
    shown: int
    baseline: str
    johnson: int
    searcher: int | None


def stored_references(dataset: Dataset) -> list[Trial]:
    assert dataset.suite is not None
    on = track_of(dataset.instances[0]).cost_field
    bounds = getattr(dataset.suite, on.replace("energy", "lower_bound"))
    return [
        Trial(log_cost=math.log(best_j), log_bound=math.log(bound_j) if bound_j > 0 else -math.inf)
        for best_j, bound_j in zip(getattr(dataset.suite, f"best_{on}"), bounds, strict=True)
    ]


def settled_reference(searched: Trial, trials: Sequence[Trial]) -> Reference:
    """Improve a search that has no proof by what the methods found."""
    if searched.log_cost - searched.log_bound <= OPTIMAL_WITHIN:
        return Reference(searched.log_cost, searched.log_bound)
    best = min(trial.log_cost for trial in (searched, *trials))
    bound = min(best, max(trial.log_bound for trial in (searched, *trials)))
    # Without a search, the best method would show no gap however poor it is.
    if math.isinf(searched.log_cost) and best - bound > OPTIMAL_WITHIN:
        return Reference(bound, bound, is_bound=True)
    return Reference(best, bound)


def records_of(
    dataset: Dataset, lineup: Lineup, trials: Sequence[list[Trial]], searches: list[Trial] | None
) -> Iterator[dict[str, Any]]:
    """`trials` are by entrant and instance, and `searches` are the reference's, if there is one."""
    baselines = [at for at, entrant in enumerate(lineup.entrants) if entrant.label == lineup.baseline]
    for index, (instance, row) in enumerate(zip(dataset.instances, zip(*trials, strict=True), strict=True)):
        reference = Reference() if searches is None else settled_reference(searches[index], row)
        baseline_log = sum(row[at].log_cost for at in baselines) / len(baselines)
        for entrant, trial in zip(lineup.entrants[: lineup.shown], row, strict=False):
            yield {
                "dataset": dataset.name,
                "instance": index,
                "num_tasks": instance.num_tasks,
                "method": entrant.label,
                "run": entrant.run,
                "transmit_energy_j": trial.transmit_j,
                "energy_j": trial.energy_j,
                "log_ratio": trial.log_cost - reference.log_cost,
                "log_ratio_to_bound": trial.log_cost - reference.log_bound,
                "log_ratio_to_johnson": trial.log_cost - row[lineup.johnson].log_cost,
                "reference_j": ratio_of(reference.log_cost),
                "reference_proved": reference.proved,
                "runtime_s": trial.runtime_s,
                "order": trial.order,
                "error": trial.error,
                "download_order": trial.download_order,
                "log_ratio_to_baseline": math.inf if trial.error else trial.log_cost - baseline_log,
                "reference_is_bound": reference.is_bound,
                "batch_runtime_s": trial.batch_runtime_s,
            }
