"""Tables of kinds that people have: nothing is ignored in silence, and no row is lost or invented."""

import io
import json
import struct
import zlib

import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io

import mec_gym
from mec_gym import describe_file, load_instance, load_instances
from tests.support import TABLES

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FAULTS = TABLES / "faults"
C = "upload_kB,megacycles,download_kB,path_loss_db"
ROWS = "50,12,10,50\n20,30,40,55\n"
COLUMNS = {
    "upload_bits": [4e5, 1.6e5],
    "cycles": [12e6, 30e6],
    "download_bits": [8e4, 3.2e5],
    "channel_gain": [1e-5, 2e-5],
}
TWO = mec_gym.Instance(**COLUMNS)


def with_column(title, first, second):
    return f"{C},{title}\n50,12,10,50,{first}\n20,30,40,55,{second}\n"


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def mat(variables, **options):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, **options)
    return file.getvalue()


def test_the_usual_headings_of_parameters_give_the_right_energy():
    usual, ours = (load_instance(FAULTS / f"system_columns_{kind}.csv") for kind in ("ignored", "recognised"))
    assert usual == ours
    assert mec_gym.solve(usual).schedule.transmit_energy_j == pytest.approx(3.7697e-5, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "options", "field", "expected"),
    [
        ("deadline_secs_ignored.csv", {}, "deadline_s", 0.02),
        ("device_cpu_taken_as_server.csv", {}, "cpu_hz", 1e10),
        ("params_first_row_only.csv", {}, "deadline_s", 0.2),
        ("per_task_deadline_ignored.csv", {"deadline_s": 0.015}, "deadline_s", 0.015),
        ("params_above.csv", {"deadline_s": 0.2, "cpu_hz": 2e9}, "num_tasks", 2),
        ("headerless_row_dropped.csv", {"columns": f"name,{C}"}, "cycles", [12e6, 3e6, 1e6, 11e6]),
        ("pandas_default_header.csv", {"columns": C}, "cycles", [12e6, 3e6]),
        ("matlab_writetable.csv", {"columns": C}, "cycles", [12e6, 3e6]),
        ("foreign_header.csv", {"columns": list(COLUMNS)}, "upload_bits", [4e5, 1.6e5]),
        ("ids_lost.csv", {}, "names", ["1", "2", "3"]),
        ("data_size_heading.csv", {}, "upload_bits", [4e5, 1.6e5]),
        ("data_size_heading.csv", {}, "cycles", [12e6, 30e6]),
        ("units_row.csv", {}, "cycles", [12e6, 30e6]),
        ("units_row.csv", {}, "download_bits", [8e4, 3.2e5]),
        ("units_row.csv", {"columns": C}, "num_tasks", 2),
        ("records.json", {}, "upload_bits", [4e5]),
        ("tasks.mat", {}, "cycles", [1e7, 2e7]),
        ("no_download.csv", {"fill": {"download_bits": 0}}, "download_bits", [0, 0]),
        ("no_channel.csv", {"fill": {"path_loss_db": 50}}, "channel_gain", [1e-5, 1e-5]),
        ("rate_column.csv", {"columns": {"Bandwidth (Mbps)": "ignore"}}, "bandwidth_hz", 1e7),
    ],
)
def test_what_opens(name, options, field, expected):
    assert np.array(getattr(load_instance(FAULTS / name, **options), field)).tolist() == expected


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("per_task_deadline_ignored.csv", {}, "(?s)from 0.015 up: --deadline-s.*by task: --track delay"),
        ("wider_than_columns.xlsx", {"columns": C}, "Line 1 has 5 cells"),
        ("average_rounded.csv", {}, "Line 5 holds totals.*'Average'"),
        ("min_max_rows.csv", {}, "Line 5 holds totals.*line 6"),
        ("total_row_db.csv", {}, "Line 5 holds totals"),
        ("rate_column.csv", {}, "is a data rate"),
        ("transposed.csv", {}, "transposed"),
        ("transposed.csv", {"columns": C}, "transposed"),
        ("headerless_row_dropped.csv", {}, "No header.*--columns"),
        ("no_download.csv", {}, r"'Task ID', 'Data size \(KB\)'.*--fill download_bits=0"),
        ("foreign_header.csv", {}, "upload_bits, cycles, download_bits, channel_gain is missing.*'h_i'"),
    ],
)
def test_what_is_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        load_instance(FAULTS / name, **options)


