import itertools

import numpy as np
import pytest

from mec_gym import completion_time, johnson_order
from tests.support import cases


@pytest.mark.parametrize("case", cases("flowshops"), ids=lambda case: case["name"])
def test_textbook_flow_shops(case):
    times = [case[f"machine_{number}"] for number in (1, 2, 3)]
    orders = itertools.permutations(range(len(times[0])))
    assert (
        min(completion_time(*times, order, shared_channel=False) for order in orders)
        == case["optimal_makespan"]
    )
    if case["johnson_is_guaranteed"]:
        assert (
            completion_time(*times, johnson_order(*times), shared_channel=False) == case["optimal_makespan"]
        )


@pytest.mark.parametrize("shared", [True, False])
def test_completion_time_is_that_of_a_simulation(shared, rng):
    for size in [1, 2, 3, 8] * 50:
        times, order = rng.exponential(rng.uniform(0.1, 3, (3, 1)), (3, size)), rng.permutation(size)
        uploaded, executed, downloaded = 0, 0, times[0].sum() if shared else 0
        for upload, execute, download in times.T[order]:
            uploaded += upload
            executed = max(executed, uploaded) + execute
            downloaded = max(downloaded, executed) + download
        assert completion_time(*times, order, shared_channel=shared) == pytest.approx(downloaded)


def test_bad_durations_and_orders_are_refused():
    with pytest.raises(ValueError, match="one length"):
        johnson_order([1, 2], [1], [1, 2])
    with pytest.raises(ValueError, match="finite"):
        johnson_order([np.nan], [1], [1])
    with pytest.raises(ValueError, match="permutation"):
        completion_time([1, 2], [1, 2], [1, 2], [1, 1])
