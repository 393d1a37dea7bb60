"""A clock is read in a form that has one meaning, or in the form that the user states."""

import random
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from mec_gym import load_instance, load_trace
from tests.files.offers import refusal_of, with_warnings
from tests.support import CASES

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

CLOCKS = CASES / "clocks-and-offers"
STREAM = {"track": "delay", "shared_channel": False}
FILL = {"upload_bits": 1, "cycles": 1, "download_bits": 0, "channel_gain": 1e-5}
POWER = np.random.default_rng(0).normal(-80, 5, 60).round(1)


def arrivals(cells, **options):
    return load_instance({"arrival": cells}, fill=FILL, **STREAM, **options).arrival_s


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("01_minutes_seconds.csv", {"time_format": "%M:%S.%f"}, [0, 1, 3, 6]),
        ("03_past_midnight.xlsx", {}, [0, 2, 4, 7]),
        ("05_negative_offset.csv", {}, [0, 60, 180, 360]),
        ("06_under_a_millisecond.xlsx", {}, [0, 0.0002, 0.0004, 0.0013]),
    ],
)
def test_what_opens(name, options, expected):
    assert load_instance(CLOCKS / name, **STREAM, **options).arrival_s == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("01_minutes_seconds.csv", "Line 2.*'00:58.00'.*--time-format"),
        ("02_impossible_clock.csv", "Line 5.*'99:99:00'"),
        ("04_dated_and_undated.csv", "Line 3.*lacks a date, unlike '2024-03-01 10:15:00'"),
    ],
)
def test_what_is_refused(name, message):
    with pytest.raises(ValueError, match=message):
        load_instance(CLOCKS / name, **STREAM)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y/%m/%d %H:%M:%S",
        "%Y.%m.%d_%H.%M.%S",
        "%Y-%m-%d_%H-%M-%S",
        "%Y-%m-%d %H:%M:%S,%f -0530",
        "%d/%m/%Y %H:%M:%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M:%S",
        "%B %d, %Y %H:%M:%S",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%c",
    ],
)
def test_any_moments_come_back_from_a_form_with_one_meaning(form):
    draw = random.Random(0)
    seconds = [0, *sorted(draw.randrange(10**8) for _ in range(60))]
    moments = [datetime(2023, 12, 31, 23) + timedelta(seconds=each) for each in seconds]
    assert arrivals([each.strftime(form) for each in moments]).tolist() == seconds


@pytest.mark.parametrize(
    ("cells", "form", "expected"),
    [
        (["9:59:59", "10:00:00.5"], None, 1.5),
        (["11:59 AM", "12:01 PM"], None, 120),
        (["23:59:59", "24:00:01"], None, 2),
        (["23:59:59", "1 day, 0:00:01"], None, 2),
        (["2024-03-01", "2024-03-01 00:01"], None, 60),
        (["2024-03-01T10:00+01", "2024-03-01T09:01Z"], None, 60),
        (["2024-03-01 10:00:00.000000001", "2024-03-01 10:00:00.000000003"], None, 2e-9),
        (["01/02/2024", "02/02/2024"], "%d/%m/%Y", 86_400),
        (["10:15", "10:17"], "%H:%M", 120),
        (["10:15", "10:17"], "%M:%S", 2),
        ([20240301235959, 20240302000001], "%Y%m%d%H%M%S", 2),
        (["05/Mar/2024:10:15:02 +0100", "05/Mar/2024:09:15:03 +0000"], "%d/%b/%Y:%H:%M:%S %z", 1),
    ],
)
def test_the_time_between_two_cells(cells, form, expected):
    assert arrivals(cells, time_format=form)[1] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("cells", "form", "message"),
    [
        (["10:15", "10:17"], None, "Line 2.*one meaning"),
        (["10:15:00", "10:15.30"], None, "Line 3.*one meaning"),
        (["10:15:00", "10:15:60"], None, "Line 3.*no real"),
        (["10:15:00", "25:15:00"], None, "Line 3.*no real"),
        (["10:15:00 AM", "13:15:00 AM"], None, "Line 3.*no real"),
        (["2024-03-01 23:00:00", "2024-03-01 25:00:00"], None, "Line 3.*no real"),
        (["2023-02-28", "2023-02-30"], None, "Line 3.*no real"),
        (["13/01/2024", "01/14/2024"], None, "Line 3.*another order"),
        (["01/02/2024", "02/02/2024"], None, "Line 3.*the day.*--time-format"),
        (["2024-03-01 10:00:00", "2024-03-01 10:00:00+02:00"], None, "Line 2.*lacks a time zone"),
        (["2024-03-01 10:00:00 EST"] * 2, None, "Line 2.*one meaning"),
        (["59:58", "00:01"], "%M:%S", "Line 3.*goes back"),
        (["Dec 31 23:59", "Jan 01 00:01"], "%b %d %H:%M", "Line 3.*goes back"),
        (["10:15", "10:17"], "%H:%H", "Line 2.*the form"),
    ],
)
def test_any_other_clock_is_refused_with_its_cell(cells, form, message):
    with pytest.raises(ValueError, match=message):
        arrivals(cells, time_format=form)


