"""What a track hands to the code that draws, prints and saves its schedules."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.chart import Chart
from mec_gym._tracks.sequencing_files import SequencingFiles


class TextColumn(NamedTuple):
    """`values` are by task, and `style` formats each."""

    heading: str
    values: Array
    style: str = ".4g"


class Listing(NamedTuple):
    """A text table with a row for each of `tasks`. If it is too wide, it breaks between groups of columns."""

    tasks: Array
    groups: Sequence[Sequence[TextColumn]]
    names: Sequence[str] | None = None
    heading: str = "task"


class Report:
    """Shows a track's schedules. Override what you need: for None, shared code lists the choices plainly.

    Attributes
    ----------
    bound_unit, bound_fields
        What follows a lower bound in text, and the further attributes of a `Solution` that its JSON holds.
    own_files
        Without it, a schedule's JSON holds its problem and its choices, which are allocated again on loading.
    """

    bound_unit = ""
    bound_fields: tuple[str, ...] = ()
    own_files: SequencingFiles | None = None

    def chart(self, schedule: Any) -> Chart | None:
        """Describe a whole schedule, for `plot_gantt`."""
        return None

    def chart_so_far(self, episodes: Any, slot: int) -> Chart | None:
        """Describe an episode at any step, for `render`. It must show nothing that the agent cannot know."""
        return None

    def columns(self, schedule: Any) -> Mapping[str, Array] | None:
        """Return the columns of the CSV and of the JSON's rows, each with a value for each task."""
        return None

    def listings(self, schedule: Any) -> Sequence[Listing] | None:
        """Return the text tables. For None, there is one of the `columns`."""
        return None

    def remarks(self, schedule: Any) -> Sequence[str]:
        """Return the sentences that explain the text tables."""
        return ()

    def facts(self, schedule: Any) -> Mapping[str, str] | None:
        """Return the totals that end the text, by name. For None, there is the cost alone."""
        return None

    def warn_of_units(self, schedule: Any) -> None:
        """Warn of a schedule that betrays a wrong unit in the user's table."""
