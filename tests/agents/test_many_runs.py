"""Sweeps and benchmarks on local cores and on a real Dask cluster, which listens on 127.0.0.1 only."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from distributed import Client

import mec_gym
from mec_agents._checkpoints import read_checkpoint
from tests.support import TABLES

RECIPE = """steps = 128
num_envs = 4
validation_instances = 4
[hyperparameters]
n_steps = 16
batch_size = 32
[network]
width = 8
[env]
num_tasks = 4
"""
USERS_CODE = """import os, pathlib, mec_gym
def end_one_worker(name):
    marker = pathlib.Path(name)
    if "IS_A_WORKER" in os.environ and not marker.exists():
        marker.touch()
        os._exit(1)
def last_legal(observation, info):
    end_one_worker("ended in bench")
    return info["action_mask"].nonzero()[0][-1]
def scenario(rng, num_tasks):
    end_one_worker("ended in sweep")
    return mec_gym.sample_instance("busy", num_tasks, int(rng.integers(1000)))
"""
SWEEP = ["sweep", "own.toml", "table.toml", "--seeds", "0,1", "--quiet"]


def weights(folder):
    return {
        (path.relative_to(folder), name): tensor.tolist()
        for path in folder.rglob("latest.safetensors")
        for name, tensor in read_checkpoint(path).tensors.items()
    }


@pytest.fixture(scope="module")
def project(command, tmp_path_factory):
    """Work in a user's folder, with a sweep that was trained on local cores."""
    folder = tmp_path_factory.mktemp("project")
    shutil.copyfile(TABLES / "clean.csv", folder / "tasks.csv")
    (folder / "own.toml").write_text(RECIPE + 'scenario = "mine.py:scenario"\n')
    (folder / "table.toml").write_text(RECIPE + 'scenario = "tasks.csv"\ncpu_hz = 8e8\n')
    (folder / "mine.py").write_text(USERS_CODE)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(sys, "path", list(sys.path))
        assert command(*SWEEP, "--out", "local", "--jobs", "2").count(": trained") == 4
        yield folder


class Cluster:
    """Processes whose working folder holds none of the user's files."""

    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, *arguments):
        local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0 --scheduler-file s.json"
        self.processes.append(
            subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *local.split()],
                cwd=self.folder,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env={**os.environ, "TMPDIR": str(self.folder), "IS_A_WORKER": "1"},
            )
        )

    def connect(self):
        self.client = Client(scheduler_file=self.folder / "s.json", timeout=120, set_as_default=False)
        self.address = self.client.scheduler.address
        return self.client

    def grow_to(self, count):
        """Return the process ids of the workers."""
        for _ in range(count - len(self.client.nthreads())):
            self.start("worker", "--nthreads", "1", "--no-nanny")
        self.client.wait_for_workers(count, timeout=120)
        return set(self.client.run(os.getpid).values())


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        cluster.start("scheduler", "--port", "0")
        with cluster.connect():
            yield cluster
    finally:
        for process in cluster.processes:
            process.kill()
            process.wait()


def test_a_sweep_skips_what_is_finished_and_feeds_bench(project, command):
    before = weights(project / "local")
    shutil.rmtree(project / "local/own/seed-1")
    output = command(*SWEEP, "--out", "local")
    assert (output.count("skipped"), output.count(": trained")) == (3, 1)
    assert weights(project / "local") == before
    result = mec_gym.benchmark([project / "local"], num_instances=5)
    assert [(row["method"], row["runs"]) for row in result.summary] == [
        (str(project / "local" / name), 2) for name in ("own", "table")
    ]
    assert [entry["seed"] for entry in result.settings["training_seeds"]] == [0, 1] * 2


def test_jobs_go_to_a_lone_worker_and_to_one_that_joins_later(cluster, tmp_path):
    def where(instance):
        (tmp_path / str(os.getpid())).touch()
        if (tmp_path / "slow").exists() and len(list(tmp_path.glob("[0-9]*"))) < 2:
            time.sleep(0.2)
        raise RuntimeError(os.getpid())

    def process_ids(count):
        result = mec_gym.benchmark([where], "busy", num_instances=count, scheduler=cluster.address)
        return {int(record["error"].split()[-1]) for record in result.records}

    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(process_ids, 20)
        [lone] = cluster.grow_to(1)
        assert waiting.result() == {lone}
        (tmp_path / str(lone)).rename(tmp_path / "slow")
        running = pool.submit(process_ids, 300)
        while not ((tmp_path / str(lone)).exists() or running.done()):
            time.sleep(0.02)
        assert cluster.grow_to(2) == running.result()


def test_a_sweep_on_a_cluster_equals_the_local_one_though_a_worker_dies(project, cluster, command):
    cluster.grow_to(2)
    command(*SWEEP, "--out", "remote", "--scheduler", cluster.address)
    assert (cluster.folder / "ended in sweep").exists()
    assert weights(project / "remote") == weights(project / "local")


def test_a_benchmark_on_a_cluster_equals_the_local_one_though_a_worker_dies(project, cluster, command):
    cluster.grow_to(2)
    arguments = ["bench", "proportional", "--num-instances", 25, "--json", "--quiet"]
    arguments += ["-m", "random,mine:last_legal,local/table,local-search"]
    outputs = command(*arguments, "--scheduler", cluster.address), command(*arguments)
    remote, local = (
        [{**record, "runtime_s": 0, "batch_runtime_s": 0} for record in json.loads(each)["records"]]
        for each in outputs
    )
    assert (cluster.folder / "ended in bench").exists()
    assert remote == local
    assert not any(record["error"] for record in remote)
