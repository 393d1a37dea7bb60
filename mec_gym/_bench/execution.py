"""Runs a benchmark's jobs so that their trials are the same on one core, on many, and after resuming."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any

from mec_gym._bench.fingerprints import Fingerprint, fingerprint, fingerprint_instances
from mec_gym._bench.journal import RELEASE, Asked, Journal
from mec_gym._bench.lineup import Lineup
from mec_gym._bench.parallel import Job, run_jobs
from mec_gym._bench.requests import Dataset
from mec_gym._bench.results import BenchmarkResult
from mec_gym._bench.trials import Terms, Trial
from mec_gym._bench.watching import Seen, Watch, watched
from mec_gym._bench.work import Part, Work, noise_probe
from mec_gym._solving.entrants import Entrant
from mec_gym._tracks.user_cost import noise_warning
from mec_gym._version import __version__


def _name(entrant: Entrant) -> str:
    return f"the method {entrant.label} {entrant.run}".strip()


class Execution:
    """All jobs of one benchmark. A job's number is its place among them, by which the journal keeps it."""

    def __init__(
        self, datasets: list[Dataset], lineup: Lineup, terms: Terms, settings: Mapping[str, Any]
    ) -> None:
        self._datasets, self._lineup, self._terms, self._settings = datasets, lineup, terms, settings
        self._works = [
            Work(each, lineup, settings["seed"], terms, settings["reference"]) for each in datasets
        ]
        self._parts = [part for work in self._works for part in work.parts]
        if terms.has_users_cost:
            self._parts.append(noise_probe(datasets, terms))
        self._users = {
            at: each for at, each in enumerate(lineup.entrants) if not isinstance(each.method, str)
        }

    def asked(self) -> Asked:
        """Describe all that decides the records, with users' code as it is at this moment."""
        datasets, lineup, differs = self._datasets, self._lineup, self._terms.measures.differs_from_0_3
        code = {"the cost": Fingerprint(self._terms.track.objective.function)}
        code |= {_name(each): Fingerprint(each.method) for each in lineup.entrants}
        description = {
            RELEASE: __version__,
            **{
                name: self._settings[name]
                for name in ("track", "baseline", "reference", "seed", "time_limit_s")
            },
            "the sets of instances": [
                [each.name, len(each.instances), each.suite is None] for each in datasets
            ],
            "the instances": fingerprint([fingerprint_instances(each.instances) for each in datasets]),
            "the list of methods": [[each.label, each.run] for each in lineup.entrants[: lineup.shown]],
            **{name: each.digest for name, each in code.items()},
        }
        return Asked(
            description,
            {f"{name} {doubt}" for name, each in code.items() for doubt in each.doubts},
            has_users_code=bool(self._users) or self._terms.has_users_cost,
            follows_0_3=not any(differs(instance) for each in datasets for instance in each.instances),
        )

    def run(
        self, journal: Journal | None, jobs: int, scheduler: str | None, progress: bool
    ) -> BenchmarkResult:
        """Run the jobs that the journal lacks.

        A worker has a copy of a method's own generator, so every job there would make the same draws. A job
        that draws from one is therefore done again here, in its turn.
        """
        finished = {} if journal is None else journal.finished
        self._work_off(finished, journal, jobs, scheduler, progress)
        if drawing := {self._parts[number].place for number in self._left(finished)}:
            labels = ", ".join(dict.fromkeys(self._users[place].label for place in sorted(drawing)))
            warnings.warn(
                f"{labels}: a method that draws from a generator of its own runs in this process, since "
                "workers would repeat its draws. To use them, draw from the global generators, which we seed "
                "for each instance.",
                stacklevel=1,
            )
            self._work_off(finished, journal, 1, None, progress)
        return self._concluded([finished[number] for number in range(len(self._parts))])

    def _left(self, finished: Mapping[int, list[Trial]]) -> list[int]:
        return [number for number in range(len(self._parts)) if number not in finished]

    def _work_off(
        self,
        finished: dict[int, list[Trial]],
        journal: Journal | None,
        jobs: int,
        scheduler: str | None,
        progress: bool,
    ) -> None:
        is_elsewhere, numbers = jobs != 1 or scheduler is not None, self._left(finished)
        followed = self._users if is_elsewhere or journal else {}
        holders = {place for place, each in followed.items() if Fingerprint(each.method).generators}

        def job_of(part: Part) -> Job:
            is_users = part.place in self._users or self._terms.has_users_cost
            watch = Watch(is_users and journal is not None, part.place in holders, is_elsewhere)
            return watched, (watch, part.job[0], *part.job[1])

        left, done = [self._parts[each] for each in numbers], sum(self._parts[each].size for each in finished)
        sizes = [part.size for part in left]
        running = run_jobs(list(map(job_of, left)), jobs, scheduler, "instances", progress, sizes, done)
        with closing(running):
            for place, (trials, seen) in running:
                for text, category in seen.warned:
                    warnings.warn(text, category, stacklevel=1)
                if not (seen.drew and is_elsewhere):
                    finished[numbers[place]] = trials
                    if journal is not None:
                        journal.keep(
                            numbers[place], trials, seen.read - seen.written, self._doubts(left[place], seen)
                        )

    def _doubts(self, part: Part, seen: Seen) -> Iterator[str]:
        subject = _name(self._users[part.place]) if part.place in self._users else "the cost"
        if seen.drew:
            yield f"{subject} draws from a generator of its own, which does not go on where it stopped"
        if part.place in self._users and self._terms.has_users_cost:
            subject = "your code"
        yield from (f"{subject} {doubt}" for doubt in seen.doubts)
        yield from (f"{subject} reads and writes {path}" for path in seen.read & seen.written)

    def _concluded(self, results: Sequence[list[Trial]]) -> BenchmarkResult:
        if noisy := any(trial.noisy for trials in results for trial in trials):
            warnings.warn(noise_warning(self._terms.track.objective.name), stacklevel=1)
        records, notes, in_order = [], {}, iter(results)
        for dataset, work in zip(self._datasets, self._works, strict=True):
            own_records, notes[dataset.name] = work.conclude([next(in_order) for _ in work.parts], noisy)
            records += own_records
        found = {
            "metrics": [metric.key for metric in self._terms.measures.metrics],
            "notes": {name: list(map(str, own)) for name, own in notes.items()},
            "note_parts": {str(note): list(note) for own in notes.values() for note in own},
        }
        return BenchmarkResult(records, {**self._settings, **found})
