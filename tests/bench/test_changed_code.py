"""Users' code gives the same results in workers, and is resumed only where it has not changed."""

import functools
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path
from random import shuffle

import numpy as np
import psutil
import pytest
import torch
from numpy.random import permutation
from scipy.stats import norm
from stable_baselines3 import DQN

import mec_agents
from mec_gym import BenchmarkResult, benchmark, sample_instance
from mec_gym._bench.fingerprints import Fingerprint, fingerprint
from tests.bench.test_benchmark import timeless
from tests.bench.test_resuming import interrupted, posix, stopping_at
from tests.support import ROOT, run_python

SMALL = {"instances": "mixed-10", "num_instances": 6, "reference": False}
ENVIRONMENT = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT), os.environ.get("PYTHONPATH", "")])}


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.setattr("mec_gym._bench.results.save_figure", lambda *_: None)
    yield
    sys.modules.pop("helper", None)


def orders(result, method):
    return [tuple(record["order"]) for record in result.records if record["method"] == method]


def resumed_in_silence(method, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return benchmark({"mine": method}, **SMALL, out="out", resume=True, **options)


def test_global_generators_are_the_seeded_ones_in_workers_however_they_were_imported():
    mix, draw, frozen, uniform = shuffle, permutation, norm(0, 1), random.random
    of_torch, on_global_bits = torch.default_generator, np.random.Generator(np.random.get_bit_generator())

    def shuffled(instance):
        order = list(range(10))
        mix(order)
        return order

    methods = {
        "shuffled": shuffled,
        "permuted": lambda _: draw(10),
        "partial": functools.partial(lambda pick, _: pick(range(10), 10), random.sample),
        "built in": lambda _: np.argsort([uniform() for _ in range(10)]),
        "scipy": lambda _: frozen.rvs(10).argsort(),
        "torch": lambda _: torch.randperm(10, generator=of_torch).numpy(),
        "bits": lambda _: on_global_bits.permutation(10),
    }
    one, two = (benchmark(methods, **SMALL, jobs=jobs) for jobs in (1, 2))
    assert timeless(one) == timeless(two)
    assert {len(set(orders(two, label))) for label in methods} == {6}


@pytest.mark.parametrize(
    ("make", "draw"),
    [
        (np.random.default_rng, lambda rng: rng.permutation(10)),
        (np.random.RandomState, lambda rng: rng.permutation(10)),
        (random.Random, lambda rng: rng.sample(range(10), 10)),
        (lambda seed: torch.Generator().manual_seed(seed), lambda rng: torch.randperm(10, generator=rng)),
    ],
)
def test_a_generator_of_a_methods_own_gives_its_draws_in_turn_with_any_number_of_jobs(make, draw):
    held, fresh = make(5), make(5)
    with pytest.warns(UserWarning, match="mine: a method that draws from a generator of its own"):
        result = benchmark({"mine": lambda _: np.asarray(draw(held))}, **SMALL, jobs=2)
    assert orders(result, "mine") == [tuple(np.asarray(draw(fresh)).tolist()) for _ in range(6)]
    assert fingerprint(make(1)) == fingerprint(make(1)) != fingerprint(make(2))


def test_a_generator_that_is_only_held_keeps_a_method_in_the_workers_whose_warnings_reach_us():
    def mine(instance, unused=np.random.default_rng(0)):  # noqa: B008
        warnings.warn(f"in process {os.getpid()}", RuntimeWarning, stacklevel=1)
        return range(10)

    with pytest.warns(RuntimeWarning, match="in process") as caught:
        benchmark([mine], **SMALL, jobs=2)
    assert f"in process {os.getpid()}" not in {str(each.message) for each in caught}


SCRIPT = """import dataclasses, functools, logging, threading, warnings
from random import shuffle
import numpy as np, mec_gym
from numpy.random import permutation
from scipy.stats import norm
mec_gym._bench.results.save_figure = lambda *_: None
LOG, LOCK, CALLS, SEEN = logging.getLogger("mine"), threading.Lock(), open("calls", "a"), {}
@dataclasses.dataclass
class Settings:
    sign: int = 1
    names: frozenset = frozenset("abcdef")
@functools.cache
def scale():
    return Settings().sign * 1e7
def shuffled(instance):
    import helper
    with LOCK:
        print("x", file=CALLS, flush=True)
    order = SEEN.setdefault(instance, list(range(helper.SIZE)))
    shuffle(order)
    return order
def permuted(instance): return LOG.debug("") or permutation(instance.num_tasks)
def ranked(instance): return norm.cdf(instance.cycles / scale()).argsort()
warnings.filterwarnings("error", "The work in")
mec_gym.benchmark([shuffled, permuted, ranked], "mixed-10", num_instances=3, out="out", resume=True)
"""


def test_an_unchanged_script_resumes_in_a_new_process():
    Path("helper.py").write_text("SIZE = 10")
    for _ in range(2):
        run_python(SCRIPT, env=ENVIRONMENT)
    assert Path("calls").read_text().count("x") == 3


class Rule(torch.nn.Module):
    def __init__(self, keep):
        super().__init__()
        self.inner = torch.nn.Linear(1, 1).requires_grad_(False)
        self.inner.weight[:], self.inner.bias[:] = 1, 0
        keep(self)

    def forward(self, instance):
        return range(10)


class Unpickled:
    def __init__(self, sign):
        self.sign = sign

    def __getstate__(self):
        return {"version": 1}


class Settings(dict):
    pass


def tagged(sign):
    settings = Settings()
    settings.sign = sign
    return settings


HOLDERS = {
    "array": lambda sign: np.array([sign]),
    "tensor": lambda sign: torch.tensor([sign]),
    "list": lambda sign: [sign],
    "dict": lambda sign: {"sign": sign},
    "large integer": lambda sign: torch.tensor(2**60 + sign),
    "complex": lambda sign: torch.tensor(sign * 1j),
    "bfloat": lambda sign: torch.tensor([sign], dtype=torch.bfloat16),
    "sparse": lambda sign: torch.tensor([sign]).to_sparse(),
    "masked": lambda sign: np.ma.masked_equal([1, -1], sign),
    "record": lambda sign: np.array([(1, sign)], np.dtype("i1,f8", align=True)),
    "edited pickle": Unpickled,
    "attribute of a dict": tagged,
    "named partial": lambda sign: functools.update_wrapper(functools.partial(max, sign), max),
    "mode": lambda sign: torch.nn.Dropout().train(sign > 0),
}


@pytest.mark.parametrize("holder", HOLDERS)
def test_any_value_that_a_network_holds_counts(holder):
    def of(sign):
        return Fingerprint(Rule(lambda rule: setattr(rule.inner, "held", HOLDERS[holder](sign))))

    assert of(1).digest == of(1).digest != of(-1).digest
    assert not of(1).doubts


def test_a_network_with_another_buffer_is_refused():
    def rule(sign):
        return Rule(lambda rule: rule.register_buffer("sign", torch.tensor(sign), persistent=False))

    first = benchmark({"mine": rule(1)}, **SMALL, out="out")
    assert timeless(resumed_in_silence(rule(1))) == timeless(first)
    with pytest.raises(ValueError, match=r"differs in the method mine\."):
        resumed_in_silence(rule(-1))


def test_a_models_settings_count_and_its_training_does_not_raise_doubts():
    model = DQN("MlpPolicy", mec_agents.MecVecEnv(1, num_tasks=4), buffer_size=50, seed=0).learn(20)
    before = Fingerprint(model)
    model.exploration_rate = 0.5
    assert fingerprint(model) != before.digest
    assert not before.doubts | Fingerprint(mec_agents.load()).doubts


@pytest.mark.parametrize(
    "body",
    [
        "import helper\ndef mine(instance): return (getattr(helper, 'SIGN') * instance.cycles).argsort()",
        "import helper\ndef mine(instance, *, of=helper): return (of.SIGN * instance.cycles).argsort()",
        "def mine(instance):\n    from helper import SIGN\n    return (SIGN * instance.cycles).argsort()",
    ],
    ids=["by getattr", "as a value", "imported late"],
)
def test_a_change_in_a_helper_module_is_refused(body):
    Path("helper.py").write_text("SIGN = 1")
    exec(body, names := {"__name__": "__main__"})
    benchmark({"mine": names["mine"]}, **SMALL, out="out")
    resumed_in_silence(names["mine"])
    sys.modules["helper"].SIGN = -1
    with pytest.raises(ValueError, match="differs in the method mine"):
        resumed_in_silence(names["mine"])


@pytest.mark.parametrize(("jobs", "is_finished"), [(1, False), (1, True), (2, True)])
def test_a_change_in_a_file_that_a_method_reads_is_refused(jobs, is_finished, tmp_path):
    path = tmp_path / "weights.npy"

    def mine(instance):
        if instance == last and os.path.exists("stop"):
            raise KeyboardInterrupt
        return (np.load(path) * instance.cycles).argsort()

    options, last = {"out": "out", "jobs": jobs}, sample_instance("mixed", 10, 1)
    arguments = [mine], [sample_instance("mixed", 10, 0), last]
    np.save(path, 1)
    if is_finished:
        benchmark(*arguments, **options)
    else:
        Path("stop").touch()
        interrupted(*arguments)
        Path("stop").unlink()
    np.save(path, -1)
    with pytest.raises(ValueError, match=r"differs in the file .*weights\.npy"):
        benchmark(*arguments, **options, resume=True)
    np.save(path, 1)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert timeless(benchmark(*arguments, **options, resume=True)) == timeless(benchmark(*arguments))


def by_environment():
    return lambda _: range(int(os.environ.get("SIZE", 10)))


def by_program():
    return lambda _: range(10 + subprocess.call([sys.executable, "-S", "-c", ""]))


def by_generator():
    rng = np.random.default_rng()
    return lambda _: rng.permutation(10)


def by_iterator():
    sizes = (10 for _ in range(99))
    return lambda _: range(next(sizes))


def by_filled_cache():
    size = functools.cache(lambda: 10)
    size()
    return lambda _: range(size())


def by_own_file():
    def mine(_):
        Path("size").write_text("10")
        return range(int(Path("size").read_text()))

    return mine


@pytest.mark.parametrize(
    ("make", "doubt"),
    [
        (by_environment, "uses environ"),
        (by_program, "runs another program"),
        (by_generator, "draws from a generator of its own"),
        (by_iterator, "holds a generator that cannot be read"),
        (by_filled_cache, "holds a cache that was filled"),
        (by_own_file, "reads and writes size"),
    ],
)
def test_what_cannot_be_compared_is_not_used_again_in_silence(make, doubt):
    first = benchmark({"mine": make()}, **SMALL, out="out")
    with pytest.warns(UserWarning, match=f"cannot tell.*the method mine {doubt}"):
        assert timeless(benchmark({"mine": make()}, **SMALL, out="out", resume=True)) == timeless(first)


def as_of_0_3(folder):
    path = Path(folder, "request.json")
    stored = json.loads(path.read_text())
    requests = [{**each, "the version of mec-gym": "0.3.0"} for each in stored["requests"]]
    old = {"format": stored["format"], "version": 1, "results_sha256": stored["results_sha256"]}
    path.write_text(json.dumps({**old, "requests": requests}))


def test_release_0_3_is_trusted_only_as_far_as_it_can_be():
    method, _ = stopping_at(set())
    benchmark([method], **SMALL, out="out")
    as_of_0_3("out")
    with pytest.warns(UserWarning, match="0.3.0 kept no record of the files"):
        benchmark([method], **SMALL, out="out", resume=True)
    without_downloads = [sample_instance("batch", 4, 0, track="delay").replace(download_bits=[0] * 4)]
    benchmark(["johnson"], without_downloads, out="delay")
    as_of_0_3("delay")
    with pytest.raises(ValueError, match=r"differs in the version.*BenchmarkResult\.load"):
        benchmark(["johnson"], without_downloads, out="delay", resume=True)
    assert len(BenchmarkResult.load("delay").records) == 1


@pytest.mark.parametrize("track", ["order", "delay"])
def test_trials_of_release_0_3_give_whole_records(track):
    stored = ROOT / "tests/released/9cd9004" / track
    shutil.copytree(stored / "unfinished", "out")
    dataset = BenchmarkResult.load(stored / "benchmark").records[0]["dataset"]
    arguments, options = (["johnson", "random"], dataset.split(",")[0]), {"num_tasks": 4, "num_instances": 3}
    resumed = benchmark(*arguments, **options, out="out", resume=True).records[0]
    fresh = benchmark(*arguments, **options).records[0]
    assert list(resumed) == list(fresh)
    for key in fresh.keys() - {"runtime_s"}:
        assert resumed[key] == pytest.approx(fresh[key], nan_ok=True)


@posix
def test_workers_end_with_a_parent_that_is_killed():
    program = """import pathlib, time
from mec_gym._bench.parallel import run_jobs
def busy():
    pathlib.Path("begun").touch()
    time.sleep(100)
list(run_jobs([(busy, ())], 2, None, "", False))"""
    parent = psutil.Popen([sys.executable, "-c", program], env=ENVIRONMENT, stderr=subprocess.DEVNULL)
    while not Path("begun").exists():
        assert parent.poll() is None
        time.sleep(0.1)
    children = parent.children(recursive=True)
    parent.send_signal(signal.SIGKILL)
    parent.wait()

    def alive():
        return [each for each in children if each.is_running() and each.status() != psutil.STATUS_ZOMBIE]

    end = time.monotonic() + 30
    while alive() and time.monotonic() < end:
        time.sleep(0.2)
    left = alive()
    for each in left:
        each.kill()
    assert len(children) >= 2
    assert left == []
