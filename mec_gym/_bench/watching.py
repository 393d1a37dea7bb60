"""What a user's code does while a job runs, and no fingerprint can show beforehand."""

import contextlib
import functools
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mec_gym._bench.fingerprints import Fingerprint
from mec_gym._bench.generators import state_of
from mec_gym._sources.importing import _INSTALLED

_NOT_DATA_FOLDERS = (*_INSTALLED, str(Path(__file__).parents[1]) + os.sep, "/proc/", "/sys/", "/dev/")
_CODE_SUFFIXES = (".py", ".pyc", ".nbi", ".nbc")  # code is in the fingerprint; the last two are numba's cache
_REACHING_OUT = {
    **dict.fromkeys(("subprocess.Popen", "os.system", "os.posix_spawn", "os.spawn"), "runs another program"),
    **dict.fromkeys(("socket.connect", "sqlite3.connect"), "asks a server or a database"),
}


class Watch(NamedTuple):
    """What to look out for in one job. Its `generators` are those that its first argument holds."""

    files: bool
    generators: bool
    warnings: bool


class Seen:
    """What a job read and wrote, what else it depended on, its warnings, and whether its generators moved."""

    def __init__(self) -> None:
        self.read: set[str] = set()
        self.written: set[str] = set()
        self.doubts: set[str] = set()
        self.warned: list[tuple[str, type[Warning]]] = []
        self.drew = False


_listening: list[Seen] = []


def _hear(event: str, arguments: tuple[Any, ...]) -> None:
    if not _listening:
        return
    seen = _listening[-1]
    if event in _REACHING_OUT:
        seen.doubts.add(_REACHING_OUT[event])
    elif event == "open" and not isinstance(arguments[0], int):
        path, flags = os.fsdecode(arguments[0]), arguments[2]
        if path.startswith(_NOT_DATA_FOLDERS) or path.endswith(_CODE_SUFFIXES):
            return
        if flags & (os.O_WRONLY | os.O_RDWR):
            seen.written.add(path)
        if not flags & (os.O_WRONLY | os.O_TRUNC | os.O_EXCL):
            seen.read.add(path)


@functools.cache
def _add_hook() -> None:
    """Python cannot remove such a hook, so it is added once, and only where work is kept for resuming."""
    sys.addaudithook(_hear)


@contextlib.contextmanager
def _listened_to(seen: Seen) -> Iterator[None]:
    _add_hook()
    _listening.append(seen)
    try:
        yield
    finally:
        _listening.pop()


def watched(watch: Watch, function: Callable[..., Any], *arguments: Any) -> tuple[Any, Seen]:
    """Run a job, and return its result with what was seen."""
    seen, generators = Seen(), Fingerprint(arguments[0]).generators if watch.generators else []
    states = list(map(state_of, generators))
    with contextlib.ExitStack() as stack:
        caught = stack.enter_context(warnings.catch_warnings(record=True)) if watch.warnings else []
        if watch.files:
            stack.enter_context(_listened_to(seen))
        result = function(*arguments)
    seen.warned = list(dict.fromkeys((str(each.message), each.category) for each in caught))
    seen.drew = states != list(map(state_of, generators))
    return result, seen
