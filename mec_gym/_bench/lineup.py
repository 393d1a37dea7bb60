"""Which methods a benchmark runs: those that were asked for, and those that they are compared with."""

import os
from typing import Any, NamedTuple

from mec_gym._solving.entrants import Entrant, resolve, resolve_all, unused_label
from mec_gym._tracks.track import Track


class Lineup(NamedTuple):
    """All that runs. The first `shown` get records, and the others are only compared with.

    `rivals` and `searcher` are places in `entrants`: of the methods that every record is paired with beside
    the baseline, and of a method that is the reference's search.
    """

    entrants: list[Entrant]
    shown: int
    baseline: str
    rivals: dict[str, int]
    searcher: int | None


def _place_of(name: str, entrants: list[Entrant]) -> int | None:
    """Return where a built-in method has a row to itself."""
    own = (at for at, each in enumerate(entrants) if isinstance(each.method, str) and not each.run)
    return next((at for at in own if entrants[at].method == name), None)


def _enter(name: str, entrants: list[Entrant]) -> int:
    if (place := _place_of(name, entrants)) is not None:
        return place
    entrants.append(Entrant(unused_label(name, entrants), "", name))
    return len(entrants) - 1


def _named_baseline(
    baseline: Any, entrants: list[Entrant], track: Track, seed: int, env_version: int | None
) -> list[Entrant]:
    """Return the runs of the row that `baseline` labels or was given as, or else of a new row."""
    is_text = isinstance(baseline, str | os.PathLike)
    if isinstance(baseline, str) and (runs := [each for each in entrants if each.label == baseline]):
        return runs
    runs = [each for each in entrants if each.given is baseline or (is_text and each.given == baseline)]
    if not runs or len(runs) != sum(each.label == runs[0].label for each in entrants):
        runs = [
            run._replace(label=unused_label(run.label, entrants))
            for run in resolve(baseline, track, seed, env_version)
        ]
    if len(labels := list(dict.fromkeys(run.label for run in runs))) > 1:
        raise ValueError(f"The baseline must be one method, but it holds {', '.join(labels)}. Name one.")
    return runs


def line_up(
    methods: Any, baseline: Any, track: Track, seed: int, time_limit_s: float | None, env_version: int | None
) -> Lineup:
    entrants = resolve_all(track.usual_methods if methods is None else methods, track, seed, env_version)
    shown = len(entrants)
    if baseline is None:
        label = entrants[_enter(track.baseline, entrants)].label
    else:
        runs = _named_baseline(baseline, entrants, track, seed, env_version)
        label = runs[0].label
        if all(each.label != label for each in entrants):
            entrants += runs
            if not isinstance(runs[0].method, str):  # its failures and its seeds must be seen
                shown = len(entrants)
    rivals = {name: _enter(name, entrants) for name in track.measures.rivals}
    search = track.reference_method if time_limit_s is None else None
    return Lineup(entrants, shown, label, rivals, None if search is None else _place_of(search, entrants))
