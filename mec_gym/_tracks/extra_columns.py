"""A user's extra columns in an observation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium import spaces

from mec_gym._model.kernels.records import Array
from mec_gym._model.problem import Problem


def shown_values(instance: Problem[Any], names: Sequence[str] | int) -> Array:
    """Return a row for each task, of values within ±1 from which the columns can be worked out again.

    A number stands for all of the instance's columns, which must be that many.
    """
    if isinstance(names, int):
        if len(instance.extra) != names:
            raise ValueError(
                f"The policy's observation has {names} column(s) more than the env's own, and the instance "
                f"has {len(instance.extra)} in extra. Give it the extra columns of the training, in order."
            )
        names = list(instance.extra)
    if missing := [name for name in names if name not in instance.extra]:
        raise ValueError(
            f"The observation shows the extra column {missing[0]!r}, which the instance lacks. Give every "
            f"instance the same extra columns: {', '.join(names)}."
        )
    stretched = np.arcsinh([instance.extra[name] for name in names]).T  # keeps huge values apart in float32
    return stretched / (1 + np.abs(stretched))


def with_extra_columns(space: Any, names: Sequence[str]) -> Any:
    """Widen an observation space. It carries the names, so that a saved model knows its columns."""
    if not names:
        return space
    low = np.pad(space.low, ((0, 0), (0, len(names))), constant_values=-1)
    wider: Any = spaces.Box(low, np.ones_like(low), dtype=np.float32)
    wider.extra_columns = tuple(names)
    return wider


def extra_columns_of(space: Any) -> tuple[str, ...]:
    return getattr(space, "extra_columns", ())
