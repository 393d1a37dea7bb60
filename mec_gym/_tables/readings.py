"""The account of what was read from a file."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mec_gym._model.display import html_table
from mec_gym._reports.text import printable
from mec_gym._tracks.table_form import TableForm, Values

# Every reading is logged here, at level INFO, with the Reading as its message.
LOG = logging.getLogger("mec_gym.reading")


class Parameter(NamedTuple):
    """`value` is None if it differs by instance. `source` is ``"flag"``, ``"file"`` or ``"default"``."""

    value: float | None
    source: str


class Account(ABC):
    """What was read, as text when it is printed and as a table in a notebook."""

    @abstractmethod
    def _account(self) -> tuple[str, list[tuple[str, str]]]:
        """Return a first line, and rows of a name and a text."""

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


def parameters_of(
    form: TableForm, instances: Sequence[Values], flags: Collection[str]
) -> dict[str, Parameter]:
    """Say where each value that all tasks share came from."""
    parameters = {}
    for name, default in form.defaults(instances[0]).items():
        first, *others = (values.get(name) for values in instances)
        if first is None and default is not None:
            parameters[name] = Parameter(default, "default")
        elif first is not None and not hasattr(first, "__len__"):
            value = first if all(each == first for each in others) else None
            parameters[name] = Parameter(value, "flag" if name in flags else "file")
    return parameters
