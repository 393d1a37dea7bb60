import json
import os
from xml.etree import ElementTree

import pandas as pd
import pytest

import mec_gym
from mec_gym import allocate, plot_gantt, save_schedule

NAMES = ("=SUM(A1)", r"$\frac{$", "[red]x[/]", "a\x1b[2Jb\nc", "<b>&_%", "@x")


@pytest.fixture
def schedule(six_tasks):
    return allocate(six_tasks.replace(names=NAMES), [5, 4, 3, 2, 1, 0])


def test_csv_and_json_hold_every_transfer(schedule, tmp_path):
    for name in ("plan.csv", "plan.json"):
        save_schedule(schedule, tmp_path / "new" / name)
    table, document = (
        pd.read_csv(tmp_path / "new/plan.csv"),
        json.loads((tmp_path / "new/plan.json").read_text()),
    )
    for rows in (table, pd.DataFrame(document["tasks"])):
        assert rows["task"].tolist() == document["order"] == [5, 4, 3, 2, 1, 0]
        assert (rows["upload_energy_j"] + 0.1 * rows["download_energy_j"]).sum() == pytest.approx(
            schedule.transmit_energy_j
        )
        assert (rows["upload_rate_bps"] * rows["upload_s"]).tolist() == pytest.approx(
            rows["upload_bits"].tolist()
        )
    assert [task["name"] for task in document["tasks"]] == list(NAMES[::-1])
    assert table["name"].tolist() == ["'@x", *NAMES[4:0:-1], "'=SUM(A1)"]


def test_names_stay_text_in_tables_and_charts(schedule, tmp_path):
    for name in ("plan.txt", "plan.svg", "plan.png", "plan.pdf"):
        save_schedule(schedule, tmp_path / name)
    texts = {
        "".join(each.itertext()) for each in ElementTree.parse(tmp_path / "plan.svg").findall(".//{*}text")
    }
    for name in (*NAMES[:3], r"a\x1b[2Jb\nc", *NAMES[4:]):
        assert name in texts
        assert name in (tmp_path / "plan.txt").read_text()
    assert (tmp_path / "plan.pdf").read_bytes().startswith(b"%PDF")


def test_a_chart_of_two_methods_labels_every_execution_at_k_100():
    instance = mec_gym.sample_instance("busy", 100, 0)
    figure = plot_gantt({name: mec_gym.solve(instance, name, 0).schedule for name in ("johnson", "random")})
    assert [axes.get_title("left").split(":")[0] for axes in figure.axes] == ["johnson", "random"]
    assert [sum(text.get_position()[1] == 0 for text in axes.texts) for axes in figure.axes] == [100, 100]


@pytest.mark.parametrize("name", ["plan.csv", "plan.png"])
def test_a_failed_write_leaves_the_old_file_whole(schedule, name, tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / name).write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match=f"No space.*{name}"):
        save_schedule(schedule, tmp_path / name)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(name, "old")]
