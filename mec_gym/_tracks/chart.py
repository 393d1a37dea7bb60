"""How a track describes a Gantt chart, which `_reports` then draws or writes as text.

Times are in seconds, on the problem's own clock. Heights are in units of an ordinary lane.
"""

from collections.abc import Sequence
from typing import NamedTuple

from mec_gym._model.kernels.records import Array


class Look(NamedTuple):
    """Tells one kind of bar or mark from the others, and names it in the legend.

    Neighbours alternate among `colours`, and in text among `letters`. `shape` is ``"bar"``, ``"cap"`` for a
    thin line above bars, or a mark's matplotlib marker. `ink` is the colour of labels.
    """

    name: str
    colours: tuple[str, ...]
    letters: str = ""
    shape: str = "bar"
    ink: str = "black"
    edge: str = "face"


class Bars(NamedTuple):
    """Work of one kind in a lane. A label is shown where it fits."""

    look: Look
    starts_s: Array
    lengths_s: Array
    labels: Sequence[str] = ()


class Marks(NamedTuple):
    """Moments of one kind in a lane."""

    look: Look
    times_s: Array


class Lane(NamedTuple):
    """What one resource does. Later contents cover earlier ones.

    In a lane that `is_parallel`, bars may overlap in time, and are stacked. One of height 0 is only in the
    text, where a `short_name` takes the place of the name.
    """

    name: str
    contents: Sequence[Bars | Marks]
    height: float = 1.0
    is_parallel: bool = False
    short_name: str = ""


class Levels(NamedTuple):
    """A lane of columns that rise from 0 dB in the first of two looks, or hang from it. Text omits it."""

    name: str
    looks: tuple[Look, Look]
    starts_s: Array
    lengths_s: Array
    decibels: Array
    height: float = 1.95


class Tiles(NamedTuple):
    """A lane that lists what has no times, in tiles of one size. A caption goes under a label if it fits."""

    name: str
    look: Look
    labels: Sequence[str]
    captions: Sequence[str] = ()
    height: float = 0.87


class Waits(NamedTuple):
    """A lane with a row for each task, from its start to its end, or NaN, beside a target. Text omits it."""

    labels: Sequence[str]
    starts_s: Array
    targets_s: Array
    ends_s: Array
    is_late: Array
    height: float


class Chart(NamedTuple):
    """Lanes from top to bottom, over `span_s` from the first arrival at `origin_s`, or with no times.

    `notes` are lines under the text. A video's frames have one size only if the lanes keep their heights.
    """

    title: str
    lanes: Sequence[Lane | Levels | Tiles | Waits]
    legend: Sequence[Look] = ()
    span_s: float | None = None
    origin_s: float = 0.0
    ends_at_deadline: bool = False
    notes: Sequence[str] = ()
    width_inches: float = 9.0

    def named(self, name: str) -> "Chart":
        return self._replace(title=f"{name}: {self.title}") if name else self
