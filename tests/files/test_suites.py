import json
import pickle

import pytest

import mec_gym
from benchmarks.build_suites import build
from mec_gym._tracks.registry import get_track
from tests.support import ROOT, SCENARIOS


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


@pytest.mark.parametrize("name", ["mixed-10", "binary-mixed-10", "delay-stream-10"])
def test_a_suites_cost_and_bound_are_those_of_a_solution(name):
    suite = mec_gym.load_suite(name)
    found = mec_gym.solve(suite.instances[3], "exact")
    assert (suite.best_cost[3], suite.lower_bound[3]) == pytest.approx(
        (found.cost, found.lower_bound), rel=2e-6
    )
    assert repr(suite) == f"<Suite {name}-v1: 100 instances, 100 proved optimal>"
    assert "and 80 more" in suite._repr_html_()


def test_a_suite_from_an_older_release_has_a_cost_and_a_bound():
    suite = pickle.loads((ROOT / "tests/released/files/objects.pickle").read_bytes())[2]
    assert (suite.best_cost, suite.lower_bound) == ((1.0,), (0.5,))


@pytest.mark.parametrize("scenario", ["batch", "stream"])
@pytest.mark.parametrize("size", [10, 20, 50])
def test_delay_suites_hold_what_they_claim(scenario, size):
    suite = mec_gym.load_suite(f"{scenario}-{size}", track="delay")
    assert len(set(suite.instances)) == 100
    assert size > 10 or all(suite.proved_optimal)
    for index, instance in enumerate(suite.instances):
        best, bound = suite.best_cost[index], suite.lower_bound[index]
        assert 0 < bound <= best
        assert suite.proved_optimal[index] == (best <= bound * (1 + 1e-6))
        assert index >= 10 or best <= mec_gym.solve(instance, "rough-search").cost * (1 + 1e-6)


def test_an_unknown_suite_is_refused():
    with pytest.raises(ValueError, match="Unknown suite"):
        mec_gym.load_suite("mixed-11")
