"""Writes that leave either the old file or the whole new one."""

import contextlib
import os
import shutil
import time
import uuid
from os import PathLike
from pathlib import Path

_WAITS_S = (0.01, 0.05, 0.15, 0.4)


def _replace(draft: Path, target: Path) -> None:
    """Windows refuses while any program has the target open. A virus scanner or a reader soon lets go."""
    for wait_s in _WAITS_S:
        with contextlib.suppress(PermissionError):
            return os.replace(draft, target)
        time.sleep(wait_s)
    try:
        return os.replace(draft, target)
    except PermissionError as error:
        raise PermissionError(error.errno, "It is read-only, or another program has it open") from error


def write_atomically(path: str | PathLike[str], content: bytes | str) -> None:
    """Replace a file in one step, making its folder if need be. Text is written as UTF-8."""
    data = content.encode() if isinstance(content, str) else content
    if Path(path).exists() and not Path(path).is_file():
        # A device or a pipe must be written to, not replaced; a folder gets the system's own error.
        Path(path).write_bytes(data)
        return
    target = Path(path).resolve()
    draft = target.with_name(f".{uuid.uuid4().hex}.part")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        _replace(draft, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        if draft.exists():
            draft.unlink()
