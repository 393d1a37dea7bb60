"""The figures of docs/results.md: python -m benchmarks.delay_results PART... [--data FOLDER]"""

import argparse
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import mec_agents
import mec_gym
from benchmarks.delay_generators import HELD_OUT
from mec_gym import Instance
from mec_gym._bench.digits import number
from mec_gym._model.kernels.records import Array
from mec_gym._reports.figures import COLOURS, new_figure, save_figure
from mec_gym._tracks.delay.env_kernels.observations import GUIDED_COLUMNS

FRESH_SEED = 1221  # no choice of ours was made on its draws
SCENARIOS = ("batch", "stream")
RULES = ("first-come", "earliest-due", "shortest-first")
PLOT = Path(__file__).parents[1] / "docs" / "images" / "delay-gap-time.png"

_OUTLOOK = [place for place, name in enumerate(GUIDED_COLUMNS) if "_by_" in name]
_DECODINGS: dict[str, dict[str, Any]] = {
    "agent": {},
    "agent+sample16": {"samples": 16},
    "agent+beam16": {"beam": 16},
    "agent+polish": {"polish": True},
}
_RADIO: dict[str, Any] = {"delay_weight": 0.01, "shared_channel": False}
_AZURE = {
    "columns": {"ContextTokens": "32*upload_bits", "GeneratedTokens": "32*download_bits"},
    "fill": {"cycles_per_bit": 3125, "channel_gain": "rayleigh:1e-6"},
    **{"bandwidth_hz": 1e5, "cpu_hz": 1e9, "deadline_s": 1.0, **_RADIO},
}
_RAYCLOUDSIM = {
    "columns": {"TaskSize": "upload_Mbit", "GenerationTime": "arrival_s", "DDL": "relative_deadline_s"},
    "fill": {"download_bits": 0, "channel_gain": "rayleigh:1e-6"},
    **{"cpu_hz": 3e10, **_RADIO},
}
TABLES: dict[str, tuple[str, dict[str, Any]]] = {
    "Azure, code": ("AzureLLMInferenceTrace_code.csv", _AZURE),
    "Azure, conversation": ("AzureLLMInferenceTrace_conv.csv", _AZURE),
    "RayCloudSim": ("raycloudsim_topo4mec_25N50E_testset.csv", _RAYCLOUDSIM),
}


def least_outlook(observation: Array, info: Mapping[str, Any]) -> int:
    """No learning: take the task for which the six columns of the outlook are least on average."""
    return int(np.where(info["action_mask"], observation[:, _OUTLOOK].mean(1), np.inf).argmin())


def _method(name: str) -> Any:
    if name in _DECODINGS:
        return mec_agents.load(track="delay", **_DECODINGS[name])
    if name == "least_outlook":
        return least_outlook
    return mec_agents.load(name) if Path(name).is_dir() else name


def _solve_all(name: str, instances: Sequence[Instance]) -> tuple[Array, float]:
    """Return the log costs, and the mean processor seconds of one call after a first that loads kernels."""
    method = _method(name)
    mec_gym.solve(instances[0], method, seed=0)
    started = time.process_time()
    costs = [mec_gym.solve(each, method, seed=seed).cost for seed, each in enumerate(instances)]
    return np.log(costs), (time.process_time() - started) / len(instances)


def _percent(log_ratios: Array) -> tuple[float, float]:
    """Return the geometric mean's excess in percent, and its standard error."""
    ratio = np.exp(log_ratios.mean())
    return 100 * (ratio - 1), 100 * ratio * log_ratios.std(ddof=1) / np.sqrt(len(log_ratios))


def _cell(log_ratios: Array) -> str:
    value, error = _percent(log_ratios)
    return f"{number(value, error)} ± {number(error, error)}".replace("-", "−") if error > 1e-4 else "0"


def _print_table(columns: Mapping[str, Mapping[str, Array]]) -> None:
    print(f"\n| | {' | '.join(columns)} |\n|:--|{'--:|' * len(columns)}")
    for name in next(iter(columns.values())):
        print(f"| `{name}` | {' | '.join(_cell(column[name]) for column in columns.values())} |", flush=True)


def _above_best(names: Sequence[str], instances: Sequence[Instance], *known: Array) -> dict[str, Array]:
    logs = {name: _solve_all(name, instances)[0] for name in names}
    best = np.min([*known, *logs.values()], axis=0)
    return {name: values - best for name, values in logs.items()}


