import copy
import dataclasses
import pickle
import re

import numpy as np
import pytest

import mec_gym
from mec_gym import Instance, sample_instance
from tests.support import SCENARIOS

GOOD = {
    "upload_bits": [1e5, 2e5],
    "cycles": [1e7, 2e7],
    "download_bits": [1e5, 0],
    "channel_gain": [1e-3, 1e-4],
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cycles": [1, np.nan]}, r"cycles\[1\] is NaN"),
        ({"upload_bits": [np.inf, 1]}, "finite"),
        ({"upload_bits": [-1, 1]}, "negative"),
        ({"channel_gain": [-50, -60]}, "dB"),
        ({"channel_gain": [0, 1]}, "above 0"),
        ({"cycles": [1]}, "differ in length"),
        ({"cycles": [[1], [1, 2]]}, "ragged"),
        ({"cycles": ["1", "2"]}, "numbers"),
        ({"cycles": []}, "empty"),
        ({"cycles": [1e40, 1]}, "range"),
        ({"cycles": range(10**9)}, "limit of 1,000,000"),
        ({"noise_w": -60}, "dBm"),
        ({"deadline_s": "0.1"}, "one number"),
        ({"names": ["a"]}, "2 labels"),
        ({"deadline_s": 0.005}, "no time"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ValueError, match=message):
        Instance(**{**GOOD, **change})


def test_the_deadline_and_frequency_that_the_error_suggests_would_do():
    with pytest.raises(ValueError, match="Raise deadline_s") as caught:
        Instance(**GOOD, deadline_s=0.004)
    deadline_s, cpu_hz = (
        float(text.rstrip(".")) for text in re.findall(r"at least ([\d.e+]+)", str(caught.value))
    )
    assert 0 < Instance(**GOOD, deadline_s=deadline_s).slack_s < 1e-4
    assert 0 < Instance(**GOOD, deadline_s=0.004, cpu_hz=cpu_hz).slack_s < 1e-4


def test_is_immutable_also_as_a_copy():
    cycles = np.array([1e7, 2e7])
    original = Instance(**{**GOOD, "cycles": cycles}, names=["a", "b"])
    cycles[0] = 5
    for instance in (original, copy.deepcopy(original), pickle.loads(pickle.dumps(original))):
        assert instance.cycles[0] == 1e7
        assert {instance} == {original}
        with pytest.raises(ValueError, match="read-only"):
            instance.cycles[0] = 1
        with pytest.raises(AttributeError):
            instance.deadline_s = 1


@pytest.mark.parametrize(
    ("scenario", "upload", "download", "cycles", "slack"),
    [
        ("busy", 3e5, 3e5, 1e7, (0.4, 0.8)),
        ("mixed", 3e5, 3e5, 1e7, (0.6, 1.2)),
        ("uplink", 6e5, 2.1e4, 1e7, (0.7, 1.2)),
        ("downlink", 2.1e4, 6e5, 1e7, (0.7, 1.2)),
        ("proportional", 5e5, 3e4, 1e7, (0.8, 1.4)),
    ],
)
def test_scenarios_follow_their_table(scenario, upload, download, cycles, slack):
    large = sample_instance(scenario, 100_000, 1)
    means = [
        column.mean() for column in (large.upload_bits, large.download_bits, large.cycles, large.channel_gain)
    ]
    assert means == pytest.approx([upload, download, cycles, 1e-5], rel=0.015)
    assert large.channel_gain.std() == pytest.approx(1e-5, rel=0.02)
    assert large.deadline_s == pytest.approx(800)
    slacks = [0.8 / sample_instance(scenario, 10, seed).execute_s.sum() - 10 for seed in range(200)]
    assert (min(slacks), max(slacks)) == pytest.approx(slack, abs=0.03)


def test_log_normal_spreads_and_the_papers_settings():
    assert np.log(sample_instance("mixed", 50_000, 0).cycles).std() == pytest.approx(1, rel=0.02)
    assert np.log(sample_instance("proportional", 50_000, 0).upload_bits).std() == pytest.approx(
        0.4, rel=0.02
    )
    paper = sample_instance("paper", 50, 0)
    assert (paper.deadline_s, paper.cpu_hz, paper.bandwidth_hz, paper.noise_w) == (0.08, 6e9, 1e7, 1e-9)
    assert sample_instance("paper", 20_000, 0, deadline_s=99).channel_gain.mean() == pytest.approx(
        1e-3, rel=0.03
    )


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_overrides_replace_a_scenarios_own(scenario):
    instance = sample_instance(scenario, 4, 0, deadline_s=0.5, noise_dbm=-70, bs_weight=0)
    assert (instance.deadline_s, instance.noise_w, instance.bs_weight) == pytest.approx(
        (0.5, 1e-10, 0), abs=0
    )


@pytest.mark.parametrize(
    ("arguments", "system", "message"),
    [
        (("paper", 60), {}, "not feasible at num_tasks=60.*deadline_s"),
        (("mixed", 10), {"cpu_hz": 1e6}, "not feasible"),
        (("mixd", 10), {}, "Did you mean 'mixed'"),
        (("mixed", 0), {}, "at least 1"),
        (("mixed", 10**10), {}, "limit"),
        (("mixed", 10), {"deadline": 1}, "Did you mean 'deadline_s'"),
    ],
)
def test_bad_scenarios_are_refused(arguments, system, message):
    with pytest.raises(ValueError, match=message):
        sample_instance(*arguments, **system)


FOUR = ([1e5, 2e5], [1e7, 2e7], [1e4, 0], [1e-3, 1e-4])


def test_extra_columns_are_kept_and_cannot_be_changed():
    priority = np.array([1.0, 2.0])
    own = Instance(*FOUR, extra={"priority": priority, "urgent": [True, False]})
    priority[0] = 9
    for twin in (own.replace(deadline_s=0.08), pickle.loads(pickle.dumps(own)), dataclasses.replace(own)):
        assert twin == own
        assert hash(twin) == hash(own)
        assert {name: column.tolist() for name, column in twin.extra.items()} == {
            "priority": [1, 2],
            "urgent": [1, 0],
        }
    assert own != own.replace(extra={"priority": [1, 3], "urgent": [1, 0]})
    assert own.replace(extra=None) == Instance(*FOUR)
    with pytest.raises(TypeError, match="replace"):
        own.extra["more"] = priority
    with pytest.raises(ValueError, match="read-only"):
        own.extra["priority"][0] = 3
    with pytest.raises(KeyError, match="It has 'priority'"):
        own.extra["priorty"]


def test_a_default_due_time_follows_the_arrival_and_the_deadline():
    timed = Instance(*FOUR, arrival_s=[0, 1], cpu_hz=1)  # no deadline can overload this track
    assert (timed.track, timed.max_power_w.tolist(), timed.shared_channel) == ("delay", [0.2, 0.2], True)
    assert pickle.loads(pickle.dumps(timed)).replace(deadline_s=2, arrival_s=[3, 4]).due_s.tolist() == [5, 6]
    assert timed.replace(due_s=[1, 2]).replace(deadline_s=9).due_s.tolist() == [1, 2]
    assert timed == timed.replace(due_s=timed.due_s, delay_weight=[0, 0])
    assert Instance(*FOUR, shared_channel=False).track == "delay"


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"extra": {"x": [1]}}, r"extra\['x'\] has shape"),
        ({"extra": {"x": ["a", "b"]}}, "only numbers"),
        ({"extra": {"x": [1, np.nan]}}, r"\[1\] is NaN"),
        ({"extra": {1: [1, 2]}}, "must be text"),
        ({"extra": [1, 2]}, "map names"),
        ({"arrival_s": [0, -1]}, r"arrival_s\[1\] is -1"),
        ({"arrival_s": [0, np.inf]}, r"arrival_s\[1\] is inf"),
        ({"due_s": [1, np.nan]}, "NaN"),
        ({"due_s": [1, 2, 3]}, "shape"),
        ({"max_power_w": 0}, "max_power_w is 0"),
        ({"bs_max_power_w": [1, 1]}, "a number"),
        ({"delay_weight": "0.1"}, "a number"),
        ({"shared_channel": "no"}, "True or False"),
        ({"due_s": [1, np.inf]}, "Task 1 has no price"),
        ({"lateness_weight": [0, 1]}, "Task 0 has no price"),
        ({"due_s": 1, "local_energy_j": [1, 1]}, "No track has both"),
    ],
)
def test_bad_optional_fields_are_named(fields, words):
    with pytest.raises(ValueError, match=words):
        Instance(*FOUR, **fields)


