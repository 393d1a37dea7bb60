"""The delay track's draws: named scenarios, keywords, tables and functions."""

import math

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

import mec_gym
from benchmarks.delay_references import UNIX_TIME_S
from mec_gym import sample_batch, sample_instance
from tests.support import TRACK_IDS

ENV_ID = TRACK_IDS["delay"]
FIELDS = {
    "arrival_s": 0.25,
    "due_s": 0.07,
    "delay_weight": 0.3,
    "lateness_weight": 2.0,
    "max_power_w": 0.01,
    "bs_max_power_w": 0.02,
    "shared_channel": True,
    "cpu_hz": 1e10,
    "bandwidth_hz": 2e6,
    "noise_w": 1e-12,
    "bs_weight": 0.5,
}


def assert_follows(values, law):
    assert stats.kstest(np.ravel(values), law.cdf).pvalue > 1e-3


def uniform(low, high):
    return stats.uniform(low, high - low)


def table(count=12, **columns):
    """Row n has 1000 (n + 1) bits, by which a test finds it again."""
    ones = np.ones(count)
    own = {"upload_bits": 1e3 * np.arange(1, count + 1), "cycles": 1e6 * ones, "download_bits": 1e3 * ones}
    return {**own, "channel_gain": 1e-6 * ones, **columns}


def rows_of(instance):
    return (instance.upload_bits / 1e3 - 1).astype(int)


def own_draw(rng, num_tasks):
    return sample_instance("stream", num_tasks, int(rng.integers(99)), track="delay")


@pytest.mark.parametrize("scenario", ["batch", "stream"])
def test_tasks_and_phones_follow_their_laws(scenario, rng):
    drawn = sample_batch(400, scenario, 20, 0, track="delay")
    upload = drawn.array("upload_bits")
    assert_follows(upload, uniform(1e5, 5e5))
    assert_follows(drawn.array("cycles") / upload, uniform(300, 1000))
    assert_follows(drawn.array("download_bits") / upload, uniform(0.1, 1))
    distance_km = np.hypot(*rng.uniform(-0.25, 0.25, (2, 100_000)))
    distance_km = distance_km[(distance_km > 0.035) & (distance_km < 0.25)]
    loss_db = 128.1 + 37.6 * np.log10(distance_km) + rng.normal(0, 8, len(distance_km))
    assert stats.ks_2samp(-10 * np.log10(drawn.array("channel_gain")).ravel(), loss_db).pvalue > 1e-3
    system = {"cpu_hz": 3e10, "bandwidth_hz": 1e7, "noise_w": 10**-12.9, "bs_weight": 0.1}
    for name, value in {**system, "max_power_w": 0.2, "bs_max_power_w": 1, "lateness_weight": 0.2}.items():
        assert getattr(drawn[0], name) == pytest.approx(value, rel=1e-12, abs=0)


def test_a_batch_is_there_at_once():
    drawn = sample_batch(200, "batch", 20, 0, track="delay")
    assert not drawn.array("arrival_s").any()
    assert_follows(drawn.array("due_s"), uniform(0.1, 0.3))
    assert drawn.array("delay_weight") == pytest.approx(0.1 / 20)
    assert drawn[0].shared_channel


@pytest.mark.parametrize(("options", "gap_s"), [({}, 0.008), ({"arrival_rate_hz": 50}, 0.02)])
def test_a_stream_is_a_shuffled_poisson_process_from_zero(options, gap_s):
    drawn = sample_batch(600, None, 6, 0, track="delay", **options)
    arrival_s = drawn.array("arrival_s")
    assert not arrival_s.min(1).any()
    assert_follows(np.diff(np.sort(arrival_s)), stats.expon(scale=gap_s))
    for rank in (0, 5):
        assert stats.chisquare(np.bincount(arrival_s.argsort()[:, rank])).pvalue > 1e-3
    assert_follows(drawn.array("due_s") - arrival_s, uniform(0.015, 0.075))
    assert drawn.array("delay_weight") == pytest.approx(0.01)
    assert not drawn[0].shared_channel


@pytest.mark.parametrize("name", FIELDS)
@pytest.mark.parametrize(
    "scenario", ["stream", "wide", own_draw, table()], ids=["stream", "wide", "own", "table"]
)
def test_a_keyword_sets_its_field_on_the_same_tasks(scenario, name):
    env = gym.make(ENV_ID, scenario=scenario, num_tasks=5, **{name: FIELDS[name]})
    env.reset(seed=3)
    instance, plain = env.unwrapped.instance, sample_instance(scenario, 5, 3, track="delay")
    assert np.all(getattr(instance, name) == FIELDS[name])
    for other in {*FIELDS, "upload_bits", "channel_gain"} - {name, "due_s"}:
        assert np.array_equal(getattr(instance, other), getattr(plain, other)), other


