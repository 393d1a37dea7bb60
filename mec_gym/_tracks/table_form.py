"""How a track tells the reader which columns its task tables have, and how its problems are saved."""

import inspect
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from types import MappingProxyType
from typing import Any, Literal, NamedTuple

import numpy as np

from mec_gym._model.fields import describe_fault

Values = dict[str, Any]  # in SI units: for each field a list by task, or one value for all
Unit = Literal[
    "bits", "cycles", "gain", "s", "time", "clock", "Hz", "bit/s", "W", "J", "J/s", "flag", "label", ""
]


class Rank(IntEnum):
    """How surely a heading names its field. Of several columns for one field, the highest is read."""

    USUAL = 0  # in this field of research
    OURS = 1
    SIDED = 2  # says whether it is the server's or the phones'
    MAPPED = 3


def _if_negative(value: float) -> str | None:
    return None if value >= 0 else f"is {value:g}, but must be 0 or more."


class TableField(NamedTuple):
    """A value that a table may give, by a column, a fill, or the track's option of the same name.

    Attributes
    ----------
    unit
        Which units a heading may state. ``"s"`` goes up to seconds, ``"time"`` up to days, and ``"clock"``
        takes timestamps too. A ``"label"`` is any text or number, and is given as text.
    scope
        Whether each task has its own value, or all share one, which may then stand in the first row alone.
    words
        Patterns of its headings, in lower case, without spaces or a unit. By default, its name.
    default, signs
        What is used without it, for the account; and patterns of words that speak for and against an unread
        heading being meant for it. They only ever give a warning.
    fault, hint, example
        What is wrong with a value, as the end of a sentence; advice for a bad cell; and a fill to suggest.
    is_common
        Tables often have its usual headings for other ends, so other tracks pass them over in silence.
    """

    unit: Unit = ""
    scope: Literal["task", "task or all", "all"] = "task"
    required: bool = False
    words: Mapping[Rank, str] = MappingProxyType({})
    default: float | None = None
    signs: tuple[str, str] | None = None
    fault: Callable[[float], str | None] = _if_negative
    hint: str = ""
    example: str = ""
    is_common: bool = False


class Heading(NamedTuple):
    """What a column's heading says. One with a `fault` names a field, but cannot be read until it is mapped.

    `unit` is the one that it states. `choices` are what to map it to; a field's name there stands for
    each of its units, if the heading states none.
    """

    field: str
    to_si: Callable[[float], float] = float
    unit: str = ""
    per_upload_bit: bool = False
    fault: str = ""
    rank: Rank = Rank.OURS
    choices: tuple[str, ...] = ()
    has_factor: bool = False  # of the user's own


class TaskColumn(NamedTuple):
    """A column that is not ours has a heading with no field. `sample` are its first filled cells."""

    place: int
    title: str
    heading: Heading
    sample: list[object]
    holds_timestamps: bool

    def __str__(self) -> str:
        return f"column {self.place + 1} ({self.title!r})"

    def with_heading(self, **changes: Any) -> "TaskColumn":
        return self._replace(heading=self.heading._replace(**changes))


class TaskRows(NamedTuple):
    """What a table gave for one instance.

    `values` hold ``names`` and ``extra`` too, where there are any. `options` are the track's own that the
    user gave. With `rayleigh`, the gains are means, around which each draw has its own.
    """

    values: Values
    num_rows: int
    options: Mapping[str, Any]
    rayleigh: bool = False


def _encoded(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: _encoded(each) for name, each in value.items()}
    if isinstance(value, list | tuple):
        return [_encoded(each) for each in value]
    return {"float": str(value)} if isinstance(value, float) and not math.isfinite(value) else value


def _decoded(value: Any) -> Any:
    if isinstance(value, dict) and value.get("float") in ("inf", "-inf", "nan"):
        return float(value["float"])
    if isinstance(value, dict):
        return {name: _decoded(each) for name, each in value.items()}
    return [_decoded(each) for each in value] if isinstance(value, list) else value


