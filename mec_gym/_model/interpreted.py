"""Kernels as plain Python, for debugging with NUMBA_DISABLE_JIT=1.

Compiled code reads a record's fields as attributes, and gives infinity or NaN where Python would raise.
"""

import functools
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numba
import numpy as np


def _never_raising(name: str) -> Callable[[float], Any]:
    exact, lenient = getattr(math, name), getattr(np, name)

    def function(value: float) -> Any:
        try:
            return np.float64(exact(value))  # NumPy's own may differ from compiled code in the last bit
        except (ValueError, OverflowError):
            return lenient(np.float64(value))

    return function


_MAY_RAISE = ("exp", "expm1", "log", "log1p", "log2", "log10", "sqrt", "sin", "cos")
_MATH = SimpleNamespace(**{**vars(math), **{name: _never_raising(name) for name in _MAY_RAISE}})


def _field(name: str) -> property:
    return property(lambda record: record[name], lambda record, value: record.__setitem__(name, value))


@functools.cache
def _with_attributes(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Unlike those of `np.record`, these fields win over NumPy's own attributes, such as `size`."""
    return np.dtype((type("Record", (np.void,), {name: _field(name) for name in dtype.names or ()}), dtype))


def _each(change: Callable[[Any], Any], value: Any) -> Any:
    if not isinstance(value, tuple):
        return change(value)
    return getattr(value, "_make", tuple)(_each(change, item) for item in value)


def _for_kernel(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.names:
        return value.view(_with_attributes(value.dtype))
    return np.float64(value) if isinstance(value, float) else value


def _for_caller(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value


def helper(function: Any) -> Any:
    if function.__globals__.get("math") is math:
        function.__globals__["math"] = _MATH
    return function


def kernel(function: Any, fixed_types: bool = False) -> Any:
    """Wrap a function that Python calls. With `fixed_types`, check what compiled code takes on trust."""
    first_types: list[Any] = []

    @functools.wraps(helper(function))
    def call(*arguments: Any) -> Any:
        if fixed_types:
            types = [numba.typeof(argument) for argument in arguments]
            first_types[:] = first_types or types
            if types != first_types:
                raise TypeError(f"{function.__name__} was first given {first_types}, and now {types}.")
        with np.errstate(all="ignore"):
            return _each(_for_caller, function(*_each(_for_kernel, arguments)))

    return call