@pytest.mark.parametrize("name", [*FIELDS, "deadline_s", "arrival_rate_hz"])
def test_a_curve_varies_each_field(name):
    special = {"shared_channel": [False, True], "deadline_s": [0.01, 0.02], "arrival_rate_hz": [50, 500]}
    values = special.get(name) or [FIELDS[name], FIELDS[name] / 4]
    fixed = {"due_s": 0.1} if name == "arrival_s" else {}
    options = {"num_tasks": 6, "num_instances": 4, "reference": False, "baseline": "first-come", **fixed}
    result = mec_gym.benchmark(["first-come"], "stream", vary={name: values}, **options)
    costs = [row["cost"] for row in result.records]
    alone = mec_gym.benchmark(["first-come"], "stream", **options, **{name: values[1]})
    assert costs[:4] != costs[4:] == [row["cost"] for row in alone.records]


def test_a_keyword_may_hold_a_value_for_each_task():
    weights = [0.1, 0.2, 0.3]
    assert sample_instance("batch", 3, track="delay", delay_weight=weights).delay_weight.tolist() == weights
    for options in ({"num_tasks": (2, 3)}, {"num_tasks": 3, "scenario": table()}):
        with pytest.raises(ValueError, match="must be one number"):
            gym.make(ENV_ID, delay_weight=weights, **options)


@pytest.mark.parametrize("scenario", ["batch", "stream", "wide", own_draw, table(due_s=np.arange(1.0, 13))])
def test_a_deadline_counts_from_each_arrival(scenario):
    instance = sample_instance(scenario, 5, 0, track="delay", deadline_s=0.03)
    assert instance.due_s - instance.arrival_s == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"delay_weight": 0, "lateness_weight": 0}, "no price on its time"),
        ({"delay_weight": 0, "due_s": math.inf}, "no price on its time"),
        ({"max_power_w": -3}, "dBm"),
        ({"arrival_s": 0, "arrival_rate_hz": 5}, "given twice"),
        ({"arrival_rate_hz": 0}, "arrival_rate_hz"),
        ({"shared_channel": "no"}, "True or False"),
        ({"scenario": "mixed"}, "belongs to the order track"),
    ],
    ids=str,
)
def test_bad_keywords_are_refused_when_the_env_is_made(options, message):
    with pytest.raises(ValueError, match=message):
        gym.make(ENV_ID, **options)


@pytest.mark.parametrize("origin_s", [0, UNIX_TIME_S])
def test_a_table_with_arrivals_gives_consecutive_tasks_from_zero(origin_s, rng):
    arrival_s, allowed_s = rng.permutation(np.cumsum(rng.integers(1, 9, 12)) / 64), rng.integers(1, 9, 12) / 8
    weights, by_arrival = rng.random(12), arrival_s.argsort().tolist()
    columns = {"arrival_s": origin_s + arrival_s, "due_s": origin_s + arrival_s + allowed_s}
    starts = set()
    for instance in sample_batch(100, table(**columns, delay_weight=weights), 5, 0, track="delay"):
        rows = rows_of(instance)
        starts.add(start := by_arrival.index(rows[0]))
        assert rows.tolist() == by_arrival[start : start + 5]
        assert_equal = np.testing.assert_array_equal
        assert_equal(instance.arrival_s, arrival_s[rows] - arrival_s[rows[0]])
        assert_equal(instance.due_s, instance.arrival_s + allowed_s[rows])
        assert_equal(instance.delay_weight, weights[rows])
    assert starts == set(range(8))


def test_a_short_table_is_played_again_after_its_mean_gap():
    with pytest.warns(UserWarning, match="repeat rows"):
        instance = sample_instance(table(3, arrival_s=[5, 6, 9]), 5, 0, track="delay")
    assert instance.arrival_s.tolist() == [0, 1, 4, 6, 7]


def test_a_rate_stretches_a_tables_arrivals_or_draws_some():
    timed = table(5, arrival_s=[10, 11, 14, 16, 18], due_s=[11, 13, 15, 17, 19])
    instance = sample_instance(timed, 5, 0, track="delay", arrival_rate_hz=2)
    assert instance.arrival_s.tolist() == [0, 0.25, 1, 1.5, 2]
    assert (instance.due_s - instance.arrival_s).tolist() == [1, 2, 1, 1, 1]
    drawn = sample_batch(300, table(), 5, 0, track="delay", arrival_rate_hz=2)
    assert_follows(np.diff(np.sort(drawn.array("arrival_s"))), stats.expon(scale=0.5))
    assert all(len(set(rows_of(each))) == 5 for each in drawn)


def test_a_tables_extra_columns_follow_its_rows():
    scenario = table(arrival_s=np.arange(12.0)[::-1], urgency=np.arange(12.0))
    options = {"track": "delay", "extra": "urgency"}
    for instance in sample_batch(5, scenario, 4, 0, **options):
        assert instance.extra["urgency"].tolist() == rows_of(instance).tolist()


def test_the_papers_instances_become_this_tracks():
    paper = sample_instance("paper", 4, 0)
    plain, timed = (
        sample_instance(lambda rng, count: paper, 4, 0, track="delay", **options)
        for options in ({}, {"arrival_rate_hz": 100})
    )
    assert plain == paper.replace(arrival_s=0)
    assert (np.diff(timed.arrival_s) > 0).all()
    assert timed.due_s == pytest.approx(timed.arrival_s + paper.deadline_s)
    with pytest.raises(ValueError, match="binary track"):
        gym.make(ENV_ID, scenario=sample_instance(track="binary"))
