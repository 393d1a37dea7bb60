"""An agent says so, once, when it is shown instances far outside its training."""

import shutil
import warnings

import gymnasium as gym
import numpy as np
import pytest

import mec_agents
import mec_gym
from mec_agents._ranges import RANGES, measure_ranges, read_ranges, write_ranges
from mec_agents._runs import SHIPPED, read_run
from mec_gym._tracks.registry import TRACKS
from tests.support import ENV_ID

WATCHING = [path for path in sorted(SHIPPED.glob("*/v*")) if TRACKS[path.parent.name].learning.watched]
SHIPPED_AGENTS = [(path.parent.name, int(path.name[1:])) for path in WATCHING]
every_agent = pytest.mark.parametrize(("track", "version"), SHIPPED_AGENTS)


def notices(play):
    with warnings.catch_warnings(record=True, action="always") as caught:
        play()
    return [str(each.message) for each in caught if "outside its training" in str(each.message)]


def draws(scenario="mixed", count=4, track="order", **options):
    return [mec_gym.sample_instance(scenario, 6, seed, track=track, **options) for seed in range(count)]


def far_share(agent, instances):
    episodes = agent._layout.holding(instances)
    return np.mean([bool(fault) for fault in agent._monitor.faults(episodes.observe())])


@every_agent
def test_no_instance_of_a_suite_is_far(track, version):
    agent = mec_agents.load(track=track, version=version)
    for name in TRACKS[track].suites.names:
        assert far_share(agent, mec_gym.load_suite(name).instances[:40]) == 0, name


@every_agent
def test_it_speaks_once_and_names_the_cause(track, version):
    agent = mec_agents.load(track=track, version=version)
    near = draws(TRACKS[track].scenarios.default, track=track)
    far = [each.replace(upload_bits=each.upload_bits * 1e4) for each in near]
    assert notices(lambda: [agent.batch(near), agent(far[0])]) == []
    [notice] = notices(lambda: [agent.batch(far * 2), agent.batch(far * 8), agent(far[0])])
    assert f"the {track} agent (version {version})" in notice
    assert ("until due is far lower" if track == "delay" else "is far higher") in notice


def test_a_large_batch_is_judged_as_a_whole():
    near, far = draws(count=30), draws(count=25, bandwidth_hz=1e4)
    assert notices(lambda: mec_agents.load().batch(near + far)) == []
    assert len(notices(lambda: mec_agents.load().batch(far + near[:22]))) == 1


def test_a_unit_of_energy_that_the_agent_cannot_see_is_not_far():
    agent, usual, scaled = mec_agents.load(), draws(), draws(noise_w=1e-25, capacitance=0)
    assert notices(lambda: agent.batch(scaled)) == []
    assert agent.batch(scaled) == agent.batch(usual)


@pytest.mark.parametrize(("bandwidth_hz", "count"), [(1e7, 0), (1e4, 1)])
def test_act_watches_too(bandwidth_hz, count):
    agent, env = mec_agents.load(), gym.make(ENV_ID, num_tasks=(3, 6), bandwidth_hz=bandwidth_hz)

    def play():
        for seed in range(3):
            (observation, _), ended = env.reset(seed=seed), False
            while not ended:
                observation, _, ended, *_ = env.step(agent.act(observation))

    assert len(notices(play)) == count


def test_ranges_are_those_of_the_runs_scenario_and_of_its_parent(tmp_path):
    run = shutil.copytree(SHIPPED / "order" / "v1", tmp_path / "run")
    options = {"scenario": "uplink", "num_tasks": 10}
    write_ranges(run, measure_ranges(options, "set"))
    agent = mec_agents.load(run)
    assert far_share(agent, mec_gym.load_suite("uplink-50").instances) == 0
    assert far_share(agent, draws("downlink", 20)) > 0.9
    write_ranges(run, measure_ranges(options, "set", earlier=read_ranges(SHIPPED / "order" / "v1")))
    assert far_share(mec_agents.load(run), draws("downlink", 20)) == 0


def test_a_run_without_ranges_is_silent_and_damaged_ones_are_refused(tmp_path):
    run = shutil.copytree(SHIPPED / "order" / "v1", tmp_path / "run")
    (run / RANGES).write_text((run / RANGES).read_text().replace('"slack": [', '"slack": [1, '))
    with pytest.raises(ValueError, match=r"ranges\.json.*damaged.*delete it"):
        mec_agents.load(run)
    (run / RANGES).unlink()
    assert notices(lambda: mec_agents.load(run).batch(draws(bandwidth_hz=1e4))) == []


@every_agent
def test_a_shipped_agents_ranges_cover_its_recipe(track, version):
    options = read_run(SHIPPED / track / f"v{version}").recipe.env
    instances = [mec_gym.sample_instance(options["scenario"], 12, seed, track=track) for seed in range(100)]
    assert far_share(mec_agents.load(track=track, version=version), instances) == 0


@pytest.mark.filterwarnings("error")
def test_one_deep_fade_among_few_tasks_is_no_cause_for_a_warning():
    for seed in range(20):
        few = mec_gym.sample_instance("paper", 3, seed, track="fading")
        assert len(mec_agents.load(track="fading", version=1)(few)) == 6
