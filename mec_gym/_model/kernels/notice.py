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
        self._collected_before: list[bool] = []

    def on_start(self, compilation: Any) -> None:
        self._collected_before.append(gc.isenabled())
        if compilation.data["dispatcher"].py_func.__module__.partition(".")[0] != "mec_gym":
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
        if self._collected_before.pop():
            gc.enable()


def _someone_watches() -> bool:
    is_terminal = getattr(sys.stderr, "isatty", bool)()
    is_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return (is_terminal or is_notebook) and multiprocessing.parent_process() is None


COMPILATIONS = _Compilations()
