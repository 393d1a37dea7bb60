"""The fading track reads the shared columns as mean gains, and draws the fading."""

from collections.abc import Sequence

from mec_gym._model.instance import Instance
from mec_gym._tracks.instance_table import FIELDS, SYSTEM_TEMPLATE, TASK_TEMPLATE, InstanceTable, side_by_side

_MOST_GAINS = 125_000_000  # in all instances of a file: a gigabyte


class _FadingTable(InstanceTable):
    def check_sizes(self, sizes: Sequence[int]) -> None:
        if sum(2 * size**2 for size in sizes) > _MOST_GAINS:
            raise ValueError(f"Its fading would pass the limit of {_MOST_GAINS:,} gains. Use fewer tasks.")


TABLE = _FadingTable(
    Instance,
    FIELDS,
    template=side_by_side(TASK_TEMPLATE, SYSTEM_TEMPLATE),
    version=2,
    never_read={
        "fading": "a table gives one gain for each task. Saved instances hold fading, and so does a "
        "schedule's JSON, as mec_gym.load_schedule(path).instance"
    },
)
