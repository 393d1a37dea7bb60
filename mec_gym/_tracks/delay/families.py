"""The delay track's named scenarios, and random instances from them or from a table of tasks."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS, check_system
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import Array
from mec_gym._model.scenarios import Family, TaskTable
from mec_gym._tracks.delay.env_kernels.draws import FAMILY, GIVEN, draw_instances
from mec_gym._tracks.delay.kernels.records import DELAY_SYSTEM, DELAY_TASK
from mec_gym._tracks.delay.store import SETTINGS, DelayStore, delay_records
from mec_gym._tracks.delay.variant import FIELDS


class Scenario(NamedTuple):
    """With `per_task`, the time allowed is multiplied by K, and the delay weight is divided by it."""

    gap_s: float
    allowed_s: tuple[float, float]
    delay_weight: float
    per_task: bool
    shared_channel: bool


SCENARIOS = {
    "batch": Scenario(0.0, (0.005, 0.015), 0.1, per_task=True, shared_channel=True),
    "stream": Scenario(0.008, (0.015, 0.075), 0.01, per_task=False, shared_channel=False),
}
_NAMED_SYSTEM = {**SYSTEM_DEFAULTS, "cpu_hz": 3e10, "noise_w": 10 ** (-99 / 10) / 1000}
_NAMED_DEFAULTS = ("lateness_weight", "max_power_w", "bs_max_power_w")
_BY_TASK = GIVEN.names or ()


def at_rate(arrival_s: Array, rate_hz: float) -> Array:
    """Stretch arrivals, which must not all be equal, so that they begin at 0 and come at a mean rate."""
    return (arrival_s - arrival_s.min()) * ((len(arrival_s) - 1) / (rate_hz * np.ptp(arrival_s)))


class DelayFamily(Family):
    """`fields` are the delay fields that replace the scenario's own. Every draw is feasible."""

    store_type = DelayStore

    def __init__(
        self,
        scenario: str | TaskTable,
        sizes: tuple[int, int],
        system: Mapping[str, object],
        fields: Mapping[str, Any],
        arrival_rate_hz: float | None = None,
    ) -> None:
        self.most_tasks = sizes[1]
        self._record, self._system = np.zeros(1, FAMILY), np.zeros(1, DELAY_SYSTEM)
        self._record["least_tasks"], self._record["most_tasks"] = sizes
        self._settings, self._table = np.zeros((), SETTINGS), np.empty(0, DELAY_TASK)
        for name in (name for name, value in fields.items() if np.ndim(value)):
            if isinstance(scenario, TaskTable) or sizes[0] < sizes[1]:
                raise ValueError(
                    f"{name} must be one number where rows or sizes are drawn. For a value for each task, "
                    "give a table a column of that name, or a named scenario one num_tasks."
                )
        checked = {name: FIELDS[name].check(name, value, sizes[1]) for name, value in fields.items()}
        if isinstance(scenario, TaskTable):
            self._use_table(scenario, check_system(system), checked, arrival_rate_hz)
        else:
            named = SCENARIOS[check_choice("scenario", scenario, SCENARIOS)]
            checked = {**{name: FIELDS[name].default for name in _NAMED_DEFAULTS}, **checked}
            self._use_scenario(named, check_system(system), checked, arrival_rate_hz)
        self._given = np.empty(sizes[1], GIVEN)
        for name in _BY_TASK:
            self._given[name] = checked.get(name, np.nan)
        if not len(self._table):
            self.instances(np.zeros(1, np.int64))  # refuses tasks without a price on their time

    def _use_scenario(
        self, named: Scenario, system: Mapping[str, float], fields: Mapping[str, Any], rate_hz: float | None
    ) -> None:
        values = {**_NAMED_SYSTEM, "shared_channel": named.shared_channel, **system, **fields}
        for target in (self._system, self._settings):
            for name in values.keys() & set(target.dtype.names or ()):
                target[name] = values[name]
        record, has_deadline = self._record, "deadline_s" in system
        allowed_s = (system["deadline_s"],) * 2 if has_deadline else named.allowed_s
        record["least_allowed_s"], record["most_allowed_s"] = allowed_s
        record["allowed_per_task"] = named.per_task and not has_deadline
        record["delay_weight"], record["weight_per_task"] = named.delay_weight, named.per_task
        record["gap_s"] = named.gap_s if rate_hz is None else 1 / rate_hz
        self._settings["due_follows"] = has_deadline and "due_s" not in fields

    def _use_table(
        self, table: TaskTable, system: Mapping[str, float], fields: Mapping[str, Any], rate_hz: float | None
    ) -> None:
        timing = {"arrival_s": 0.0, **fields, **table.timing}
        timing.update({name: value for name, value in fields.items() if name != "arrival_s"})
        arguments: dict[str, Any] = {name: table.tasks[name] for name in TASK_FIELDS}
        whole = Instance(**{**arguments, **table.system, **system, **timing})
        self._system, rows = delay_records(whole)
        has_arrivals, due_follows = np.ptp(rows["arrival_s"]) > 0, "due_s" not in timing
        rows["due_s"] = whole.deadline_s if due_follows else rows["due_s"] - rows["arrival_s"]
        if not has_arrivals:
            self._record["gap_s"] = 0 if rate_hz is None else 1 / rate_hz
        elif rate_hz is not None:
            rows["arrival_s"] = at_rate(rows["arrival_s"], rate_hz)
        by_arrival = np.argsort(rows["arrival_s"], kind="stable")
        self._table = rows[by_arrival]
        self._extra = {name: np.asarray(column)[by_arrival] for name, column in table.extra.items()}
        self._record["consecutive"], self._record["rayleigh"] = has_arrivals, table.rayleigh
        self._settings[()] = whole.deadline_s, whole.capacitance, due_follows

    def draw_into(self, keys: Array, slots: Array, store: Any) -> None:
        keys, slots = np.ascontiguousarray(keys, np.int64), np.ascontiguousarray(slots, np.int64)
        store.forget_given(slots)
        store.settings[slots], store.table_extra = self._settings, self._extra
        drawn = store.systems, store.tasks, store.table_rows
        draw_instances(self._record, self._system, self._table, self._given, keys, slots, *drawn)
