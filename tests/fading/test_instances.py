"""Where fading comes from, and what is refused."""

import json
import os
import pickle
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import mec_gym
from mec_gym import sample_instance
from tests.support import CASES, TABLE_SYSTEM, TABLES, TRACK_IDS, finish

FADING_ID = TRACK_IDS["fading"]


def drawn(count, seed=0, **options):
    env = gym.make_vec(FADING_ID, count, **options)
    env.reset(seed=seed)
    return env.get_attr("instance")


@pytest.mark.parametrize("correlation", [0, 0.7, 0.95])
def test_fading_is_rayleigh_with_the_stated_correlation(correlation):
    fading = np.array([each.fading for each in drawn(1000, correlation=correlation)])
    for row in (0, 19):
        assert np.quantile(fading[:, row], [0.1, 0.5, 0.9]) == pytest.approx(
            -np.log([0.9, 0.5, 0.1]), rel=0.08
        )
    for lag in (1, 3):
        measured = np.corrcoef(fading[:, lag:].ravel(), fading[:, :-lag].ravel())[0, 1]
        assert measured == pytest.approx(correlation ** (2 * lag), abs=0.02)
    assert abs(np.corrcoef(fading[..., 0].ravel(), fading[..., 1].ravel())[0, 1]) < 0.06


def test_scenarios_keep_their_tasks_and_actions_do_not_change_the_draws():
    assert sample_instance("uplink", 7, 3, track="fading").replace(fading=None) == sample_instance(
        "uplink", 7, 3
    )
    met = []
    for actions_seed in (0, 1):
        env = gym.make(FADING_ID)
        env.reset(seed=5)
        finish(env, np.random.default_rng(actions_seed))
        env.reset()
        met.append(env.unwrapped.instance)
    assert met[0] == met[1] == pickle.loads(pickle.dumps(met[0]))


@pytest.mark.parametrize("kind", ["instance", "list", "callable", "table"])
def test_tasks_without_fading_get_new_fading_in_each_episode(kind, six_tasks):
    sources = {
        "instance": six_tasks,
        "list": [six_tasks],
        "callable": lambda *_: six_tasks,
        "table": TABLES / "clean.csv",
    }
    first, second = drawn(2, scenario=sources[kind], num_tasks=6, correlation=0.3, **TABLE_SYSTEM)
    assert (first.correlation, sorted(first.cycles)) == (0.3, sorted(six_tasks.cycles))
    assert not np.isin(first.fading, second.fading).any()


@pytest.mark.parametrize("form", ["linear array", "dB file", "dB frame"])
def test_a_trace_gives_distinct_links_at_its_stride_over_their_means(form, rng, tmp_path):
    power = rng.exponential(size=(60, 5)) * 10.0 ** -np.arange(5, 10)
    frame = pd.DataFrame(10 * np.log10(power), columns=list("abcde"))
    frame.insert(0, "t_ms", np.arange(60) * 8.2)
    frame.to_csv(tmp_path / "trace.csv", index=False)
    options = {
        "linear array": {"fading_trace": power, "trace_unit": "linear"},
        "dB file": {"fading_trace": tmp_path / "trace.csv"},
        "dB frame": {"fading_trace": frame, "trace_unit": "db"},
    }[form]
    expected, starts = power / power.mean(axis=0), set()
    for instance in drawn(200, num_tasks=4, trace_stride=7, **options):
        rows, links = np.transpose(
            [np.argwhere(np.isclose(expected, first, rtol=1e-9))[0] for first in instance.fading[0]]
        )
        assert (len(set(rows)), len(set(links))) == (1, 4)
        assert instance.fading == pytest.approx(expected[rows[0] :: 7][:8, links], rel=1e-9)
        starts.add(rows[0])
    assert starts == set(range(11))


def test_a_traces_correlation_is_estimated_unless_it_is_given():
    trace = np.hstack([each.fading for each in drawn(4, num_tasks=200, correlation=0.9)])
    options = {"fading_trace": trace, "trace_unit": "linear", "track": "fading"}
    assert sample_instance(trace_stride=3, **options).correlation == pytest.approx(0.9**3, abs=0.04)
    assert sample_instance(correlation=0.2, **options).correlation == 0.2


