import math
import pickle

import numpy as np
import pytest

import mec_gym
from benchmarks.flow_shops import processing_times
from mec_gym._sequencers.search import Clock
from mec_gym._tracks.registry import get_track
from tests.costs.problems import (
    Makespan,
    Recorded,
    energy,
    first_task_must_lead,
    flow_shop,
    least_cost,
    smith_order,
    weighted_completion,
    with_priorities,
)
from tests.support import cases

BASELINES = ("johnson", "random", "neh", "local-search", "exhaustive")


@pytest.mark.parametrize("case", cases("flowshops"), ids=lambda case: case["name"])
def test_textbook_flow_shops(case):
    shop = flow_shop(case["machine_1"], case["machine_2"], case["machine_3"])
    found = {name: mec_gym.solve(shop, name, 0, cost=Makespan()) for name in BASELINES}
    assert found["exhaustive"].cost == found["local-search"].cost == case["optimal_makespan"]
    assert found["exhaustive"].lower_bound == pytest.approx(case["optimal_makespan"])
    assert [name for name in BASELINES if found[name].proved_optimal] == ["exhaustive"]
    assert found["neh"].lower_bound == found["neh"].lower_bound_j == 0


@pytest.mark.parametrize(
    ("seed", "machines", "optimum"), [(873654221, 5, 1278), (587595453, 10, 1582), (479340445, 20, 2297)]
)
def test_the_reference_is_within_a_percent_on_taillards_instances(seed, machines, optimum):
    shop = flow_shop(*processing_times(seed, machines))
    assert optimum <= get_track(cost=Makespan()).reference(shop, 1).cost < 1.01 * optimum


def test_local_search_finds_smiths_order(rng):
    instance = with_priorities(rng, 15)
    found = mec_gym.solve(instance, "local-search", 0, cost=weighted_completion)
    assert found.schedule.order.tolist() == smith_order(instance).tolist()
    assert found.cost_name == "weighted_completion"


@pytest.mark.parametrize("scenario", ["mixed", "uplink", "proportional"])
def test_our_own_energy_gives_the_order_tracks_results(scenario):
    for seed in range(3):
        instance = mec_gym.sample_instance(scenario, 6, seed)
        ours = {name: mec_gym.solve(instance, name, 1).cost for name in BASELINES}
        theirs = {name: mec_gym.solve(instance, name, 1, cost=energy).cost for name in BASELINES}
        assert ours["exhaustive"] * (1 - 1e-9) <= theirs.pop("neh") <= ours["johnson"] * (1 + 1e-9)
        assert theirs == pytest.approx({name: ours[name] for name in theirs}, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "size"), [*((name, 6) for name in BASELINES), ("neh", 40), ("local-search", 1)]
)
def test_each_call_gets_a_whole_order_once_and_is_counted(method, size, rng):
    instance, cost = with_priorities(rng, size), Recorded(weighted_completion)
    found = mec_gym.solve(instance, method, 0, cost=cost)
    if method in ("neh", "local-search", "exhaustive"):  # the best is scored again, to tell noise
        assert cost.orders.pop() == tuple(found.schedule.order)
    assert found.cost_calls == len(cost.orders) == len(set(cost.orders))
    assert all(sorted(order) == list(range(size)) for order in cost.orders)
    assert found.cost == weighted_completion(instance, found.schedule.order)
    assert found.cost == min(weighted_completion(instance, np.array(order)) for order in cost.orders)


def test_batch_is_used_and_changes_no_result(rng):
    class Refusing(Makespan):
        def __call__(self, instance, order):
            raise AssertionError

    shop = flow_shop(*rng.integers(1, 99, (4, 9)))
    together = mec_gym.solve(shop, "local-search", 3, cost=Refusing())
    alone = mec_gym.solve(shop, "local-search", 3, cost=lambda *pair: Makespan()(*pair))
    assert together.schedule.order.tolist() == alone.schedule.order.tolist()
    assert together.cost_calls == alone.cost_calls


