"""A benchmark's work, cut into jobs and put together again."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_gym._bench.caveats import run_notes
from mec_gym._bench.lineup import Lineup
from mec_gym._bench.notes import Note
from mec_gym._bench.parallel import Job
from mec_gym._bench.records import records_of, stored_references
from mec_gym._bench.requests import Dataset
from mec_gym._bench.statistics import Records
from mec_gym._bench.trials import (
    Terms,
    Trial,
    is_batched,
    probe_noise,
    reference_trials,
    run_trials,
    time_single_calls,
    trial_seeds,
)

# Jobs do not depend on the number of workers, so neither does what a batched method sees.
_BATCH = 100
_MOST_CHUNK, _CHUNKS = 100, 40
_TIMED_ALONE = _PROBED = 20

_REFERENCE = -1


class Part(NamedTuple):
    """A job, for the entrant at `place` and the instances from `start`. `size` is its share of progress."""

    job: Job
    place: int
    start: int
    size: float
    only_times: bool = False


def noise_probe(datasets: Sequence[Dataset], terms: Terms) -> Part:
    """Return the job that tells whether a user's cost gives two values for one order."""
    instances = [instance for dataset in datasets for instance in dataset.instances]
    return Part((probe_noise, (instances[:: -(-len(instances) // _PROBED)], terms)), _REFERENCE, 0, 0)


def _timed_places(count: int) -> list[int]:
    return np.linspace(0, count - 1, min(count, _TIMED_ALONE)).round().astype(int).tolist()


def _with_single_times(trials: list[Trial], seconds: Sequence[float]) -> list[Trial]:
    """Give a batch's trials the time of a call on their instance alone, or else the mean of those."""
    measured = dict(zip(_timed_places(len(trials)), seconds, strict=True))
    mean_s = sum(seconds) / len(seconds)
    return [
        trial._replace(runtime_s=measured.get(index, mean_s)) if math.isnan(trial.runtime_s) else trial
        for index, trial in enumerate(trials)
    ]


class Work:
    """All that is to be done on one set of instances."""

    def __init__(self, dataset: Dataset, lineup: Lineup, seed: int, terms: Terms, reference: bool) -> None:
        self._dataset, self._lineup, self._terms = dataset, lineup, terms
        self._seeds, self._reference = trial_seeds(seed, len(dataset.instances)), reference
        methods: dict[int, Any] = {place: entrant.method for place, entrant in enumerate(lineup.entrants)}
        if reference and dataset.suite is None and lineup.searcher is None:
            methods[_REFERENCE] = None
        parts = [part for place, each in methods.items() for part in self._parts(place, each, len(methods))]
        self.parts = sorted(parts, key=lambda part: part.start)  # so that instances finish one after another

    def _parts(self, place: int, method: Any, passes: int) -> Iterator[Part]:
        instances = self._dataset.instances
        # The reference's own search takes no seed, so that listing it as a method changes no gap.
        seeds: Sequence[int | None] = (
            [None] * len(instances) if place == self._lineup.searcher else self._seeds
        )
        step = _BATCH if is_batched(method) else min(max(1, len(seeds) // _CHUNKS), _MOST_CHUNK)
        for start in range(0, len(seeds), step):
            chunk = instances[start : start + step], seeds[start : start + step], self._terms
            job: Job = (reference_trials, chunk) if place == _REFERENCE else (run_trials, (method, *chunk))
            yield Part(job, place, start, len(chunk[0]) / passes)
        if is_batched(method):
            sample = _timed_places(len(seeds))
            arguments = method, [instances[at] for at in sample], [seeds[at] for at in sample], self._terms
            yield Part((time_single_calls, arguments), place, len(seeds), 0, only_times=True)

    def conclude(self, results: Sequence[list[Trial]], noisy: bool) -> tuple[Records, list[Note]]:
        """Return the records and their table's notes, given the results of `parts` in their order.

        Under a `noisy` cost nothing is proven, even where a search got one value twice by chance.
        """
        trials: dict[int, list[Trial]] = defaultdict(list)
        for part, result in zip(self.parts, results, strict=True):
            if part.only_times:
                trials[part.place] = _with_single_times(
                    trials[part.place], [each.runtime_s for each in result]
                )
            else:
                trials[part.place] += (
                    [each._replace(log_bound=-math.inf) for each in result] if noisy else result
                )
        by_entrant = [trials[place] for place in range(len(self._lineup.entrants))]
        everything = self._dataset, self._lineup, by_entrant, self._searches(trials), self._terms
        return list(records_of(*everything)), run_notes(*everything, noisy)

    def _searches(self, trials: dict[int, list[Trial]]) -> list[Trial] | None:
        if not self._reference:
            return None
        if self._dataset.suite is not None:
            return stored_references(self._dataset)
        return trials[_REFERENCE if self._lineup.searcher is None else self._lineup.searcher]
