"""The env: its rewards, its masks, its scales, and that it knows nothing of the future."""

import copy
import math
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import mec_gym
from mec_gym._tracks.dispatch.methods import RULES
from mec_gym._tracks.dispatch.workload import some_tasks
from mec_gym._tracks.registry import TRACKS
from tests.dispatch import plain
from tests.dispatch.plain import legal_places, random_places, random_workload, small
from tests.support import cases

ID = "MecDispatch-v0"


def in_order(work):
    return some_tasks(work, np.argsort(work.arrival_s, kind="stable"))


def play(work, actions, **options):
    """Return the observations before each action and after the last, the rewards, and the infos."""
    env = gym.make(ID, **{"scenario": work, "invalid_action": "raise", **options})
    observation, info = env.reset(seed=0, options={"instance": work})
    observations, rewards, infos = [observation], [], [info]
    for action in actions:
        observation, reward, _, _, info = env.step(action)
        assert observation in env.observation_space
        observations.append(observation)
        rewards.append(reward)
        infos.append(info)
    return np.array(observations), np.array(rewards), infos


def shown(work, actions):
    """Return the last observation's columns, with each ratio restored."""
    columns = gym.make(ID).unwrapped.observation_columns
    values = play(work, actions)[0][-1].astype(float)
    with np.errstate(divide="ignore"):
        return dict(zip(columns, (values / (1 - np.abs(values))).T, strict=True))


@pytest.mark.parametrize("scenario", ["cells", "slotted", "wide"])
@pytest.mark.parametrize("observation", ["guided", "raw"])
def test_gymnasium_accepts_it(scenario, observation):
    env = gym.make(ID, scenario=scenario, num_tasks=(3, 12), observation=observation)
    check_env(env.unwrapped, skip_render_check=True)


def test_each_reward_is_minus_the_added_cost_by_the_plain_rules():
    for seed in range(120):
        work = random_workload(seed, count=1 + seed % 25)
        places, rows = random_places(work, seed), np.argsort(work.arrival_s, kind="stable")
        _, rewards, infos = play(work, [places[row] for row in rows], reward="energy")
        known, costs = [None] * len(rows), [0.0]
        for row, info in zip(rows, infos, strict=False):
            assert info["phone"] == work.phone[row]
            assert np.flatnonzero(info["action_mask"]).tolist() == legal_places(work, row).tolist()
            known[row] = places[row]
            costs.append(plain.simulate(work, known)[3])
        assert -rewards == pytest.approx(np.diff(costs), abs=1e-9), seed
        done = mec_gym.allocate(work, places)
        assert (infos[-1]["cost"], infos[-1]["energy_j"]) == pytest.approx((done.cost, done.energy_j))
        assert infos[-1]["num_dropped"] == done.dropped.sum()


def test_a_task_that_gets_another_dropped_can_lower_the_cost():
    work = small(upload_bits=[1e6, 0], max_delay_s=[3, math.inf], delay_weight=[10, 1], drop_cost=1)
    assert play(work, [1, 1], reward="energy")[1].tolist() == [-30, 30 - 1 - 2]


def test_the_queues_are_shown_as_they_are():
    # Alone, a task takes 3 s and costs 3, which are the units. The first is at the server from 1 s to 3 s.
    work = small(arrival_s=[0, 0, 1.5], phone=[0, 1, 1])
    seen = shown(work, [1, 0])
    expected = {"phone_wait": [2.5, 0], "server_backlog": [0, 1.5], "server_wait": [0, 0.5], "run": [4, 2]}
    expected.update(upload=[0, 1], delay=[6.5, 3.5], added_cost=[6.5, 3.5], extra_cost=[3, 0])
    for name, values in expected.items():
        assert 3 * seen[name] == pytest.approx(values, rel=1e-5), name
    assert seen["num_waiting"].tolist() == [1, 1]
    assert seen["server_load"][1] == pytest.approx(2 / 4.5)
    assert 3 * shown(work.replace(shared_cpu=True), [1, 0])["server_backlog"][1] == pytest.approx(1.5)


def test_waiting_tasks_are_counted_as_the_plain_rules_have_them():
    for seed in range(40):
        work = in_order(random_workload(seed, 20)).replace(max_delay_s=math.inf, download_bits=0, latency_s=0)
        places = np.array(random_places(work, seed))
        ends_s = plain.simulate(work, [*places[:-1], None])[0][:-1]
        counts = shown(work, places[:-1])["num_waiting"]
        for place in legal_places(work, -1):
            there = (places[:-1] == place) & ((work.phone[:-1] == work.phone[-1]) | (place > 0))
            assert round(counts[place]) == (there & (ends_s > work.arrival_s[-1] + 1e-9)).sum(), seed


