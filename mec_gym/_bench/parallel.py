"""Jobs on local cores or on a Dask cluster, through joblib."""

import sys
import sysconfig
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any

from mec_gym._checks import check_integer
from mec_gym._extras import needs_extra

if TYPE_CHECKING:
    from rich.progress import Progress

Job = tuple[Callable[..., Any], tuple[Any, ...]]

_CONNECT_WITHIN_S = 15
_WORKERS_WITHIN_S = 3600  # a batch queue may take long to start one


def progress_bar(shown: bool) -> "Progress":
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        *columns,
        console=console,
        transient=True,
        disable=not (shown and console.is_terminal),
    )


def _pack(job: Job) -> bytes:
    """Pickle a job with the code of the user's own modules, which a cluster's workers may not have."""
    import cloudpickle

    installed = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    modules = {sys.modules.get(getattr(argument, "__module__", None) or "") for argument in job[1]}
    with ExitStack() as undo:
        for module in modules:
            path, name = getattr(module, "__file__", None), getattr(module, "__name__", "")
            if path and not path.startswith(installed) and not name.startswith(("mec_gym", "mec_agents")):
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(job)


def _unpack_and_run(packed: bytes) -> Any:
    import cloudpickle

    function, arguments = cloudpickle.loads(packed)
    return function(*arguments)


@contextmanager
def _cluster(scheduler: str) -> Iterator[None]:
    import joblib

    with needs_extra("dask"):
        from distributed import Client
    try:
        client = Client(scheduler, timeout=_CONNECT_WITHIN_S)
    except OSError as error:
        raise ValueError(
            f"No Dask scheduler answers at {scheduler}. Start one, or check the address."
        ) from error
    with client, joblib.parallel_config(backend="dask", wait_for_workers_timeout=_WORKERS_WITHIN_S):
        yield


def _numbered(number: int, function: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[int, Any]:
    return number, function(*arguments)


def run_jobs(
    jobs: Sequence[Job], num_workers: int, scheduler: str | None, title: str, progress: bool
) -> Iterator[tuple[int, Any]]:
    """Yield each job's place and result as it finishes. -1 workers means one for each core."""
    import joblib

    if num_workers != -1:
        check_integer("jobs (or -1 for all cores)", num_workers, least=1)
    with ExitStack() as stack:
        if scheduler is not None:
            stack.enter_context(_cluster(scheduler))
            # As bytes, a job stays in Dask's task graph and is run again if its worker dies.
            jobs, num_workers = [(_unpack_and_run, (_pack(job),)) for job in jobs], -1
        bar = stack.enter_context(progress_bar(progress))
        task, tenths = bar.add_task(title, total=len(jobs)), 0
        parallel = joblib.Parallel(
            num_workers, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        results = parallel(joblib.delayed(_numbered)(number, *job) for number, job in enumerate(jobs))
        for done, result in enumerate(results, 1):
            bar.advance(task)
            if progress and bar.disable and 10 * done // len(jobs) > tenths:  # a log file gets a few lines
                tenths = 10 * done // len(jobs)
                print(f"{title}: {done} of {len(jobs)}", file=sys.stderr, flush=True)
            yield result
