"""The decorators that compile every kernel."""

import contextlib
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from mec_gym._model import interpreted
from mec_gym._model.kernels.caching import ForgivingCache, source_digest
from mec_gym._model.kernels.notice import COMPILATIONS

Function = TypeVar("Function", bound=Callable[..., Any])


_CHECKED_NUMBA = ((0, 68), (0, 68))  # the first and the last release that `pipelines.py` serves

numba.core.event.register("numba:compile", COMPILATIONS)


def _lean_pipelines() -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options that choose our compiler for kernels, and for helpers."""
    if not _CHECKED_NUMBA[0] <= numba.version_info.short <= _CHECKED_NUMBA[1]:
        return {}, {}
    from mec_gym._model.kernels.pipelines import HelperCompiler, KernelCompiler

    return {"pipeline_class": KernelCompiler}, {"pipeline_class": HelperCompiler}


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
_FOR_KERNELS, _FOR_HELPERS = _lean_pipelines()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result on disk where that is possible."""
    if numba.config.DISABLE_JIT:
        return interpreted.kernel(function)
    function.__qualname__ += f"_{source_digest(Path(function.__code__.co_filename))}"
    dispatcher = numba.njit(**_OPTIONS, **_FOR_KERNELS)(function)
    with contextlib.suppress(RuntimeError):  # no cache folder is writable
        dispatcher._cache = ForgivingCache(function)
    return dispatcher


def unchecked_kernel(function: Function) -> Function:
    """Like `kernel`, for a function whose arguments have the same types and layouts in every call.

    The first call decides them, and later ones are not checked: that would take longer than an env's step.
    """
    if numba.config.DISABLE_JIT:
        return interpreted.kernel(function, fixed_types=True)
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
    return numba.extending.register_jitable(**_OPTIONS, **_FOR_HELPERS)(function)


def hot_helper(function: Function) -> Function:
    """Like `helper`, for an innermost loop: always inlined, and free to fuse a multiply with an add."""
    if numba.config.DISABLE_JIT:
        return interpreted.helper(function)
    return numba.extending.register_jitable(**_HOT_OPTIONS, **_FOR_HELPERS)(function)
