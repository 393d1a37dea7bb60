"""The notes that only a running benchmark can write, since they rest on more than its records."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mec_gym._bench.digits import duration
from mec_gym._bench.lineup import Lineup
from mec_gym._bench.requests import Dataset
from mec_gym._bench.trials import Terms, Trial
from mec_gym._model.instance import Instance

_PROVING = ("exact", "exhaustive")
_JUDGED_INSTANCES = 500
_FAR_IN_LAW = 0.1  # Kolmogorov's distance; a Rician factor of 2 has about this
_FAR_IN_MEMORY = 0.25
_STILL_DB = 1.0


def _fading_note(instances: Sequence[Instance]) -> Iterator[str]:
    """Each threshold rises where few independent gains could reach it by chance."""
    judged = instances[:_JUDGED_INSTANCES]
    fadings = [each.fading for each in judged if each.fading is not None]
    if not fadings:
        return
    gains = np.sort(np.concatenate([each.ravel() for each in fadings]))
    memory = float(np.mean([(each.correlation or 0) ** 2 for each in judged]))
    links = sum(each.shape[1] for each in fadings)
    chance = 1 / math.sqrt(links + (len(gains) - links) * (1 - memory) / (1 + memory))
    distance = abs(-np.expm1(-gains) - (np.arange(len(gains)) + 0.5) / len(gains)).max()
    earlier, later = (
        np.concatenate([each[rows].ravel() for each in fadings]) for rows in (np.s_[:-1], np.s_[1:])
    )
    step_db = 10 * math.sqrt(np.mean(np.log10(later / earlier) ** 2))
    if distance > max(_FAR_IN_LAW, 2.2 * chance):
        spread_db = 10 * np.log10(gains).std()
        how = (
            f"its power has a mean of {gains.mean():.2g} (Rayleigh: 1), a median of {np.median(gains):.2g} "
            f"(0.69) and a spread of {spread_db:.1f} dB (5.6)"
        )
    elif step_db < _STILL_DB and memory < 0.99:
        how = f"it changes by only {step_db:.1f} dB from one transfer to the next"
    elif (
        min(earlier.std(), later.std()) > 0
        and abs((seen := np.corrcoef(earlier, later)[0, 1]) - memory) > _FAR_IN_MEMORY + 4 * chance
    ):
        how = f"its correlation is about {max(seen, 0) ** 0.5:.2f}, where they assume {memory**0.5:.2f}"
    else:
        return
    yield (
        f"The fading is far from the Rayleigh law of our forecasts: {how}. Methods that forecast, such as "
        "replan, may then be poor baselines. Where the channel barely fades, compare with exact too."
    )


def _by_label(lineup: Lineup, trials: Sequence[list[Trial]]) -> dict[str, list[Trial]]:
    """Return the trials of each built-in method that has a row, or is the baseline."""
    labelled: dict[str, list[Trial]] = {}
    for place, (entrant, own) in enumerate(zip(lineup.entrants, trials, strict=True)):
        if isinstance(entrant.method, str) and (place < lineup.shown or entrant.label == lineup.baseline):
            labelled.setdefault(entrant.label, []).extend(own)
    return labelled


def _time_limit_note(lineup: Lineup, trials: Sequence[list[Trial]], limit_s: float) -> str:
    counts = [
        f"{label}{' (the baseline)' * (label == lineup.baseline)} on {count:,} of {len(own):,} instances"
        for label, own in _by_label(lineup, trials).items()
        if (count := sum(trial.cut_off for trial in own))
    ]
    note = f"The time limit of {duration(limit_s, digits=6)} cut off {', '.join(counts) or 'no method'}."
    if counts:
        note += " Those results depend on the machine."
    unlimited = dict.fromkeys(each.label for each in lineup.entrants if not isinstance(each.method, str))
    return f"{note} It does not apply to {', '.join(unlimited)}." if unlimited else note


def _unfinished_searches(dataset: Dataset, lineup: Lineup, trials: Sequence[list[Trial]]) -> Iterator[str]:
    if dataset.instances[0].fading is not None:  # there they search on mean gains, and prove nothing
        return
    names = {entrant.label: entrant.method for entrant in lineup.entrants if not entrant.run}
    for label, own in _by_label(lineup, trials).items():
        if names.get(label) in _PROVING and (count := sum(not (each.proved or each.error) for each in own)):
            yield f"{label} reached its limit of work without a proof on {count:,} of {len(own):,} instances."


def _failures(subject: str, trials: Sequence[Trial], consequence: str) -> Iterator[str]:
    if failed := [(index, trial.error) for index, trial in enumerate(trials) if trial.error]:
        yield (
            f"{subject} failed on {len(failed):,} of {len(trials):,} instances, {consequence}. "
            f"First on instance {failed[0][0]}: {failed[0][1][:600]}"
        )


def _hidden_baseline(lineup: Lineup, trials: Sequence[list[Trial]]) -> Iterator[str]:
    for place, (entrant, own) in enumerate(zip(lineup.entrants, trials, strict=True)):
        if entrant.label != lineup.baseline:
            continue
        if place >= lineup.shown:
            yield from _failures(f"The baseline, {entrant.label},", own, "so there are no ratios")
        if count := sum(trial.log_cost == math.inf and not trial.error for trial in own):
            yield (
                f"The baseline, {entrant.label}, is infeasible on {count:,} of {len(own):,} instances. Where "
                "that leaves no ratio, name another baseline (--baseline)."
            )


def _forgotten_cost(lineup: Lineup) -> Iterator[str]:
    costs = {each.label: getattr(each.method, "_training_cost", None) for each in lineup.entrants}
    for label, cost in costs.items():
        if cost:
            yield f"{label} was trained on {cost}, but is scored on our cost here. For yours, give --cost."


def run_notes(
    dataset: Dataset,
    lineup: Lineup,
    trials: Sequence[list[Trial]],
    searches: list[Trial] | None,
    terms: Terms,
) -> list[str]:
    """The arguments are those of `records_of`."""
    notes = [*dataset.notes, *_fading_note(dataset.instances)]
    if terms.cost is None:
        notes += _forgotten_cost(lineup)
    if terms.time_limit_s is None:
        notes += _unfinished_searches(dataset, lineup, trials)
    else:
        notes.append(_time_limit_note(lineup, trials, terms.time_limit_s))
    notes += _failures("The reference's search", searches or [], "where the best method stands in for it")
    return [*notes, *_hidden_baseline(lineup, trials)]
