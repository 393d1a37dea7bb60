"""A measured trace as fading."""

import math
from typing import Any

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._limits import SMALLEST_VALUE
from mec_gym._model.kernels.records import Array


def as_fading(values: Array, unit: Any) -> Array:
    """Return a trace of time × links as linear power, each link divided by its own mean."""
    if unit is None and (values > 0).all():
        raise ValueError(
            "The fading trace has only positive values, which may be in dB or linear. "
            "Say which, with trace_unit='db' or 'linear' (--trace-unit)."
        )
    if unit is None and values.min() < 0:  # no power is negative
        unit = "db"
    unit = (
        "linear" if unit is None else check_choice("trace_unit", str(unit).lower(), ("db", "dbm", "linear"))
    )
    power = values if unit == "linear" else 10 ** ((values - values.max(axis=0)) / 10)
    is_usable = (power > 0) & (power >= SMALLEST_VALUE * power.max(axis=0))
    for row, link in np.argwhere(~is_usable)[:1]:
        raise ValueError(
            f"The fading trace is {values[row, link]:g} at time {row}, link {link} (both from 0), which is "
            "no usable power. Mend it, or if the values are in dB, give trace_unit='db' (--trace-unit)."
        )
    return np.ascontiguousarray(power / power.mean(axis=0))


def estimate_correlation(fading: Array, stride: int) -> float:
    """Power correlates by ρ² from one transfer to the next."""
    swings = fading - 1
    earlier, later = swings[:-stride], swings[stride:]
    spread = math.sqrt((earlier**2).sum() * (later**2).sum())
    return math.sqrt(min(max((earlier * later).sum() / spread, 0.0), 1.0)) if spread > 1e-20 else 1.0