@dataclass(frozen=True)
class TableForm:
    """A track's task tables and saved files. ``TableForm(MyProblem)`` is enough to save and load.

    With `fields` named as the problem's arguments, tables are read too. A subclass overrides what else
    it needs. The reader calls the methods in the order in which they stand.

    Attributes
    ----------
    problem, fields
        The class of the track's problems, and what a table may give, by name.
    alternatives
        Sets of fields, of which the track needs one. A table that has one is this track's unless the user
        names another. Without any, mapping or filling one of the track's own fields asks for it.
    template, template_flags
        The CSV text that ``mec-gym template`` writes, and the flags that it needs beside the track.
    version
        The oldest version of the saved format that holds the track's problems.
    never_read
        Words in the headings of what the track's problems hold and no table gives, each with the reason.
    """

    problem: Callable[..., Any]
    fields: Mapping[str, TableField] = field(default_factory=dict)
    alternatives: tuple[tuple[str, ...], ...] = ()
    template: str = ""
    template_flags: str = ""
    version: int = 4
    never_read: Mapping[str, str] = field(default_factory=dict)

    def relabel(self, column: TaskColumn) -> TaskColumn:
        """Change what a heading means, before a column is chosen for each field."""
        return column

    def review(
        self, chosen: dict[str, TaskColumn], present: Collection[str], flags: Collection[str]
    ) -> dict[str, TaskColumn]:
        """Drop chosen columns, or give them a fault. `present` are the fields of any column or fill."""
        return chosen

    def complete(self, values: Values) -> Values:
        """Work out the problem's arguments that follow from the table's values."""
        return values

    def defaults(self, values: Values) -> dict[str, float | None]:
        """Name the fields that count for these values and may be left out, each with its default."""
        fields = self.fields.items()
        return {name: each.default for name, each in fields if each.default is not None or each.signs}

    def derivations(self, used: Collection[str]) -> dict[str, str]:
        """Say for the account how `complete` works arguments out from these fields."""
        return {}

    def doubt(self, instances: Sequence[Values], used: Mapping[str, TaskColumn | None]) -> None:
        """Warn of what is probably not what the user meant. In `used`, a field that is filled has None."""

    def check_sizes(self, sizes: Sequence[int]) -> None:
        """Refuse instances of these numbers of tasks before they are made, if they would fill the memory."""

    def make(self, rows: TaskRows) -> Any:
        """Build a problem, which the track's `Scenarios.adopt` then gets."""
        arguments = dict(rows.values)
        if "names" in arguments and "names" not in inspect.signature(self.problem).parameters:
            del arguments["names"]
        return self.problem(**arguments)

    def to_draw_from(self, rows: TaskRows) -> Any:
        """Prepare a plain table for `Scenarios.family`. With None, it is taken as one instance."""
        return None

    def saved(self, problem: Any) -> tuple[int, dict[str, Any]]:
        """Turn a problem into JSON's types, and say which version of the format they need."""
        arguments = _encoded(problem._arguments())
        return self.version, {
            "track": problem.track,
            "num_tasks": int(problem.num_tasks),
            "arguments": arguments,
        }

    def restored(self, entry: Mapping[str, Any]) -> Values:
        """Turn what `saved` gave into the problem's arguments again."""
        try:
            inspect.signature(self.problem).bind(**entry["arguments"])
        except (KeyError, TypeError) as error:
            raise ValueError(f'Its "arguments" do not make a problem of its track: {error}.') from None
        return dict(_decoded(entry["arguments"]))


def checked_as(name: str) -> Callable[[float], str | None]:
    """Give a field the range of values that the shared field `name` has."""
    return lambda value: describe_fault(name, value)


def _sized(ours: str, usual: str) -> dict[Rank, str]:
    return {Rank.OURS: f"(?:{ours})(?:data)?(?:size)?", Rank.USUAL: usual}


# Fields and words that several tracks share.
PHONE_WORDS = "phone|local|device|user|mobile|terminal|client|vehicle|ue|md|wd|iot"
DELAY_LIMIT_WORDS = (
    "(?:max|maximum)(?:tolerable)?(?:delay|latency)|(?:delay|latency)(?:constraint|budget|limit|tolerance)"
)
DEADLINE_SIGNS = (
    r"dead ?line|\b(ddl|due)\b|^(t ?(max)?|tau|τ|delay|latency)( [mμu]?s| sec\w*)?$"
    r"|(max|toler)\w* (delay|latency|time)|(frame|slot) (length|duration)"
    r"|(delay|latency|time) (max|limit|budget|bound|constraint|req|toler)",
    r"miss|\bmet\b|violat",
)
UPLOAD = TableField(
    "bits",
    required=True,
    words=_sized(
        "upload|uplink|input|up|ul|lu", "(?:data|request|offload(?:ed|ing)?(?:data)?)?(?:size|volume)|data"
    ),
    fault=checked_as("upload_bits"),
    example="upload_kbit=300",
)
CYCLES = TableField("cycles", required=True, fault=checked_as("cycles"), example="cycles_per_bit=30")
DOWNLOAD = TableField(
    "bits",
    required=True,
    words=_sized(
        "download|downlink|output|result|down|dl|ld",
        "(?:response|return(?:ed)?|results|feedback)(?:data)?(?:size)?",
    ),
    fault=checked_as("download_bits"),
    example="download_bits=0",
)
ARRIVAL = TableField(
    "clock",
    "task or all",
    words={
        Rank.USUAL: "(?:task|job)?(?:(?:arrival|release|generation|submit|submission|creation)(?:time|date)?"
        "(?:stamp)?|timestamp|(?:arrived|created|submitted)(?:at)?)"
    },
    signs=(r"arriv|release|submi|stamp|(start|ready|request|creat\w+) time|^(time|date)\b", "rate"),
)
