"""The dispatch track's methods, against the plain rules and against one another."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym import solve
from mec_gym._tracks.dispatch.methods import RULES, reference
from tests.dispatch import plain
from tests.dispatch.plain import legal_places, random_workload, small


def draw(scenario, seeds, count=None):
    return [mec_gym.sample_instance(scenario, count, seed, track="dispatch") for seed in seeds]


def mean_cost(workloads, method):
    return np.mean([solve(work, method, seed).cost / work.num_tasks for seed, work in enumerate(workloads)])


@pytest.mark.parametrize("seed", range(25))
def test_greedy_adds_the_least_cost_at_every_step(seed):
    work = random_workload(seed, 15)
    places, known = solve(work, "greedy").schedule.places, [None] * 15
    for row in np.argsort(work.arrival_s, kind="stable"):
        costs = {}
        for place in legal_places(work, row):
            known[row] = place
            costs[place] = plain.simulate(work, known)[3]
        known[row] = places[row]
        assert costs[places[row]] <= min(costs.values()) + 1e-9


def test_selfish_overtakes_where_greedy_gives_way():
    work = small(upload_bits=[1e6, 0], delay_weight=[10, 1])
    assert solve(work, "selfish").schedule.places.tolist() == [1, 1]
    assert solve(work, "greedy").schedule.places.tolist() == [1, 0]


def test_greedy_breaks_a_tie_by_the_backlog():
    work = small(phone_hz=[0, 0], server_hz=[4e9, 2e9], delay_weight=0)
    assert solve(work, "greedy").schedule.places.tolist() == [1, 2]


def test_the_simple_rules():
    links = [[1e6, 3e6, 3e6], [2e6, 1e6, 0], [0, 0, 0]]
    tasks = {"arrival_s": [0, 0, 0], "phone": [0, 1, 0], "phone_hz": [1e9, 0], "uplink_bps": links}
    work = small(**tasks, server_hz=[9e9, 2e9, 2e9], latency_s=[0, 0.1, 0])
    assert solve(work, "local").schedule.places.tolist() == [0, 1, 0]
    assert solve(work, "strongest-link").schedule.places.tolist() == [3, 1, 0]
    crowd = small(arrival_s=[0] * 4, phone=[0] * 4, phone_hz=[0], server_hz=[1e9, 4e9])
    assert sorted(solve(crowd, "shortest-queue").schedule.places) == [1, 1, 2, 2]


def test_random_is_uniform_over_the_available_places():
    work = small(arrival_s=np.zeros(6000), phone=[0] * 6000, server_hz=[1e9] * 3, uplink_bps=[1, 0, 1])
    places = solve(work, "random", seed=0).schedule.places
    assert np.bincount(places) == pytest.approx([2000, 2000, 0, 2000], abs=120)
    assert places.tolist() == solve(work, "random", seed=0).schedule.places.tolist()
    assert places.tolist() != solve(work, "random", seed=1).schedule.places.tolist()


def test_exhaustive_finds_the_optimum_and_no_bound_is_above_it():
    for seed in range(60):
        work = random_workload(seed, 1 + seed % 5, most_servers=2)
        choices = itertools.product(*(legal_places(work, task) for task in range(work.num_tasks)))
        optimum = min(plain.simulate(work, places)[3] for places in choices)
        for method in ("exhaustive", "hindsight"):
            found = solve(work, method)
            assert (found.cost, found.proved_optimal) == (pytest.approx(optimum, abs=1e-9), True)
        assert solve(work, "greedy").lower_bound <= optimum + 1e-12


def test_the_bound_allows_for_a_drop_that_is_cheaper_than_the_task():
    # Alone the second task costs 4. Behind the first it is dropped, for 1, and uses nothing.
    work = small(phone=[0, 0], uplink_bps=0, max_delay_s=4, drop_cost=[9, 1])
    assert solve(work, "greedy").lower_bound == pytest.approx(4 + 1)


def test_annealing_finds_the_optimum_of_small_workloads():
    for work in draw("cells", range(4), 9):
        assert reference(work, 0.2).cost == pytest.approx(solve(work, "exhaustive").cost)


def test_hindsight_is_never_worse_than_an_online_rule():
    for seed in range(40):
        work = random_workload(seed, 30)
        least = min(solve(work, rule, seed=0).cost for rule in RULES)
        assert reference(work, 0.001).cost <= least
        assert solve(work, "hindsight", time_limit_s=0).cost <= least


def test_hindsight_repeats_without_a_time_limit():
    [work] = draw("cells", [0], 30)
    assert solve(work, "hindsight").schedule == solve(work, "hindsight").schedule


def test_exhaustive_refuses_what_it_could_not_finish():
    with pytest.raises(ValueError, match="ways to place the tasks"):
        solve(draw("cells", [0], 20)[0], "exhaustive")
    assert not solve(draw("cells", [0], 10)[0], "exhaustive", time_limit_s=0).proved_optimal


def test_the_published_figures_hold():
    cells = draw("cells", range(200))
    assert mean_cost(cells, "priced") < 0.81 * mean_cost(cells, "greedy")
    assert np.mean([reference(work, 0.05).cost / 200 for work in cells[:8]]) < 0.96 * mean_cost(
        cells[:8], "priced"
    )
    assert mean_cost(draw("slotted", range(40)), "random") == pytest.approx(7.245, rel=0.02)


def test_a_solution_can_be_replayed_in_the_env():
    work = random_workload(3, 20)
    found, env = (
        solve(work),
        gym.make("MecDispatch-v0", scenario=work, reward="energy", invalid_action="raise"),
    )
    env.reset()
    assert -sum(env.step(action)[1] for action in found.actions()) == pytest.approx(found.cost)


def test_functions_of_a_workload_and_of_an_observation_are_methods():
    work = random_workload(4, 20)
    first = [legal_places(work, task)[0] for task in range(20)]
    for method in (lambda workload: first, lambda observation, info: info["action_mask"].argmax()):
        assert solve(work, method).schedule.places.tolist() == first
