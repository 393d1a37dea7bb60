"""The words and sentences around a benchmark's tables."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from mec_gym._bench.digits import TIMES, duration, is_factor, percent, share
from mec_gym._bench.statistics import Records, Row, Settings, gap_of, measures_of
from mec_gym._tracks.registry import TRACKS, get_track

_ASTRONOMICAL = 1000
_BEST_KNOWN = "best known"
_ENOUGH_SEEDS = 14  # they miss one bad training in five less than 5% of the time
_RARE_INSTANCES = "An interval leaves out kinds of instance too rare to be among those run"


class Note(NamedTuple):
    """`fact` changes what a table means, and can stand in a paper. `advice` is for whoever ran it.

    `uncounted` is the fact in one short sentence without its counts, where those differ from table to table.
    """

    fact: str = ""
    advice: str = ""
    uncounted: str = ""

    @property
    def gist(self) -> str:
        return self.uncounted or self.fact

    def __str__(self) -> str:
        return f"{self.fact} {self.advice}".strip()


def reference_phrase(settings: Settings) -> str:
    """Return the reference as a noun. A method's name, such as hindsight, takes no article."""
    track = get_track(settings["track"])
    if settings.get("cost") or track.reference_name == _BEST_KNOWN:
        return f"the best known {track.choice_field}"
    return track.reference_name if track.reference_name in track.methods else f"the {track.reference_name}"


def sees_future(settings: Settings) -> set[str]:
    """Return the labels of the rows that know more than an env shows. Older results have only the names."""
    methods = get_track(settings["track"]).methods
    return set(settings.get("sees_future", (name for name, each in methods.items() if each.sees_future)))


def has_bounds(rows: Records) -> bool:
    """Tell whether a lower bound says anything of the references that were searched and not proven."""
    return any(row["unproved"] > row["bounded"] and row["gap_to_bound"] < math.inf for row in rows)


def title(row: Row, settings: Settings) -> str:
    count, track = row["instances"], get_track(settings["track"])
    parts = [f"{row['dataset']}: {count:,} instance{'s' if count > 1 else ''}"]
    if settings["cost"]:
        parts.append(f"cost {settings['cost']}")
    if settings["reference"] and not row["unproved"]:
        is_method = track.reference_name in track.methods
        parts.append(
            f"{track.reference_name} proven optimal on each" if is_method else "every optimum proven"
        )
    if settings.get("time_limit_s") is not None:
        parts.append(f"time limit {duration(settings['time_limit_s'], 6)}")
    return ", ".join(parts)


def _on_the_reference(rows: Records, settings: Settings) -> Iterator[Note]:
    row, count, reference = rows[0], rows[0]["instances"], reference_phrase(settings)
    if row["bounded"]:
        yield Note(
            f"{row['bounded']:,} of {count:,} instances have too many tasks to search for {reference}. Their "
            "gaps are measured against a lower bound, so the true ones may be smaller.",
            uncounted="Some gaps are measured against a lower bound, so the true ones may be smaller.",
        )
    if found := row["unproved"] - row["bounded"]:
        start = f"The reference is not proven optimal on {found:,} of {count:,} instances"
        gist = "The reference is not proven optimal on some instances, so true gaps may be larger."
        if has_bounds(rows):
            if get_track(settings["track"]).reference_name != _BEST_KNOWN:
                start += f", where the best schedule found stands in for {reference}"
            yield Note(f"{start}.", "The true gap lies between 'gap' and 'to bound'.", gist)
        else:
            advice = "It is the best that a longer search or a method found; a true gap may be larger."
            yield Note(f"{start}.", advice, gist)


