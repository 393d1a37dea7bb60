"""How often exact search proves the optimum in 2 s: python -m benchmarks.proofs [INSTANCES.json ...]"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import mec_gym
from mec_gym._env.sampling import sample_instances
from mec_gym._model.scenarios import SCENARIOS
from mec_gym._tracks.registry import get_track

INSTANCES = 200
SIZES = (10, 20, 50, 100)


def cell(instances: Sequence[mec_gym.Instance]) -> str:
    records = []
    for instance in instances:
        try:
            solution = mec_gym.solve(instance, "exact", time_limit_s=2)
        except mec_gym.EnergyOverflowError:
            continue
        records.append(
            (
                solution.proved_optimal,
                solution.runtime_s,
                solution.schedule.transmit_energy_j / solution.transmit_lower_bound_j - 1,
            )
        )
    proved, seconds, open_gaps = np.array(records).T
    left = "" if proved.all() else f", within {open_gaps.max():.2%}"
    return f"{proved.sum():.0f} of {len(proved)}{left} ({1e3 * np.median(seconds):.2g} ms)"


if __name__ == "__main__":
    cell([mec_gym.sample_instance("proportional", 10, 0)])  # loads the compiled code
    print(f"| scenario | {' | '.join(f'K = {size}' for size in SIZES)} |\n|:--|{'--:|' * len(SIZES)}")
    for name in SCENARIOS:
        cells = (
            "infeasible"
            if (name, size) == ("paper", 100)
            else cell(sample_instances(get_track(), name, size, INSTANCES, 2027, {}))
            for size in SIZES
        )
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
    for path in sys.argv[1:]:
        print(f"| {Path(path).stem} | {cell(mec_gym.load_instances(path))} |{' |' * (len(SIZES) - 1)}")