def _on_suites(names: Sequence[str]) -> None:
    suites = {
        f"`{scenario}` {size}": mec_gym.load_suite(f"delay-{scenario}-{size}")
        for scenario in SCENARIOS
        for size in (10, 20, 50)
    }
    _print_table(
        {label: _above_best(names, each.instances, np.log(each.best_cost)) for label, each in suites.items()}
    )


def _fresh(count: int, scenario: Any, size: int, **options: Any) -> list[Instance]:
    return list(mec_gym.sample_batch(count, scenario, size, FRESH_SEED, track="delay", **options))


def headline(arguments: argparse.Namespace) -> None:
    names = ("johnson", *RULES, "neh", "rough-search", "agent", "exact")
    _print_table({f"`{each}`": _above_best(names, _fresh(500, each, 10)) for each in SCENARIOS})


def suites(arguments: argparse.Namespace) -> None:
    """With --run, that run's folder gets a row too."""
    own = [arguments.run] if arguments.run else []
    _on_suites((*RULES, "least_outlook", *own, "agent", "agent+sample16", "rough-search"))


def held_out(arguments: argparse.Namespace) -> None:
    sets = {f"`{each.__name__}`": _fresh(100, each, 20) for each in HELD_OUT}
    sets.update({"`wide`": _fresh(200, "wide", 20), "`stream`, K = 200": _fresh(12, "stream", 200)})
    _print_beside_rough_search(sets, (*RULES[:2], "agent", "agent+sample16"))


def _print_beside_rough_search(sets: Mapping[str, Sequence[Instance]], names: Sequence[str]) -> None:
    print(f"\n| | {' | '.join(f'`{name}`' for name in names)} |\n|:--|{'--:|' * len(names)}")
    for label, instances in sets.items():
        rough = _solve_all("rough-search", instances)[0]
        cells = (_cell(_solve_all(name, instances)[0] - rough) for name in names)
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def tables(arguments: argparse.Namespace) -> None:
    if arguments.data is None:
        raise SystemExit("Give the folder of the three tables with --data.")
    sets = {
        f"{label}, K = {size}": _fresh(count, arguments.data / file, size, **options)
        for label, (file, options) in TABLES.items()
        for size, count in ((10, 100), (50, 30))
    }
    _print_beside_rough_search(sets, (*RULES, "agent", "agent+sample16"))


def plot(arguments: argparse.Namespace, size: int = 20, count: int = 40) -> None:
    """A colour for the rules, the agent's decodings and the searches, and a marker for each of them."""
    families = (
        ("johnson", "random", *RULES, "least_outlook"),
        tuple(_DECODINGS),
        ("neh", "rough-search", "local-search", "exact"),
    )
    styles = {
        name: {"fmt": marker, "color": colour, "label": name, "markerfacecolor": "none"}
        for names, colour in zip(families, COLOURS, strict=False)
        for name, marker in zip(names, "os^Dv*", strict=False)
    }
    figure = new_figure(10, 4.4)
    for scenario, axes in zip(SCENARIOS, figure.subplots(1, 2, sharex=True, sharey=True), strict=True):
        suite = mec_gym.load_suite(f"delay-{scenario}-{size}")
        found = {name: _solve_all(name, suite.instances[:count]) for name in styles}
        best = np.min([np.log(suite.best_cost[:count]), *(logs for logs, _ in found.values())], axis=0)
        for name, (logs, seconds) in found.items():
            print(f"{scenario}: {name}, {_cell(logs - best)}% in {1e3 * seconds:.3g} ms", flush=True)
            axes.errorbar(1e3 * seconds, *_percent(logs - best), **styles[name])
        axes.set(title=f"{scenario}, K = {size}", xlabel="processor time of one call (ms)", xscale="log")
        axes.set_yscale("symlog", linthresh=0.1, linscale=0.5)
        axes.grid(alpha=0.3)
    figure.axes[0].set(ylabel="gap to the best known order (%)", ylim=(-0.04, 5000))
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    save_figure(figure, PLOT)


if __name__ == "__main__":
    PARTS = {part.__name__: part for part in (headline, suites, plot, held_out, tables)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", choices=PARTS, nargs="+")
    parser.add_argument("--data", type=Path)
    parser.add_argument("--run")
    given = parser.parse_args()
    for name in given.parts:
        PARTS[name](given)
