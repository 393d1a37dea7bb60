"""The reader serves any track through its table form, parses a file once, and keeps its parts apart."""

import ast
import json
import math

import numpy as np
import pytest

import mec_gym
from mec_gym._tables import task_files
from mec_gym._tables.task_files import TaskFile
from mec_gym._tables.traces import reading
from mec_gym._tracks.registry import TRACKS
from mec_gym._tracks.table_form import TableForm
from tests.files.offers import refusal_of
from tests.support import CASES, ROOT, TABLES

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

PARTS = {
    "formats": (),
    "tasks": ("formats",),
    "traces": ("formats",),
    "advice": ("formats", "tasks", "traces"),
}
SERVERS = {"track": "dispatch", "phone_hz": 1e9, "server_hz": [1e10, 4e10], "uplink_bps": 2e7}
REQUESTS = {
    "TIMESTAMP": ["2024-03-01 12:00:00.00", "2024-03-01 12:00:00.05", "2024-03-01 12:00:00.07"],
    "Upload (kB)": [1, 2, 3],
    "cycles/bit": [10, 20, 30],
}


@pytest.mark.parametrize("part", PARTS)
def test_reading_never_depends_on_advice(part):
    used = {
        f"{node.module}.{alias.name}".split(".")[2]
        for path in (ROOT / "mec_gym/_tables" / part).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("mec_gym._tables")
        for alias in node.names
    }
    assert part in used
    assert used <= {part, *PARTS[part], "readings", "refusals"}


def test_one_parse_serves_every_point_and_another_file_object_sees_a_change(tmp_path, monkeypatch):
    path, calls = tmp_path / "tasks.csv", []
    path.write_bytes((TABLES / "clean.csv").read_bytes())
    expected = [mec_gym.load_instance(path, deadline_s=each) for each in (0.1, 0.2)]
    for name in ("open_file", "text_grid", "ParsedTable"):
        step = getattr(task_files, name)
        monkeypatch.setattr(task_files, name, lambda *given, step=step: calls.append(step) or step(*given))
    file = TaskFile(path)
    points = [file.read(track, {"deadline_s": each}) for track, each in ((None, 0.1), ("order", 0.2))]
    assert [each.instance(None, 0) for each in points] == expected
    assert [each.rows().system["deadline_s"] for each in points] == [0.1, 0.2]
    assert len(calls) == 3
    path.write_text("\n".join(path.read_text().splitlines()[:3]))
    assert (file.read(None, {}).num_rows, TaskFile(path).read(None, {}).num_rows) == (6, 2)


def test_a_turned_trace_is_refused_before_its_moments_are_examined_as_links(monkeypatch):
    monkeypatch.delattr(reading, "choose_roles")
    assert "--trace-links-in rows" in refusal_of(
        mec_gym.load_trace, CASES / "clocks-and-offers/14_transposed.csv"
    )


@pytest.mark.parametrize("phones", [["b", "a", "b"], [12, 7, 12.0], ["é\xa01", "a", "e\u0301 1"]])
def test_a_problem_that_is_no_instance_comes_from_columns_and_options(phones):
    work = mec_gym.load_instance({**REQUESTS, "Device ID": phones, "max latency (ms)": [5, 6, 7]}, **SERVERS)
    assert work.arrival_s == pytest.approx([0, 0.05, 0.07])
    assert work.cycles.tolist() == [8e4, 32e4, 72e4]
    assert (work.phone.tolist(), work.max_delay_s.tolist()) == ([1, 0, 1], [0.005, 0.006, 0.007])


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"phone": ["a", "", "b"]}, {}, "Line 3, column 4.*empty"),
        ({"phone": ["a", "n/a", "b"]}, {}, "Line 3, column 4.*missing"),
        ({}, {"deadline_s": 1}, "has no deadline_s"),
        ({"rank": [1, 2, 3]}, {"extra": "rank"}, "keeps no extra columns"),
        ({}, {"fill": {"path_loss_db": 50}}, "no use for channel_gain"),
        ({}, {"correlation": 0.5}, "belongs to the fading track"),
    ],
)
def test_what_such_a_track_does_not_take_is_refused(columns, options, message):
    with pytest.raises(ValueError, match=message):
        mec_gym.load_instance({**REQUESTS, **columns}, **SERVERS, **options)


def test_one_file_holds_the_problems_of_all_tracks(tmp_path):
    problems = [
        mec_gym.sample_instance(each.scenarios.default, 4, 0, track=name) for name, each in TRACKS.items()
    ]
    mec_gym.save_instances(problems, tmp_path / "all.json")
    assert json.loads((tmp_path / "all.json").read_text())["version"] == 4
    assert mec_gym.load_instances(tmp_path / "all.json") == problems
    assert mec_gym.describe_file(tmp_path / "all.json").num_tasks == 4 * len(TRACKS)


def test_any_arguments_come_back_through_strict_json():
    class Odd:
        track, num_tasks = "odd", 1

        def _arguments(self):
            return {
                "grid": np.array([[-math.inf, math.inf]]),
                "none": None,
                "text": "inf",
                "count": np.int64(2),
            }

    form = TableForm(lambda grid, none, text, count: None)
    entry = json.loads(json.dumps(form.saved(Odd())[1], allow_nan=False))
    assert form.restored(entry) == {"grid": [[-math.inf, math.inf]], "none": None, "text": "inf", "count": 2}
    assert "'grid'" in refusal_of(form.restored, {"arguments": {}})
