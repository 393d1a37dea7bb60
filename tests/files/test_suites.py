import json

import pytest

import mec_gym
from benchmarks.build_suites import build
from mec_gym._tracks.registry import get_track
from tests.support import SCENARIOS


@pytest.mark.parametrize("scenario", SCENARIOS)
@pytest.mark.parametrize("size", [10, 20, 50])
def test_suites_hold_what_they_claim(scenario, size):
    suite = mec_gym.load_suite(f"{scenario}-{size}")
    assert len(set(suite.instances)) == len(suite) == 100
    stored = zip(
        suite.instances,
        suite.best_transmit_energy_j,
        suite.transmit_lower_bound_j,
        suite.proved_optimal,
        strict=True,
    )
    for instance, best_j, bound_j, proved in stored:
        assert instance.num_tasks == size
        assert bound_j <= best_j
        assert proved == (best_j <= bound_j * (1 + 1e-6))
        assert bound_j <= mec_gym.solve(instance, "neh").schedule.transmit_energy_j


def test_a_rebuilt_suite_is_the_shipped_one():
    shipped = json.loads(get_track().suites.path.read_text())["suites"]["proportional-10-v1"]
    rebuilt = build(get_track(), "proportional-10-v1")
    assert [entry["best_j"] for entry in rebuilt] == pytest.approx(
        [entry["best_j"] for entry in shipped], rel=1e-6
    )


def test_an_unknown_suite_is_refused():
    with pytest.raises(ValueError, match="Unknown suite"):
        mec_gym.load_suite("mixed-11")