def test_a_large_instance_shows_briefly_and_names_stay_text():
    ones, text = np.ones(5000), "<b>$x$</b>"
    shown = Instance(ones, ones, ones, ones, names=[text] * 5000, extra={text: ones})
    assert len(repr(shown)) < 250
    assert len(shown._repr_html_()) < 5000
    assert "4,980 more" in shown._repr_html_()
    assert "<b>" not in shown._repr_html_()
    assert "$x$" not in shown._repr_html_()


def test_an_instance_may_state_its_track():
    tasks = [3e5] * 2, [6e7] * 2, [1e5] * 2, [1e-6] * 2
    assert mec_gym.Instance(*tasks, track="delay") == mec_gym.Instance(*tasks, arrival_s=0)
    assert mec_gym.Instance(*tasks, track="order") == mec_gym.Instance(*tasks)
    with pytest.raises(ValueError, match="track='binary' needs local_energy_j"):
        mec_gym.Instance(*tasks, track="binary")
    with pytest.raises(ValueError, match="No track has both track='order' and due_s"):
        mec_gym.Instance(*tasks, track="order", due_s=1)


def test_a_due_time_before_the_arrival_gets_a_warning_that_names_the_task(tmp_path):
    table = (
        "name,upload_bits,cycles,download_bits,channel_gain,arrival_s,due_s\na,1,1,1,1,0,5\nb,1,1,1,1,20,5"
    )
    (tmp_path / "tasks.csv").write_text(table)
    with pytest.warns(
        UserWarning, match="Task 'b' is due at 5 s, before it arrives at 20 s.*clock of the arr"
    ):
        mec_gym.load_instance(tmp_path / "tasks.csv", track="delay")
    with pytest.warns(UserWarning, match="Task 0 is due at 0.05 s, before it arrives at 10 s"):
        mec_gym.Instance([3e5] * 2, [6e7] * 2, [1e5] * 2, [1e-6] * 2, arrival_s=[10, 20], due_s=0.05)
