"""Any track's chart, from its description to its picture and its text."""

import itertools

import gymnasium as gym
import numpy as np
import pytest

import mec_gym
from mec_gym._reports.gantt import plot_charts
from mec_gym._reports.text_chart import text_chart
from mec_gym._tracks.chart import Bars, Chart, Lane, Look, Marks
from mec_gym._tracks.registry import TRACKS, register
from tests.toy_track import TRACK
from tests.toy_track.problem import Jobs

RUN, LOST = Look("run", ("blue", "cyan"), "Rr"), Look("lost", ("red",), "x", shape="x")


def boxes_in(axes):
    return [path.get_extents() for each in axes.collections for path in each.get_paths()]


def test_bars_that_overlap_are_stacked_in_the_fewest_rows(rng):
    for count in (1, 7, 40):
        starts, lengths = rng.integers(0, 30, count), rng.integers(1, 8, count)
        contents = [Bars(RUN, starts[part::2] / 1e3, lengths[part::2] / 1e3) for part in range(2)]
        [axes] = plot_charts([Chart("", [Lane("a", contents, is_parallel=True)], span_s=0.04)], None).axes
        boxes = boxes_in(axes)
        spans = sorted((round(box.x0), round(box.width)) for box in boxes)
        assert spans == sorted(zip(starts, lengths, strict=True))
        assert not any(a.padded(-1e-6).overlaps(b) for a, b in itertools.combinations(boxes, 2))
        at_once = max(np.count_nonzero((starts <= time) & (time < starts + lengths)) for time in starts)
        assert len({round(box.y0, 9) for box in boxes}) == at_once


@pytest.mark.parametrize("origin_s", [0.0, 1.7e9])
def test_bars_and_marks_lie_in_their_own_lane_and_count_from_the_origin(origin_s):
    bars, marks = (
        Bars(RUN, origin_s + np.array([0, 3]), np.array([2, 1])),
        Marks(LOST, origin_s + np.array([5])),
    )
    lanes = [Lane("first", []), Lane("the second", [bars, marks])]
    chart = Chart("a\x1b", lanes, [RUN, LOST], span_s=7, origin_s=origin_s)
    [axes] = plot_charts([chart], None).axes
    middles = {tick.get_text(): tick.get_position()[1] for tick in axes.get_yticklabels()}
    [[time_ms, height]], boxes = axes.lines[0].get_xydata(), boxes_in(axes)
    assert (time_ms, [tuple(box.intervalx) for box in boxes]) == (5000, [(0, 2000), (3000, 4000)])
    assert middles["first"] - 0.5 > height > boxes[0].y1 > boxes[0].y0 > middles["the second"] - 0.5
    assert text_chart(chart).splitlines() == [
        r"a\x1b",
        f"     first |{'.' * 70}|",
        f"the second |{'R' * 20}{'.' * 10}{'r' * 10}{'.' * 10}x{'.' * 19}|",
        f"           0{'7,000.0 ms from the first arrival':>71}",
        "R run, x lost; the case changes from task to task",
    ]


@pytest.fixture
def toy():
    register(TRACK)
    yield
    del TRACKS["toy"], gym.registry["MecToy-v0"]


def test_a_track_that_describes_nothing_has_its_choices_listed(toy, tmp_path):
    done = mec_gym.allocate(Jobs([3, 1, 1, 2]), [0, 1, 1, 1])
    for name in ("plan.txt", "plan.csv"):
        mec_gym.save_schedule(done, tmp_path / name)
    words = "step servers  0 0  1 1  2 1  3 1  cost 10"
    assert (tmp_path / "plan.txt").read_text().split() == words.split()
    assert (tmp_path / "plan.csv").read_text().splitlines()[:2] == ["step,servers,format_version", "0,0,4"]
    [axes] = mec_gym.plot_gantt(done).axes
    assert (axes.get_title("left"), [text.get_text() for text in axes.texts]) == ("cost 10", list("0111"))
    env = gym.make("MecToy-v0", scenario=done.instance, render_mode="ansi")
    env.reset()
    env.step(1)
    assert env.render() == "after 1 step(s)\nservers: 1\n"
