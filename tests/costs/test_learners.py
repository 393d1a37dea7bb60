"""What people use who write their own learner."""

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym._tracks.registry import TRACKS
from tests.costs.problems import weighted_completion, with_priorities
from tests.support import ENV_ID, SEQUENCING_TRACKS, TRACK_IDS, play

SCORED_TRACKS = [name for name, track in TRACKS.items() if track.score_orders]


def random_orders(rng, *shape):
    return rng.random(shape).argsort()


@pytest.mark.parametrize("track", TRACKS)
@pytest.mark.parametrize("scenario", [None, "wide"])
def test_a_batch_holds_what_the_env_plays(track, scenario):
    env = gym.make(TRACK_IDS[track], scenario=scenario, num_tasks=4)
    played = []
    for seed in (7, None, None):
        env.reset(seed=seed)
        played.append(env.unwrapped.instance)
    batch = mec_gym.sample_batch(3, scenario, 4, 7, track=track)
    assert list(batch) == batch[:] == played
    assert batch[-1] == played[-1]
    assert np.array_equal(batch.array("cycles"), [each.cycles for each in played])
    one_number = "slot_s" if track == "dispatch" else "deadline_s"
    assert batch.array(one_number).tolist() == [getattr(each, one_number) for each in played]


def test_a_generator_goes_on_from_call_to_call():
    rng = np.random.default_rng(3)
    assert [*mec_gym.sample_batch(2, seed=rng), *mec_gym.sample_batch(3, seed=rng)] == [
        *mec_gym.sample_batch(5, seed=3)
    ]


@pytest.mark.parametrize("track", SCORED_TRACKS)
def test_many_instances_score_as_each_does_alone(track, rng):
    batch, orders = mec_gym.sample_batch(5, None, 6, 0, track=track), random_orders(rng, 5, 3, 6)
    cost_of = lambda schedule: getattr(schedule, TRACKS[track].cost_field)  # noqa: E731
    alone = [
        [cost_of(mec_gym.allocate(each, order)) for order in rows]
        for each, rows in zip(batch, orders, strict=True)
    ]
    for instances in (batch, list(batch)):
        assert mec_gym.score_orders(instances, orders) == pytest.approx(np.array(alone), rel=1e-7)


def test_a_users_cost_scores_a_batch(rng):
    batch, orders = mec_gym.sample_batch(2, with_priorities, 4, 0), random_orders(rng, 2, 3, 4)
    costs = mec_gym.score_orders(batch, orders, cost=weighted_completion)
    assert costs[1, 2] == weighted_completion(batch[1], orders[1, 2])
    assert np.array_equal(batch.array("priority")[1], batch[1].extra["priority"])


@pytest.mark.parametrize("form", [lambda batch: batch, list])
def test_bad_orders_are_named(form, rng):
    batch, orders = form(mec_gym.sample_batch(3, "mixed", 4, 0)), random_orders(rng, 3, 2, 4)
    for bad in (orders[:2], orders[0], orders[..., :3], orders * 1.0):
        with pytest.raises(ValueError, match=r"shape|permutation"):
            mec_gym.score_orders(batch, bad)
    with pytest.raises(mec_gym.EnergyOverflowError, match="row 0 of instance 0"):
        mec_gym.score_orders(form(mec_gym.sample_batch(3, "mixed", 4, 0, bandwidth_hz=1e3)), orders)
    orders[2, 1, 0] = 4
    with pytest.raises(ValueError, match=r"instance 2.*there is no task 4"):
        mec_gym.score_orders(batch, orders)


def test_each_env_can_be_given_its_own_instance():
    batch, envs = mec_gym.sample_batch(2, "busy", 3, 0), gym.make_vec(ENV_ID, 4, num_tasks=3)
    given = [batch[0], batch[0], batch[1], batch[1]]
    envs.reset(options={"instance": given})
    assert list(envs.get_attr("instance")) == given
    with pytest.raises(ValueError, match="2 instances for 4 envs"):
        envs.reset(options={"instance": batch})


@pytest.mark.parametrize("track", SEQUENCING_TRACKS)
@pytest.mark.parametrize("env_size", [4, 6])
def test_every_methods_solution_replays_in_the_env(track, env_size):
    env = gym.make(TRACK_IDS[track], num_tasks=(1, env_size), invalid_action="raise")
    for seed, method in enumerate(TRACKS[track].methods):
        instance = mec_gym.sample_instance(None, 4, seed, track=track)
        found = mec_gym.solve(instance, method, 0)
        if method == "hindsight":
            with pytest.raises(ValueError, match="rollout"):
                found.actions()
            continue
        info = play(env, found.actions(env_size), options={"instance": instance})[1]
        assert not info["action_mask"].any()
        assert [task for task in info["order"] if task >= 0] == found.schedule.order.tolist()
        has_own_durations = method.startswith("serial") or (
            track == "fading" and method in TRACKS["order"].methods
        )
        if not has_own_durations:
            assert info[TRACKS[track].cost_field] == pytest.approx(found.cost, rel=1e-7), method