def with_another_future(work, known, count):
    """Keep the first tasks, and let others come after them."""
    rng = np.random.default_rng(count)
    other = some_tasks(work, np.append(np.arange(known), rng.integers(0, work.num_tasks, count)))
    factors = np.append(np.ones(known), rng.integers(1, 9, count))
    later_s = work.arrival_s[known - 1] + 0.05 * np.arange(count)
    changes = {name: getattr(other, name) * factors for name in ("cycles", "delay_weight", "max_delay_s")}
    return other.replace(**changes, arrival_s=np.append(work.arrival_s[:known], later_s))


@pytest.mark.parametrize("seed", range(24))
def test_nothing_leaks_from_the_future(seed):
    work, known = in_order(random_workload(seed, 30)), 1 + seed % 20
    other, actions = with_another_future(work, known, seed * 7 % 50), random_places(work, seed)[:known]
    for reward in ("scaled", "energy"):
        ours, theirs = (play(each, actions, reward=reward) for each in (work, other))
        assert np.array_equal(ours[0][:known], theirs[0][:known])
        assert np.array_equal(ours[1], theirs[1])
        assert str(ours[2][:known]) == str(theirs[2][:known])
    for rule in RULES:
        ours, theirs = (mec_gym.solve(each, rule, seed=1).schedule.places[:known] for each in (work, other))
        assert ours.tolist() == theirs.tolist()


def in_other_units(work, time, cost):
    times = {name: getattr(work, name) * time for name in ("arrival_s", "max_delay_s", "latency_s", "slot_s")}
    rates = {
        name: getattr(work, name) / time for name in ("phone_hz", "server_hz", "uplink_bps", "downlink_bps")
    }
    powers = {name: getattr(work, name) * cost / time for name in ("upload_power_w", "delay_weight")}
    costs = {name: getattr(work, name) * cost for name in ("phone_j_per_cycle", "drop_cost")}
    return work.replace(**times, **rates, **powers, **costs)


@pytest.mark.parametrize("seed", range(24))
def test_scales_depend_on_no_unit_and_no_origin(seed):
    work = in_order(random_workload(seed))
    work = work.replace(arrival_s=work.arrival_s if work.slot_s else np.round(work.arrival_s * 1024) / 1024)
    work = work.replace(delay_weight=0) if seed % 3 == 0 else work
    actions = random_places(work, seed)
    observations, rewards, _ = play(work, actions)
    for other in (in_other_units(work, 2.0**-9, 2.0**30), work.replace(arrival_s=work.arrival_s + 1.7e9)):
        assert play(other, actions)[0] == pytest.approx(observations, abs=1e-6)
        assert play(other, actions)[1] == pytest.approx(rewards, abs=1e-9)


@pytest.mark.parametrize("max_delay_s", [4, math.inf])
@pytest.mark.parametrize("cycles", [0, [0, 4e9]])
@pytest.mark.parametrize("upload_bits", [0, 1e6])
def test_scales_depend_on_no_unit_while_tasks_take_no_time(max_delay_s, cycles, upload_bits):
    work = small(arrival_s=[0, 2], upload_bits=upload_bits, cycles=cycles, max_delay_s=max_delay_s)
    work = work.replace(drop_cost=3)
    ours, theirs = (play(each, [1, 1]) for each in (work, in_other_units(work, 2.0**-9, 2.0**30)))
    assert theirs[0] == pytest.approx(ours[0], abs=1e-6)
    assert theirs[1] == pytest.approx(ours[1])


def test_no_action_changes_the_scale_of_a_reward():
    work = mec_gym.sample_instance("cells", 60, seed=0, track="dispatch")
    units = []
    for actions in (random_places(work, 0), random_places(work, 1)):
        units.append(play(work, actions, reward="energy")[1] / play(work, actions)[1])
    assert units[0] == pytest.approx(units[1])
    assert (units[0] > 0).all()


EXTREMES = {
    "one task": {"arrival_s": [5], "phone": [1]},
    "no bits": {"upload_bits": 0},
    "no cycles": {"cycles": 0},
    "nothing to do": {"upload_bits": 0, "cycles": 0},
    "no weights": {"delay_weight": 0},
    "only drops": {"delay_weight": 0, "max_delay_s": 4, "drop_cost": 1},
    "only energy": {"delay_weight": 0, "phone_j_per_cycle": 1e-9},
    "all dropped": {"max_delay_s": 0.5},
    "due at once": {"arrival_s": [0, 1e9], "max_delay_s": 1e-20, "slot_s": 0},
    "unix times": {"arrival_s": [1.7e9, 1.7e9 + 0.5]},
    "instant links": {"uplink_bps": math.inf},
    "huge": {"cycles": 1e30, "server_hz": [1e-30], "delay_weight": 1e30},
    "more phones than tasks": {"phone": [999, 7], "phone_hz": np.arange(1000) * 1e7},
}


