"""The decorators that compile every kernel."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# numba's cache watches only a function's own file, so it would miss a change in a callee.
_SOURCES = sorted(Path(__file__).parents[2].glob("**/kernels/*.py"))
_SOURCE_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:10]

# Kernels never allocate. Without the runtime, numba does not count references at every call.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no cache folder is writable
        return numba.njit(**_OPTIONS)(function)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return numba.extending.register_jitable(**_OPTIONS)(function)


def hot_helper(function: Function) -> Function:
    """Like `helper`, for an innermost loop: always inlined, and free to fuse a multiply with an add."""
    return numba.extending.register_jitable(**_OPTIONS, forceinline=True, fastmath={"contract"})(function)
