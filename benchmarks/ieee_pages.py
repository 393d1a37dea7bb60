"""Compile tables and figures of every kind in a two-column IEEEtran paper: python -m benchmarks.ieee_pages

It fails on a LaTeX error, an overfull box, a float too large for its page, or a Type 3 font. The pages stay
in runs/ieee-pages, as a PDF and as pictures in colour and in grey. Further words choose kinds by name.
On Debian it needs texlive-publishers, texlive-fonts-recommended and poppler-utils.
"""

import itertools
import re
import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from mec_gym import BenchmarkResult, Instance, benchmark, sample_instance
from mec_gym._tracks.registry import TRACKS

ROOT = Path(__file__).parent.parent
FOLDER = ROOT / "runs" / "ieee-pages"
_FAULT = re.compile(r"^(?:!|Overfull|Missing character|.*Float too large|.*multiply.defined).*", re.MULTILINE)
_NOISE = np.random.default_rng(0)
_ODD_NAMES = (
    r"_a%b&c#d$e{f}g~h^i\j<k>l|m",
    "[ours] v2",
    "*best* --fast",
    "ε-greedy, Λ = 2, Αλφά",
    "née Łukasz Dvořák, Wałęsa, Việt",
    "贪心算法",
    "runs/2026-01-05/ppo_set_policy_lr0.0003_seed7/checkpoints/best_model.zip",
    "WIDE" * 10,
)


def _in_order(instance: Instance) -> np.ndarray:
    return np.arange(instance.num_tasks)


def _shuffled(seed: int, instance: Instance) -> np.ndarray:
    return np.random.default_rng(seed).permutation(instance.num_tasks)


def _fails_on_large_tasks(instance: Instance) -> np.ndarray:
    if instance.num_tasks > 4:
        raise RuntimeError("out of memory")
    return _in_order(instance)


def _waiting(instance: Instance, order: np.ndarray) -> float:
    return float(np.cumsum(instance.execute_s[order]).sum())


def _noisy(instance: Instance, order: np.ndarray) -> float:
    return _waiting(instance, order) * _NOISE.uniform(1, 1.1)


def _draw(rng: np.random.Generator, num_tasks: int, load: float = 0.5, scenario: str = "mixed") -> Instance:
    drawn = sample_instance(scenario, num_tasks=num_tasks, seed=int(rng.integers(2**31)))
    return drawn.replace(cpu_hz=drawn.cycles.sum() / (load * drawn.deadline_s))


def _kinds() -> dict[str, Callable[[], BenchmarkResult]]:
    small = partial(benchmark, num_tasks=6, num_instances=60)
    curve = partial(benchmark, num_instances=40)
    rules, failing = ["johnson", "neh", "random"], {"johnson": "johnson", "mine": _fails_on_large_tasks}
    online, quick = ["selfish", "greedy", "priced"], {"reference": False, "num_tasks": 100}
    many = {f"shuffle {seed}": partial(_shuffled, seed) for seed in range(18)}
    odd = {name: partial(_shuffled, seed) for seed, name in enumerate(_ODD_NAMES)}
    stored = sorted((ROOT / "tests" / "released").rglob("results.json"))
    return {
        "main": partial(benchmark, ["agent", "johnson", "exact"], "mixed-10"),
        "future": partial(benchmark, ["replan", "johnson", "hindsight"], track="fading", num_instances=30),
        **{f"track-{name}": partial(benchmark, track=name, num_instances=8) for name in TRACKS},
        "noisy": partial(benchmark, rules[::2], "mixed", cost=_noisy, num_tasks=4, num_instances=5),
        "own-cost": partial(
            small, ["johnson", "local-search", "random"], "mixed", cost=_waiting, num_instances=8
        ),
        "sets": partial(small, rules, ["mixed", "busy", "paper"]),
        "seeds": partial(small, {"ours": list(many.values())[:3], "johnson": "johnson"}, "mixed"),
        "no-reference": partial(small, rules, "mixed", reference=False),
        "failures": partial(small, {**failing, "serial": "serial-equal"}, "busy"),
        "cut-off": partial(
            benchmark, ["johnson", "exact"], "mixed", num_tasks=40, num_instances=3, time_limit_s=1e-4
        ),
        "many": partial(small, many, "mixed"),
        "names": partial(small, odd, {_ODD_NAMES[0]: "mixed"}),
        "names-sets": partial(small, odd, dict.fromkeys(_ODD_NAMES[-3:], "mixed"), num_instances=5),
        "curve-tasks": partial(curve, rules, "mixed", vary={"num_tasks": [4, 5, 6, 7, 8]}),
        "curve-speed": partial(small, rules, "mixed", vary={"cpu_hz": [1e9, 2e9, 1e11]}),
        "curve-words": partial(small, rules, _draw, vary={"scenario": ["paper", "mixed", "proportional"]}),
        "curve-keyword": partial(small, rules, _draw, vary={"load": [0.3, 0.6, 0.9]}),
        "curve-scale": partial(small, rules, "mixed", vary={"task_scale": [0.25, 0.5, 1]}),
        "curve-dispatch": partial(curve, online, "cells", vary={"arrival_rate": [30, 60, 90, 120]}, **quick),
        "curve-servers": partial(curve, online, "cells", vary={"num_servers": [1, 2, 4, 8]}, **quick),
        "curve-sources": partial(curve, rules[::2], ["mixed", "busy"], vary={"num_tasks": [4, 6, 8]}),
        "curve-failures": partial(curve, failing, "mixed", vary={"num_tasks": [3, 4, 5]}),
        "curve-names": partial(curve, odd, "mixed", vary={"num_tasks": [4, 6, 8]}),
        **{"-".join(path.parts[-4:-1]): partial(BenchmarkResult.load, path) for path in stored},
    }


