"""The table and curves of a user's first attempts, from a finished sweep.

mec-gym sweep benchmarks/recipes/first-*.toml --out runs/first --jobs 2
python -m benchmarks.first_attempts runs/first
"""

import csv
import sys
from pathlib import Path

import numpy as np

import mec_gym
from benchmarks.results import FRESH_SEED, cell
from mec_gym._reports.figures import line_style, new_figure, save_figure

FIGURE = Path(__file__).parent.parent / "docs" / "images" / "learning_curves.png"
LABELS = {
    "first-mlp-unmasked": "PPO, stock MLP",
    "first-mlp-masked": "MaskablePPO, stock MLP",
    "first-set-raw": "MaskablePPO, set policy, raw",
    "first-set-guided": "MaskablePPO, set policy, guided",
}


def read_log(run: Path) -> list[tuple[float, ...]]:
    with (run / "validation.csv").open() as file:
        return [
            (float(row["steps"]), 100 * float(row["gap"]), float(row["seconds"]))
            for row in csv.DictReader(file)
        ]


def main(folder: Path) -> None:
    methods = {label: folder / name for name, label in LABELS.items()}
    result = mec_gym.benchmark(methods, "mixed", num_instances=10_000, seed=FRESH_SEED)
    figure = new_figure(7.5, 4.4)
    axes = figure.add_subplot()
    minutes = {}
    for index, (name, label) in enumerate(LABELS.items()):
        steps, gaps, seconds = np.array(
            [read_log(run) for run in sorted((folder / name).iterdir())]
        ).transpose(2, 0, 1)
        minutes[label] = f"{seconds[:, -1].mean() / 60:.1f} min"
        axes.plot(steps[0], np.median(gaps, axis=0), label=label, **line_style(index))
        axes.fill_between(
            steps[0],
            gaps.min(axis=0),
            gaps.max(axis=0),
            color=line_style(index)["color"],
            alpha=0.2,
            linewidth=0,
        )
    axes.set_yscale("symlog", linthresh=0.1)
    axes.set(
        xlabel="env steps",
        ylabel="validation gap (%)",
        title="mixed, K = 10: median and range of three seeds",
        ylim=(0, None),
    )
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    save_figure(figure, FIGURE)

    print("| attempt | gap | by seed | optimal | training |\n|:--|--:|--:|--:|--:|")
    for row in result.summary:
        by_seed = ", ".join(f"{100 * gap:.2g}" for gap in row["gap_by_run"])
        cells = [
            row["method"],
            cell(row, "gap"),
            by_seed,
            f"{row['share_optimal']:.0%}",
            minutes[row["method"]],
        ]
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
