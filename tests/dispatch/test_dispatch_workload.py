"""A workload's fields, errors and limits."""

import copy
import math
import pickle

import numpy as np
import pytest

import mec_gym
from tests.dispatch.plain import random_workload, small


def test_fields_broadcast_and_have_their_defaults():
    work = small(server_hz=[2e9, 3e9, 4e9], uplink_bps=[1e6, 0, 2e6], max_delay_s=[0.5, math.inf])
    assert (work.num_tasks, work.num_phones, work.num_servers) == (2, 2, 3)
    assert work.uplink_bps.tolist() == [[1e6, 0, 2e6]] * 2
    assert work.downlink_bps.tolist() == [[math.inf] * 3] * 2
    assert (work.latency_s.tolist(), work.upload_power_w.tolist()) == ([0, 0, 0], [0, 0])
    assert work.drop_cost.tolist() == [1, math.inf]
    assert work.replace(delay_weight=[3, 0]).drop_cost.tolist() == [3, 0]
    assert small(uplink_bps=[1e6, 2e6]).uplink_bps.tolist() == [[1e6], [2e6]]


def test_it_cannot_be_changed():
    cycles = np.array([1e9, 2e9])
    work = small(cycles=cycles)
    cycles[0] = 0
    assert work.cycles[0] == 1e9
    with pytest.raises(AttributeError, match="replace"):
        work.cycles = cycles
    for values in (work.cycles, work.phone, work.drop_cost, mec_gym.allocate(work, [0, 1]).end_s):
        with pytest.raises(ValueError, match="read-only"):
            values[0] = 1


def test_equal_values_make_equal_workloads_however_they_were_given():
    spelled_out = small(cycles=[4e9, 4e9], uplink_bps=[[1e6], [1e6]], latency_s=[-0.0])
    assert len({small(), spelled_out}) == 1
    assert small() != small(cycles=[4e9, 5e9])


@pytest.mark.parametrize("seed", range(12))
def test_copies_and_pickles_are_equal(seed):
    work = random_workload(seed, count=1 + seed % 3)
    found = mec_gym.solve(work, "greedy").schedule
    assert work.replace() == copy.deepcopy(work) == pickle.loads(pickle.dumps(work)) == work
    assert pickle.loads(pickle.dumps(found)) == found


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"arrival_s": []}, "arrival_s is empty"),
        ({"arrival_s": 0}, "arrival_s must be a list"),
        ({"arrival_s": [0, math.nan]}, r"arrival_s\[1\] is NaN"),
        ({"arrival_s": [[0], [1]]}, r"arrival_s has shape \(2, 1\)"),
        ({"server_hz": 2e9}, "server_hz must be a list with one number for each server"),
        ({"server_hz": [0]}, r"server_hz\[0\] is 0, but must be a finite number above 0"),
        ({"phone": 0}, r"phone has shape \(\)"),
        ({"phone": [0, 2]}, r"phone\[1\] is 2, but must be a whole number from 0 to 1"),
        ({"phone": [0.5, 0]}, r"phone\[0\] is 0.5"),
        ({"phone": [0, -1]}, r"phone\[1\] is -1"),
        ({"cycles": [1, math.inf]}, r"cycles\[1\] is inf"),
        ({"cycles": [1, 2, 3]}, r"cycles has shape \(3,\), but must have shape \(2,\)"),
        ({"cycles": []}, r"cycles has shape \(0,\)"),
        ({"cycles": ["1", "2"]}, "cycles must hold only numbers"),
        ({"cycles": [1, None]}, r"cycles\[1\] is NaN"),
        ({"upload_bits": -1}, "upload_bits is -1"),
        ({"upload_bits": [1, 1e40]}, r"upload_bits\[1\] is 1e\+40, outside the range"),
        ({"uplink_bps": [[1], [-1]]}, r"uplink_bps\[1, 0\] is -1"),
        ({"uplink_bps": np.ones((3, 1))}, r"rates\[phone\]"),
        ({"uplink_bps": [[1], [0]], "phone_hz": [1, 0]}, "Task 1 has no place to go"),
        ({"downlink_bps": [[1], [0]], "download_bits": 1}, r"downlink_bps\[1, 0\] is 0"),
        ({"max_delay_s": [1, 0]}, r"max_delay_s\[1\] is 0"),
        ({"max_delay_s": [math.inf, 1], "drop_cost": math.inf}, r"drop_cost\[1\] is inf"),
        (
            {"slot_s": 0.1, "arrival_s": [0, 0.25]},
            r"arrival_s\[1\] is 0.25, but must be a multiple of slot_s",
        ),
        ({"slot_s": 0.1, "max_delay_s": [1, 1e-9]}, r"max_delay_s\[1\] is 1e-09"),
        ({"slot_s": 1e-9, "arrival_s": [0, 1e9]}, "Use longer slots"),
        ({"slot_s": [0.1, 0.1]}, "slot_s has shape"),
        ({"shared_cpu": "no"}, "shared_cpu must be True or False"),
        ({"arrival_s": range(10**10)}, "past the limit of 2,000,000"),
        ({"phone_hz": range(10**10)}, "past the limit of 1,000,000"),
        ({"server_hz": range(10**10)}, "past the limit of 1,000"),
    ],
)
def test_a_bad_field_is_named_with_its_row(changes, message):
    with pytest.raises(ValueError, match=message):
        small(**changes)


def test_rates_that_only_broadcast_take_no_memory():
    count = 100_000
    tasks = {"arrival_s": np.arange(count), "phone": np.arange(count) % 2}
    work = small(**tasks, server_hz=np.full(1000, 8e9), uplink_bps=np.broadcast_to(1e6, (count, 1000)))
    assert len(pickle.dumps(work)) < 20 * count
    assert mec_gym.allocate(work, np.full(count, 1000)).cost == pytest.approx(1.5 * count)
