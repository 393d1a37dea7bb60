"""What a benchmark shows of the dispatch track: the figures that this field reports."""

import numpy as np

from mec_gym._tracks.dispatch.placement import Placement
from mec_gym._tracks.measures import Measures, Metric


def _mean_delay_s(placement: Placement) -> float:
    return placement.delay_s.mean()


def _p95_delay_s(placement: Placement) -> float:
    return float(np.percentile(placement.delay_s, 95))


def _dropped_share(placement: Placement) -> float:
    return float(placement.dropped.mean())


def _task_energy_j(placement: Placement) -> float:
    return placement.energy_j / len(placement.places)


MEASURES = Measures(
    per_task=True,
    cost_heading="cost of a task",
    metrics=(
        Metric("mean_delay_s", "mean delay (s)", _mean_delay_s),
        Metric("p95_delay_s", "p95 delay (s)", _p95_delay_s),
        Metric("dropped_share", "dropped", _dropped_share, is_share=True),
        Metric("task_energy_j", "energy (J)", _task_energy_j),
    ),
    paper_columns=("cost", "mean_delay_s", "p95_delay_s", "dropped_share", "task_energy_j"),
    axis_names={
        "arrival_rate": "arrival rate (tasks/s)",
        "num_phones": "number of phones",
        "num_servers": "number of servers",
        "max_delay_s": "time allowed (s)",
    },
    trade_offs={"delay_weight": ("mean_delay_s", "task_energy_j")},
)
