import csv
import io
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mec_gym
from mec_gym import load_instance, load_instances, sample_instance, save_instances
from tests.support import TABLE_SYSTEM, TABLES

FIELDS = ("upload_bits", "cycles", "download_bits", "channel_gain")
HEADER = ",".join(FIELDS)


def assert_tasks(found, expected):
    for name in FIELDS:
        assert getattr(found, name) == pytest.approx(getattr(expected, name), rel=1e-9, abs=0), name


@pytest.mark.parametrize("name", ["clean.csv", "units.csv", "spreadsheet.csv", "per_bit.tsv"])
def test_reference_tables(name):
    instance = load_instance(TABLES / name, **TABLE_SYSTEM)
    johnson, exact = (mec_gym.solve(instance, method).schedule for method in ("johnson", "exact"))
    assert johnson.order.tolist() == [4, 1, 3, 5, 0, 2]
    assert (johnson.transmit_energy_j, exact.transmit_energy_j) == pytest.approx(
        (2.569317e-4, 1.950166e-4), rel=1e-6
    )
    assert instance.names == ("cam-a", "cam-b", "mic", "ar", "nav", "ocr")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ambiguous_unit.csv", r"Line 1, column 2 \('upload_kb'\).*bits or bytes"),
        ("missing_cell.csv", r"Line 4, column 3 \('megacycles'\)"),
    ],
)
def test_reference_refusals(name, message):
    with pytest.raises(ValueError, match=message):
        load_instance(TABLES / name)