@pytest.mark.parametrize("name", EXTREMES)
@pytest.mark.parametrize("system", [{}, {"shared_cpu": True}, {"shared_cpu": True, "slot_s": 0.5}])
def test_extremes_end_with_no_nan(name, system):
    work = small(**{**system, **EXTREMES[name]})
    for place in (0, 1):
        _, rewards, infos = play(work, [place] * work.num_tasks)
        assert np.isfinite(rewards.astype(np.float32)).all()
        assert infos[0]["phone"] == work.phone[0]
    for method in TRACKS["dispatch"].methods:
        found = mec_gym.solve(work, method, seed=0)
        assert 0 <= found.lower_bound <= found.cost < math.inf
        assert np.isfinite(found.schedule.end_s).all()


def test_fewer_servers_are_padded_and_more_are_refused():
    work = small()
    observations, rewards, infos = play(work, [1, 0], scenario="cells", num_servers=3, arrival_rate=5)
    assert infos[0]["action_mask"].tolist() == [1, 1, 0, 0]
    assert not observations[:, 2:].any()
    assert np.array_equal(observations[:, :2], play(work, [1, 0])[0])
    assert np.array_equal(rewards, play(work, [1, 0])[1])
    with pytest.raises(ValueError, match=r"Action 2 is padding, since this workload has 1 server"):
        play(work, [2], scenario="cells")
    with pytest.raises(ValueError, match=r"has 5 server\(s\), but this env holds at most 4"):
        play(small(server_hz=[1e9] * 5), [], scenario="cells")


def test_a_callable_may_give_other_phones_and_servers():
    env = gym.make(ID, scenario=lambda rng, count: random_workload(rng.integers(99), count), num_servers=3)
    masks = [env.reset(seed=seed)[1]["action_mask"] for seed in range(20)]
    assert {mask[3] for mask in masks} == {0, 1}


def test_a_masked_action_is_replaced_by_the_first_available_place():
    work = small(phone_hz=[0, 1e9], server_hz=[1e9, 2e9], uplink_bps=[0, 1e6])
    infos = play(work, [0, 1], invalid_action="substitute")[2]
    assert [(info["place"], bool(info["substituted"])) for info in infos[1:]] == [(2, True), (0, True)]
    with pytest.raises(ValueError, match=r"Action 0 is a phone that runs nothing itself"):
        play(work, [0])


def test_info_keeps_its_keys_and_shapes():
    infos = play(small(), [0, 1])[2]
    assert (
        len({str({key: (np.shape(each), each.dtype) for key, each in info.items()}) for info in infos}) == 1
    )


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_as_the_env_does(duplicate):
    env = gym.make(ID, scenario="wide", num_tasks=10)
    env.reset(seed=3)
    env.step(1)
    other = duplicate(env)
    for step in range(30):
        ours, theirs = env.step(step % 3), other.step(step % 3)
        assert np.array_equal(ours[0], theirs[0])
        assert ours[1] == theirs[1]
        if ours[2]:
            assert np.array_equal(env.reset()[0], other.reset()[0])


def test_the_native_vector_env_agrees_with_separate_envs():
    options = {"scenario": "wide", "num_tasks": (1, 15)}
    native, separate = gym.make_vec(ID, 4, **options), gym.make_vec(ID, 4, "sync", **options)
    assert np.array_equal(native.reset(seed=5)[0], separate.reset(seed=5)[0])
    for actions in np.random.default_rng(0).integers(0, 7, (100, 4)):
        ours, theirs = native.step(actions), separate.step(actions)
        assert all(np.array_equal(*pair) for pair in zip(ours[:4], theirs[:4], strict=True))
        assert np.array_equal(ours[4]["phone"], theirs[4]["phone"])


def test_no_other_track_has_its_bounds():
    patterns = [
        episodes.lowest_row(kind).tobytes()
        for track in TRACKS.values()
        for episodes in track.env_versions.values()
        for kind in episodes.columns
    ]
    for kind in ("raw", "guided"):
        assert patterns.count(TRACKS["dispatch"].episodes.lowest_row(kind).tobytes()) == 1


def pinned_episodes():
    """The rewards of eight steps, and the observation after them."""
    episodes = {}
    for scenario in ("cells", "slotted", "wide"):
        env = gym.make(ID, scenario=scenario, num_tasks=9, num_phones=3, num_servers=2)
        env.reset(seed=1)
        steps = [env.step(step % 3) for step in range(8)]
        episodes[scenario] = [*steps[-1][0].ravel().tolist(), *(step[1] for step in steps)]
    return episodes


def test_v0_is_pinned():
    pinned = cases("dispatch-env-v0")
    for name, values in pinned_episodes().items():
        assert values == pytest.approx(pinned[name], abs=1e-6), name
