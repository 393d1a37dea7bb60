"""What the drawn chart and the text chart share: the operations, each in its own order."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mec_gym._model.bars import Bars
from mec_gym._model.instance import Instance
from mec_gym._model.kernels.records import DOWN, UP, Array
from mec_gym._reports.text import printable


class Operations(NamedTuple):
    """All uploads, executions or downloads so far, as they follow each other. Times are in seconds."""

    tasks: list[int]
    starts: Array
    lengths: Array
    fading_db: Array | None


def decibels(ratio: Any) -> Any:
    return 10 * np.log10(ratio)


def labels_of(instance: Instance, tasks: Sequence[int]) -> list[str]:
    names = instance.names
    return [printable(names[task]) if names and names[task] else str(task) for task in tasks]


def shortened(label: str, length: int) -> str:
    """Cut the middle out of a long label: names often differ only at their end."""
    if len(label) <= max(length, 2):
        return label
    tail = (length - 1) // 2 if length > 2 else 0
    return f"{label[: max(length - 1 - tail, 1)]}…{label[len(label) - tail :]}"


def operations_of(bars: Bars) -> tuple[Operations, Operations, Operations]:
    """Return the uploads, the executions and the downloads."""
    place_of = {task: place for place, task in enumerate(bars.order)}

    def pick(row: int, tasks: Sequence[int], side: int | None) -> Operations:
        places, fading_db = np.array([place_of[task] for task in tasks], np.int64), None
        if bars.fading is not None and side is not None:
            places = places[~np.isnan(bars.fading[side, places])]
            fading_db = decibels(bars.fading[side, places])
        begun = [bars.order[place] for place in places]
        return Operations(begun, bars.starts[row, places], bars.lengths[row, places], fading_db)

    downloads = bars.order if bars.download_order is None else bars.download_order
    return pick(0, bars.order, UP), pick(1, bars.order, None), pick(2, downloads, DOWN)
