"""The account of what was read from a file."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mec_gym._model.display import html_table
from mec_gym._model.fields import SYSTEM_DEFAULTS
from mec_gym._model.optional_fields import fields_of
from mec_gym._reports.text import printable
from mec_gym._tables.headers import DELAY_TRACK

# Every reading is logged here, at level INFO, with the Reading as its message.
LOG = logging.getLogger("mec_gym.reading")

Contents = dict[str | None, dict[str, Any]]  # each instance's arguments, by its label if it has one


class Parameter(NamedTuple):
    """`value` is None if it differs by instance. `source` is ``"flag"``, ``"file"`` or ``"default"``."""

    value: float | None
    source: str


class Account:
    """What was read, as text when it is printed and as a table in a notebook."""

    def _account(self) -> tuple[str, list[tuple[str, str]]]:
        """Return a first line, and rows of a name and a text."""
        raise NotImplementedError

    def __str__(self) -> str:
        head, rows = self._account()
        width = max((len(name) for name, _ in rows), default=0)
        return "\n".join(map(printable, [head, *(f"  {name:{width}}  {text}" for name, text in rows)]))

    def _repr_html_(self) -> str:
        head, rows = self._account()
        return html_table(head, ["what", "as read"], rows)


@dataclass(frozen=True)
class Reading(Account):
    """What was read from a file. Print it, or look its parts up.

    Attributes
    ----------
    columns, conversions
        The field that each heading became, and how its numbers became SI units where they were not.
    filled
        How each field without a column got its values.
    ignored, passed_over
        The headings that were not read, and the places of titles, comments and other sheets.
    system
        Each system parameter's value and source. A keyword counts as a flag.
    """

    source: str = ""
    num_tasks: int = 0
    num_instances: int = 0
    columns: Mapping[str, str] = field(default_factory=dict)
    conversions: Mapping[str, str] = field(default_factory=dict)
    filled: Mapping[str, str] = field(default_factory=dict)
    ignored: Sequence[str] = ()
    passed_over: Sequence[str] = ()
    system: Mapping[str, Parameter] = field(default_factory=dict)

    def _account(self) -> tuple[str, list[tuple[str, str]]]:
        rows = [
            (name, f"column {title!r} {self.conversions.get(title, '')}".rstrip())
            for title, name in self.columns.items()
        ]
        rows += [(name, f"filled: {how}") for name, how in self.filled.items()]
        rows += [("ignored", some([repr(title) for title in self.ignored], 30))] if self.ignored else []
        rows += [("passed over", some(self.passed_over, 6))] if self.passed_over else []
        rows += [(name, f"{_shown(value)} ({source})") for name, (value, source) in self.system.items()]
        instances = f" in {self.num_instances:,} instances" if self.num_instances > 1 else ""
        return f"Read {self.num_tasks:,} task(s){instances} from {self.source}", rows


def _shown(value: float | None) -> str:
    return "by instance" if value is None else str(value) if isinstance(value, bool) else f"{value:.6g}"


def some(texts: Sequence[str], most: int) -> str:
    return ", ".join(texts[:most]) + (f", and {len(texts) - most} more" if len(texts) > most else "")


def defaults_of(arguments: Mapping[str, Any], is_timed: bool) -> dict[str, float]:
    """Return the default of each parameter that counts for an instance."""
    own = {name: field.default for name, field in fields_of(DELAY_TRACK).items() if is_timed}
    defaults = {name: value for name, value in (SYSTEM_DEFAULTS | own).items() if not callable(value)}
    return {
        name: value for name, value in defaults.items() if name != "deadline_s" or "due_s" not in arguments
    }


def parameters_of(contents: Contents, flags: Mapping[str, Any], is_timed: bool) -> dict[str, Parameter]:
    parameters = {}
    for name, default in defaults_of(next(iter(contents.values())), is_timed).items():
        first, *others = (flags.get(name, arguments.get(name)) for arguments in contents.values())
        if first is None:
            parameters[name] = Parameter(default, "default")
        elif not hasattr(first, "__len__"):
            value = first if all(each == first for each in others) else None
            parameters[name] = Parameter(value, "flag" if name in flags else "file")
    return parameters
