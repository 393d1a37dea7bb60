"""Our own format holds the instances of every track exactly."""

import json
import math

import numpy as np
import pytest

import mec_gym


def instances():
    plain = mec_gym.sample_instance("mixed", 3, seed=0).replace(names=["a", "b", "c"])
    fading = np.random.default_rng(0).exponential(size=(6, 3))
    return {
        "order": plain,
        "fading": plain.replace(fading=fading, correlation=1 / 3),
        "binary": plain.replace(local_energy_j=[1 / 3, math.inf, 0]),
        "delay": plain.replace(arrival_s=[1.7e9 + 1e-6, 0, 1 / 3], due_s=[math.inf, -1, 2], delay_weight=0.1),
        "unlimited": plain.replace(
            due_s=math.inf, delay_weight=1, max_power_w=math.inf, bs_max_power_w=math.inf
        ),
        "two bands": plain.replace(shared_channel=False),
        "extra": plain.replace(extra={"priority": [1 / 3, -2, 0], "fading": [1, 2, 3]}),
    }


@pytest.mark.parametrize(("track", "version"), list(zip(instances(), [1, 2, 2, 3, 3, 3, 3], strict=True)))
def test_an_instance_comes_back_from_the_oldest_version_that_holds_it(tmp_path, track, version):
    instance, path = instances()[track], tmp_path / "saved.json"
    mec_gym.save_instances(instance, path)
    assert mec_gym.load_instance(path) == instance
    assert json.loads(path.read_text())["version"] == version


def test_a_schedule_does_not_lose_its_fading_in_silence(tmp_path):
    schedule = mec_gym.allocate(instances()["fading"], [0, 1, 2])
    for name in ("plan.csv", "plan.json"):
        mec_gym.save_schedule(schedule, tmp_path / name)
    with pytest.warns(UserWarning, match="Ignored the fading"):
        mec_gym.load_instance(tmp_path / "plan.csv")
    with pytest.raises(ValueError, match="load_schedule"):
        mec_gym.load_instance(tmp_path / "plan.json")


def test_tracks_share_a_file_in_which_infinity_is_null(tmp_path):
    mixed, path = list(instances().values()), tmp_path / "saved.json"
    mec_gym.save_instances(mixed, path)
    assert mec_gym.load_instances(path) == mixed
    assert json.loads(path.read_text())["instances"][2]["local_energy_j"] == [1 / 3, None, 0]
