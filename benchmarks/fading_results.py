"""The tables of docs/results-fading.md: python -m benchmarks.fading_results PART [FILE ...] [--jobs N]"""

import argparse
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import mec_gym
from benchmarks.fading_channels import SEEN, UNSEEN, rician
from benchmarks.results import FRESH_SEED
from mec_gym._bench.digits import duration, number
from mec_gym._bench.statistics import grouped
from mec_gym._model.kernels.records import Array
from mec_gym._model.scenarios import SCENARIOS

Logs = dict[str, Array]  # by method: each instance's log energy

_AGENTS = ("agent", "agent-v1")


def _cell(logs: Logs, method: str, rival: str = "replan") -> str:
    """Give the paired geometric mean's excess, in percent and with its standard error."""
    count = min(len(logs[method]), len(logs[rival]))  # fewer draws are the first of more
    log_ratios = logs[method][:count] - logs[rival][:count]
    ratio = math.exp(log_ratios.mean())
    value, error = 100 * (ratio - 1), 100 * ratio * log_ratios.std(ddof=1) / math.sqrt(count)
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

    def _run(self, methods: Sequence[str], source: Any, count: int | None, **options: Any) -> Any:
        options = {"track": "fading", "seed": FRESH_SEED, "jobs": self._jobs, "reference": False, **options}
        return mec_gym.benchmark(methods, source, num_instances=count, baseline=methods[0], **options)

    @staticmethod
    def _logs(result: Any, key: str = "log_cost") -> Logs:
        by_method = grouped(result.records, "method")
        return {name: np.array([each[key] for each in own]) for (name,), own in by_method.items()}

    def _against_replan(self, methods: Sequence[str], source: Any, count: int | None, **options: Any) -> Logs:
        return self._logs(self._run(["replan", *methods], source, count, **options))

    def headline(self) -> None:
        result = self._run(["replan", "johnson", "rollout", *_AGENTS], "mixed", 2000, reference=True)
        gaps = {**self._logs(result, "log_ratio"), "hindsight": np.zeros(2000)}
        rows = {f"`{name}`": [_cell(gaps, name, "hindsight")] for name in list(gaps)[:-1]}
        _print_table("method", ["gap to hindsight"], rows)

    def scenarios(self) -> None:
        quick = ("johnson", "exact", "best-channel", "lookahead", "anticipate", *_AGENTS)
        columns = {
            name: {**self._against_replan(["rollout"], name, 500), **self._against_replan(quick, name, 5000)}
            for name in SCENARIOS
        }
        _print_by_method(columns, [("agent", "anticipate"), ("agent", "rollout"), _AGENTS])

    def settings(self) -> None:
        methods = ("anticipate", *_AGENTS)
        columns = {
            f"ρ = {each}": self._against_replan(methods, "mixed", 2000, correlation=each)
            for each in (0, 0.9, 0.99)
        }
        for size, count in ((5, 2000), (20, 1000), (50, 100)):
            columns[f"K = {size}"] = self._against_replan(methods, "mixed", count, num_tasks=size)
        _print_by_method(columns, [_AGENTS])

    def channels(self) -> None:
        """The files are measured traces."""
        traces: dict[str, dict[str, Any]] = {
            name: {"fading_trace": draw(np.random.default_rng(FRESH_SEED)), "trace_unit": "linear"}
            for name, draw in {**SEEN, **UNSEEN}.items()
        }
        traces["Jakes, slow, with ρ stated as 0"] = {**traces["Jakes, slow"], "correlation": 0}
        traces["Jakes, quick, with ρ stated as 0.99"] = {**traces["Jakes, quick"], "correlation": 0.99}
        for path in self._files:
            for stride in (1, 10):
                traces[f"{path.stem}, stride {stride}"] = {"fading_trace": path, "trace_stride": stride}
        methods, names, rows = ("anticipate", "agent-v1", "agent"), ("mixed", "uplink"), {}
        for channel, options in traces.items():
            both = [self._against_replan(methods, name, 1000, **options) for name in names]
            rows[channel] = [_cell(logs, method) for logs in both for method in methods]
        _print_table("fading", (f"{name}: `{method}`" for name in names for method in methods), rows)

    def weak_fading(self) -> None:
        methods, columns = ("exact", "anticipate", "agent"), {}
        for factor in (10, 100):
            trace = rician(np.random.default_rng(FRESH_SEED), factor)
            options = {"fading_trace": trace, "trace_unit": "linear"}
            columns[f"Rician, factor {factor}"] = self._against_replan(methods, "mixed", 2000, **options)
        still = [
            each.replace(fading=np.ones((20, 10)), correlation=1)
            for each in mec_gym.sample_batch(2000, "mixed", num_tasks=10, seed=FRESH_SEED)
        ]
        columns["constant, with ρ = 1"] = self._against_replan(methods, still, None)
        _print_by_method(columns)

    def instances(self) -> None:
        """The files hold instances."""
        methods = ("johnson", "exact", "anticipate", *_AGENTS)
        _print_by_method({path.stem: self._against_replan(methods, path, None) for path in self._files})

    def decodings(self) -> None:
        for name, count in (("mixed", 1000), ("paper", 1000)):
            result = self._run(["replan", "agent", "agent+sample64"], name, count)
            _print_by_method({name: self._logs(result)}, [("agent+sample64", "agent")])
            print({row["method"]: duration(row["mean_runtime_s"]) for row in result.summary})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=[name for name in vars(Results) if not name.startswith("_")])
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--jobs", type=int, default=1)
    arguments = parser.parse_args()
    getattr(Results(arguments.files, arguments.jobs), arguments.part)()
