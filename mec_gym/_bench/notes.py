"""The words and sentences around a benchmark's tables."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from mec_gym._bench.digits import TIMES, duration, percent, share
from mec_gym._bench.statistics import Records, gap_of
from mec_gym._tracks.registry import get_track

Row = Mapping[str, Any]
Settings = Mapping[str, Any]

_ASTRONOMICAL = 1000
_ENOUGH_SEEDS = 14  # they miss one bad training in five less than 5% of the time
_COMPARED = {"transmit_energy_j": "transmit energy", "energy_j": "total energy", "cost_j": "cost"}
_METRICS = {
    "transmit_energy_j": "transmit energy (J)",
    "mean_delay_s": "mean delay (s)",
    "late_share": "share late",
    "peak_power_w": "peak power (W)",
}
_RARE_INSTANCES = "An interval leaves out kinds of instance too rare to be among those run"


class Headline(NamedTuple):
    """The absolute figure that tables and curves show. Its key in a summary is `stem` and `unit` together."""

    stem: str
    unit: str
    name: str


def compared_cost(settings: Settings) -> str:
    return "cost" if settings["cost"] else _COMPARED[get_track(settings["track"]).cost_field]


def headline(settings: Settings) -> Headline:
    if compared_cost(settings) == "cost":
        return Headline("geometric_cost", "", "cost" if settings["cost"] else "cost (J)")
    return Headline("geometric_energy", "_j", "total energy (J)")


def metric_name(key: str) -> str:
    return _METRICS.get(key, key)


def reference_phrase(settings: Settings) -> str:
    """Return the reference as a noun. A method's name, such as hindsight, takes no article."""
    track = get_track(settings["track"])
    if settings.get("cost") or track.reference_name == "best known":
        return "the best known order"
    return track.reference_name if track.reference_name in track.methods else f"the {track.reference_name}"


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


def _on_the_reference(row: Row, settings: Settings) -> Iterator[str]:
    count, reference = row["instances"], reference_phrase(settings)
    if row["bounded"]:
        yield (
            f"{row['bounded']:,} of {count:,} instances have too many tasks to search for {reference}. Their "
            "gaps are measured against a lower bound, so the true ones may be smaller."
        )
    if found := row["unproved"] - row["bounded"]:
        start = f"The reference is not proven optimal on {found:,} of {count:,} instances"
        if settings["cost"]:
            yield f"{start}. It is the best that a longer search or a method found; a true gap may be larger."
        else:
            yield (
                f"{start}, where the best schedule found stands in for {reference}. The true gap lies "
                "between 'gap' and 'to bound'."
            )


def _on_infeasible_orders(row: Row, records: Records) -> str:
    logs = [record["log_ratio"] for record in records if math.isfinite(record["log_ratio"])]
    note = f"{row['method']} gave an infeasible order {row['infeasible']:,} of {len(records):,} times."
    if logs and math.isinf(row["gap"]):
        note += f" On the rest alone, which flatters it, its gap is {percent(gap_of(sum(logs) / len(logs)))}."
    return note


def faults(rows: Records, records: Mapping[str, Records], settings: Settings) -> Iterator[str]:
    """Yield what no reader of one table may miss, given each method's records."""
    yield from settings["notes"].get(rows[0]["dataset"], ())
    for row in rows:
        own = records[row["method"]]
        if row["failures"]:
            first = next(record for record in own if record["error"])
            spent_s = sum(record["runtime_s"] for record in own) / len(own)
            yield (
                f"{row['method']} failed {row['failures']:,} of {len(own):,} times, each of which counts as "
                f"an infinite {'cost' if compared_cost(settings) == 'cost' else 'energy'} and a loss. "
                f"It spent {duration(spent_s)} a call, failures included. "
                f"First on instance {first['instance']}: {first['error'][:600]}"
            )
        if row["infeasible"]:
            yield _on_infeasible_orders(row, own)
    if any(row["infeasible"] for row in rows) and 0 < rows[0]["unsolved"] < rows[0]["instances"]:
        yield (
            f"No feasible order is known for {rows[0]['unsolved']:,} of {rows[0]['instances']:,} instances. "
            "They count as infeasible, and are left out of the other figures."
        )


def _on_seeds(rows: Records) -> Iterator[str]:
    pooled = [row for row in rows if row["runs"] > 1 and not row["failures"]]
    for row in pooled:
        gaps = "" if math.isnan(row["gap"]) else f", with gaps {', '.join(map(percent, row['gap_by_run']))}"
        yield f"{row['method']}: {row['runs']} training seeds{gaps}."
    if (fewest := min((row["runs"] for row in pooled), default=_ENOUGH_SEEDS)) < _ENOUGH_SEEDS:
        yield (
            "An interval allows for the spread of these seeds, but leaves out a rare bad seed. If one "
            f"training in five went wrong, {fewest} seeds would miss that {0.8**fewest:.0%} of the time."
        )