def _on_one_method(row: Row, records: Records) -> Iterator[Note]:
    method, count = row["method"], len(records)
    if row["failures"]:
        first = next(record for record in records if record["error"])
        spent_s = sum(record["runtime_s"] for record in records) / count
        yield Note(
            f"{method} failed {row['failures']:,} of {count:,} times, each of which counts as an infinite "
            "cost and a loss.",
            f"It spent {duration(spent_s)} a call, failures included. "
            f"First on instance {first['instance']}: {first['error'][:600]}",
            f"{method} failed on some instances.",
        )
    if row["infeasible"]:
        logs = [record["log_ratio"] for record in records if math.isfinite(record["log_ratio"])]
        gap = percent(gap_of(sum(logs) / len(logs))) if logs and math.isinf(row["gap"]) else None
        yield Note(
            f"{method} gave an infeasible order {row['infeasible']:,} of {count:,} times.",
            f"On the rest alone, which flatters it, its gap is {gap}." if gap else "",
            f"{method} gave some infeasible orders.",
        )
    if row["share_substituted"] > 0:
        yield Note(
            f"The env replaced {share(row['share_substituted'])} of the actions of {method}, because they "
            "were not allowed. So that row is in part the env's own choice.",
            "Use info['action_mask'] in a function, or a model that takes masks, such as MaskablePPO.",
            f"{method} chose actions that were not allowed, which the env replaced.",
        )


def faults(rows: Records, records: Mapping[str, Records], settings: Settings) -> Iterator[Note]:
    """Yield what even the briefest table must say, given each method's records."""
    for text in settings["notes"].get(rows[0]["dataset"], ()):
        yield Note(*settings.get("note_parts", {}).get(text, [text]))
    for row in rows:
        yield from _on_one_method(row, records[row["method"]])
    if any(row["infeasible"] for row in rows) and 0 < rows[0]["unsolved"] < rows[0]["instances"]:
        yield Note(
            f"No feasible order is known for {rows[0]['unsolved']:,} of {rows[0]['instances']:,} instances. "
            "They count as infeasible, and are left out of the other figures.",
            uncounted="Instances without a known feasible order are left out.",
        )


def _on_seeds(rows: Records) -> Iterator[Note]:
    pooled = [row for row in rows if row["runs"] > 1 and not row["failures"]]
    for row in pooled:
        gaps = (
            "" if math.isnan(row["gap"]) else f"Their gaps are {', '.join(map(percent, row['gap_by_run']))}. "
        )
        yield Note(
            f"{row['method']}: {row['runs']} training seeds.",
            f"{gaps}W/T/L takes their mean on each instance.",
        )
    if (fewest := min((row["runs"] for row in pooled), default=_ENOUGH_SEEDS)) < _ENOUGH_SEEDS:
        yield Note(
            advice="An interval allows for the spread of these seeds, but leaves out a rare bad seed. If one "
            f"training in five went wrong, {fewest} seeds would miss that {0.8**fewest:.0%} of the time."
        )


def _on_extremes(rows: Records, settings: Settings) -> Iterator[Note]:
    measures = measures_of(settings)
    if measures.excess and measures.cost_name is None:
        key = measures.excess.summary_key
        if shares := [f"{row['method']} {share(row[key])}" for row in rows if row[key] > 0]:
            note = measures.excess.note
            yield Note(note.format(", ".join(shares)), uncounted=note.format("some"))
    solved = [row for row in rows if not row["failures"]]
    if measures.mean == "arithmetic" and any(row["ratio"] == math.inf > row["mean_cost"] for row in solved):
        yield Note(f"{settings['baseline']} costs nothing on these instances, so a ratio to it is infinite.")
    huge = [row["method"] for row in solved if row["gap"] > _ASTRONOMICAL or row["ratio"] > _ASTRONOMICAL]
    if huge and measures.on_huge_gaps:
        yield Note(advice=f"{', '.join(huge)}: so large a figure is no error. {measures.on_huge_gaps}")


def _on_withheld_intervals(rows: Records, settings: Settings) -> Iterator[Note]:
    """A figure without any spread, such as the reference's own gap, needs no interval."""
    unsteady = [row["method"] for row in rows if row["gap_unsteady"] or row["ratio_unsteady"]]
    if unsteady:
        yield Note(
            advice=f"{', '.join(unsteady)}: an interval is withheld, because some schedules behind it nearly "
            "fill the deadline with executions. Rare ones can then raise a mean without limit, so go by "
            "W/T/L and medians."
        )
    metrics = [each.summary_key for each in measures_of(settings).metrics]
    names = [name for name in ("gap", "ratio", "mean_cost", *metrics) if f"{name}_low" in rows[0]]
    more = max(1000, 10 * rows[0]["instances"])
    if few := [
        row["method"]
        for row in rows
        if row["method"] not in unsteady
        and any(math.isnan(row[f"{name}_low"]) and row[f"{name}_se"] > 1e-8 for name in names)
    ]:
        yield Note(
            advice=f"{', '.join(few)}: an interval is withheld, because too few instances carry the figure. "
            f"Draw more from a scenario, with num_instances={more} (--num-instances {more})."
        )


