"""What numba's cache on disk lacks: it watches only a function's own file, and trusts what it finds."""

import contextlib
import functools
import glob
import hashlib
import re
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(rb"^ *from (mec_gym[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _imported_files(path: Path) -> list[Path]:
    files = []
    for module, names in _IMPORT.findall(path.read_bytes()):
        place = _ROOT.joinpath(*module.decode().split("."))
        files += [
            place.with_suffix(".py"),
            *(place / f"{name}.py" for name in re.findall(r"\w+", names.decode())),
        ]
    return [file for file in files if file.is_file()]


@functools.cache
def source_digest(path: Path) -> str:
    """Digest a file and all of ours that it imports, which hold its callees and its constants."""
    sources = [path]
    for source in sources:
        sources += [file for file in dict.fromkeys(_imported_files(source)) if file not in sources]
    return hashlib.sha256(b"".join(source.read_bytes() for source in sources)).hexdigest()[:10]


class ForgivingCache(FunctionCache):
    """A kill or a full disk can leave a damaged file, or forbid a new one. Then we compile again."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling may raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):  # it reads the index too, which may still be damaged
            self._delete_outdated_code()
            super().save_overload(signature, compiled)

    def _delete_outdated_code(self) -> None:
        """numba reuses file names and writes its index first, so a failed write would point at old code."""
        current = set(self._cache_file._load_index().values())
        for path in Path(self.cache_path).glob(f"{glob.escape(self._impl.filename_base)}.*.nbc"):
            if path.name not in current:
                path.unlink()
