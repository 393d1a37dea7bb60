"""Rebuild the fixed suites: python -m benchmarks.build_suites [OUT.json]

The search is limited by work, not by time, so that every machine finds the same orders.
"""

import itertools
import math
import sys
from typing import Any

from mec_gym._sequencers.exact import USUAL_WORK, exact
from mec_gym._sequencers.search import Clock
from mec_gym._solving.solve import conclude
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._tracks.suites import SUITE_FILE, SUITE_NAMES, suite_instances

INSTANCES = 100


def build(name: str) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = []
    numbers = itertools.count()
    while len(entries) < INSTANCES:
        number = next(numbers)
        [instance] = suite_instances(name, [number])
        outcome = conclude(instance, exact(instance, Clock(None), most_work=30 * USUAL_WORK))
        # The paper's deadline can leave so little slack at K = 50 that even the optimum exceeds a float.
        if outcome.schedule.transmit_energy_j < math.inf:
            entries.append(
                {
                    "number": number,
                    "order": outcome.schedule.order.tolist(),
                    "best_j": outcome.schedule.transmit_energy_j,
                    "bound_j": outcome.bound_j,
                    "proved": outcome.proved,
                }
            )
    skipped = entries[-1]["number"] + 1 - INSTANCES
    print(f"{name}: {sum(entry['proved'] for entry in entries)} of {INSTANCES} proved, {skipped} skipped")
    return entries


if __name__ == "__main__":
    text = versioned.dump("suites", 1, {"suites": {name: build(name) for name in SUITE_NAMES}}, indent=None)
    one_a_line = text.replace(", ", ",").replace('{"number"', '\n{"number"')
    write_atomically(sys.argv[1] if len(sys.argv) > 1 else SUITE_FILE, one_a_line)
