"""The decorators that compile every kernel."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED_FOLDERS = (Path(__file__).parent, Path(__file__).parents[2] / "_sequencers" / "kernels")

# Kernels never allocate. Without the runtime, numba does not count references at every call.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


@functools.cache
def _source_digest(folder: Path) -> str:
    """numba's cache watches only a function's own file, so it would miss a change in a callee."""
    sources = [path for each in (*_SHARED_FOLDERS, folder) for path in sorted(each.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    function.__qualname__ += f"_{_source_digest(Path(function.__code__.co_filename).parent)}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no cache folder is writable
        return numba.njit(**_OPTIONS)(function)


def steady_kernel(function: Function) -> Function:
    """Like `kernel`, for a function whose arguments have the same types and layouts in every call.

    The first call decides them, and later ones are not checked: that would take longer than an env's step.
    """
    dispatcher: Any = kernel(function)
    compiled = None

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal compiled
        if compiled is None:
            compiled = dispatcher.compile(tuple(map(numba.typeof, arguments)))
        return compiled(*arguments)

    return cast(Function, call)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as a part of them."""
    return numba.extending.register_jitable(**_OPTIONS)(function)


def hot_helper(function: Function) -> Function:
    """Like `helper`, for an innermost loop: always inlined, and free to fuse a multiply with an add."""
    return numba.extending.register_jitable(**_OPTIONS, forceinline=True, fastmath={"contract"})(function)
