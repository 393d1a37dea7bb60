"""The delay track's columns, and whether a deadline counts from the arrival."""

import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.scenarios import TaskTable
from mec_gym._tracks import instance_table as shared
from mec_gym._tracks.delay.variant import FIELDS
from mec_gym._tracks.table_form import ARRIVAL, Rank, TableField, TaskColumn, TaskRows, Values, checked_as

_POWER = "(?:tx|transmit|transmission)?power"
_POWER_LIMIT = f"(?:max|maximum|peak){_POWER}|{_POWER}(?:limit|max|cap)|pmax"
_RELATIVE = "relative_deadline_s"
_TIMING = (
    "arrival (ms),due (ms),delay weight (J/s),lateness weight (J/s),max power (dBm)",
    "0,40,0.01,0.2,23",
    "2,20,0.02,0.5,23",
    "6,60,0.01,0.2,20",
    "9,55,0.02,0.5,23",
    "20,80,0.005,0.1,20",
    "24,70,0.01,0.2,23",
)
_SYSTEM = (
    "server CPU (GHz),bandwidth (MHz),noise (dBm),BS max power (W),shared channel",
    "1.7,10,-60,1,false",
    *[",,,,"] * 5,
)


def _with_its_rules(name: str, field: TableField) -> TableField:
    """Give a column the default and the check that the instance's field has."""
    own = FIELDS[name]

    def fault(value: float) -> str | None:
        try:
            own.check(name, bool(value) if own.shape == "flag" and value in (0, 1) else value, 1)
        except ValueError as error:
            return f"is not legal: {error}"
        return None

    return field._replace(default=None if callable(own.default) else own.default, fault=fault)


_OWN = {
    "arrival_s": ARRIVAL,
    "due_s": TableField(
        "clock",
        "task or all",
        words={Rank.USUAL: "(?:task|job)?due(?:time|date|at|by)?|abs(?:olute)?deadline"},
        hint="Write inf for a task that has no due time.",
    ),
    "delay_weight": TableField(
        "J/s",
        "task or all",
        words={Rank.USUAL: "(?:task|job)?(?:priority|weight)|(?:priority|latency)weight"},
        signs=("priority|weight|urgen|importance", r"\bbs\b|server|station"),
        is_common=True,
    ),
    "lateness_weight": TableField(
        "J/s", "task or all", words={Rank.USUAL: "(?:lateness|tardiness)(?:weight|penalty)"}
    ),
    "max_power_w": TableField(
        "W",
        "task or all",
        words={Rank.USUAL: f"(?:{shared.PHONE})?(?:{_POWER_LIMIT})"},
        signs=(
            r"power|\bp ?max\b|(\btx\b|transmit|max|limit).*\b(dbm|mw)$",
            r"\bbs\b|server|station|noise|gain|comput",
        ),
    ),
    "bs_max_power_w": TableField(
        "W",
        "all",
        words={Rank.USUAL: f"{shared.SERVER}(?:{_POWER_LIMIT})"},
        signs=(r"(?=.*(\bbs\b|station))(?=.*power)", "^$"),
    ),
    "shared_channel": TableField("flag", "all"),
}
_COLUMNS = {
    **shared.FIELDS,
    "deadline_s": shared.FIELDS["deadline_s"]._replace(scope="task or all"),
    _RELATIVE: TableField(
        "time",
        "task or all",
        words={Rank.OURS: "rel(?:ative)?deadline|deadline(?:after|from)arrival"},
        fault=checked_as("deadline_s"),
    ),
    **{name: _with_its_rules(name, field) for name, field in _OWN.items()},
}


def _is_plain(column: TaskColumn) -> bool:
    """A "max latency" counts from the arrival, but people use "deadline" in both senses."""
    letters = re.sub(r"[\W_]", "", column.title).lower()
    return bool(re.match("(task|common)?(deadline|ddl)(?!after|from)", letters))


