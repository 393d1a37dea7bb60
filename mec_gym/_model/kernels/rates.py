"""A transfer's best rate at a given price: Lemma 1's x = 1 + W((λ/weight − 1)/e).

As a function of y = ln(λ/weight), x solves ln(1 + (x − 1) e^x) = y. In that form nothing cancels near W's
branch point and nothing overflows. Over the usual range, 1/x is read from piecewise polynomials, which
are right to 1e-13 and need neither exp nor log.
"""

import math

import numpy as np

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array

_REACH = 64.0
_PIECES_PER_UNIT = 2.0
_DEGREE = 7
_LOWEST = -600.0  # keeps a wild trial price from overflowing a duration


def _solve_rates(y: Array) -> Array:
    rate = np.where(y < 1, np.sqrt(2 * np.exp(np.minimum(y, 1))), y)
    for _ in range(8):
        series = sum((-np.minimum(rate, 1)) ** n / math.factorial(n + 2) for n in range(18))
        elasticity = np.where(rate < 1, series, (rate + np.expm1(-rate)) / rate**2)
        rate = rate * np.exp((y - rate - np.log(elasticity * rate**2)) * elasticity)
    return rate


def _fit_pieces() -> Array:
    nodes = np.polynomial.chebyshev.chebpts1(_DEGREE + 1) / 2
    centres = np.arange(2 * _REACH * _PIECES_PER_UNIT) + 0.5
    y = (centres + nodes[:, None]) / _PIECES_PER_UNIT - _REACH
    return np.ascontiguousarray(np.linalg.solve(np.vander(nodes), 1 / _solve_rates(y)).T)


_PIECES = _fit_pieces()


@hot_helper
def inverse_rate(y: float) -> tuple[float, float]:
    """Return 1/x and its derivative in y."""
    if not -_REACH < y < _REACH - 1:
        return _inverse_rate_far_out(y)
    place = (y + _REACH) * _PIECES_PER_UNIT
    piece = int(place)
    offset = place - piece - 0.5
    coefficients = _PIECES[np.uint64(piece)]
    value, slope = coefficients[0], 0.0
    for power in range(1, _DEGREE + 1):
        slope = slope * offset + value
        value = value * offset + coefficients[power]
    return value, slope * _PIECES_PER_UNIT


@helper
def _inverse_rate_far_out(y: float) -> tuple[float, float]:
    if y < 0:
        value = math.exp(-max(y, _LOWEST) / 2) / math.sqrt(2.0) + 1 / 3
        return value, -value / 2
    rate = y - math.log(y)
    for _ in range(3):
        rate -= (rate + math.log(rate - 1) - y) * (rate - 1) / rate
    return 1 / rate, -(1 - 1 / rate) / (rate * rate)


@hot_helper
def transfer_energy(size: float, weight: float, seconds: float) -> float:
    if size == 0:
        return 0.0
    rate = size / seconds
    if rate > 300:  # e^rate may overflow where the product does not
        return math.exp(rate + math.log(weight * seconds))
    return weight * seconds * (math.expm1(rate) if rate < 0.5 else math.exp(rate) - 1)


@helper
def mean_duration_below(size: float, y: float) -> float:
    """Return the mean of a transfer's duration over all prices from 0 to λ."""
    rate = 1 / inverse_rate(y)[0]
    decay = math.expm1(-rate)
    if rate > 0.01:
        return -size * decay / (rate + decay)
    series = 1 - rate / 3 * (1 - rate / 4 * (1 - rate / 5 * (1 - rate / 6 * (1 - rate / 7))))
    return -size * decay / (rate * rate / 2 * series)
