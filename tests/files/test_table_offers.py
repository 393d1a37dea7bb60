"""A refusal lists the columns and the option to use, and picks no column for the user."""

import re

import pytest

from mec_gym import load_instance
from mec_gym._tables.tasks.headings import Vocabulary
from mec_gym._tracks.registry import TRACKS
from tests.files.offers import refusal_of
from tests.support import CASES, TABLES

READING = CASES / "reading"
OTHERS = {"Megacycles": [1, 2], "Result (kB)": [1, 2], "Path loss (dB)": [50, 51]}
MAPPINGS = {
    "12_bytes.csv": {"Packet size (Bytes)": "upload_bytes"},
    "12_megabytes.csv": {"Payload size (MB)": "upload_MB"},
    "12_fails_again_gain.csv": {"Uplink gain (dB)": "channel_gain_db"},
    "12_task_size_in_mi.csv": {"Task size (MI)": "megacycles", "Input file (kB)": "upload_kB"},
    "12_instructions.csv": {
        "Length (MI)": "megacycles",
        "File size (Bytes)": "upload_bytes",
        "Reply (Bytes)": "download_bytes",
        "Loss (dB)": "path_loss_db",
    },
    "12_header_split_at_spaces.csv": {
        "Job length (MI)": "megacycles",
        "Sensor data (kB)": "upload_kB",
        "Response message (kB)": "download_kB",
        "Radio loss (dB)": "path_loss_db",
    },
}


@pytest.mark.parametrize("name", MAPPINGS)
def test_a_refusal_holds_each_heading_and_each_meaning_that_opens_the_table(name):
    refusal = refusal_of(load_instance, READING / name)
    for title, meaning in MAPPINGS[name].items():
        assert repr(title) in refusal
        assert re.search(f"[<|]{meaning}[>|]", refusal)
    found, clean = (
        load_instance(READING / name, columns=MAPPINGS[name]),
        load_instance(READING / "clean_tasks.csv"),
    )
    for field in ("upload_bits", "cycles", "download_bits", "channel_gain"):
        assert getattr(found, field) == pytest.approx(getattr(clean, field), rel=1e-9)


def test_an_unstated_unit_is_left_to_the_user():
    assert "upload_kb=<upload_kbit|upload_kB>" in refusal_of(load_instance, TABLES / "ambiguous_unit.csv")


@pytest.mark.parametrize(
    "table",
    [
        TABLES / "faults/foreign_header.csv",
        CASES / "clocks-and-offers/09_ids_and_places.csv",
        {"Model size (kB)": [3, 4], "Blob": [1, 2], **OTHERS},
    ],
)
def test_no_unknown_column_is_picked_or_passed_over_for_an_example(table):
    refusal = refusal_of(load_instance, table)
    assert set(re.findall("--column '?([^=]*)=", refusal)) == {"HEADING"}
    assert set(re.findall(r"--fill \w+=(\S*)", refusal)) == {"VALUE"}


@pytest.mark.parametrize("track", TRACKS)
def test_every_listed_meaning_is_read_as_its_field_and_in_a_unit_of_its_own(track):
    vocabulary = Vocabulary(TRACKS[track])
    for name in vocabulary.own:
        headings = [vocabulary.read(meaning) for meaning in vocabulary.meanings(name)]
        assert {(heading.field, heading.fault) for heading in headings} == {(name, "")}
        assert len({(heading.to_si(2), heading.per_upload_bit) for heading in headings}) == len(headings)


def test_the_list_of_times_has_days():
    path, options = (
        CASES / "clocks-and-offers/10_serial_dates.csv",
        {"track": "delay", "shared_channel": False},
    )
    assert "|arrival_ns|arrival_min|arrival_h|arrival_days" in refusal_of(load_instance, path, **options)
    arrival_s = load_instance(path, columns={"arrival": "arrival_days"}, **options).arrival_s
    assert arrival_s - arrival_s[0] == pytest.approx([0, 8.64, 25.92, 51.84], abs=1e-5)


def test_one_refusal_counts_every_cell_that_cannot_be_read():
    refusal = refusal_of(load_instance, CASES / "clocks-and-offers/13_empty_cells.csv")
    assert re.search("Line 2, column 2 .* is empty.* 5 cells.*line 3 column 1, line 4 column 3", refusal)
    table = {"instance": ["a", "b"], "upload_kB": ["x", -1], **OTHERS, "deadline_s": [1, "x"]}
    assert "3 cells" in refusal_of(load_instance, table)
