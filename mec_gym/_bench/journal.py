"""A benchmark's finished work, kept on disk as it is done.

Each attempt appends lines of JSON to a file of its own. So starting again destroys nothing. A line
that a kill or a full disk has torn fails its checksum. A finished benchmark leaves only its request behind.
"""

import contextlib
import hashlib
import json
import os
import time
import uuid
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mec_gym._bench.results import REQUEST_FILE, BenchmarkResult
from mec_gym._bench.trials import Trial
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._storage.decoding import naming

Description = dict[str, Any]  # all that decides a benchmark's records, by the words that a refusal uses

_VERSION = 1
_SYNC_EVERY_S = 5


class NotSavedError(OSError):
    """The folder could not be written. `result` is the benchmark's, if it had come to its end."""

    result: BenchmarkResult | None = None


class _Attempt(NamedTuple):
    """`lineage` is shared by attempts that went on from one another.

    A method may change itself as it runs, by a cache for instance. So `descriptions` has the request as the
    attempt found it, and as it left it.
    """

    path: Path
    lineage: str
    descriptions: list[Description]
    finished: dict[int, list[Trial]]


def _entries(lines: list[bytes]) -> Iterator[dict[str, Any]]:
    for line in lines:
        checksum, _, text = line.partition(b" ")
        if checksum == b"%08x" % zlib.crc32(text):
            yield json.loads(text)


def _read_attempt(path: Path) -> _Attempt | None:
    entries = list(_entries(path.read_bytes().splitlines()))
    if not entries or "lineage" not in entries[0]:
        return None
    with naming(path):
        versioned.parse(json.dumps(entries[0]), "benchmark-progress", _VERSION)
    finished = {each["job"]: [Trial(*row) for row in each["trials"]] for each in entries if "job" in each}
    descriptions = [each["request"] for each in entries if "request" in each]
    return _Attempt(path, entries[0]["lineage"], descriptions, finished)


def _refusal(folder: Path, stored: Description, asked: Description) -> ValueError:
    changed = [name for name in {**asked, **stored} if stored.get(name) != asked.get(name)]
    return ValueError(
        f"Cannot resume: {folder} holds the work of another request. It differs in {', '.join(changed[:6])}. "
        "Ask as before, or start again without resume (--resume), or in another folder."
    )


class Journal:
    """`finished` holds the results of the jobs that earlier attempts did, by their number."""

    def __init__(self, folder: Path, description: Description, resume: bool) -> None:
        self._folder, self._description = folder, json.loads(json.dumps(description))
        self._path, self._synced = folder / f"progress-{uuid.uuid4().hex[:12]}.jsonl", time.monotonic()
        folder.mkdir(parents=True, exist_ok=True)
        paths = sorted(folder.glob("progress-*.jsonl"), key=lambda path: path.stat().st_mtime)
        self._attempts = [attempt for attempt in map(_read_attempt, paths) if attempt is not None]
        lineages = [each.lineage for each in self._attempts if self._description in each.descriptions]
        self._lineage = lineages[0] if lineages else self._path.stem
        self._own = [each for each in self._attempts if each.lineage in lineages]
        self.finished = {job: trials for each in self._own for job, trials in each.finished.items() if resume}
        self.result = self._stored_result() if resume and not self._own else None
        if not resume and any(each.finished for each in self._attempts):
            warnings.warn(
                f"{folder} holds the work of an unfinished benchmark, and this one starts afresh. "
                "To go on with that work, stop this one and add resume=True (--resume).",
                stacklevel=1,
            )

    def _stored_result(self) -> BenchmarkResult | None:
        """Return the result if this request has run to its end. Refuse a folder of any other request."""
        folder, descriptions = self._folder, []
        results, request = folder / "results.json", folder / REQUEST_FILE
        if results.exists() and request.exists():
            with naming(request):
                stored = versioned.parse(request.read_text("utf-8"), "benchmark-request", _VERSION)
            if stored.get("results_sha256") == hashlib.sha256(results.read_bytes()).hexdigest():
                descriptions = stored["requests"]
        if self._description in descriptions:
            return BenchmarkResult.load(folder)
        if others := descriptions[:1] + [each.descriptions[0] for each in self._attempts]:
            raise _refusal(folder, others[-1], self._description)
        if results.exists():
            raise ValueError(
                f"Cannot resume: {folder} holds results, but no record of the request behind them. To "
                "replace them, leave out resume (--resume)."
            )
        warnings.warn(
            f"{folder} holds no work to resume, so the benchmark starts from the beginning.", stacklevel=1
        )
        return None

    @contextlib.contextmanager
    def _explaining(self, result: BenchmarkResult | None = None) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            failure = NotSavedError(
                error.errno,
                f"Cannot write to {error.filename or self._folder}: {error.strerror or error}. "
                "What was written is kept. Mend that, and go on with resume=True (--resume).",
            )
            failure.result = result
            raise failure from error

    def _append(self, entry: dict[str, Any]) -> None:
        text = json.dumps(entry, separators=(",", ":")).encode()
        with self._explaining(), self._path.open("ab") as file:
            file.write(b"\n%08x %s" % (zlib.crc32(text), text))
            if (
                time.monotonic() - self._synced > _SYNC_EVERY_S
            ):  # a kill loses nothing; a power cut, this much
                file.flush()
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def begin(self) -> None:
        kind = {"format": "mec-gym-benchmark-progress", "version": _VERSION}
        try:
            self._append({**kind, "lineage": self._lineage, "request": self._description})
        except OSError:
            self._path.unlink(missing_ok=True)
            raise

    def keep(self, job: int, trials: list[Trial]) -> None:
        self._append({"job": job, "trials": trials})

    def stop(self, description: Description) -> None:
        """Note the request as an interruption leaves it."""
        with contextlib.suppress(OSError):
            self._append({"request": description})

    def finish(self, result: BenchmarkResult, description: Description) -> None:
        """Save the result, and only then delete the work that it replaces."""
        requests = [self._description, description, *(each.descriptions[0] for each in self._own)]
        with self._explaining(result):
            result.save(self._folder)
            digest = hashlib.sha256((self._folder / "results.json").read_bytes()).hexdigest()
            content = {
                "requests": [each for at, each in enumerate(requests) if each not in requests[:at]],
                "results_sha256": digest,
            }
            write_atomically(
                self._folder / REQUEST_FILE, versioned.dump("benchmark-request", _VERSION, content)
            )
        for path in (
            self._path,
            *(each.path for each in self._attempts if each in self._own or not each.finished),
        ):
            path.unlink(missing_ok=True)
