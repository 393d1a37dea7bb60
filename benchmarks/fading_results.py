"""The tables of docs/results.md: python -m benchmarks.fading_results PART [FILE ...] [--jobs N]"""

import argparse
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import mec_gym
from benchmarks.fading_channels import SEEN, UNSEEN, rician
from mec_gym._bench.digits import number
from mec_gym._model.kernels.records import Array
from mec_gym._model.scenarios import SCENARIOS

Logs = dict[str, Array]  # by method: each instance's log energy

FRESH_SEED = 1224  # no choice of ours was made on its draws
_AGENTS = ("agent", "agent-v1")
_DECODED = "agent+sample128"


def _cell(logs: Logs, method: str, rival: str = "replan") -> str:
    """Give the paired geometric mean's excess, in percent and with its standard error."""
    log_ratios = logs[method] - logs[rival]
    ratio = math.exp(log_ratios.mean())
    value, error = 100 * (ratio - 1), 100 * ratio * log_ratios.std(ddof=1) / math.sqrt(len(log_ratios))
    return f"{number(value, error)} ± {number(error, error)}".replace("-", "−")


def _print_table(corner: str, headings: Iterable[str], rows: Mapping[str, Iterable[str]]) -> None:
    names = list(headings)
    print(f"\n| {corner} | {' | '.join(names)} |\n|:--|{'--:|' * len(names)}")
    for name, cells in rows.items():
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def _print_by_method(columns: Mapping[str, Logs], pairs: Sequence[tuple[str, str]] = ()) -> None:
    methods = [name for name in next(iter(columns.values())) if name != "replan"]
    rows = {f"`{name}`": [_cell(logs, name) for logs in columns.values()] for name in methods}
    for name, rival in pairs:
        rows[f"`{name}` over `{rival}`"] = [_cell(logs, name, rival) for logs in columns.values()]
    _print_table("method", columns, rows)


class Results:
    def __init__(self, files: Sequence[Path], jobs: int) -> None:
        self._files, self._jobs = files, jobs

    def _log_costs(self, method: str, source: Any, count: int | None, options: Mapping[str, Any]) -> Array:
        """Play one method. The seed gives each the same draws, and "hindsight" is a benchmark's reference."""
        is_reference = method == "hindsight"
        run = "best-channel" if is_reference else method
        shared: dict[str, Any] = {"track": "fading", "seed": FRESH_SEED, "jobs": self._jobs, **options}
        records = mec_gym.benchmark(
            [run], source, num_instances=count, baseline=run, reference=is_reference, **shared
        ).records
        return np.array([each["log_cost"] - (each["log_ratio"] if is_reference else 0) for each in records])

    def _against_replan(self, methods: Sequence[str], source: Any, count: int | None, **options: Any) -> Logs:
        return {name: self._log_costs(name, source, count, options) for name in ("replan", *methods)}

    def scenarios(self) -> None:
        methods = ("johnson", "exact", "best-channel", "lookahead", "anticipate", "agent-v1", "agent")
        columns = {name: self._against_replan(methods, name, 2000) for name in SCENARIOS}
        _print_by_method(columns, [("agent", "anticipate"), _AGENTS])

    def channels(self) -> None:
        """The files are measured traces."""
        traces: dict[str, dict[str, Any]] = {
            name: {"fading_trace": draw(np.random.default_rng(FRESH_SEED)), "trace_unit": "linear"}
            for name, draw in {**SEEN, **UNSEEN}.items()
        }
        traces["Jakes, slow, with ρ stated as 0"] = {**traces["Jakes, slow"], "correlation": 0}
        traces["Jakes, quick, with ρ stated as 0.99"] = {**traces["Jakes, quick"], "correlation": 0.99}
        for path in self._files:
            traces |= {f"{path.stem}, stride {n}": {"fading_trace": path, "trace_stride": n} for n in (1, 10)}
        cases = {name: ("mixed", options) for name, options in traces.items()}
        for scenario in ("uplink", "paper"):
            cases[f"shadowing, 11 dB, slow, on `{scenario}`"] = scenario, traces["shadowing, 11 dB, slow"]
        methods, rows = ("anticipate", "agent-v1", "agent"), {}
        for name, (scenario, options) in cases.items():
            logs = self._against_replan(methods, scenario, 800, **options)
            rows[name] = [_cell(logs, method) for method in methods]
        _print_table("fading", (f"`{method}`" for method in methods), rows)

    def weak_fading(self) -> None:
        methods, columns = ("exact", "anticipate", "agent"), {}
        trace = rician(np.random.default_rng(FRESH_SEED), 100)
        options = {"fading_trace": trace, "trace_unit": "linear"}
        columns["Rician, factor 100"] = self._against_replan(methods, "mixed", 800, **options)
        still = [
            each.replace(fading=np.ones((20, 10)), correlation=1)
            for each in mec_gym.sample_batch(800, "mixed", num_tasks=10, seed=FRESH_SEED)
        ]
        columns["constant, with ρ = 1"] = self._against_replan(methods, still, None)
        _print_by_method(columns)

    def settings(self) -> None:
        methods = ("anticipate", "agent-v1", "agent")
        columns = {
            f"ρ = {each}": self._against_replan(methods, "mixed", 1000, correlation=each)
            for each in (0, 0.9, 0.99)
        }
        columns["K = 20"] = self._against_replan(methods, "mixed", 300, num_tasks=20)
        _print_by_method(columns)

    def instances(self) -> None:
        """The files hold instances."""
        methods = ("johnson", "exact", "anticipate", "agent-v1", "agent")
        _print_by_method({path.stem: self._against_replan(methods, path, None) for path in self._files})

    def headline(self) -> None:
        methods = ("johnson", "rollout", "agent-v1", "agent")
        logs = self._against_replan((*methods, "hindsight"), "mixed", 1000)
        rows = {f"`{name}`": [_cell(logs, name, "hindsight")] for name in ("replan", *methods)}
        _print_table("method", ["gap to hindsight"], rows)
        _print_by_method({"mixed": logs}, [("agent", "rollout")])

    def decodings(self) -> None:
        sizes = {"mixed": 1000, "paper": 500}
        columns = {
            name: self._against_replan(("agent", _DECODED), name, each) for name, each in sizes.items()
        }
        _print_by_method(columns, [(_DECODED, "agent")])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=[name for name in vars(Results) if not name.startswith("_")])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    getattr(Results(arguments.files, arguments.jobs), arguments.part)()