class _DelayTable(shared.InstanceTable):
    def relabel(self, column: TaskColumn) -> TaskColumn:
        if column.heading.field in ("deadline_s", _RELATIVE):
            is_due = column.holds_timestamps and _is_plain(column)
            column = column.with_heading(field="due_s" if is_due else _RELATIVE)
        is_own = column.heading.field in (*_OWN, _RELATIVE)
        if (
            is_own
            and column.heading.fault
            and column.heading.rank is Rank.USUAL
            and not column.holds_timestamps
        ):
            return column.with_heading(rank=Rank.OURS)  # so that it is refused, and not passed over
        return column

    def review(
        self, chosen: dict[str, TaskColumn], present: Collection[str], flags: Collection[str]
    ) -> dict[str, TaskColumn]:
        """A deadline has a fault if it may be a due time, or stands beside one. A flag replaces both."""
        if "deadline_s" in flags or "due_s" in flags:
            return {name: each for name, each in chosen.items() if name not in ("due_s", _RELATIVE)}
        if (column := chosen.get(_RELATIVE)) is None:
            return chosen
        is_shared = len(set(map(str, column.sample))) <= 1
        is_told = column.heading.rank is Rank.MAPPED or (is_shared and column.title == "deadline_s")
        if "due_s" in chosen:
            if not is_shared:
                column = column.with_heading(
                    fault=f"and {chosen['due_s']} both give due times.", choices=("ignore",)
                )
        elif ("arrival_s" in chosen or "arrival_s" in flags) and _is_plain(column) and not is_told:
            unit = column.heading.unit
            column = column.with_heading(
                fault="may be a deadline that counts from the task's arrival (relative_deadline), or a due "
                "time on the clock of the arrivals (due).",
                choices=(f"relative_deadline_{unit}", f"due_{unit}") if unit else (_RELATIVE, "due_s"),
            )
        return {**chosen, _RELATIVE: column}

    def complete(self, values: Values) -> Values:
        deadlines = values.pop(_RELATIVE, None)
        if deadlines is not None and "deadline_s" not in values:
            if np.ptp(deadlines) > 0:
                values["due_s"] = np.add(values.get("arrival_s", 0), deadlines).tolist()
            else:
                values["deadline_s"] = float(np.max(deadlines))
        return values

    def defaults(self, values: Values) -> dict[str, float | None]:
        defaults = super().defaults(values)
        if "due_s" in values:
            del defaults["deadline_s"]
        return defaults

    def doubt(self, instances: Sequence[Values], used: Mapping[str, TaskColumn | None]) -> None:
        if (column := used.get("delay_weight")) and column.heading.rank is Rank.USUAL:
            warnings.warn(
                f"Read {column} as delay_weight, in joules for each second of delay, so a larger number is "
                f"more urgent. To scale it, give a factor: --column '{column.title}=0.01*delay_weight', "
                "or map it to lateness_weight or ignore.",
                stacklevel=1,
            )
        if "shared_channel" not in instances[0] and np.ptp(instances[0].get("arrival_s", 0)) > 0:
            warnings.warn(
                "By default the tasks share one channel, so no result returns before the last task has "
                "arrived. For a stream, give --no-shared-channel (shared_channel=False), or else "
                "--shared-channel.",
                stacklevel=1,
            )

    def make(self, rows: TaskRows) -> Instance:
        return Instance(**{"arrival_s": 0.0, **rows.values})

    def to_draw_from(self, rows: TaskRows) -> TaskTable:
        values: dict[str, Any] = {"arrival_s": 0.0, **rows.values}
        return (
            super()
            .to_draw_from(rows)
            ._replace(timing={name: values[name] for name in _OWN if name in values})
        )


TABLE = _DelayTable(
    Instance, _COLUMNS, template=shared.side_by_side(shared.TASK_TEMPLATE, _TIMING, _SYSTEM), version=3
)
