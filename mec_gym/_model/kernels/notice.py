"""What happens around a compilation: a notice for the user, and a pause of the garbage collector."""

import gc
import multiprocessing
import sys
from typing import Any

from numba.core import event


class _Compilations(event.Listener):
    """Explains the pause of a first run, once. numba reports nothing when it loads from its cache."""

    def __init__(self) -> None:
        self.always_announce = self._announced = False
        self._resumes_collection: list[bool] = []  # of each compilation under way

    def on_start(self, compilation: Any) -> None:
        is_ours = _is_ours(compilation.data.get("dispatcher"))
        self._resumes_collection.append(is_ours and gc.isenabled())
        if not is_ours:
            return
        gc.disable()  # it would take a tenth of the time
        if not self._announced and (self.always_announce or _someone_watches()):
            self._announced = True
            print(
                "Compiling mec-gym's solver. This takes some seconds, and later runs load it from a cache.",
                file=sys.stderr,
                flush=True,
            )

    def on_end(self, compilation: Any) -> None:
        # The list is empty if this package was imported in the middle of a compilation.
        if self._resumes_collection and self._resumes_collection.pop():
            gc.enable()


def _is_ours(dispatcher: object) -> bool:
    """numba tells us of everybody's compilations, and generated functions may have no module."""
    module = getattr(getattr(dispatcher, "py_func", None), "__module__", None)
    return isinstance(module, str) and module.startswith("mec_gym.")


def _someone_watches() -> bool:
    is_terminal = getattr(sys.stderr, "isatty", bool)()
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return (is_terminal or is_notebook) and multiprocessing.parent_process() is None


COMPILATIONS = _Compilations()
