"""The sentences around a benchmark's tables."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from mec_gym._bench.digits import duration, percent
from mec_gym._bench.statistics import Records
from mec_gym._tracks.registry import get_track

_ASTRONOMICAL = 1000


def compared_energy(settings: Mapping[str, Any]) -> str:
    return "total energy" if get_track(settings["track"]).cost_field == "energy_j" else "transmit energy"


def reference_phrase(settings: Mapping[str, Any]) -> str:
    """Return the reference as a noun. A method's name, such as hindsight, takes no article."""
    track = get_track(settings["track"])
    return track.reference_name if track.reference_name in track.methods else f"the {track.reference_name}"


def title(row: Mapping[str, Any], settings: Mapping[str, Any]) -> str:
    count, name = row["instances"], get_track(settings["track"]).reference_name
    text = f"{row['dataset']}: {count:,} instance{'s' if count > 1 else ''}"
    if row["unproved"] or not settings["reference"]:
        return text
    return f"{text}, every optimum proven" if name == "optimum" else f"{text}, {name} proven optimal on each"


def _on_the_reference(row: Mapping[str, Any], settings: Mapping[str, Any]) -> Iterator[str]:
    count, reference = row["instances"], reference_phrase(settings)
    if row["bounded"]:
        yield (
            f"{row['bounded']:,} of {count:,} instances have too many tasks to search for {reference}. Their "
            "gaps are measured against a lower bound, so the true ones may be smaller."
        )
    if found := row["unproved"] - row["bounded"]:
        yield (
            f"The reference is not proven optimal on {found:,} of {count:,} instances, where the best "
            f"schedule found stands in for {reference}. The true gap lies between 'gap' and 'to bound'."
        )


def _on_a_method(row: Mapping[str, Any], records: Records) -> Iterator[str]:
    method = row["method"]
    if row["failures"]:
        first = next(record for record in records if record["error"])
        spent_s = sum(record["runtime_s"] for record in records) / len(records)
        yield (
            f"{method} failed {row['failures']:,} of {len(records):,} times, each of which counts as an "
            f"infinite energy and a loss. It spent {duration(spent_s)} a call, failures included. "
            f"First on instance {first['instance']}: {first['error'][:300]}"
        )
    elif row["runs"] > 1 and math.isnan(row["gap"]):
        yield f"{method}: {row['runs']} training seeds."
    elif row["runs"] > 1:
        gaps = ", ".join(percent(gap, row["gap_se"] / 2) for gap in row["gap_by_run"])
        yield f"{method}: {row['runs']} training seeds, with gaps {gaps}."


def _lacks_an_interval(row: Mapping[str, Any]) -> bool:
    """A figure without any spread, such as the reference's own gap, needs none."""
    return any(math.isnan(row[f"{name}_low"]) and row[f"{name}_se"] > 1e-8 for name in ("gap", "ratio"))


def notes(rows: Records, records: Mapping[str, Records], settings: Mapping[str, Any]) -> Iterator[str]:
    """Explain one table, given each method's records."""
    if settings["reference"]:
        yield from _on_the_reference(rows[0], settings)
    for row in rows:
        yield from _on_a_method(row, records[row["method"]])
    solved = [row for row in rows if not row["failures"]]
    if huge := [
        row["method"] for row in solved if row["gap"] > _ASTRONOMICAL or row["ratio"] > _ASTRONOMICAL
    ]:
        yield (
            f"{', '.join(huge)}: so large a figure is no error. Energy grows exponentially with the rate, so "
            "transfers that get too little time cost many orders of magnitude more."
        )
    if withheld := [row["method"] for row in rows if _lacks_an_interval(row)]:
        yield (
            f"{', '.join(withheld)}: an interval is withheld, because too few instances carry the figure. "
            f"To get one, draw more from a scenario: --num-instances {max(1000, 10 * rows[0]['instances'])}."
        )


def legend(summary: Records, settings: Mapping[str, Any]) -> list[str]:
    energy, baseline = compared_energy(settings), settings["baseline"]
    lines = [
        f"Ratio: geometric mean of {energy} over that of {baseline}. W/T/L: wins, ties, losses against it.",
        "Energy: geometric mean of total energy. Time: mean of one call on one instance.",
    ]
    if settings["reference"]:
        lines.insert(
            0, f"Gap: geometric mean of {energy} over that of {reference_phrase(settings)}, minus one."
        )
    if any(row["mean_batch_runtime_s"] > 0 for row in summary):
        lines[-1] += " Batched: an instance's share of a batch."
    return lines
