"""A benchmark's finished work, kept on disk as it is done.

Each attempt appends lines of JSON to a file of its own. So starting again destroys nothing. A line
that a kill or a full disk has torn fails its checksum. A finished benchmark leaves only its request behind.
"""

import contextlib
import functools
import hashlib
import json
import os
import time
import uuid
import warnings
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mec_gym._bench.formats import trial_of_first_journal
from mec_gym._bench.results import REQUEST_FILE, BenchmarkResult
from mec_gym._bench.trials import Trial
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._storage.decoding import naming

Description = dict[str, Any]  # all that decides a benchmark's records, by the words that a refusal uses

RELEASE = "the version of mec-gym"

_VERSION = 2
_SYNC_EVERY_S = 5  # a kill loses nothing; a power cut, this much


class NotSavedError(OSError):
    """The folder could not be written. `result` is the benchmark's, if it had come to its end."""

    result: BenchmarkResult | None = None


class Asked(NamedTuple):
    """A request, and why its description may miss a change. It `follows_0_3` if that release's work holds."""

    description: Description
    doubts: set[str]
    has_users_code: bool
    follows_0_3: bool


class _Attempt(NamedTuple):
    """`lineage` is shared by attempts that went on from one another.

    A method may change itself as it runs, by a cache for instance. So `descriptions` has the request as the
    attempt found it, and as it left it. `files` has the digest of each file that users' code read, and
    `doubts` says what else that code may depend on.
    """

    path: Path
    version: int
    lineage: str
    descriptions: list[Description]
    finished: dict[int, list[Trial]]
    files: dict[str, str]
    doubts: set[str]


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
        version = versioned.parse(json.dumps(entries[0]), "benchmark-progress", _VERSION)["version"]
    descriptions = [each["request"] for each in entries if "request" in each]
    attempt = _Attempt(path, version, entries[0]["lineage"], descriptions, {}, {}, set())
    for entry in (each for each in entries if "job" in each):
        attempt.finished[entry["job"]] = [
            Trial(*row) if version > 1 else trial_of_first_journal(row, descriptions[0]["track"])
            for row in entry["trials"]
        ]
        _take_in(attempt, entry.get("files", {}), entry.get("doubts", ()))
    return attempt


def _take_in(attempt: _Attempt, files: dict[str, str], doubts: Iterable[str]) -> None:
    """A file that changed between two jobs has no one digest to compare with, and keeps an empty one."""
    attempt.doubts.update(doubts)
    for path, digest in files.items():
        attempt.files[path] = digest if attempt.files.get(path, digest) == digest else ""


def _read_ending(folder: Path) -> _Attempt | None:
    """Return the request of the folder's result."""
    results, request = folder / "results.json", folder / REQUEST_FILE
    if not (results.exists() and request.exists()):
        return None
    with naming(request):
        stored = versioned.parse(request.read_text("utf-8"), "benchmark-request", _VERSION)
    if stored.get("results_sha256") != _sha256(results):
        return None
    files, doubts = stored.get("files", {}), set(stored.get("doubts", ()))
    return _Attempt(request, stored["version"], "", stored["requests"], {}, files, doubts)


