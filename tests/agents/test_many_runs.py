"""Sweeps and benchmarks on local cores and on a real Dask cluster, which listens on 127.0.0.1 only."""

import json
import os
import shutil
import subprocess
import sys
import time

import pytest
from distributed import Client

import mec_gym
from tests.support import COMMAND, TABLES

RECIPE = """steps = 1024
num_envs = 4
validation_instances = 8
[hyperparameters]
n_steps = 16
batch_size = 32
"""
SEQUENCER = """import time
def slow(instance):
    time.sleep(0.03)
    return instance.cycles.argsort()
"""
SWEEP = ["sweep", "plain.toml", "table.toml", "--seeds", "0,1,2", "--quiet"]


def run(folder, *arguments):
    return subprocess.run(
        [*COMMAND, *arguments], cwd=folder, capture_output=True, text=True, check=True, timeout=600
    ).stdout


def weights(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("best.safetensors")}


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """A user's folder, with a sweep that was trained on local cores."""
    folder = tmp_path_factory.mktemp("project")
    shutil.copyfile(TABLES / "clean.csv", folder / "tasks.csv")
    (folder / "plain.toml").write_text(RECIPE)
    (folder / "table.toml").write_text(
        RECIPE + '[env]\nscenario = "tasks.csv"\nnum_tasks = 4\ncpu_hz = 8e8\n'
    )
    (folder / "mine.py").write_text(SEQUENCER)
    assert run(folder, *SWEEP, "--out", "local", "--jobs", "2").count(": trained") == 6
    return folder


@pytest.fixture
def cluster(tmp_path):
    """Yield a client and two worker processes, whose working folder holds none of the user's files."""
    dask = [sys.executable, "-m", "dask"]
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "scheduler.json",
    ]
    quiet = {
        "cwd": tmp_path,
        "stdout": subprocess.DEVNULL,
        "stderr": subprocess.DEVNULL,
        "env": {**os.environ, "TMPDIR": str(tmp_path)},
    }
    processes = [subprocess.Popen([*dask, "scheduler", "--port", "0", *local], **quiet)]
    try:
        processes += [
            subprocess.Popen([*dask, "worker", "--nthreads", "1", "--no-nanny", *local], **quiet)
            for _ in range(2)
        ]
        with Client(scheduler_file=tmp_path / "scheduler.json", timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def run_and_kill_a_worker(cluster, folder, *arguments):
    """Kill a busy worker once some job has finished, and return the command's output."""
    client, workers = cluster
    pids = client.run(os.getpid)
    client.get_task_stream()
    flags = ["--scheduler", client.scheduler.address]
    with subprocess.Popen(
        [*COMMAND, *arguments, *flags], cwd=folder, stdout=subprocess.PIPE, text=True
    ) as caller:
        try:
            busy = []
            while not busy:
                assert caller.poll() is None, "it ended before a worker could be killed"
                time.sleep(0.02)
                if len(client.get_task_stream()) >= 2:
                    busy = [address for address, keys in client.processing().items() if keys]
            next(worker for worker in workers if worker.pid == pids[busy[0]]).kill()
            output = caller.communicate(timeout=600)[0]
        finally:
            caller.kill()
    assert caller.returncode == 0
    return output


def test_a_sweep_skips_what_is_finished_and_feeds_bench(project):
    before = weights(project / "local")
    shutil.rmtree(project / "local/plain/seed-1")
    output = run(project, *SWEEP, "--out", "local")
    assert (output.count("skipped"), output.count(": trained")) == (5, 1)
    assert weights(project / "local") == before
    result = mec_gym.benchmark([project / "local"], num_instances=5)
    assert [(row["method"], row["runs"]) for row in result.summary] == [
        (str(project / "local" / name), 3) for name in ("plain", "table")
    ]
    assert [entry["seed"] for entry in result.settings["training_seeds"]] == [0, 1, 2] * 2


def test_a_sweep_on_a_cluster_equals_the_local_one_though_a_worker_dies(project, cluster):
    run_and_kill_a_worker(cluster, project, *SWEEP, "--out", "remote")
    assert weights(project / "remote") == weights(project / "local")


def test_a_benchmark_on_a_cluster_equals_the_local_one_though_a_worker_dies(project, cluster):
    arguments = [
        "bench",
        "proportional",
        "-m",
        "random,mine:slow,local/plain,local-search",
        "--json",
        "--quiet",
    ]
    outputs = run_and_kill_a_worker(cluster, project, *arguments), run(project, *arguments)
    remote, local = (
        [{**record, "runtime_s": 0} for record in json.loads(each)["records"]] for each in outputs
    )
    assert remote == local
    assert not any(record["error"] for record in remote)