def test_a_stated_form_is_never_left_unused():
    assert "time_format" in refusal_of(
        load_instance, {"arrival_s": [1]}, fill=FILL, time_format="%S", **STREAM
    )
    assert "--trace-time-column" in refusal_of(load_trace, POWER, time_format="%S")


def test_a_spreadsheets_dates_keep_their_whole_milliseconds(tmp_path):
    book = openpyxl.Workbook()
    for cell in ("arrival", *(datetime(2024, 3, 1, 10) + timedelta(milliseconds=37 * k) for k in range(50))):
        book.active.append([cell, "count" if cell == "arrival" else 1])
    book.save(tmp_path / "tasks.xlsx")
    found = load_instance(tmp_path / "tasks.xlsx", fill=FILL, **STREAM).arrival_s
    assert found == pytest.approx(0.037 * np.arange(50), abs=1e-12)


@pytest.mark.parametrize("options", [{}, {"links": "a_dbm"}])
def test_a_join_is_found_or_the_user_hears_that_it_cannot_be(options):
    warned = with_warnings(load_trace, CLOCKS / "12_ctime.csv", **options)[1]
    assert "jumps at line 32" in warned
    assert "left out" not in warned
    form, start = "%d/%b/%Y:%H:%M:%S", datetime(2024, 3, 5)
    times = [(start + timedelta(seconds=row + 7200 * (row >= 30))).strftime(form) for row in range(60)]
    table = {"when": times, "a_dbm": POWER}
    assert "joins go unnoticed" in with_warnings(load_trace, table, **options)[1]
    assert "jumps at row 31" in with_warnings(load_trace, table, time_format=form, **options)[1]


def test_an_impossible_time_in_a_trace_is_refused_with_its_cell():
    times = [f"10:15:{second:02}" for second in range(59)]
    assert "Row 60, column 1 ('time') is '99:99:00'" in refusal_of(
        load_trace, {"time": [*times, "99:99:00"], "a": POWER}
    )


@pytest.mark.parametrize("name", ["07_rsrp_and_rsrq.csv", "08_orientation.csv"])
def test_the_links_of_a_mixed_trace_are_the_users_to_name(name):
    refusal = refusal_of(load_trace, CLOCKS / name)
    assert refusal.endswith("--trace-links A,B,...")
    assert all(repr(title) in refusal for title in (CLOCKS / name).read_text().split()[0].split(",")[1:])


def test_a_correlation_that_nothing_shows_is_never_given_in_silence():
    assert "Nothing varies" in with_warnings(load_trace, CLOCKS / "11_held_values.csv")[1]
    assert "ρ is unknown" in refusal_of(load_trace, CLOCKS / "11_no_neighbours.csv", missing="empty")
    assert "ρ is unknown" in refusal_of(load_trace, POWER, stride=60)
    assert "only 2 pair(s)" in str(load_trace(POWER, stride=58))