def _sha256(path: str | Path, *_: object) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class Journal:
    """Keeps a request's work, and gives back that of earlier attempts if nothing behind it has changed.

    `finished` holds their trials by the job's number, and `result` is that of a request that ran to its end.
    """

    def __init__(self, folder: Path, asked: Asked, resume: bool) -> None:
        self._folder, self._description = folder, json.loads(json.dumps(asked.description))
        self._asked, self._synced = asked, time.monotonic()
        self._remembered_sha256 = functools.cache(_sha256)
        folder.mkdir(parents=True, exist_ok=True)
        paths = sorted(folder.glob("progress-*.jsonl"), key=lambda path: path.stat().st_mtime)
        self._attempts = [attempt for attempt in map(_read_attempt, paths) if attempt is not None]
        lineages = [each.lineage for each in self._attempts if not self._changes(each)]
        self._own = [
            each for each in self._attempts if each.lineage in lineages and not self._stale_files(each)
        ]
        path = folder / f"progress-{uuid.uuid4().hex[:12]}.jsonl"
        self._now = _Attempt(path, _VERSION, lineages[0] if lineages else path.stem, [], {}, {}, set())
        self.finished: dict[int, list[Trial]] = {}
        self.result: BenchmarkResult | None = None
        if resume:
            self._resume()
        elif any(each.finished for each in self._attempts):
            warnings.warn(
                f"{folder} holds the work of an unfinished benchmark, and this one starts afresh. "
                "To go on with that work, stop this one and add resume=True (--resume).",
                stacklevel=1,
            )

    def _digest(self, path: str) -> str:
        """Return a file's digest, or an empty one where this machine has no such file to read."""
        try:
            status = os.stat(path)
            return (
                self._remembered_sha256(path, status.st_size, status.st_mtime_ns)
                if os.path.isfile(path)
                else ""
            )
        except OSError:
            return ""

    def _stale_files(self, attempt: _Attempt) -> list[str]:
        return [
            f"the file {path}"
            for path, digest in attempt.files.items()
            if digest and digest != self._digest(path)
        ]

    def _changes(self, attempt: _Attempt) -> list[str]:
        """Name all in which this request differs from an attempt's."""
        asked = self._description
        if attempt.version == 1 and self._asked.follows_0_3:
            asked = {**asked, RELEASE: "0.3.0"}
        differences = (
            [name for name in {**asked, **stored} if stored.get(name) != asked.get(name)]
            for stored in attempt.descriptions
        )
        return [*min(differences, key=len), *self._stale_files(attempt)]

    def _resume(self) -> None:
        folder, reused = self._folder, [each for each in self._own if each.finished]
        ending = None if self._own else _read_ending(folder)
        if ending and not self._changes(ending):
            self.result, reused = BenchmarkResult.load(folder), [ending]
        elif not self._own:
            if other := (self._attempts[-1] if self._attempts else ending):
                raise self._refusal(other)
            if (folder / "results.json").exists():
                raise ValueError(
                    f"Cannot resume: {folder} holds results, but no record of the request behind them. To "
                    "replace them, leave out resume (--resume)."
                )
            warnings.warn(
                f"{folder} holds no work to resume, so the benchmark starts from the beginning.", stacklevel=1
            )
        for attempt in reused:
            self.finished |= attempt.finished
            _take_in(self._now, attempt.files, attempt.doubts | self._asked.doubts)
            if attempt.version == 1 and self._asked.has_users_code:
                self._now.doubts.add("release 0.3.0 kept no record of the files that your code read")
        unknown = [
            f"{path} is read, and is missing or changes"
            for path, digest in self._now.files.items()
            if not digest
        ]
        if doubts := sorted(self._now.doubts) + unknown:
            warnings.warn(
                f"The work in {folder} is used again, but we cannot tell whether your code would repeat it: "
                f"{'; '.join(doubts[:6])}. If any of that has changed, run again without resume (--resume).",
                stacklevel=1,
            )

    def _refusal(self, attempt: _Attempt) -> ValueError:
        cause = ""
        if self._asked.has_users_code:
            cause = " Your code also differs if it holds a time, or an unseeded random.Random."
        if attempt.version == 1:
            cause = (
                " Release 0.3.0 wrote it, whose record of a model or a module cannot be compared with ours. "
                "That release can go on with it, and BenchmarkResult.load opens a finished result."
            )
        return ValueError(
            f"Cannot resume: {self._folder} holds the work of another request. It differs in "
            f"{', '.join(self._changes(attempt)[:6])}. Ask as before, or start again without resume "
            f"(--resume), or in another folder.{cause}"
        )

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
        with self._explaining(), self._now.path.open("ab") as file:
            file.write(b"\n%08x %s" % (zlib.crc32(text), text))
            if time.monotonic() - self._synced > _SYNC_EVERY_S:
                file.flush()
                os.fsync(file.fileno())
                self._synced = time.monotonic()

    def begin(self) -> None:
        kind = {"format": "mec-gym-benchmark-progress", "version": _VERSION}
        try:
            self._append({**kind, "lineage": self._now.lineage, "request": self._description})
        except OSError:
            self._now.path.unlink(missing_ok=True)
            raise

    def keep(self, job: int, trials: list[Trial], read: Iterable[str], doubts: Iterable[str]) -> None:
        """Store a job's trials, with the files that it read and what else it may depend on."""
        files, all_doubts = (
            {path: self._digest(path) for path in read},
            sorted({*doubts, *self._asked.doubts}),
        )
        _take_in(self._now, files, all_doubts)
        self._append({"job": job, "trials": trials, "files": files, "doubts": all_doubts})

    def stop(self, description: Description) -> None:
        """Note the request as an interruption leaves it."""
        with contextlib.suppress(OSError):
            self._append({"request": description})

    def finish(self, result: BenchmarkResult, description: Description) -> None:
        """Save the result, and only then delete the work that it replaces."""
        earlier = (each.descriptions[0] for each in self._own if each.version == _VERSION)
        requests = [self._description, description, *earlier]
        with self._explaining(result):
            result.save(self._folder)
            content = {
                "requests": [each for at, each in enumerate(requests) if each not in requests[:at]],
                "files": self._now.files,
                "doubts": sorted(self._now.doubts),
                "results_sha256": _sha256(self._folder / "results.json"),
            }
            write_atomically(
                self._folder / REQUEST_FILE, versioned.dump("benchmark-request", _VERSION, content)
            )
        for attempt in (
            self._now,
            *(each for each in self._attempts if each in self._own or not each.finished),
        ):
            attempt.path.unlink(missing_ok=True)