@pytest.mark.parametrize("name", ["params_above.csv", "params_comment.csv", "params_sheet.xlsx"])
def test_parameters_outside_the_table_are_named_with_their_flags(name):
    with pytest.warns(UserWarning, match="looks like") as caught:
        load_instance(FAULTS / name)
    assert [str(each.message).rpartition("Give ")[2] for each in caught] == ["--deadline-s", "--cpu-hz"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_column("T (ms)", 20, 20), r"'T \(ms\)'.* looks like deadline_s"),
        (with_column("Task deadline", 20, 20), "looks like deadline_s"),
        (with_column("DDL", 20, 30), "'DDL'.* looks like deadline_s"),
        (with_column("N0 (dBm)", -90, -90), "looks like noise_w"),
        (with_column("BW", 20, 20), "looks like bandwidth_hz"),
        (with_column("beta", 1, 1), "looks like bs_weight"),
        (f"{C},CPU (GHz),Server CPU (MIPS)\n50,12,10,50,1,9000", "MIPS.* looks like cpu_hz"),
        (f"Tasks for T = 200 ms\n{C}\n{ROWS}", "Line 1 .*deadline_s"),
        (f"Run with a 200 ms deadline\n{C}\n{ROWS}", "Line 1 .*deadline_s"),
        (f"{C}\n{ROWS}# bandwidth: 20 MHz\n", "Line 4 .*--bandwidth-hz"),
        (f"noise (dBm),seed\n-90,3\n{C}\n{ROWS}", "--noise-w"),
        (workbook(A=[C.split(","), [50, 12, 10, 50, None, "deadline (ms)", 20]]), "--deadline-s"),
        (f"1,2,3,40\n{C}\n{ROWS}", "Line 1 looks like a task"),
        (f"name,{C}\na,1,2,3,50\nb,4,5,6,50\nAverage,9,9,9,40", "labelled 'Average'"),
        (f"{C}\n1,2,3,50\n2,2,2,50\n6,8,1,50\n3,4,2,50", "Line 5 is the mean"),
        ((FAULTS / "gain_linear_is_db.csv").read_text(), "look like path losses in dB"),
        (f"{C.replace('kB', 'MB')}\n50,12,10,50".replace("50,12", "5,12"), "bit/s/Hz.*smaller unit"),
        (f"{C}\n50,12,10,140", "-140 dB against a noise of -60 dBm"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "xlsx",
)
def test_what_is_doubtful_is_named(read, content, message):
    with pytest.warns(UserWarning, match=message):
        read(content)


@pytest.mark.parametrize(
    "text",
    [
        with_column("deadline missed", 0, 1),
        with_column("carrier frequency (GHz)", 2, 2),
        with_column("priority", "max", "low"),
        with_column("CPU", "ARM", "ARM"),
        with_column("Data size (KB)", 1, 2),
        f"Measured on 3 May 2024, by lab 2\n{C}\n{ROWS}",
        f"name,{C}\nMax,50,12,10,50\nsum,20,30,40,55",
    ],
)
def test_what_is_harmless_passes_without_a_warning(read, text):
    assert read(text).upload_bits.tolist() == [4e5, 1.6e5]