@pytest.mark.skipif(
    "MEC_GYM_TRACE_DATA" not in os.environ, reason="set MEC_GYM_TRACE_DATA to the data's folder"
)
def test_the_wifi_measurements():
    trace = Path(os.environ["MEC_GYM_TRACE_DATA"], "wsr_nlos_narrowband_dbm.csv")
    power = 10 ** (np.loadtxt(trace, delimiter=",", skiprows=1)[:, 1:] / 10)
    pairs = [(part / power.mean(axis=0)).ravel() for part in (power[:-10], power[10:])]
    instances = drawn(300, fading_trace=trace, trace_stride=10)
    assert instances[0].correlation ** 2 == pytest.approx(np.corrcoef(*pairs)[0, 1], abs=1e-3)
    assert np.mean([each.fading < 0.1 for each in instances]) == pytest.approx(0.092, abs=0.015)


@pytest.mark.parametrize(
    ("value", "message"), [(0, "is 0"), (-3, "is negative.*dB"), (np.nan, "is NaN"), (np.inf, "is inf")]
)
def test_a_bad_gain_is_refused_with_its_place(value, message, six_tasks):
    fading = np.ones((12, 6))
    fading[7, 2] = value
    with pytest.raises(ValueError, match=rf"fading\[7, 2\].* {message}"):
        six_tasks.replace(fading=fading)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fading": np.ones((6, 12))}, r"shape \(6, 12\), but must have shape \(12, 6\)"),
        ({"fading": [["a"] * 6] * 12}, "only numbers"),
        ({"fading": np.ones((12, 6)), "correlation": 1.5}, "from 0 to 1"),
        ({"fading": np.ones((12, 6)), "local_energy_j": np.ones(6)}, "both"),
        ({"correlation": 0.5}, "Give fading too"),
    ],
)
def test_bad_instances(changes, message, six_tasks):
    with pytest.raises(ValueError, match=message):
        six_tasks.replace(**changes)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"num_tasks": 201}, "limit of 200"),
        ({"correlation": -0.1}, "from 0 to 1"),
        ({"trace_stride": 2}, "describe a fading_trace"),
        ({"fading_trace": np.ones((40, 3))}, "dB or linear"),
        ({"fading_trace": -np.ones((40, 3)), "trace_unit": "linear"}, "Row 1, column 1 is -1"),
        ({"fading_trace": -np.ones((40, 3)), "trace_stride": 3}, "need 58"),
        ({"scenario": sample_instance(track="fading"), "correlation": 0.2}, "its own fading"),
        ({"scenario": sample_instance(track="binary")}, "of the binary track"),
        ({"suite": "mixed-10", "correlation": 0.2}, "fixes its instances"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(FADING_ID, **options)


def test_what_is_for_a_constant_channel_refuses_fading():
    instance = sample_instance(num_tasks=2, track="fading")
    for call in (
        lambda: mec_gym.score_orders(instance, [[0, 1]]),
        lambda: mec_gym.allocate_negligible_execution(instance),
        lambda: gym.make(TRACK_IDS["order"], scenario=instance),
    ):
        with pytest.raises(ValueError, match="of the fading track"):
            call()
    with pytest.raises(ValueError, match="download_order"):
        mec_gym.allocate(instance.replace(fading=None), [0, 1], download_order=[1, 0])
    with pytest.raises(ValueError, match="download_order is not a permutation"):
        mec_gym.allocate(instance, [0, 1], download_order=[1, 1])


def pinned_episode():
    env = gym.make(FADING_ID, num_tasks=3, reward="dense")
    first = env.reset(seed=0)[0]
    steps = [env.step(task) for task in (1, 2, 0, 1, 2, 0)]
    return {
        "observations": [first.tolist(), steps[1][0].tolist(), steps[3][0].tolist()],
        "rewards": [step[1] for step in steps],
    }


def test_v0_is_pinned():
    pinned = json.loads((CASES / "fading-env-v0.json").read_text())
    for key, values in pinned_episode().items():
        assert np.array(values) == pytest.approx(np.array(pinned[key]), abs=1e-6)
