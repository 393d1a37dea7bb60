"""What a time includes, on a clock that moves only when a method says so."""

import gc
import math
import types

import numba
import pytest

from mec_gym import benchmark
from mec_gym._bench import trials


@pytest.fixture
def clock(monkeypatch):
    clock = types.SimpleNamespace(now=0.0)
    monkeypatch.setattr(trials, "time", types.SimpleNamespace(perf_counter=lambda: clock.now))
    return clock


def test_one_call_is_timed_apart_from_a_batch_and_gives_no_result(clock):
    sizes = []

    class Batched:
        def __call__(self, instance):
            sizes.append(1)
            clock.now += 9 if sizes.count(1) > 1 else 1000
            return range(10)[::-1]

        def batch(self, instances):
            sizes.append(len(instances))
            clock.now += 50
            return [range(10)] * len(instances)

    result = benchmark([Batched(), lambda _: range(10)], "uplink", num_instances=200, reference=False)
    batched, single = result.summary
    assert (batched["mean_runtime_s"], batched["mean_batch_runtime_s"]) == (9, 0.5)
    assert str(result).splitlines()[2].split()[-4:] == ["9", "s", "500", "ms"]
    assert sizes == [100, 100] + [1] * 21
    assert batched["ratio"] == single["ratio"]
    assert math.isnan(single["mean_batch_runtime_s"])


def test_a_failure_has_its_time(clock):
    def slow_to_fail(instance):
        clock.now += 3
        raise RuntimeError

    assert [record["runtime_s"] for record in benchmark([slow_to_fail], num_instances=2).records] == [3, 3]


@pytest.mark.parametrize("batched", [False, True])
def test_compilation_is_left_out_whenever_it_happens(batched, clock):
    kernel = numba.njit(lambda value: value)

    class SlowCompiler(numba.core.event.Listener):
        def on_start(self, _):
            clock.now += 1000

        def on_end(self, _):
            pass

    def late(instance):
        clock.now += 1
        if clock.now == 3:
            kernel(0)
        return range(10)

    if batched:
        late.batch = lambda instances: [late(each) for each in instances]
    with numba.core.event.install_listener("numba:compile", SlowCompiler()):
        [row] = benchmark([late], num_instances=5).summary
    assert clock.now > 1000
    assert row["mean_batch_runtime_s" if batched else "mean_runtime_s"] == 1


def test_a_collection_of_all_garbage_is_no_methods_time(clock):
    class Garbage:
        def __del__(self):
            clock.now += 1000

    def collects(instance):
        clock.now += 1
        cycle = Garbage()
        cycle.itself = cycle
        del cycle
        gc.collect()
        return range(10)

    assert benchmark([collects], num_instances=1).summary[0]["mean_runtime_s"] == 1
    assert clock.now > 1000
