"""Rebuild a track's fixed suites: python -m benchmarks.build_suites [TRACK [OUT]]

The search is limited by work, not by time, so that every machine finds the same orders.
"""

import gzip
import itertools
import math
import sys
from pathlib import Path
from typing import Any

from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._tracks.registry import get_track
from mec_gym._tracks.suites import cost_keys, suite_instances
from mec_gym._tracks.track import SuiteFile, Track


def _file_of(track: Track) -> SuiteFile:
    if track.suites is None:
        raise SystemExit(f"The {track.name} track names no suites. Give it a SuiteFile.")
    return track.suites


def build(track: Track, name: str, size: int | None = None) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = []
    numbers, size = itertools.count(), size or _file_of(track).size
    while len(entries) < size:
        number = next(numbers)
        [instance] = suite_instances(name, [number])
        outcome = track.reference(instance, _file_of(track).effort)
        # The paper's deadline can leave so little slack at K = 50 that even the optimum exceeds a float.
        if outcome.cost < math.inf:
            choices = getattr(outcome.schedule, track.choice_field).tolist()
            entry = {"number": number, track.choice_field: choices}
            download_order = getattr(outcome.schedule, "download_order", None)
            if download_order is not None and download_order.tolist() != choices:
                entry["download_order"] = download_order.tolist()
            best, bound = cost_keys(track)
            entries.append({**entry, best: outcome.cost, bound: outcome.bound, "proved": outcome.proved})
    skipped = entries[-1]["number"] + 1 - size
    print(
        f"{name}: {sum(entry['proved'] for entry in entries)} of {size} proved, {skipped} skipped", flush=True
    )
    return entries


def main(track_name: str | None = None, out: str | None = None) -> None:
    track = get_track(track_name)
    suites = {name: build(track, name) for name in track.suite_names}
    text = versioned.dump("suites", 1, {"suites": suites}, indent=None)
    data = text.replace(", ", ",").replace('{"number"', '\n{"number"').encode()
    path = Path(out or _file_of(track).path)
    write_atomically(path, gzip.compress(data, mtime=0) if path.suffix == ".gz" else data)


if __name__ == "__main__":
    main(*sys.argv[1:])
