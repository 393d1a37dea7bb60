"""The flags that a task table's refusal offers are right, or are left to the user."""

import json
import shlex

import pytest
from mec_gym._tables.hints import meaning_of

from mec_gym import load_instance
from mec_gym._tables.advice.offers import OneOf
from tests.files.offers import refusal_of
from tests.support import CASES, TABLES

READING = CASES / "reading"
OTHERS = {"Megacycles": [1, 2], "Result (kB)": [1, 2], "Path loss (dB)": [50, 51]}


@pytest.mark.parametrize("path", sorted(READING.glob("12_*")), ids=lambda path: path.stem)
def test_the_first_offer_gives_the_clean_table(command, path):
    refusal = command("solve", path, fails=True)
    assert "These flags open it" in refusal
    assert ("instruction is taken as one cycle" in refusal) == ("(MI)" in refusal)
    flags = shlex.split(refusal.rpartition("check: ")[2])
    deadline = ["--deadline-s", 0.05] * ("deadline" in path.name)
    found, clean = (
        json.loads(command("solve", *arguments, "--json"))["transmit_energy_j"]
        for arguments in ([path, *flags], [READING / "clean_tasks.csv", *deadline])
    )
    assert found == pytest.approx(clean, rel=1e-9)


@pytest.mark.parametrize(
    ("title", "field", "expected"),
    [
        ("Payload [KBytes]", "upload_bits", "upload_kB"),
        ("payloadMB", "upload_bits", "upload_MB"),
        ("file_size_in_kilobits", "upload_bits", "upload_kbit"),
        ("File (MiB)", "upload_bits", "upload_MiB"),
        ("Reply (B)", "download_bits", "download_bytes"),
        ("Length (million instructions)", "cycles", "megacycles"),
        ("Demand (cycles/bit)", "cycles", "cycles_per_bit"),
        ("Attenuation [dB]", "channel_gain", "path_loss_db"),
        ("T (ms)", "deadline_s", "deadline_ms"),
        ("E_local (mJ)", "local_energy_j", "local_energy_mj"),
        ("Payload", "upload_bits", None),
        ("Payload (Mb)", "upload_bits", None),
        ("Payload (1000 bytes)", "upload_bits", None),
        ("Payload (x10^3 bits)", "upload_bits", None),
        ("Payload (thousands of bytes)", "upload_bits", None),
        ("Payload (kB/s)", "upload_bits", None),
        ("Uplink gain", "channel_gain", None),
    ],
)
def test_a_unit_is_offered_only_where_the_heading_states_it(title, field, expected):
    meaning = meaning_of(title, field)
    assert meaning == expected if expected else isinstance(meaning, OneOf)


def test_an_unstated_unit_is_left_to_the_user():
    assert "upload_kb=<upload_kbit|upload_kB>" in refusal_of(load_instance, TABLES / "ambiguous_unit.csv")


@pytest.mark.parametrize(
    "table",
    [
        TABLES / "faults/foreign_header.csv",
        {"Image size (kB)": [1, 2], "Model size (kB)": [3, 4], **OTHERS},
        {"x": [1, 2], **OTHERS},
        {"Upload (kB)": [1, 2], "Megacycles": [1, 2], "Back (kB)": [1, 2], "Path loss (dB)": [50, 51]},
    ],
)
def test_no_column_is_paired_by_position_or_passed_over_for_a_fill(table):
    refusal = refusal_of(load_instance, table)
    assert "name its column" in refusal
    assert "open it" not in refusal


def test_flags_that_would_fail_are_not_promised():
    refusal = refusal_of(load_instance, {"Payload (kB)": [1, -2], **OTHERS})
    assert "open it" not in refusal
    assert "there is more: Line 3" in refusal


def test_a_unit_in_a_row_of_its_own_counts(read):
    assert refusal_of(read, "Payload,Work,Result,Loss\nMB,MI,kB,dB\n1,1,1,50").endswith(
        "--column Work=megacycles --column Payload=upload_MB --column Loss=path_loss_db"
    )