def _floats(name: str, result: BenchmarkResult) -> str:
    """Save figures as a user does, and include them at their own size."""
    result.plot().figure.figure.savefig(FOLDER / f"{name}.pdf")
    figure = rf"\begin{{figure}}[!t]\includegraphics{{{name}.pdf}}\caption{{{name}}}\end{{figure}}"
    return f"{result.to_latex(label=f'tab:{name}')}{figure}\n"


def _choices(result: BenchmarkResult) -> str:
    """Return a user's own columns, caption and axes, and the printed tables."""
    own = Figure((3.48, 2.2), layout="constrained")
    result.plot(own.add_subplot(), column="ratio")
    own.savefig(FOLDER / "own-axes.pdf")
    result.save(FOLDER / "report")
    options: dict[str, Any] = {"label": "tab:own", "caption": r"At $K_{\max}=8$, 50% of my_set & \emph{more}"}
    return (
        result.to_latex(["gap", "median", "worst", "ratio", "wins", "cost", "time"], **options)
        + r"\begin{figure}[!t]\includegraphics{own-axes.pdf}\end{figure}\input{report/table.tex}"
    )


def _run(*command: str) -> str:
    return subprocess.run(command, cwd=FOLDER, capture_output=True, text=True, errors="replace").stdout


def main(words: list[str]) -> list[str]:
    """Write the pages, and return their faults."""
    shutil.rmtree(FOLDER, ignore_errors=True)
    FOLDER.mkdir(parents=True)
    warnings.filterwarnings("ignore", "The cost _noisy")
    warnings.filterwarnings("ignore", "Glyph .* missing")  # matplotlib's own font has no Chinese
    chosen = {name: run for name, run in _kinds().items() if any(word in name for word in words or [""])}
    results = {name: run() for name, run in chosen.items()}
    parts = list(itertools.starmap(_floats, results.items()))
    parts += [r"\clearpage", _choices(results["sets"])] if "sets" in results else []
    start = (
        r"\documentclass[journal]{IEEEtran}\usepackage{booktabs,graphicx}\extrafloats{200}\begin{document}"
    )
    body = "\n".join(parts)
    (FOLDER / "pages.tex").write_text(f"{start}\n{body}\n\\end{{document}}\n", encoding="utf-8")
    for _ in range(2):  # the second run reads the labels
        _run("pdflatex", "-interaction=nonstopmode", "pages.tex")
    log = (FOLDER / "pages.log").read_text(errors="replace")
    _run("pdftoppm", "-r", "110", "-png", "pages.pdf", "colour")
    _run("pdftoppm", "-r", "110", "-png", "-gray", "pages.pdf", "grey")
    fonts = [font for font in _run("pdffonts", "pages.pdf").splitlines() if "Type 3" in font]
    print(f"{len(results)} kinds are in {FOLDER / 'pages.pdf'}.")
    return [*_FAULT.findall(log), *fonts]


if __name__ == "__main__":
    if missing := [name for name in ("pdflatex", "pdffonts", "pdftoppm") if not shutil.which(name)]:
        sys.exit(f"{missing[0]} is missing.\n\n{__doc__}")
    sys.exit("\n".join(main(sys.argv[1:])) or None)
