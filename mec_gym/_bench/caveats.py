"""The notes that only a running benchmark can write, since they rest on more than its records."""

import math
from collections.abc import Iterator, Sequence

from mec_gym._bench.digits import duration
from mec_gym._bench.lineup import Lineup
from mec_gym._bench.notes import Note
from mec_gym._bench.requests import Dataset
from mec_gym._bench.trials import Terms, Trial
from mec_gym._solving.players import Player
from mec_gym._tracks.track import Track

_NOISY = Note(
    "The cost gave two values for one order, so no optimum is proven, and a gap is in part luck.",
    "Fix your simulator's seed: make its generator inside the function, as np.random.default_rng(0).",
)


def _by_label(lineup: Lineup, trials: Sequence[list[Trial]]) -> dict[str, list[Trial]]:
    """Return the trials of each built-in method that has a row, or is the baseline."""
    labelled: dict[str, list[Trial]] = {}
    for place, (entrant, own) in enumerate(zip(lineup.entrants, trials, strict=True)):
        if isinstance(entrant.method, str) and (place < lineup.shown or entrant.label == lineup.baseline):
            labelled.setdefault(entrant.label, []).extend(own)
    return labelled


def _time_limit_note(lineup: Lineup, trials: Sequence[list[Trial]], limit_s: float) -> Note:
    roles = {lineup.baseline: " (the baseline)"}
    counts = [
        f"{label}{roles.get(label, '')} on {count:,} of {len(own):,} instances"
        for label, own in _by_label(lineup, trials).items()
        if (count := sum(trial.cut_off for trial in own))
    ]
    limit = duration(limit_s, digits=6)
    fact = f"The time limit of {limit} cut off {', '.join(counts) or 'no method'}."
    if counts:
        fact += " Those results depend on the machine."
    if unlimited := dict.fromkeys(each.label for each in lineup.entrants if not isinstance(each.method, str)):
        fact += f" It does not apply to {', '.join(unlimited)}."
    return Note(fact, uncounted=f"Built-in searches had a time limit of {limit}.")


def _unfinished_searches(lineup: Lineup, trials: Sequence[list[Trial]], terms: Terms) -> Iterator[Note]:
    names = {entrant.label: entrant.method for entrant in lineup.entrants if not entrant.run}
    for label, own in _by_label(lineup, trials).items():
        count = sum(not (each.proved or each.error) for each in own)
        if count and names.get(label) in terms.measures.proving:
            start = f"{label} reached its limit of work without a proof on"
            yield Note(f"{start} {count:,} of {len(own):,} instances.", uncounted=f"{start} some instances.")


def _failures(subject: str, trials: Sequence[Trial], consequence: str) -> Iterator[Note]:
    if failed := [(index, trial.error) for index, trial in enumerate(trials) if trial.error]:
        yield Note(
            f"{subject} failed on {len(failed):,} of {len(trials):,} instances, {consequence}.",
            f"First on instance {failed[0][0]}: {failed[0][1][:600]}",
            f"{subject} failed on some instances.",
        )


def _hidden_baseline(lineup: Lineup, trials: Sequence[list[Trial]]) -> Iterator[Note]:
    subject = f"The baseline, {lineup.baseline},"
    for place, (entrant, own) in enumerate(zip(lineup.entrants, trials, strict=True)):
        if entrant.label != lineup.baseline:
            continue
        if place >= lineup.shown:
            yield from _failures(subject, own, "so there are no ratios")
        if count := sum(trial.log_cost == math.inf and not trial.error for trial in own):
            yield Note(
                f"{subject} is infeasible on {count:,} of {len(own):,} instances.",
                "Where that leaves no ratio, name another baseline (--baseline).",
                f"{subject} is infeasible on some instances.",
            )


def _forgotten_cost(lineup: Lineup) -> Iterator[Note]:
    costs = {each.label: getattr(each.method, "_training_cost", None) for each in lineup.entrants}
    for label, cost in costs.items():
        if cost:
            yield Note(
                f"{label} was trained on {cost}, but is scored on our cost here.", "For yours, give --cost."
            )


def sees_all_tasks(method: object, instance: object, track: Track) -> bool:
    """Tell whether a user's function of a whole instance gets what the track's env keeps from a policy."""
    has_future = any(each.sees_future for each in track.methods.values())
    return (
        has_future
        and not isinstance(method, str | Player)
        and track.shown_to_sequencers(instance) is instance
    )


def run_notes(
    dataset: Dataset,
    lineup: Lineup,
    trials: Sequence[list[Trial]],
    searches: list[Trial] | None,
    terms: Terms,
    noisy: bool,
) -> list[Note]:
    """The first arguments are those of `records_of`."""
    given = (*dataset.notes, *terms.measures.caveats(dataset.instances))
    notes = [each if isinstance(each, Note) else Note(each) for each in given]
    if not terms.has_users_cost:
        notes += _forgotten_cost(lineup)
    seers = (
        each.label
        for each in lineup.entrants
        if sees_all_tasks(each.method, dataset.instances[0], terms.track)
    )
    if labels := ", ".join(dict.fromkeys(seers)):
        advice = (
            "a function of a whole instance sees all later tasks. For a policy, take (observation, info)."
        )
        notes.append(Note(advice=f"{labels}: {advice}"))
    if noisy:
        notes.append(_NOISY)
    if terms.time_limit_s is not None:
        notes.append(_time_limit_note(lineup, trials, terms.time_limit_s))
    elif not noisy:
        notes += _unfinished_searches(lineup, trials, terms)
    notes += _failures("The reference's search", searches or [], "where the best method stands in for it")
    return [*notes, *_hidden_baseline(lineup, trials)]