def _on_power(rows: Records, settings: Settings) -> Iterator[str]:
    if shares := [
        f"{row['method']} {share(row['share_above_23_dbm'])}" for row in rows if row["share_above_23_dbm"] > 0
    ]:
        cause = "" if settings["metrics"] else " The model has no power limit."
        yield f"Schedules with an upload above a phone's 23 dBm (0.2 W): {', '.join(shares)}.{cause}"


def _on_withheld_intervals(rows: Records) -> Iterator[str]:
    """A figure without any spread, such as the reference's own gap, needs no interval."""
    unsteady = [row["method"] for row in rows if row["gap_unsteady"] or row["ratio_unsteady"]]
    if unsteady:
        yield (
            f"{', '.join(unsteady)}: an interval is withheld, because some schedules behind it nearly fill "
            "the deadline with executions. Rare ones can then raise a mean without limit, so go by W/T/L "
            "and medians."
        )
    if few := [
        row["method"]
        for row in rows
        if row["method"] not in unsteady
        and any(math.isnan(row[f"{name}_low"]) and row[f"{name}_se"] > 1e-8 for name in ("gap", "ratio"))
    ]:
        yield (
            f"{', '.join(few)}: an interval is withheld, because too few instances carry the figure. "
            f"To get one, draw more from a scenario: --num-instances {max(1000, 10 * rows[0]['instances'])}."
        )


def explanations(rows: Records, settings: Settings) -> Iterator[str]:
    """Yield the further notes on one table."""
    if settings["reference"]:
        yield from _on_the_reference(rows[0], settings)
    yield from _on_seeds(rows)
    if not settings["cost"]:  # our schedule is not the one that a user's cost rests on
        yield from _on_power(rows, settings)
    solved = [row for row in rows if not row["failures"] and compared_cost(settings) != "cost"]
    if huge := [
        row["method"] for row in solved if row["gap"] > _ASTRONOMICAL or row["ratio"] > _ASTRONOMICAL
    ]:
        yield (
            f"{', '.join(huge)}: so large a figure is no error. Energy grows exponentially with the rate, so "
            "transfers that get too little time cost many orders of magnitude more."
        )
    yield from _on_withheld_intervals(rows)


def _on_factors(summary: Records) -> str:
    has_one = any(
        TIMES in percent(row[key])
        for row in summary
        for key in ("worst_gap", "gap_high", "gap_to_bound")
        if row[key] < math.inf
    )
    return f" 500{TIMES} means 500 times as much." * has_one


def legend(summary: Records, settings: Settings) -> list[str]:
    compared, baseline, lines = compared_cost(settings), settings["baseline"], []
    if settings["reference"]:
        against = reference_phrase(settings)
        lines.append(
            f"Gap: geometric mean of {compared} over that of {against}, minus one.{_on_factors(summary)}"
        )
    lines.append(
        f"Ratio: geometric mean of {compared} over that of {baseline}. W/T/L: wins, ties, losses against it."
    )
    if settings["cost"]:
        lines.append(
            f"Cost: geometric mean of {settings['cost']}. Calls: orders that it scored for one instance."
        )
    elif compared == "cost":
        lines.append("Cost: geometric mean of transmit energy plus the prices of delay and lateness.")
    else:
        lines.append("Energy: geometric mean of total energy.")
    if settings["metrics"]:
        lines[-1] += " The figures beside it are arithmetic means over instances."
    lines.append("Time: mean of one call on one instance.")
    if any(row["mean_batch_runtime_s"] > 0 for row in summary):
        lines[-1] += " Batched: an instance's share of a batch."
    if any(not math.isnan(row[key]) for row in summary for key in ("gap_low", "ratio_low")):
        lines.append(f"{_RARE_INSTANCES}, and other training seeds.")
    versions = {f"{each['method']} is version {each['version']}" for each in settings["shipped_agents"]}
    return [*lines, f"Shipped agents: {', '.join(sorted(versions))}."] if versions else lines


def yardsticks(settings: Settings) -> str:
    """Say what a table compares with, where the legend is that of several benchmarks."""
    gap = f"gap to {reference_phrase(settings)}, " * settings["reference"]
    return f"In {compared_cost(settings)}: {gap}ratio to {settings['baseline']}"


def shared_legend(summary: Records, brief: bool) -> list[str]:
    lines = [
        "Gap: how much more a method needs than the reference does, as a geometric mean.",
        "Ratio: the same against the baseline; below 1 is better. W/T/L: wins, ties, losses against it.",
        f"{_RARE_INSTANCES}. n/a: it is withheld.",
    ]
    if any(row["gap"] < math.inf and TIMES in percent(row["gap"]) for row in summary) or not brief:
        lines[0] += f" 500{TIMES}: 500 times."
    if brief and any(row["share_above_23_dbm"] > 0 for row in summary):
        lines.append(">23 dBm: the share of schedules that need more upload power than a phone has.")
    if brief and any(1 < row["runs"] < _ENOUGH_SEEDS for row in summary):
        lines.append(
            f"With under {_ENOUGH_SEEDS} training seeds, an interval also leaves out a rare bad seed."
        )
    return lines
