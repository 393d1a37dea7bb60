"""The decorators that compile every kernel."""

import contextlib
import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from mec_gym._model import interpreted

Function = TypeVar("Function", bound=Callable[..., Any])

_SHARED_FOLDERS = (Path(__file__).parent, Path(__file__).parents[2] / "_sequencers" / "kernels")


def _if_accepted(**options: bool) -> dict[str, bool]:
    """Return those of numba's private options that this numba takes. They only add speed."""
    accepted = {}
    for name, value in options.items():
        # numba itself would object only when it compiles, and a trial of that would slow every import.
        with contextlib.suppress(Exception):
            from numba.core.compiler import Flags
            from numba.core.registry import cpu_target

            cpu_target.options.parse_as_flags(Flags(), {name: value})
            accepted[name] = value
    return accepted


# Kernels never allocate. Without the runtime, numba does not count references at every call.
_OPTIONS = {"error_model": "numpy", **_if_accepted(_nrt=False, no_cfunc_wrapper=True)}
_HOT_OPTIONS = {**_OPTIONS, "fastmath": {"contract"}, **_if_accepted(forceinline=True)}


@functools.cache
def _source_digest(folder: Path) -> str:
    """numba's cache watches only a function's own file, so it would miss a change in a callee."""
    sources = [path for each in (*_SHARED_FOLDERS, folder) for path in sorted(each.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:10]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    if numba.config.DISABLE_JIT:
        return interpreted.kernel(function)
    function.__qualname__ += f"_{_source_digest(Path(function.__code__.co_filename).parent)}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # no cache folder is writable
        return numba.njit(**_OPTIONS)(function)


def steady_kernel(function: Function) -> Function:
    """Like `kernel`, for a function whose arguments have the same types and layouts in every call.

    The first call decides them, and later ones are not checked: that would take longer than an env's step.
    """
    if numba.config.DISABLE_JIT:
        return interpreted.kernel(function, steady=True)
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
    if numba.config.DISABLE_JIT:
        return interpreted.helper(function)
    return numba.extending.register_jitable(**_OPTIONS)(function)


def hot_helper(function: Function) -> Function:
    """Like `helper`, for an innermost loop: always inlined, and free to fuse a multiply with an add."""
    if numba.config.DISABLE_JIT:
        return interpreted.helper(function)
    return numba.extending.register_jitable(**_HOT_OPTIONS)(function)
