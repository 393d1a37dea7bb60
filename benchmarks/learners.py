"""Compare the algorithms at equal time, for docs/training.md: python -m benchmarks.learners TRACK"""

import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import mec_gym
from benchmarks.results import FRESH_SEED, cell
from mec_agents._training import train

_SECONDS, _SEEDS, _PILOT_STEPS = 30, 3, 30_000
_ALGORITHMS = ("MaskablePPO", "PairedPPO", "REINFORCE")


def _timed(folder: Path, track: str, algorithm: str, steps: int, seed: int = 0) -> float:
    """Train with the algorithm's defaults, and validate too little to count."""
    settings: dict[str, Any] = {"algorithm": algorithm, "steps": steps, "seed": seed, "env": {"track": track}}
    start = time.process_time()
    train({**settings, "checkpoint_every": steps, "validation_instances": 20}, folder, overwrite=True)
    return time.process_time() - start


def _steps_that_fit(folder: Path, track: str, algorithm: str) -> int:
    """The first pilot compiles, the second gives a rough pace, and the third is nearly of full length."""
    _timed(folder, track, algorithm, steps := _PILOT_STEPS)
    for _ in range(2):
        steps = round(steps * _SECONDS / _timed(folder, track, algorithm, steps))
    return steps


def main(track: str, folder: Path) -> None:
    efforts = {}
    for algorithm in _ALGORITHMS:
        steps = _steps_that_fit(folder / "pilot", track, algorithm)
        times = [_timed(folder / algorithm / str(n), track, algorithm, steps, n) for n in range(_SEEDS)]
        efforts[algorithm] = f"{steps:,} | {sum(times) / _SEEDS:.0f} s"
    methods = {algorithm: folder / algorithm for algorithm in _ALGORITHMS}
    scenario, count = ("stream", 500) if track == "delay" else ("mixed", 2000)
    result = mec_gym.benchmark(methods, scenario, track=track, num_instances=count, seed=FRESH_SEED)
    print("| algorithm | gap | by seed | steps | time |\n|:--|--:|--:|--:|--:|")
    for row in result.summary:
        by_seed = ", ".join(f"{100 * gap:.3g}" for gap in row["gap_by_run"])
        print(f"| `{row['method']}` | {cell(row, 'gap')} | {by_seed} | {efforts[row['method']]} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1], Path(scratch))
