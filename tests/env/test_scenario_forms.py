"""Every form of a scenario works wherever a scenario is taken."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import mec_agents
import mec_gym
from mec_gym._tracks.registry import TRACKS
from tests.support import ENV_ID

TABLE = {
    "upload_bits": [1e5, 2e5, 3e5],
    "cycles": [1e7, 2e7, 3e7],
    "download_bits": [1e4] * 3,
    "channel_gain": [1e-3] * 3,
}
THREE = mec_gym.Instance(**TABLE)
FORMS = (
    "function",
    "function's name",
    "path",
    "path as text",
    "saved",
    "dict",
    "frame",
    "one",
    "list",
    "batch",
)


def three(rng, num_tasks):
    return THREE


@pytest.fixture(params=FORMS)
def scenario(request, tmp_path):
    (tmp_path / "mine.py").write_text(f"import mec_gym\ndef draw(rng, k): return mec_gym.Instance(**{TABLE})")
    pd.DataFrame(TABLE).to_csv(tmp_path / "tasks.csv", index=False)
    mec_gym.save_instances([THREE], tmp_path / "saved.json")
    forms = (
        *(three, f"{tmp_path}/mine.py:draw", tmp_path / "tasks.csv", f"{tmp_path}/tasks.csv"),
        *(
            tmp_path / "saved.json",
            TABLE,
            pd.DataFrame(TABLE),
            THREE,
            [THREE],
            mec_gym.sample_batch(2, THREE, 3),
        ),
    )
    return forms[FORMS.index(request.param)]


def test_every_form_is_taken_everywhere(scenario):
    env, envs = (
        gym.make(ENV_ID, scenario=scenario, num_tasks=3),
        gym.make_vec(ENV_ID, 2, scenario=scenario, num_tasks=3),
    )
    theirs = mec_agents.MecVecEnv(2, scenario=scenario, num_tasks=3)
    for each in (env, envs, theirs):
        each.reset()
    found = [env.unwrapped.instance, envs.call("instance")[1], theirs.get_attr("instance")[1]]
    found += [mec_gym.sample_instance(scenario, 3), mec_gym.sample_batch(2, scenario, 3)[1]]
    assert [sorted(each.cycles) for each in found] == [TABLE["cycles"]] * 5
    [first, *_] = mec_gym.benchmark(["exhaustive"], scenario, num_tasks=3, num_instances=1).records
    assert first["cost"] == pytest.approx(mec_gym.solve(THREE, "exhaustive").cost)


@pytest.mark.parametrize(
    "scenario", ["cells", "wide", [mec_gym.sample_instance(None, 3, 0, track="dispatch")]]
)
def test_a_system_parameter_is_refused_on_a_track_without_it(scenario):
    with pytest.raises(ValueError, match="deadline_s"):
        mec_gym.sample_instance(scenario, track="dispatch", deadline_s=3)
    with pytest.raises(ValueError, match="deadline_s"):
        mec_gym.benchmark(["greedy"], scenario, track="dispatch", deadline_s=3)


def test_a_suite_is_a_scenario_with_a_warning():
    suite = mec_gym.load_suite("busy-10")
    for form in ("busy-10", suite):
        with pytest.warns(UserWarning, match="is a suite.*suite="):
            assert mec_gym.sample_instance(form, seed=0) in suite.instances
    env = gym.make(ENV_ID, suite=suite)
    env.reset(seed=0)
    assert env.unwrapped.instance == suite.instances[0]


def loaded(rng, num_tasks, load=0.5, *, cpu_hz=6e9):
    cycles = rng.uniform(1, 2, num_tasks)
    cycles *= load * 0.08 * cpu_hz / cycles.sum()
    return mec_gym.Instance(
        rng.uniform(1e5, 2e5, num_tasks), cycles, [1e4] * num_tasks, [1e-3] * num_tasks, cpu_hz=cpu_hz
    )


def seen_at_each_point(scenario, vary, **options):
    seen = []

    def watching(instance):
        seen.append(instance)
        return range(instance.num_tasks)

    result = mec_gym.benchmark(
        [watching], scenario, vary=vary, num_tasks=4, num_instances=3, reference=False, **options
    )
    assert len(seen) == 6
    return seen[:3], seen[3:], str(result)


@pytest.mark.parametrize(("name", "values"), [("load", [0.3, 0.9]), ("cpu_hz", [1e9, 3e9])])
@pytest.mark.parametrize(
    "function", [loaded, lambda rng, k, load=0.5, cpu_hz=6e9, **others: loaded(rng, k, load, cpu_hz=cpu_hz)]
)
def test_a_curve_varies_a_keyword_of_the_users_function_on_the_same_draws(function, name, values):
    for low, high in zip(*seen_at_each_point(function, {name: values})[:2], strict=True):
        np.testing.assert_array_equal(low.upload_bits, high.upload_bits)
        np.testing.assert_allclose(high.cycles, 3 * low.cycles)


def test_a_keyword_named_like_a_column_keeps_its_values():
    result = mec_gym.benchmark(
        ["neh"], lambda rng, k, ratio: loaded(rng, k, ratio), vary={"ratio": [0.25, 0.75]}, num_instances=2
    )
    assert list(result.to_dataframe(summary=True)["varied_ratio"]) == [0.25, 0.75]
    assert "0.25" in str(result)


def test_a_keyword_that_the_function_lacks_is_refused():
    with pytest.raises(ValueError, match=r"vary 'laod'\. Did you mean 'load'"):
        mec_gym.benchmark(["johnson"], loaded, vary={"laod": [0.5]})


@pytest.mark.parametrize("scenario", ["mixed", "paper", loaded])
def test_a_curve_scales_the_same_tasks(scenario):
    small, large, text = seen_at_each_point(scenario, {"task_scale": [0.5, 1.5]})
    for low, high in zip(small, large, strict=True):
        for name in ("upload_bits", "cycles", "download_bits"):
            np.testing.assert_allclose(getattr(high, name), 3 * getattr(low, name))
        assert high.cpu_hz == pytest.approx(low.cpu_hz * (3 if scenario == "mixed" else 1))
    assert ("cpu_hz changes with task_scale" in text) == (scenario == "mixed")


@pytest.mark.parametrize("track", TRACKS)
def test_larger_tasks_cost_more_on_every_track(track):
    options = {"num_tasks": 6, "num_instances": 3, "reference": False, "vary": {"task_scale": [0.5, 2]}}
    costs = [
        each["cost"] for each in mec_gym.benchmark([TRACKS[track].baseline], track=track, **options).records
    ]
    assert np.less(costs[:3], costs[3:]).all()
