"""A benchmark goes on where it stopped, and only with the request that began it."""

import errno
import functools
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import torch
from stable_baselines3 import A2C

import mec_agents
from mec_gym import BenchmarkResult, benchmark, sample_instance, save_instances
from mec_gym._bench.fingerprints import fingerprint
from tests.bench.test_benchmark import timeless
from tests.costs.problems import weighted_completion, with_priorities
from tests.support import COMMAND, ROOT, run_python

SLOW_METHOD = """import os, pathlib, time
import numpy as np
CALLS = pathlib.Path(__file__).with_name("calls")
def shuffled(instance):
    with open(CALLS, "a") as calls:
        calls.write("x")
    if CALLS.with_name("hold").exists() and os.path.getsize(CALLS) > 12:
        time.sleep(60)
    return np.random.permutation(instance.num_tasks)
"""
posix = pytest.mark.skipif(os.name != "posix", reason="signals and limits of POSIX")


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr("mec_gym._bench.results.save_figure", lambda *_: None)


def stopping_at(call):
    calls = []

    def shuffled(instance):
        calls.append(instance)
        if len(calls) in call:
            raise KeyboardInterrupt
        return np.random.permutation(instance.num_tasks)  # noqa: NPY002

    return shuffled, calls


def interrupted(*arguments, **options):
    with pytest.raises(KeyboardInterrupt):
        benchmark(*arguments, out="out", **options)


@pytest.mark.parametrize(
    "options",
    [{"vary": {"deadline_s": [0.08, 0.1]}, "num_instances": 10}, {"track": "fading", "num_instances": 20}],
    ids=["curve", "fading"],
)
def test_no_finished_call_is_made_again_and_the_records_are_those_of_an_unbroken_run(options):
    method, calls = stopping_at({6, 15})
    arguments, options = ([method, "random"], "mixed"), {"num_tasks": 4, **options}
    interrupted(*arguments, **options)
    interrupted(*arguments, resume=True, **options)
    resumed = benchmark(*arguments, out="out", resume=True, **options)
    again = benchmark(*arguments, out="out", resume=True, **options)
    assert len(calls) == 22
    unbroken = benchmark(*arguments, **options)
    assert timeless(resumed) == timeless(again) == timeless(unbroken) == timeless(BenchmarkResult.load("out"))
    assert resumed.settings == unbroken.settings
    assert not list(Path("out").glob("progress*"))


def test_starting_again_by_mistake_loses_nothing():
    method, calls = stopping_at({9})
    interrupted([method], num_instances=10)
    with pytest.warns(UserWarning, match="--resume"):
        benchmark(["neh"], num_instances=3, out="out")
    assert len(benchmark([method], num_instances=10, out="out", resume=True).records) == 10
    assert len(calls) == 11


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-20], lambda data: data.replace(b'ls":[[', b'ls":[[9', 2)]
)
def test_a_torn_or_damaged_line_is_done_again(damage):
    method, _ = stopping_at(set())
    expected = timeless(benchmark([method], num_instances=8))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("mec_gym._bench.journal.Journal.finish", lambda *_: None)
        benchmark([stopping_at(set())[0]], num_instances=8, out="out")
    [path] = Path("out").iterdir()
    path.write_bytes(damage(path.read_bytes()))
    method, calls = stopping_at(set())
    assert timeless(benchmark([method], num_instances=8, out="out", resume=True)) == expected
    assert len(calls) <= 1


@pytest.mark.parametrize("finished", [False, True])
@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"seed": 1}, "seed"),
        ({"num_instances": 5}, "the sets of instances"),
        ({"bandwidth_hz": 2e7}, "the instances"),
        ({"baseline": "neh"}, "baseline"),
        ({"reference": False}, "reference"),
        ({"time_limit_s": 1}, "time_limit_s"),
        ({"vary": {"bs_weight": [0.1]}}, "the sets of instances"),
    ],
    ids=str,
)
def test_a_changed_request_is_refused_and_the_work_kept(change, named, finished):
    method, _ = stopping_at(set() if finished else {3})
    options = {"instances": "mixed", "num_tasks": 4, "num_instances": 4}
    benchmark([method], out="out", **options) if finished else interrupted([method], **options)
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    with pytest.raises(ValueError, match=f"differs in .*{named}"):
        benchmark([method], out="out", resume=True, **{**options, **change})
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_a_changed_file_or_model_is_refused():
    instances = [sample_instance("mixed", 4, seed) for seed in range(3)]
    save_instances(instances, "tasks.json")
    A2C("MlpPolicy", mec_agents.MecVecEnv(1, num_tasks=4), seed=0).save("model.zip")
    run = functools.partial(benchmark, ["model.zip"], "tasks.json", out="out")
    assert timeless(run()) == timeless(run(resume=True))
    save_instances(instances[::-1], "tasks.json")
    with pytest.raises(ValueError, match=r"differs in the instances\."):
        run(resume=True)
    save_instances(instances, "tasks.json")
    A2C("MlpPolicy", mec_agents.MecVecEnv(1, num_tasks=4), seed=1).save("model.zip")
    with pytest.raises(ValueError, match=r"differs in the method model\.zip\."):
        run(resume=True)


PROGRAM = """import functools, threading, numpy as np
WEIGHTS, NAMES, LOCK = np.array([1.0, 2.0]), {"a", "b", "c"}, threading.Lock()
class Rule:
    power = 2
    def key(self, instance):
        return instance.cycles ** self.power
@functools.cache
def scale(factor=3):
    return factor * WEIGHTS[0]
def order(sign, instance):
    with LOCK:
        return sorted(range(4), key=lambda task: sign * scale() * len(NAMES) * Rule().key(instance)[task])
method = functools.partial(order, -1)
"""


