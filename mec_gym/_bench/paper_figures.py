"""The plots of ``mec-gym paper``."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from mec_gym._bench.statistics import Records, grouped
from mec_gym._reports.figures import line_style, new_figure, save_figure

_LABELS = {
    "exhaustive": "optimal (exhaustive search)",
    "johnson": "Algorithm 1",
    "optimal-split": "optimal (Lemma 1)",
    "equal-split": "equal split",
    "serial-optimal": "Baseline 2",
    "serial-equal": "Baseline 1",
    "random": "random order",
}
_ENERGIES = {"energy_j": "total energy (J)", "transmit_energy_j": "transmit energy (J)"}
_BY_SIZE, _BY_DEADLINE = "tasks K (T = 80 ms)", "deadline T in ms (K = 10)"


class _Plot(NamedTuple):
    file: str
    experiment: str
    title: str
    x_label: str
    panels: dict[str, str]


_SMALL = "optimal_against_algorithm_1"
_PLOTS = (
    _Plot("optimal_energy", _SMALL, "The optimum and Algorithm 1", _BY_SIZE, _ENERGIES),
    _Plot(
        "optimal_time", _SMALL, "The optimum and Algorithm 1", _BY_SIZE, {"runtime_s": "computation time (s)"}
    ),
    _Plot("negligible_against_k", "negligible_against_k", "Negligible execution", _BY_SIZE, _ENERGIES),
    _Plot("negligible_against_t", "negligible_against_t", "Negligible execution", _BY_DEADLINE, _ENERGIES),
    _Plot("full_against_k", "full_against_k", "Non-negligible execution", _BY_SIZE, _ENERGIES),
    _Plot("full_against_t", "full_against_t", "Non-negligible execution", _BY_DEADLINE, _ENERGIES),
    _Plot(
        "gap_against_load",
        "gap_against_load",
        "Where order matters",
        "server load Σ t_e / T (K = 10)",
        {"gap": "gap to the optimum (%)"},
    ),
)


def draw_figures(rows: Records, folder: Path) -> Iterator[Path]:
    experiments = grouped(rows, "experiment")
    for plot in _PLOTS:
        curves = grouped((row for row in experiments[plot.experiment,] if row["method"] in _LABELS), "method")
        figure = new_figure(1 + 4.4 * len(plot.panels), 3.7)
        panels = figure.subplots(1, len(plot.panels), squeeze=False)[0]
        for axes, (key, y_label) in zip(panels, plot.panels.items(), strict=True):
            for index, ((method,), points) in enumerate(curves.items()):
                values = [point[key] * (100 if key == "gap" else 1) for point in points]
                axes.plot(
                    [point["x"] for point in points], values, label=_LABELS[method], **line_style(index)
                )
            if key == "gap":
                axes.set_yscale("symlog", linthresh=0.1)
            else:
                axes.set_yscale("log")
                axes.locator_params(axis="x", integer=True)
            axes.set(xlabel=plot.x_label, ylabel=y_label)
            axes.grid(alpha=0.3)
        panels[0].legend(frameon=False)
        average = "mean" if "runtime_s" in plot.panels else "geometric mean"
        figure.suptitle(f"{plot.title}: {average} of {rows[0]['draws']} draws", size=11)
        save_figure(figure, folder / f"{plot.file}.png")
        yield folder / f"{plot.file}.png"
