"""Where the dispatch track's workloads come from: a named scenario, a table, or the user's own."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mec_gym._checks import check_choice, check_integer
from mec_gym._model.instance import check_track
from mec_gym._model.kernels.records import Array
from mec_gym._model.scenarios import Distribution
from mec_gym._tracks.dispatch.draws import Draws
from mec_gym._tracks.dispatch.families import cells, slotted
from mec_gym._tracks.dispatch.fields import MOST_LINKS, MOST_TASKS
from mec_gym._tracks.dispatch.options import FLAGS, at_rate, in_whole_slots, split_options, with_speeds
from mec_gym._tracks.dispatch.table import TABLE
from mec_gym._tracks.dispatch.wide import wide
from mec_gym._tracks.dispatch.workload import Workload, decision_order, some_tasks
from mec_gym._tracks.scenarios import Scenarios
from mec_gym._tracks.table_form import TaskRows

_NAMED = {"cells": cells, "slotted": slotted, "wide": wide}


class _Workloads(Distribution):
    def __init__(self, draw: Callable[[Draws, int], Workload], counts: tuple[int, int]) -> None:
        self._draw, (self._least_tasks, self.most_tasks) = draw, counts

    def instances(self, keys: Array) -> list[Workload]:
        all_draws = map(Draws, keys.tolist())
        return [self._draw(draws, draws.whole(self._least_tasks, self.most_tasks)) for draws in all_draws]


def _window(whole: Workload, by_arrival: Array, draws: Draws, count: int) -> Workload:
    """Draw consecutive tasks. A table that is too short is played again after a mean gap."""
    total, arrival_s = whole.num_tasks, whole.arrival_s
    laps, positions = np.divmod(draws.whole(0, max(total - count, 0)) + np.arange(count), total)
    period_s = in_whole_slots(np.ptp(arrival_s) * total / max(total - 1, 1), whole.slot_s)
    rows = by_arrival[positions]
    return some_tasks(whole, rows, arrival_s=arrival_s[rows] + laps * period_s)


class DispatchScenarios(Scenarios):
    """The keywords apply to a scenario's workloads. One that is handed to `reset` is played as it is."""

    track = "dispatch"
    names = tuple(_NAMED)
    default = "cells"
    option_names = tuple(FLAGS)
    flags = FLAGS
    most_tasks = MOST_TASKS

    def __init__(self, **options: Any) -> None:
        self._sizes, self._fields = split_options(options)
        self.num_actions = self._sizes.num_servers and self._sizes.num_servers + 1

    @classmethod
    def default_tasks(cls, scenario: str | None = None) -> int:
        return 1500 if scenario == "slotted" else 200

    def family(
        self, scenario: str | TaskRows, sizes: tuple[int, int], system: Mapping[str, object]
    ) -> Distribution:
        if isinstance(scenario, TaskRows):
            whole = TABLE.make(scenario)
            return _Workloads(functools.partial(_window, whole, decision_order(whole)), sizes)
        links = max(sizes[1], self._sizes.num_phones or 1) * (self._sizes.num_servers or 1)
        check_integer("num_servers × the tasks or phones", links, least=1, most=MOST_LINKS)
        draw = functools.partial(self._drawn, check_choice("scenario", scenario, _NAMED))
        draw(Draws(0), 1)  # keywords that do not fit are refused here, and not in some episode
        return _Workloads(draw, sizes)

    def _drawn(self, scenario: str, draws: Draws, count: int) -> Workload:
        fields = _NAMED[scenario](draws, count, self._sizes)
        fields.update(with_speeds(self._fields, len(fields["phone_hz"]), len(fields["server_hz"])))
        if "slot_s" in self._fields:
            fields["arrival_s"] = in_whole_slots(fields["arrival_s"], fields["slot_s"])
        return Workload(**fields)

    def adopt_at_reset(self, instance: Any, draw_key: Callable[[], int]) -> Workload:
        return check_track(instance, self.track, "This env")

    def adopt(self, instance: Any, draw_key: Callable[[], int]) -> Workload:
        """Apply the keywords to a workload of the user's own. It may have fewer than `num_servers`."""
        workload = self.adopt_at_reset(instance, draw_key)
        if self._sizes.num_phones not in (None, workload.num_phones):
            raise ValueError(
                f"num_phones is {self._sizes.num_phones}, but the workload has {workload.num_phones} "
                "phone(s) of its own. Leave num_phones out, or let your own function take it."
            )
        changes = with_speeds(self._fields, workload.num_phones, workload.num_servers)
        if self._sizes.arrival_rate is not None:
            slot_s = changes.get("slot_s", workload.slot_s)
            changes["arrival_s"] = at_rate(workload.arrival_s, self._sizes.arrival_rate, slot_s)
        return workload.replace(**changes) if changes else workload

    @classmethod
    def scaled(cls, problem: Workload, factor: float) -> Workload:
        sizes = ("upload_bits", "cycles", "download_bits")
        return problem.replace(**{name: getattr(problem, name) * factor for name in sizes})