def caveats(rows: Records, records: Mapping[str, Records], settings: Settings) -> list[Note]:
    """Return all notes on one table, given each method's records."""
    return [
        *faults(rows, records, settings),
        *(_on_the_reference(rows, settings) if settings["reference"] else ()),
        *_on_seeds(rows),
        *_on_extremes(rows, settings),
        *_on_withheld_intervals(rows, settings),
    ]


def _has_factors(summary: Records, *keys: str) -> bool:
    return any(is_factor(row[key]) for row in summary for key in keys if row[key] < math.inf)


def legend(summary: Records, settings: Settings) -> list[str]:
    measures, baseline, lines = measures_of(settings), settings["baseline"], []
    mean = f"{measures.mean} mean of {measures.compared}"
    if settings["reference"]:
        lines.append(f"Gap: {mean} over that of {reference_phrase(settings)}, minus one.")
        if _has_factors(summary, "worst_gap", "gap_high", "gap_to_bound"):
            lines[-1] += f" 500{TIMES} means 500 times as much."
    lines.append(f"Ratio: {mean} over that of {baseline}. W/T/L: wins, ties, losses against it.")
    if measures.per_task:
        lines.append("Cost: that of all instances, over the number of their tasks.")
    else:
        noun = measures.total.name if measures.total and measures.shows_total else "cost"
        lines.append(f"{noun.title()}: {measures.mean} mean of {measures.cost_meaning or measures.compared}.")
    if measures.cost_name is not None:
        lines[-1] += " Calls: orders that it scored for one instance."
    if measures.metrics:
        lines[-1] += " The figures beside it are arithmetic means over instances."
    lines.append("Time: mean of one call on one instance.")
    if any(row["mean_batch_runtime_s"] > 0 for row in summary):
        lines[-1] += " Batched: an instance's share of a batch."
    if any(not math.isnan(row[key]) for row in summary for key in ("gap_low", "ratio_low")):
        has_seeds = any(row["runs"] > 1 for row in summary)  # which have a note of their own
        lines.append(f"{_RARE_INSTANCES}{'' if has_seeds else ', and other training seeds'}.")
    versions = {f"{each['method']} is version {each['version']}" for each in settings["shipped_agents"]}
    return [*lines, f"Shipped agents: {', '.join(sorted(versions))}."] if versions else lines


def yardsticks(settings: Settings) -> str:
    """Say what a table compares with, where the legend is that of several benchmarks."""
    measures = measures_of(settings)
    gap = f"gap to {reference_phrase(settings)}, " if settings["reference"] else ""
    return f"In {measures.compared}: {gap}ratio to {settings['baseline']}, as {measures.mean} means"


def shared_legend(summary: Records, brief: bool) -> list[str]:
    lines = [
        "Gap: how much more a method needs than the reference does.",
        "Ratio: the same against the baseline; below 1 is better. W/T/L: wins, ties, losses against it.",
        f"{_RARE_INSTANCES}. n/a: it is withheld.",
    ]
    if _has_factors(summary, "gap") or not brief:
        lines[0] += f" 500{TIMES}: 500 times."
    excesses = [track.measures.excess for track in TRACKS.values() if brief]
    lines += dict.fromkeys(
        f"{each.heading}: {each.legend}."
        for each in excesses
        if each and any(row.get(each.summary_key, 0) > 0 for row in summary)
    )
    if brief and any(1 < row["runs"] < _ENOUGH_SEEDS for row in summary):
        lines.append(
            f"With under {_ENOUGH_SEEDS} training seeds, an interval also leaves out a rare bad seed."
        )
    return lines