@pytest.mark.parametrize("first", ["download", "upload bits", "cycles", "gain 2", "name"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_task_is_taken_for_the_header_because_of_its_name(read, first, separator):
    text = f"a,1,2,3,50\n{first},1,2,3,50\nb,1,2,3,50".replace(",", separator)
    assert read(text, columns=f"name,{C}").names == ("a", first, "b")
    rows = [["a", 1, 2, 3, 50], [first, 1, 2, 3, 50]]
    assert read(workbook(A=rows), columns=f"name,{C}").names == ("a", first)


@pytest.mark.parametrize("first", ["55,,,", "NA,NA,NA,NA", "55 kB,12 M,18 kB,49 dB", "x,12,18,49"])
def test_a_damaged_first_task_is_not_taken_for_a_header(read, first):
    with pytest.raises(ValueError, match="Line 1"):
        read(f"{first}\n{ROWS}", columns=C)


def test_names_without_a_header_may_be_spaced_or_span_lines(read):
    assert read("a, 1, 2, 3, 50\nb, 1, 2, 3, 50", columns=f"name,{C}").names == ("a", "b")
    assert read('"a\nb",1,2,3,50\nc,1,2,3,50', columns=f"name,{C}").names == ("a\nb", "c")


def test_a_narrow_table_loses_no_row_that_starts_like_a_comment(read):
    fill = {"cycles": 1, "download_bits": 0, "channel_gain": 1}
    assert read("name,upload_bits\n#1,5\n#2,6", fill=fill).names == ("#1", "#2")
    with pytest.raises(ValueError, match="Line 3"):
        read("upload_bits\n5\n#N/A", fill=fill)


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("writer", ["to_csv", "to_excel"])
def test_an_array_that_pandas_wrote_keeps_its_rows(read, writer, index):
    file = io.BytesIO()
    getattr(pd.DataFrame(COLUMNS).set_axis(range(4), axis=1), writer)(file, index=index)
    assert read(file.getvalue(), columns=list(COLUMNS)) == TWO
    assert read(file.getvalue(), columns=dict(enumerate(COLUMNS))) == TWO


def test_a_numbered_row_above_whole_numbers_is_dropped_aloud(read):
    with pytest.warns(UserWarning, match="Line 1 only numbers the columns"):
        assert read(f"0,1,2,3\n{ROWS}", columns=C).num_tasks == 2


def test_a_column_of_sizes_is_not_dropped_as_an_index(read):
    with pytest.raises(ValueError, match="has 5 cells"):
        read(f"{C},extra\n1,12,10,50,7\n2,30,40,55,7", columns=C)


@pytest.mark.parametrize("label", ["count", "mean", "std", "min", "25%", "50%", "75%", "max"])
def test_every_row_of_pandas_describe_is_refused(read, label, rng):
    frame = pd.DataFrame(rng.uniform(40, 60, (7, 4)), columns=C.split(","))
    with pytest.raises(ValueError, match="Line 9 holds totals"):
        read(pd.concat([frame, frame.describe().loc[[label]].round(1)]).to_csv())


def test_a_total_of_all_instances_is_no_instance(read):
    with pytest.raises(ValueError, match="Line 4 holds totals"):
        read(f"instance,{C}\na,50,12,10,50\nb,20,30,40,55\nTotal,70,42,50,105")


def test_a_parameter_may_stand_in_the_first_row_of_the_file_or_of_each_instance(tmp_path):
    path = tmp_path / "tasks.csv"
    for cells, expected in (((20, "", "", ""), [0.02, 0.02]), ((20, "", 30, ""), [0.02, 0.03])):
        rows = (f"{label},1,1,1,50,{cell}" for label, cell in zip("aabb", cells, strict=True))
        path.write_text("\n".join([f"instance,{C},deadline_ms", *rows]))
        assert [each.deadline_s for each in load_instances(path)] == expected
    path.write_text(f"instance,{C},deadline_ms\na,1,1,1,50,20\nb,1,1,1,50,30\nc,1,1,1,50,")
    with pytest.raises(ValueError, match=r"Line 4.*empty"):
        load_instances(path)


def test_rows_under_a_parameter_need_no_trailing_separator(read):
    assert read(f"{C},deadline_ms\n1,1,1,50,20\n{ROWS}").deadline_s == 0.02
    with pytest.raises(ValueError, match="Line 3 has 4 cells"):
        read(f"{C},deadline_ms\n1,1,1,50,20\n1,1,50,20")


def test_an_unknown_unit_under_a_heading_is_not_passed_over(read):
    with pytest.raises(ValueError, match="'thousands' under it"):
        read(f"upload,cycles,download,path loss\nkB,thousands,kB,dB\n{ROWS}")


@pytest.mark.parametrize("orient", ["records", "columns", "split", "index", "table", "lines"])
def test_json_as_pandas_writes_it(read, orient):
    options = {"orient": "records", "lines": True} if orient == "lines" else {"orient": orient}
    assert read(pd.DataFrame(COLUMNS).to_json(**options)) == TWO


RECORDS = pd.DataFrame(COLUMNS).to_dict("records")


@pytest.mark.parametrize(
    "content",
    [
        json.dumps({"title": "mine", "tasks": RECORDS, "system": {"deadline_ms": 20}}),
        json.dumps({**COLUMNS, "deadline_s": 0.02, "seeds": [1, 2, 3]}),
        mat({**COLUMNS, "deadline_s": 0.02, "other": np.eye(3)}, do_compression=True),
        mat({"tasks": COLUMNS, "deadline_s": 0.02}, oned_as="column"),
        mat({"tasks": pd.DataFrame(COLUMNS).to_records(index=False), "deadline_s": 0.02}),
    ],
    ids=["records", "lists", "vectors", "struct", "struct array"],
)
def test_single_values_beside_the_tasks_are_parameters(read, content):
    assert read(content) == TWO.replace(deadline_s=0.02)


def test_a_matrix_needs_its_columns_and_its_name(read):
    matrix = np.column_stack(list(COLUMNS.values()))
    assert read(mat({"A": matrix}), columns=list(COLUMNS)) == TWO
    assert read(mat({"A": np.eye(2), "B": matrix}), columns=list(COLUMNS), sheet="B") == TWO
    assert read(mat({"A": matrix[:1]}), columns=list(COLUMNS)).cycles.tolist() == [12e6]
    with pytest.raises(ValueError, match="--columns"):
        read(mat({"A": matrix}))
    with pytest.raises(ValueError, match="'cycles' has 3 values"):
        read(mat({**COLUMNS, "cycles": [1, 2, 3]}))
    with pytest.raises(ValueError, match=r"Record 2, column 2 \('cycles'\) is empty"):
        read(json.dumps([RECORDS[0], {**RECORDS[1], "cycles": None}]))


def test_cells_that_are_neither_numbers_nor_text():
    frame = pd.DataFrame(COLUMNS).assign(samples=[np.ones(3), np.ones(2)], remark=[pd.NA, "x"])
    assert load_instance(frame) == TWO
    with pytest.raises(ValueError, match=r"Line 2, column 2 .*missing"):
        load_instance(frame.assign(cycles=[pd.NA, 1]))


def test_a_small_mat_file_cannot_unpack_past_the_limit(read, monkeypatch):
    for module in ("_storage.decoding", "_tables.formats.matfiles"):
        monkeypatch.setattr(f"mec_gym.{module}.MAX_FILE_BYTES", 10**6)
    packed = zlib.compress(bytes(10**7))
    cells = mat({"c": np.array([[1.0, "a", 2.0]], object)})
    for content in (
        mat({})[:128] + struct.pack("<II", 15, len(packed)) + packed,
        mat({"upload_bits": np.ones(500_000, np.uint8)}, do_compression=True),
        cells.replace(struct.pack("<II", 1, 3), struct.pack("<II", 2**15, 2**15), 1),
    ):
        with pytest.raises(ValueError, match="limit of 1 MB"):
            read(content)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_damaged_mat_file_gives_an_instance_or_a_value_error(read, rng):
    whole, refused = mat({"tasks": COLUMNS, "name": np.array(["a", "b"], object)}), 0
    for _ in range(300):
        data = bytearray(whole)
        data[rng.integers(120, len(data))] = rng.choice([0, 1, 5, 8, 14, 15, 99, 255])
        try:
            read(bytes(data))
        except ValueError:
            refused += 1
    assert 50 < refused < 300


def test_the_account_names_every_column_and_every_source():
    account = describe_file(FAULTS / "device_cpu_taken_as_server.csv", noise_dbm=-90)
    assert account.columns["Server CPU frequency (GHz)"] == "cpu_hz"
    assert (len(account.columns), account.ignored) == (6, ("CPU frequency (GHz)",))
    assert account.system["cpu_hz"] == (1e10, "file")
    assert account.system["noise_w"] == (1e-12, "flag")
    assert account.system["deadline_s"] == (0.08, "default")
    assert "  upload_bits    column 'upload_kB' * 8000\n" in str(account)