WRITERS = {
    "pandas.csv": lambda frame, path: frame.to_csv(path),
    "pandas.xlsx": lambda frame, path: frame.to_excel(path),
    "offset.xlsx": lambda frame, path: frame.to_excel(path, startrow=3, startcol=2, index=False),
    "printed.txt": lambda frame, path: path.write_text(frame.to_string(float_format="%.10e")),
    "numpy.txt": lambda frame, path: np.savetxt(path, frame[list(FIELDS)], header=" ".join(FIELDS)),
    "numpy-commas.txt": lambda frame, path: np.savetxt(path, frame[list(FIELDS)], header=HEADER),
    "numpy.csv": lambda frame, path: np.savetxt(
        path, frame[list(FIELDS)], header=f"made today\n{HEADER}", delimiter=",", footer="end"
    ),
    "matlab.txt": lambda frame, path: np.savetxt(
        path, frame[list(FIELDS)], "%20.10e", header=" ".join(FIELDS), comments="% "
    ),
    "r.txt": lambda frame, path: frame.set_axis(range(1, 7)).to_csv(
        path, sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_what_other_programs_write(name, six_tasks, tmp_path):
    WRITERS[name](pd.read_csv(TABLES / "clean.csv"), tmp_path / name)
    assert_tasks(load_instance(tmp_path / name), six_tasks)


SIZE_UNITS = {
    "bits": 1,
    "kbit": 1e3,
    "Mbit": 1e6,
    "bytes": 8,
    "kB": 8e3,
    "KB": 8e3,
    "MB": 8e6,
    "KiB": 8192,
    "MiB": 8 * 2**20,
}


def disguised(instance, names, rng):
    """Write an instance in random units, layout, dialect and encoding."""

    def pick(options):
        return list(options)[rng.integers(len(options))]

    def heading(word, unit):
        return pick(["{}_{}", "{} ({})", "{} [{}]", "{} {}"]).format(
            pick([str.upper, str.title, str])(word), unit
        )

    up, down, decibels = pick(SIZE_UNITS), pick(SIZE_UNITS), 10 * np.log10(instance.channel_gain)
    work = [
        ("Cycles", 1),
        ("megacycles", 1e6),
        ("GIGACYCLES", 1e9),
        ("cycles per bit", instance.upload_bits),
        ("cycles/bit", instance.upload_bits),
    ]
    work_title, per_unit = pick(work)
    columns = [
        (heading("upload", up), instance.upload_bits / SIZE_UNITS[up]),
        (heading("download", down), instance.download_bits / SIZE_UNITS[down]),
        (work_title, instance.cycles / per_unit),
        pick(
            [
                ("Channel gain", instance.channel_gain),
                (heading("gain", "dB"), decibels),
                (heading("path loss", "dB"), -decibels),
            ]
        ),
        ("Name", names),
        *[("upload time", rng.random(len(names))), ("", range(len(names)))][: rng.integers(3)],
    ]
    columns = [columns[place] for place in rng.permutation(len(columns))]
    mark, text = pick(".,"), io.StringIO()
    writer = csv.writer(
        text,
        delimiter=pick(",;\t|"),
        lineterminator=pick(["\n", "\r\n", "\r"]),
        quoting=pick([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    )
    writer.writerows([["Upload test, day 3"], []][: rng.integers(3)])
    writer.writerow(title for title, _ in columns)
    for row in zip(*(values for _, values in columns), strict=True):
        writer.writerow(
            f"{cell:.15g}".replace(".", mark) if isinstance(cell, float) else cell for cell in row
        )
        writer.writerows([[""] * len(columns)] * (rng.random() < 0.2))
    return text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]))


def test_any_disguise_reads_like_the_instance(read, rng):
    names = ("#1", "Zoë, M.", 'the "big" one; 2', "NA", "007", "日本", "=1+1")
    for seed in range(400):
        instance = sample_instance("paper", len(names), seed)
        found = read(disguised(instance, names, rng))
        assert_tasks(found, instance)
        assert found.names == names


def test_damaged_files_give_an_instance_or_a_value_error(read, rng, tmp_path, recwarn):
    pd.read_csv(TABLES / "clean.csv").to_excel(tmp_path / "book.xlsx")
    save_instances(sample_instance(), tmp_path / "ours.json")
    refused = 0
    for path in (
        TABLES / "units.csv",
        TABLES / "spreadsheet.csv",
        tmp_path / "book.xlsx",
        tmp_path / "ours.json",
    ):
        for _ in range(150):
            data = bytearray(path.read_bytes())
            data[rng.integers(len(data))] = rng.choice(list(b'\0\n",;.-e9 \xff[{'))
            try:
                read(bytes(data[: None if rng.random() < 0.8 else rng.integers(len(data))]))
            except ValueError:
                refused += 1
    assert 200 < refused < 600


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1.250;5;1;1e-5", {"decimal": "."}, 1.25),
        ("1.250;5;1;1e-5", {"decimal": ","}, 1250),
        ("1,250;5;1;0,5", {}, 1.25),
        ("1.250;5.000.000;1;0,5", {}, 1250),
        ("1 250;5;1;1e-5", {}, 1250),
        ("1,250;5;1;1.5e-5\n2,5;5;1;1", {}, 1.25),
        ("１２５;5;1;1", {}, 125),
        ("1'250.5;5;1;1e-5", {}, 1250.5),
        ("1.250,5,1,1e-5", {}, 1.25),
        ('"1,250",5,1,1.5e-5', {}, 1250),
    ],
)
def test_decimal_marks_and_thousands(read, text, options, expected):
    assert (
        read(f"{HEADER.replace(',', ';' if ';' in text else ',')}\n{text}", **options).upload_bits[0]
        == expected
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("upload (Mb),cycles,download_bits,gain\n1,1,1,1", "column 1 .*Mbit or MB"),
        ("upload_bits,cycles,download,gain\n1,1,1,1", "column 3 .*no unit"),
        ("upload_bits,cycles,download_bits,path loss\n1,1,1,1", "column 4 .*no unit"),
        ("upload_bits,cycles,gain\n1,1,1", "download_bits is missing"),
        (f"{HEADER},upload_kB\n1,1,1,1,1", "both give upload_bits"),
        (f"title\n\n{HEADER}\n1,1,1,1\n\n1,,1,1", "Line 6, column 2 .*empty"),
        (f"{HEADER}\n1,1,1,-50", "Line 2, column 4 .*channel_gain_db"),
        (f"{HEADER}\n1,1,1", "Line 2 has 3 cells"),
        (f"{HEADER}\n4,1,5,1,1", "Line 2 has 5 cells"),
        (f"{HEADER}\n1 kB,1,1,1", "not a number"),
        (f"{HEADER}\n1_000,1,1,1", "not a number"),
        (f"{HEADER}\n1e999,1,1,1", "finite"),
        (f'{HEADER}\n"1,250",1,1,1', "Line 2, column 1 .*1250 or 1.25"),
        (f"{HEADER.replace(',', ';')}\n1.250;1;1;1", "ambiguous"),
        (f"{HEADER.replace(',', ';')}\n1.250;1;1;0,5", "ambiguous"),
        ("upload_bits,cycles,download_bits,path_loss_db\n1,1,1,-50", "negative path loss"),
        (f"name,{HEADER}\na,1,1,1,1\nb,2,1,1,1\nTotal,3,2,2,2", "Line 4 holds totals"),
        (f"{HEADER},deadline_ms\n1,1,1,1,5\n1,1,1,1,6", "Line 3.*share one deadline_s"),
        (f"{HEADER},instance\n1,1,1,1,a\n1,1,1,1,", "Line 3, column 5"),
        (f"{HEADER},instance\n1,1,1,1,a\n1,1,1,1,b", "2 instance.*--instance"),
        (f'{HEADER},name\n1,1,1,1,"a\n1,1,1,1,b\n', "Line 2.*quote"),
        (f"name,{HEADER}\nTotal,3,2,2,2\na,1,1,1,1\nb,2,1,1,1", "Line 2 holds totals"),
        (f"id,{HEADER}\n1,1,1,1,1\n#2,1,1,1,1", "Line 3.*comment"),
        (f"{HEADER},\n55,5,12,18,49", "column 5 has no heading"),
        (f"{HEADER},noise (dBm/Hz)\n1,1,1,1,-174", "column 5 .*no unit that we know"),
        ("upload_bits,cycles,download_bits,gain (-dB)\n1,1,1,49", "channel_gain is missing"),
        (HEADER, "no tasks"),
        ("", "empty"),
        ("1 2 3 4\n", "--columns"),
        ('{"upload_bits": [1]}', "not a mec-gym instances file"),
        ('{"format": "mec-gym-instances", "version": 5}', "version 5.*Upgrade"),
    ],
)
def test_nothing_is_guessed(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


def test_a_file_without_a_header_needs_its_columns_named(read):
    assert read(
        "1 2 3 1\n5 6 7 1", columns=["cycles", "upload_kB", "download_bits", "gain"]
    ).upload_bits.tolist() == [16000, 48000]


def test_a_code_page_is_read_with_a_warning_or_as_named(read):
    text = f"name,{HEADER}\nété,1,1,1,1"
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read(text.encode("cp1252")).names == ("été",)
    assert read(text.encode("cp850"), encoding="cp850").names == ("été",)


def test_many_instances_with_their_own_system_parameters(read, tmp_path):
    text = f"Instance,{HEADER},Deadline (ms),noise_dBm\nb,1,1,1,1,50,-60\na,2,1,1,1,70,-70\nb,3,1,1,1,50,-60"
    assert read(text, instance="a", deadline_s=9).deadline_s == 9
    first, second = load_instances(tmp_path / "tasks.csv")
    assert (first.upload_bits.tolist(), first.deadline_s, second.noise_w) == ([1, 3], 0.05, 1e-10)


def test_a_workbook_with_two_tables_needs_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    for title, bits in (("day", 1), ("night", 2)):
        sheet = book.create_sheet(title)
        sheet.append(FIELDS)
        sheet.append([bits, "2,5", 1, 1])
    book.save(tmp_path / "tasks.xlsx")
    with pytest.raises(ValueError, match="'day', 'night'"):
        load_instance(tmp_path / "tasks.xlsx")
    night = load_instance(tmp_path / "tasks.xlsx", sheet="night")
    assert (night.upload_bits[0], night.cycles[0]) == (2, 2.5)


def test_json_round_trips_exactly(six_tasks, tmp_path):
    instances = [six_tasks, sample_instance("mixed", 9, 0, noise_dbm=-77.7)]
    save_instances(instances, tmp_path / "all.json")
    assert load_instances(tmp_path / "all.json") == instances
    assert load_instance(tmp_path / "all.json", instance=1, bs_weight=2) == instances[1].replace(bs_weight=2)
    assert json.loads((tmp_path / "all.json").read_text())["version"] == 1


def test_a_file_past_the_limit_is_not_read(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10**10)
    with pytest.raises(ValueError, match="limit of 200 MB"):
        load_instance(tmp_path / "huge.csv")


def test_a_remark_beside_an_empty_row_is_no_task(read):
    assert read(f"{HEADER},remark\n1,1,1,1,fine\n,,,,to be measured\n").num_tasks == 1


@pytest.mark.parametrize(
    ("title", "value", "field", "expected"),
    [
        ("deadline (µs)", 2e4, "deadline_s", 0.02),
        ("CPU speed (kHz)", 2, "cpu_hz", 2e3),
        ("noise_mW", 2, "noise_w", 2e-3),
        ("deadline missed", 1, "deadline_s", 0.08),
    ],
)
def test_system_columns_have_units_too(read, title, value, field, expected):
    assert getattr(read(f"{HEADER},{title}\n1,1,1,1,{value}"), field) == expected


def test_aligned_names_may_hold_spaces_but_never_shift_the_numbers(read):
    frame = pd.DataFrame({"name": ["cam 1", "cam 2"], **dict.fromkeys(FIELDS, (0.5, 1))})
    for index in (True, False):
        assert read(frame.to_string(index=index)).names == ("cam 1", "cam 2")
        with pytest.raises(ValueError, match="Line 2 has"):
            read(frame.assign(note="").to_string(index=False))


def test_comments_rules_and_numpys_labels(read):
    assert read(f"```csv\n{HEADER}\n1,1,1,1\n```").num_tasks == 1
    assert read(f"name,{HEADER}\n---,---,---,---,---\n#1,1,1,1,1\n# b,2,2,2,2").names == ("#1",)
    assert read(f"instance,{HEADER}\n1.000e+00,1,1,1,1\n1,2,1,1,1\n2,3,1,1,1", instance=1).num_tasks == 2


def test_what_is_only_suspicious_gets_a_warning(read):
    with pytest.warns(UserWarning, match="Line 5 is the sum"):
        read(f"{HEADER}\n1,2,3,.1\n2,2,2,.1\n4,1,1,.1\n7,5,6,.3")
    with pytest.warns(UserWarning, match="path loss"):
        read(f"{HEADER}_db\n1,1,1,49")


def test_a_row_of_uncomputed_formulas_is_not_lost(tmp_path):
    book = openpyxl.Workbook()
    for row in (FIELDS, [1, 1, 1, 1], ["=A2", "=B2", "=C2", "=D2"]):
        book.active.append(row)
    book.save(tmp_path / "tasks.xlsx")
    with pytest.raises(ValueError, match=r"Line 3, column 1 .*formula"):
        load_instance(tmp_path / "tasks.xlsx")


def test_a_data_frame_reads_like_its_file(tmp_path):
    frame = pd.read_csv(TABLES / "units.csv").assign(instance=[0, 1] * 3, deadline_ms=64)
    frame.to_csv(tmp_path / "tasks.csv")
    assert load_instances(frame) == load_instances(tmp_path / "tasks.csv")
