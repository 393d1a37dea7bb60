"""Figures as text, with no more digits than the data support."""

import math
import re
from collections.abc import Callable

from mec_gym._tracks.track import OPTIMAL_WITHIN

MISSING = "n/a"
TIMES = "×"
_MOST_DIGITS = 4
_LARGEST_PERCENT = 99.5

Rounding = Callable[[float], int]


def _short(text: str) -> str:
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", text)


def number(value: float, error: float = math.nan, rounding: Rounding = round) -> str:
    """Round at a standard error's first digit (its second, after a 1), or without one to three digits."""
    if not math.isfinite(value) or abs(value) > 1e300:
        return MISSING if math.isnan(value) else ">1e300"
    if abs(value) < 1e-300:
        return "0"
    first = math.floor(math.log10(abs(value)))
    if not error > 0:
        return f"{float(f'{value:.3g}'):.0f}" if 2 <= first < 5 else _short(f"{value:.3g}")
    last = min(first, max(math.floor(math.log10(min(error, 1e300) / 2)), first + 1 - _MOST_DIGITS))
    rounded = rounding(round(value / 10.0**last, 9)) * 10.0**last
    return f"{rounded:.{max(0, -last)}f}" if -5 < first < 5 else _short(f"{rounded:.{first - last}e}")


def is_factor(gap: float) -> bool:
    """Tell whether `percent` shows a gap as a factor."""
    return gap >= _LARGEST_PERCENT


def percent(gap: float, error: float = math.nan, rounding: Rounding = round) -> str:
    """Give a gap in percent, and from a hundredfold as the factor itself."""
    if math.isnan(gap):
        return MISSING
    if is_factor(gap):
        return f"{number(1 + gap, error, rounding)}{TIMES}"
    if abs(gap) <= OPTIMAL_WITHIN:
        return "0%"
    if abs(gap) < 1e-5:
        return "<0.001%" if gap > 0 else ">-0.001%"
    return f"{number(100 * gap, 100 * error, rounding)}%"


def interval(show: Callable[..., str], value: float, error: float, low: float, high: float) -> str:
    """Round both ends outwards, so that the printed interval holds the computed one."""
    if math.isnan(low):
        return MISSING
    below, above = max(error, (value - low) / 4), max(error, (high - value) / 4)
    return f"{show(low, below, math.floor)} to {show(high, above, math.ceil)}"


def duration(seconds: float, digits: int = 2) -> str:
    if not math.isfinite(seconds):
        return MISSING
    rounded = float(f"{seconds:.{digits}g}")
    return f"{rounded:g} s" if rounded >= 1 else f"{1e3 * rounded:g} ms"


def share(value: float) -> str:
    """Round down, but never to none, so that 100% means all."""
    if math.isnan(value):
        return MISSING
    return "<0.1%" if 0 < value < 0.001 else f"{math.floor(1000 * value + 1e-9) / 10:g}%"
