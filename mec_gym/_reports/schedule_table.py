"""A schedule as plain text."""

import textwrap
from typing import Any, NamedTuple

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._model.schedule import Schedule, fading_met
from mec_gym._reports.lanes import decibels
from mec_gym._reports.text import aligned
from mec_gym._reports.timing import origin_of

_WIDTH = 100
_NAME_WIDTH = 17


class _Column(NamedTuple):
    heading: str
    values: Array  # by task
    style: str = ".4g"


def _moments(schedule: Schedule, heading: str, times_s: Array) -> _Column:
    """The delay track's times may be long after the first arrival, and still differ by little."""
    style = ".3f" if schedule.instance.track == "delay" else ".4g"
    return _Column(f"{heading} at ms", 1e3 * (times_s - origin_of(schedule.instance)), style)


def _stages(schedule: Schedule) -> list[list[_Column]]:
    """Return the columns, in groups that stay together."""
    instance, transfers = schedule.instance, []
    for side, fading in zip(("up", "down"), fading_met(schedule), strict=True):
        transfers.append(
            [
                _moments(schedule, side, getattr(schedule, f"{side}load_start_s")),
                *[_Column("fading dB", decibels(fading).round(1))] * (instance.fading is not None),
                _Column("for ms", 1e3 * getattr(schedule, f"{side}load_s")),
                _Column("Mbit/s", 1e-6 * getattr(schedule, f"{side}load_rate_bps")),
                _Column("W", getattr(schedule, f"{side}load_power_w")),
                _Column("J", getattr(schedule, f"{side}load_energy_j")),
            ]
        )
    execution = [
        _moments(schedule, "run", schedule.execute_start_s),
        _Column("for ms", 1e3 * schedule.execute_s),
    ]
    if instance.arrival_s is None or instance.due_s is None:
        return [transfers[0], execution, transfers[1]]
    result = [
        _moments(schedule, "due", instance.due_s),
        _Column("delay ms", 1e3 * schedule.delay_s),
        _Column("late ms", 1e3 * schedule.lateness_s),
    ]
    return [
        [_moments(schedule, "arrives", instance.arrival_s), *transfers[0]],
        execution,
        transfers[1],
        result,
    ]


def _table(schedule: Schedule, tasks: Array, columns: list[_Column]) -> list[str]:
    labels = {"task": [str(task) for task in tasks]}
    if schedule.instance.names:
        labels["name"] = [schedule.instance.names[task] for task in tasks]
    cells = ([format(value, each.style) for value in each.values[tasks].tolist()] for each in columns)
    headings = [*labels, *(each.heading for each in columns)]
    return [*aligned(headings, zip(*labels.values(), *cells, strict=True), len(labels)), ""]


def _tables(schedule: Schedule) -> list[str]:
    """Put as many stages side by side as fit the width."""
    lines: list[str] = []
    columns, *others = _stages(schedule)
    for stage in others:
        if len(_table(schedule, schedule.order, columns + stage)[0]) > _WIDTH:
            lines, columns = lines + _table(schedule, schedule.order, columns), []
        columns = columns + stage
    return lines + _table(schedule, schedule.order, columns)


def spaced(tasks: Array) -> str:
    return " ".join(map(str, tasks)) or "none"


def _energy_facts(schedule: Schedule) -> dict[str, str]:
    instance, facts, energies = schedule.instance, {}, {"transmit": schedule.transmit_energy_j}
    if instance.fading is not None:
        facts["download order"] = spaced(schedule.download_order)
    if instance.local_energy_j is not None:
        facts["local"] = spaced(schedule.local)
        energies = {"local": schedule.local_energy_j, **energies, "server": schedule.server_energy_j}
    for part, joules in {**energies, "total": schedule.energy_j}.items():
        facts[f"{part} energy"] = f"{joules:.6e} J"
    facts["makespan"] = f"{1e3 * schedule.makespan_s:.6g} ms"
    return {**facts, "deadline": f"{1e3 * instance.deadline_s:.6g} ms"}


def _delay_facts(schedule: Schedule) -> dict[str, str]:
    instance: Any = schedule.instance
    late, origin_s = np.count_nonzero(schedule.lateness_s), origin_of(instance)
    return {
        "mean delay": f"{1e3 * schedule.delay_s.mean():.6g} ms",
        "late tasks": f"{late:,} of {instance.num_tasks:,}",
        "makespan": f"{1e3 * (schedule.makespan_s - origin_s):.6g} ms",
        "transmit energy": f"{schedule.transmit_energy_j:.6e} J",
        "delay cost": f"{instance.delay_weight @ schedule.delay_s:.6e} J",
        "lateness cost": f"{instance.lateness_weight @ schedule.lateness_s:.6e} J",
        "cost": f"{schedule.cost_j:.6e} J",
    }


def fact_lines(facts: dict[str, str]) -> list[str]:
    return [
        textwrap.fill(
            text, _WIDTH, initial_indent=name.ljust(_NAME_WIDTH), subsequent_indent=" " * _NAME_WIDTH
        )
        for name, text in facts.items()
    ]


def schedule_table(schedule: Schedule) -> str:
    instance, lines = schedule.instance, []
    if len(schedule.order):
        lines += _tables(schedule)
    if instance.local_energy_j is not None and len(schedule.local):
        lines += _table(schedule, schedule.local, [_Column("J on its phone", instance.local_energy_j)])
    if origin_s := origin_of(instance):
        lines.append(f"Times count from the first arrival, at {origin_s!r} s.")
    lines.append(f"In the transmit energy, the downloads' J are weighted by beta = {instance.bs_weight:g}.")
    facts = _delay_facts(schedule) if instance.track == "delay" else _energy_facts(schedule)
    return "\n".join([*lines, *fact_lines({"order": spaced(schedule.order), **facts})])