def fingerprint_of(program):
    names = {"__name__": "__main__"}
    exec(program, names)
    return fingerprint(names["method"])


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("2.0]", "2.5]"),
        ('"c"', '"d"'),
        ("= 2\n", "= 3\n"),
        ("=3", "=4"),
        ("-1", "1"),
        ("sign *", "sign /"),
        (".cycles", ".upload_bits"),
    ],
)
def test_a_function_has_changed_if_anything_that_it_names_has(old, new):
    assert old in PROGRAM
    assert (
        fingerprint_of(PROGRAM.replace(old, new))
        != fingerprint_of(PROGRAM)
        == fingerprint_of(f"# A comment\n{PROGRAM}")
    )


def test_a_network_has_changed_with_its_weights_but_not_by_being_used():
    model = A2C("MlpPolicy", mec_agents.MecVecEnv(1, num_tasks=4), seed=0)
    agent = mec_agents.load()

    def act(observation, info):
        return model.predict(observation, deterministic=True)[0]

    before = fingerprint(act), fingerprint(agent)
    benchmark([act, agent], "mixed", num_tasks=4, num_instances=2)
    assert (fingerprint(act), fingerprint(agent)) == before
    assert fingerprint(mec_agents.load()) == before[1] != fingerprint(mec_agents.load(beam=2))
    with torch.no_grad():
        model.policy.action_net.bias[0] += 1e-3
    assert fingerprint(act) != before[0]


def test_there_must_be_something_to_resume():
    with pytest.raises(ValueError, match="--out"):
        benchmark(["neh"], resume=True)
    with pytest.warns(UserWarning, match="no work to resume"):
        result = benchmark(["neh"], num_instances=2, out="out", resume=True)
    result.save("out")
    with pytest.raises(ValueError, match="no record of the request"):
        benchmark(["neh"], num_instances=2, out="out", resume=True)


def test_a_disk_that_fills_at_the_end_costs_neither_the_table_nor_the_work(command, monkeypatch):
    def full(path, _):
        raise OSError(errno.ENOSPC, "No space left on device", str(path))

    Path("slow.py").write_text(SLOW_METHOD)
    flags = ["bench", "-m", "slow.py:shuffled", "--num-instances", 5, "--out", "out", "--quiet"]
    with monkeypatch.context() as patch:
        patch.setattr("mec_gym._bench.results.write_atomically", full)
        assert "--resume" in command(*flags, fails=True)
    assert "5 instances" in command(*flags, "--resume")
    assert Path("calls").read_text() == "x" * 5


def start(*flags):
    paths = os.pathsep.join([str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])])
    environment = {**os.environ, "PYTHONPATH": paths}
    return subprocess.Popen(
        [*COMMAND, *flags],
        env=environment,
        start_new_session=True,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )


@posix
@pytest.mark.parametrize(("stop", "jobs_before", "jobs_after"), [("SIGINT", 1, 2), ("SIGKILL", 2, 1)])
def test_a_real_kill(stop, jobs_before, jobs_after, command):
    Path("slow.py").write_text(SLOW_METHOD)
    Path("hold").touch()
    flags = ["bench", "-m", "slow.py:shuffled,neh", "--num-instances", "20", "--json"]
    process = start(*flags, "--out", "out", "--jobs", str(jobs_before))
    try:
        while sum(path.read_text().count('"job"') for path in Path().glob("out/progress*")) < 24:
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.1)
    finally:
        os.killpg(process.pid, getattr(signal, stop))
    assert (b"--resume" in process.communicate(timeout=60)[1]) == (stop == "SIGINT")
    Path("hold").unlink()
    Path("calls").unlink()
    command(*flags, "--out", "out", "--jobs", jobs_after, "--resume")
    assert 0 < len(Path("calls").read_text()) <= 12
    unbroken = json.loads(command(*flags))
    assert [record["order"] for record in BenchmarkResult.load("out").records] == [
        record["order"] for record in unbroken["records"]
    ]


@posix
def test_a_real_limit_on_the_size_of_files():
    program = """import resource, mec_gym
mec_gym.benchmark(["random"], num_instances=1)
resource.setrlimit(resource.RLIMIT_FSIZE, (6000, -1))
try:
    mec_gym.benchmark(["random"], num_instances=30, out="out")
except OSError as error:
    print(error)"""
    assert "--resume" in run_python(program, env={**os.environ, "PYTHONPATH": str(ROOT)})
    assert [path.stat().st_size for path in Path("out").iterdir()] == [6000]
    resumed = benchmark(["random"], num_instances=30, out="out", resume=True)
    assert timeless(resumed) == timeless(benchmark(["random"], num_instances=30))


@pytest.mark.parametrize("cost", [None, weighted_completion])
def test_work_goes_on_on_a_cluster(cost):
    from distributed import LocalCluster

    method, _ = stopping_at({5})
    options = {"instances": with_priorities, "cost": cost, "vary": {"num_tasks": [3, 4]}, "num_instances": 3}
    interrupted([method, "neh"], **options)
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", scheduler_kwargs={"dashboard": False}, **local
    ) as cluster:
        resumed = benchmark(
            [method, "neh"], out="out", resume=True, scheduler=cluster.scheduler_address, **options
        )
    assert timeless(resumed) == timeless(benchmark([method, "neh"], **options))
