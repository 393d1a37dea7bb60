"""A small part of `python -m benchmarks.coverage`."""

import pytest

from benchmarks.coverage import cases, coverage

CASES = {name: case for name, *case in cases()}


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("mixed, johnson", 100),
        ("mixed, neh", 300),
        ("mixed, agent", 1000),
        ("mixed, agent over neh", 1000),
        ("fading, lookahead over replan", 100),
        ("binary, greedy over johnson", 300),
        ("delay, first-come over johnson", 100),
        ("15 seeds, one in five bad", 300),
        ("3 seeds, normal", 1000),
        ("3 seeds, log-normal", 1000),
        ("over 3 seeds, normal", 1000),
    ],
)
def test_printed_intervals_hold_the_truth_nine_times_in_ten(name, count):
    printed, held = coverage(*CASES[name], count, samples=600)
    assert printed > 150
    assert held >= 0.9 * printed


def test_an_interval_is_hardly_wider_than_it_must_be_where_the_sample_is_large():
    printed, held = coverage(*CASES["fading, lookahead over replan"], 3000, samples=600)
    assert printed == 600
    assert held <= 0.98 * printed


@pytest.mark.parametrize("name", ["binary, random over johnson", "slow server, johnson", "slow server, neh"])
@pytest.mark.parametrize("count", [30, 100, 1000])
def test_a_wrong_interval_is_rare_where_no_sample_shows_the_mean(name, count):
    printed, held = coverage(*CASES[name], count, samples=300)
    assert printed - held <= 0.05 * 300