@pytest.mark.parametrize("method", ["neh", "local-search", "exhaustive"])
def test_the_clock_is_read_after_every_call(method, rng, monkeypatch):
    cost = Recorded(weighted_completion)
    monkeypatch.setattr(Clock, "expired", lambda clock: len(cost.orders) >= 17)
    found = mec_gym.solve(with_priorities(rng, 9), method, 0, time_limit_s=1e6, cost=cost)
    assert (found.cost_calls, found.proved_optimal) == (17, False)


@pytest.mark.parametrize("method", BASELINES)
def test_no_time_at_all_still_gives_an_order(method, rng):
    assert mec_gym.solve(with_priorities(rng, 9), method, 0, 0, cost=weighted_completion).cost_calls == 1


def test_infinity_is_the_worst_cost(rng):
    instance = with_priorities(rng, 6)
    for method in ("local-search", "exhaustive"):
        found = mec_gym.solve(instance, method, 0, cost=first_task_must_lead)
        assert found.cost == least_cost(first_task_must_lead, instance)
    for method in BASELINES:
        found = mec_gym.solve(instance, method, 0, cost=lambda *_: math.inf)
        assert (found.cost, found.lower_bound, found.proved_optimal) == (math.inf, 0, False)


@pytest.mark.parametrize("together", [False, True])
@pytest.mark.parametrize(
    ("value", "words"),
    [
        (0.0, "above 0"),
        (-1, "negative"),
        (math.nan, "NaN"),
        (None, "one number"),
        ("1", "one number"),
        (True, "one"),
    ],
)
def test_what_is_no_cost_is_refused_with_its_order(value, words, together):
    def cost(instance, order):
        return value

    if together:
        cost.batch = lambda instance, orders: [value] * len(orders)
    with pytest.raises(ValueError, match=words) as caught:
        mec_gym.solve(mec_gym.sample_instance("mixed", 3, 0), lambda _: [2, 0, 1], cost=cost)
    assert "[2, 0, 1]" in str(caught.value)


@pytest.mark.parametrize("together", [False, True])
def test_a_cost_that_raises_is_reported_with_its_order(together):
    def cost(instance, order):
        return 1 / int(order.tolist() != [1, 2, 0])

    if together:
        cost.batch = lambda instance, orders: [cost(instance, order) for order in orders]
    with pytest.raises(ValueError, match=r"cost raised ZeroDivisionError.* order \[1, 2, 0\]"):
        mec_gym.solve(mec_gym.sample_instance("mixed", 3, 0), "exhaustive", cost=cost)


def test_a_cost_may_change_the_order_that_it_is_given(rng):
    def careless(instance, order):
        value = weighted_completion(instance, order)
        order[:] = 0
        return value

    instance = with_priorities(rng, 5)
    assert (
        mec_gym.solve(instance, "neh", cost=careless).schedule.order.tolist()
        == smith_order(instance).tolist()
    )


def test_our_overflow_does_not_stop_a_users_problem(rng):
    instance = with_priorities(rng, 4).replace(bandwidth_hz=1e3)
    found = pickle.loads(pickle.dumps(mec_gym.solve(instance, "exhaustive", cost=weighted_completion)))
    assert found.cost == least_cost(weighted_completion, instance)
    assert " J" not in repr(found) + found._repr_html_()


def test_what_does_not_carry_over_is_refused():
    with pytest.raises(ValueError, match="exhaustive"):
        mec_gym.solve(mec_gym.sample_instance(), "exact", cost=energy)
    for track in ("fading", "binary"):
        with pytest.raises(ValueError, match=f"not for the {track} track"):
            mec_gym.solve(mec_gym.sample_instance(track=track), cost=energy)
    with pytest.raises(ValueError, match="must be a function"):
        mec_gym.solve(mec_gym.sample_instance(), cost="costs.py:mine")
