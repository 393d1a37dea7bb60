"""The shipped agent, its decodings, and stored runs."""

import json
import shutil

import numpy as np
import pytest
import torch

import mec_agents
import mec_gym
from mec_agents._runs import SHIPPED
from tests.support import SCENARIOS, TABLE_FLAGS, TABLES


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_shipped_agent_is_near_optimal_on_fresh_instances(scenario):
    [row] = mec_gym.benchmark(["agent"], scenario, num_instances=500, seed=31).summary
    assert row["failures"] == 0
    assert row["gap"] < 0.003


def test_loading_leaves_the_random_state_alone():
    state = torch.get_rng_state()
    mec_agents.load()
    assert torch.equal(torch.get_rng_state(), state)


@pytest.mark.parametrize(
    "decoding", [{}, {"samples": 8}, {"beam": 8}, {"polish": True}, {"beam": 3, "polish": True}], ids=str
)
def test_decodings_are_never_worse_than_greedy_and_batch_like_single_calls(decoding):
    instances = [
        mec_gym.sample_instance("proportional", size, seed) for seed in range(15) for size in (1, 2, 10, 13)
    ]
    agent = mec_agents.load(**decoding)
    orders = agent.batch(instances)
    greedy, decoded = (
        np.array([mec_gym.allocate(*pair).transmit_energy_j for pair in zip(instances, each, strict=True)])
        for each in (mec_agents.load().batch(instances), orders)
    )
    assert (decoded <= greedy * (1 + 1e-9)).all()
    assert (decoded < greedy * (1 - 1e-6)).any() == bool(decoding)
    assert [agent(each) for each in instances[:8]] == orders[:8]


def test_a_beam_as_wide_as_all_orders_finds_the_optimum():
    instances = [mec_gym.sample_instance("uplink", 4, seed) for seed in range(30)]
    assert mec_gym.benchmark(["agent+beam24"], instances).summary[0]["share_optimal"] == 1


def test_the_command_line_knows_it(command):
    result = json.loads(
        command("solve", TABLES / "clean.csv", *TABLE_FLAGS, "--method", "agent+sample16+polish", "--json")
    )
    assert result["transmit_energy_j"] == pytest.approx(1.950166e-4, rel=1e-6)


def flip_last_bit(data):
    return data[:-1] + bytes([data[-1] ^ 1])


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("best.safetensors", flip_last_bit, "checksum"),
        ("best.safetensors", lambda data: data[:5000], "damaged"),
        ("best.safetensors", lambda data: b"", "damaged"),
        ("run.json", lambda data: data[:100], "not valid JSON"),
        ("run.json", lambda data: data.replace(b'"recipe"', b'"recipes"'), "damaged"),
        ("run.json", lambda data: data.replace(b'"version": 1', b'"version": 9'), "version 9"),
        ("run.json", lambda data: data.replace(b'"queue"', b'"backlog"'), "another observation layout"),
        ("run.json", lambda data: data.replace(b'"depth": 2', b'"depth": 3'), "another model"),
    ],
)
def test_damaged_runs_are_refused_with_the_reason(name, damage, message, tmp_path):
    run = shutil.copytree(SHIPPED / "order" / "v1", tmp_path / "run")
    (run / name).write_bytes(damage((run / name).read_bytes()))
    with pytest.raises(ValueError, match=message):
        mec_agents.load(run)
