"""The delay track's instances."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

import numpy as np

from mec_gym._keywords import DelayFields
from mec_gym._model.fields import check_parameter
from mec_gym._model.instance import Instance, check_track
from mec_gym._model.problem import arguments_of
from mec_gym._model.scenarios import Family, TaskTable
from mec_gym._tracks.delay.families import SCENARIOS, DelayFamily, at_rate
from mec_gym._tracks.delay.variant import FIELDS
from mec_gym._tracks.delay.wide import wide_instance
from mec_gym._tracks.sequencing import InstanceScenarios

_FLAGS = {
    name: (
        bool if field.shape == "flag" else float,
        f"{field.help} In {field.unit}." if field.unit else field.help,
    )
    for name, field in FIELDS.items()
}
_FLAGS["arrival_rate_hz"] = (
    float,
    "Tasks a second, to which arrivals are stretched or at which they are drawn.",
)


class DelayScenarios(InstanceScenarios):
    """The delay fields replace those of whatever is drawn or given.

    `arrival_rate_hz` stretches arrivals to that many tasks a second, or draws a Poisson process where all
    tasks arrive at once. Each task keeps the time from its arrival to its due time.
    """

    track = "delay"
    names = tuple(SCENARIOS)
    default = "stream"
    generators = {"wide": wide_instance}  # noqa: RUF012
    option_names, flags = tuple(_FLAGS), _FLAGS

    def __init__(self, arrival_rate_hz: float | None = None, **fields: Unpack[DelayFields]) -> None:
        self._fields: dict[str, Any] = {name: value for name, value in fields.items() if value is not None}
        for name, value in self._fields.items():
            is_column = hasattr(value, "__len__") and getattr(value, "shape", None) != ()
            FIELDS[name].check(name, value, len(value) if is_column else 1)
        self._rate_hz = None
        if arrival_rate_hz is not None:
            self._rate_hz = check_parameter("arrival_rate_hz", arrival_rate_hz)
            if "arrival_s" in self._fields:
                raise ValueError("The arrivals are given twice. Keep either arrival_s or arrival_rate_hz.")

    def family(
        self, scenario: str | TaskTable, sizes: tuple[int, int], system: Mapping[str, object]
    ) -> Family:
        return DelayFamily(scenario, sizes, system, self._fields, self._rate_hz)

    def adopt(self, instance: Instance, draw_key: Callable[[], int]) -> Instance:
        if instance.track == "order":
            changes = {"arrival_s": 0.0, **self._fields}
        else:
            check_track(instance, self.track, "This env")
            changes = self._fields
        if self._rate_hz is not None:
            changes = {**_arrivals_at(self._rate_hz, instance, draw_key), **self._fields}
        return instance.replace(**changes) if changes else instance


def _arrivals_at(rate_hz: float, instance: Instance, draw_key: Callable[[], int]) -> dict[str, Any]:
    """Return an instance's new arrivals, and its due times unless they follow by themselves."""
    old_s = np.zeros(instance.num_tasks) if instance.arrival_s is None else instance.arrival_s
    if np.ptp(old_s) > 0:
        arrival_s = at_rate(old_s, rate_hz)
    else:
        gaps_s = np.random.default_rng(draw_key()).exponential(1 / rate_hz, instance.num_tasks - 1)
        arrival_s = np.append(0, np.cumsum(gaps_s))
    if (due_s := arguments_of(instance).get("due_s")) is None:
        return {"arrival_s": arrival_s}
    return {"arrival_s": arrival_s, "due_s": arrival_s + (due_s - old_s)}
