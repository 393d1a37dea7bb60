"""How often exact search proves the optimum in 2 s.

python -m benchmarks.proofs [TRACK] [INSTANCES.json ...]
"""

import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import mec_gym
from mec_gym._env.sampling import sample_instances
from mec_gym._model.scenarios import SCENARIOS
from mec_gym._tracks.registry import TRACKS, get_track
from mec_gym._tracks.track import Track

COUNT_BY_SIZE = {10: 200, 20: 200, 50: 200, 100: 50}


def open_gap(track: Track, solution: mec_gym.Solution) -> float:
    bound_j = solution.lower_bound_j if track.cost_field == "energy_j" else solution.transmit_lower_bound_j
    return getattr(solution.schedule, track.cost_field) / bound_j - 1


def cell(track: Track, instances: Sequence[mec_gym.Instance]) -> str:
    records = []
    for instance in instances:
        try:
            solution = mec_gym.solve(instance, "exact", time_limit_s=2)
        except mec_gym.EnergyOverflowError:
            continue
        records.append((solution.proved_optimal, solution.runtime_s, open_gap(track, solution)))
    proved, seconds, open_gaps = np.array(records).T
    left = "" if proved.all() else f", within {open_gaps.max():.2%}"
    return f"{proved.sum():.0f} of {len(proved)}{left} ({1e3 * float(f'{np.median(seconds):.2g}'):g} ms)"


def main(*arguments: str) -> None:
    track = get_track(next((each for each in arguments if each in TRACKS), None))
    for instance in sample_instances(track, "proportional", 10, 20, 0, {}):
        mec_gym.solve(instance, "exact")  # loads the compiled code
    headings = [f"K = {size}" for size in COUNT_BY_SIZE]
    print(f"| scenario | {' | '.join(headings)} |\n|:--|{'--:|' * len(headings)}")
    for name in SCENARIOS:
        cells = (
            "infeasible"
            if (track.name, name, size) == ("order", "paper", 100)
            else cell(track, sample_instances(track, name, size, count, 2027, {}))
            for size, count in COUNT_BY_SIZE.items()
        )
        print(f"| `{name}` | {' | '.join(cells)} |", flush=True)
    for path in (each for each in arguments if each not in TRACKS):
        print(
            f"| {Path(path).stem} | {cell(track, mec_gym.load_instances(path))} |{' |' * (len(headings) - 1)}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
