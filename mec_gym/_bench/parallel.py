"""Jobs in this process, on local cores or on a Dask cluster."""

import io
import multiprocessing
import os
import sys
import threading
import time
import uuid
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

from mec_gym._bench.generators import global_generator, global_generators
from mec_gym._bench.progress import progress_bar
from mec_gym._checks import check_integer
from mec_gym._extras import needs_extra
from mec_gym._sources.importing import import_from, import_places, users_modules

if TYPE_CHECKING:
    from collections.abc import Generator

    Results = Generator[tuple[int, Any], None, None]

__all__ = ["Job", "progress_bar", "run_jobs"]

Job = tuple[Callable[..., Any], tuple[Any, ...]]

_CONNECT_WITHIN_S = 15
_LOOK_EVERY_S = 0.5
# Jobs seed the global generators and time themselves, so a worker's threads must take turns.
_ONE_AT_A_TIME = threading.RLock()


def _pack(job: Job, with_code_of: Sequence[ModuleType] = ()) -> bytes:
    import cloudpickle

    names, packed = global_generators(), io.BytesIO()

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            """A copy of a global generator would never be seeded, and give every job the same draws."""
            if id(value) in names:
                return global_generator, (names[id(value)],)
            return super().reducer_override(value)

    with ExitStack() as undo:
        for module in with_code_of:
            if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            Pickler(packed).dump(job)
        except Exception as error:  # a user's object may raise anything
            raise ValueError(
                f"A method or scenario cannot be sent to another process ({error}). Make what it holds "
                "picklable, or run without jobs and scheduler."
            ) from error
    return packed.getvalue()


def _unpack_and_run(number: int, packed: bytes, places: Sequence[Path] = ()) -> tuple[int, Any]:
    import cloudpickle

    with _ONE_AT_A_TIME:
        import_from(places)
        function, arguments = cloudpickle.loads(packed)
        return number, function(*arguments)


def _here(jobs: Sequence[Job]) -> "Results":
    for number, (function, arguments) in enumerate(jobs):
        yield number, function(*arguments)


def _end_with(parent_id: int) -> None:
    """Make a worker end when its parent has, which a killed parent cannot tell it."""

    def wait_and_end() -> None:
        if os.name == "posix":
            while os.getppid() == parent_id:
                time.sleep(_LOOK_EVERY_S)
        elif parent := multiprocessing.parent_process():
            parent.join()
        os._exit(1)

    if os.getpid() != parent_id:
        threading.Thread(target=wait_and_end, daemon=True).start()


def _on_cores(jobs: Sequence[Job], num_workers: int) -> "Results":
    import joblib

    places = import_places()
    parallel = joblib.Parallel(
        num_workers,
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_end_with,
        initargs=(os.getpid(),),
    )
    run = joblib.delayed(_unpack_and_run)
    yield from parallel(run(number, _pack(job), places) for number, job in enumerate(jobs))


def _on_cluster(jobs: Sequence[Job], scheduler: str, progress: bool) -> "Results":
    """Hand every job to the scheduler. joblib would run them in the caller if there were one worker."""
    with needs_extra("dask"):
        from distributed import Client, KilledWorker, as_completed
    try:
        client = Client(scheduler, timeout=_CONNECT_WITHIN_S, set_as_default=False)
    except OSError as error:
        raise ValueError(
            f"No Dask scheduler answers at {scheduler}. Start one, or check the address."
        ) from error
    with client:
        if progress and not client.nthreads():
            print(f"Waiting for a worker to join {scheduler}.", file=sys.stderr, flush=True)
        # The workers may not have the user's modules. As bytes, a job is run again if its worker dies.
        modules = users_modules(tuple(argument for _, arguments in jobs for argument in arguments))
        futures, name = as_completed(loop=client.loop), f"mecgym-{uuid.uuid4().hex}"
        for number, job in enumerate(jobs):
            futures.add(client.submit(_unpack_and_run, number, _pack(job, modules), key=(name, number)))
        try:
            yield from (future.result() for future in futures)
        except KilledWorker as error:
            raise ValueError(
                "A job ended every worker that ran it. See the workers' logs, and give them more memory."
            ) from error


def run_jobs(
    jobs: Sequence[Job],
    num_workers: int,
    scheduler: str | None,
    title: str,
    progress: bool,
    sizes: Sequence[float] | None = None,
    done: float = 0,
) -> "Results":
    """Yield each job's place and result as it finishes. -1 workers means one for each core.

    Progress counts what `title` names, of which each job does its entry of `sizes`, or else one. `done` is
    what had been done before.
    """
    if num_workers != -1:
        check_integer("jobs (or -1 for all cores)", num_workers, least=1)
    if scheduler is not None and jobs:
        results = _on_cluster(jobs, scheduler, progress)
    else:
        results = _here(jobs) if num_workers == 1 else _on_cores(jobs, num_workers)
    sizes = [1] * len(jobs) if sizes is None else sizes
    total, done, tenths = round(done + sum(sizes)), done + 1e-6, 0  # the addition makes up for rounding
    with closing(results), progress_bar(progress) as bar:
        task = bar.add_task(title, total=total, completed=int(done))
        for number, result in results:
            done += sizes[number]
            bar.update(task, completed=int(done))
            if progress and bar.disable and 10 * int(done) // total > tenths:  # a log file gets a few lines
                tenths = 10 * int(done) // total
                print(f"{title}: {int(done):,} of {total:,}", file=sys.stderr, flush=True)
            yield number, result
