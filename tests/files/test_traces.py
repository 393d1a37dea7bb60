"""Measured channels come back as written, without their clock."""

import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

from mec_gym._tables.trace_files import load_trace

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

POWER = np.random.default_rng(0).uniform(-90, -60, (15, 3)).round(1)
LINKS = pd.DataFrame(POWER, columns=["a", "b", "c"])
TIMES = 8.2 * np.arange(15)
DATES = pd.date_range("2024-01-01", periods=15, freq="s")

WRITERS = {
    "index.csv": LINKS.to_csv,
    "numbered.csv": pd.DataFrame(POWER).to_csv,
    "twice-indexed.csv": pd.read_csv(io.StringIO(LINKS.to_csv())).to_csv,
    "time.tsv": lambda path: LINKS.assign(t_ms=TIMES).to_csv(path, sep="\t", index=False),
    "dates.csv": lambda path: LINKS.set_axis(DATES).to_csv(path, index_label="Timestamp"),
    "german.csv": lambda path: LINKS.to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16"),
    "r.txt": lambda path: LINKS.set_axis(range(1, 16)).to_csv(path, sep=" ", index_label=False),
    "titled.csv": lambda path: path.write_text(f"Walk 3,2024\n# rate 100\n\n{LINKS.to_csv()}"),
    "bare.txt": lambda path: np.savetxt(path, POWER),
    "numpy.txt": lambda path: np.savetxt(path, np.c_[TIMES, POWER], header="at 5 GHz\ntime a b c"),
    "commas.txt": lambda path: np.savetxt(path, np.c_[TIMES, POWER], header="time,a,b,c"),
    "trailing-minus.csv": lambda path: LINKS.map(lambda value: f"{-value}-").to_csv(path, index=False),
    "units-in-cells.csv": lambda path: LINKS.map(lambda value: f"{value} dBm").to_csv(path, index=False),
    "three-decimals.txt": lambda path: np.savetxt(path, POWER, "%.3f"),
    "records.json": lambda path: LINKS.to_json(path, orient="records"),
    "arrays.npz": lambda path: np.savez(path, t=TIMES, **LINKS),
    "sheet.xlsx": LINKS.to_excel,
    "offset.xlsx": lambda path: LINKS.to_excel(path, startrow=2, startcol=2, index=False),
    "array.npy": lambda path: np.save(path, POWER),
    "matrix.mat": lambda path: scipy.io.savemat(path, {"power": POWER, "rate": 100}),
}


@pytest.mark.parametrize("name", WRITERS)
def test_what_other_programs_write(name, tmp_path):
    WRITERS[name](tmp_path / name)
    assert load_trace(tmp_path / name).values.tolist() == POWER.tolist()


@pytest.mark.parametrize(
    "source",
    [
        POWER,
        POWER.tolist(),
        LINKS,
        LINKS.assign(time=DATES),
        pd.DataFrame(POWER),
        LINKS.to_dict("list"),
        {"P": POWER, "rate": 1},
    ],
)
def test_tables_in_memory(source):
    assert load_trace(source).values.tolist() == POWER.tolist()


@pytest.mark.parametrize("title", ["{}_dBm", "{} (dB)", "RSSI [dBm] {}"])
def test_headings_tell_decibels(title):
    assert load_trace((LINKS + 90).rename(columns=title.format).assign(time=TIMES)).unit == "db"


def test_a_row_of_units_tells_decibels(tmp_path):
    (tmp_path / "trace.csv").write_text("time,a,b\nms,dBm,dBm\n0,7,8\n5,9,5")
    trace = load_trace(tmp_path / "trace.csv")
    assert (trace.values.tolist(), trace.unit) == ([[7, 8], [9, 5]], "db")


def test_a_clock_without_its_heading_is_never_a_link_in_silence():
    with pytest.warns(UserWarning, match="Column 4.*left out"):
        assert load_trace(LINKS.assign(Zeit=TIMES)).values.tolist() == POWER.tolist()
    with pytest.warns(UserWarning, match="Column 1.*read as a link"):
        load_trace(np.c_[TIMES + 1, 10 ** (POWER / 10)][:5], unit="linear")
    dated = load_trace(LINKS.assign(when=DATES))
    assert dated.values.tolist() == POWER.tolist()
    assert " s in column 4 ('when')" in str(dated)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,a,b\n0,1,2\n1,,3", r"Line 3, column 2 \('a'\) is empty"),
        ("t,a,b\n0,1,2\n1,3", r"Line 3, column 3 \('b'\) is empty"),
        ("a,b\n1,2\n#DIV/0!,3", "Line 3, column 1"),
        ("1,2\n3,nan", "Line 2, column 2 is missing"),
        ("1,,3\n4,5,6\n7,8,9", "Line 1, column 2 is empty"),
        ("1,x,3\n4,5,6\n7,8,9", "Line 1, column 2 is 'x'"),
        ("a,b\n1,1e999", "Line 2.*finite"),
        ("a,b\n-inf,-inf\n1,2", "Line 2.*'-inf'"),
        ("a,b\n1,2\n1,2,3", "Line 3 has 3 cells"),
        ("a_db,b\n1,2", "share one unit"),
        ("time\n1\n2", "no links"),
        ("a,b\n", "no rows"),
        ("", "no rows"),
    ],
)
def test_a_fault_is_refused_with_its_place(tmp_path, text, message):
    (tmp_path / "trace.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        load_trace(tmp_path / "trace.csv")


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ([[1, 2], [3, np.inf]], "Row 2, column 2"),
        ([[1, 2], [3]], "rows of one length"),
        (np.empty((0, 3)), "no rows"),
        (None, "no rows"),
        (LINKS.replace(POWER[1, 1], np.nan), r"Line 3, column 2 \('b'\)"),
    ],
)
def test_a_fault_in_memory_is_refused(source, message):
    with pytest.raises(ValueError, match=message):
        load_trace(source)


@pytest.mark.skipif("MEC_GYM_TRACE_DATA" not in os.environ, reason="needs the WSR file")
def test_the_measured_trace():
    path = Path(os.environ["MEC_GYM_TRACE_DATA"], "wsr_nlos_narrowband_dbm.csv")
    assert load_trace(path).values.tolist() == np.loadtxt(path, delimiter=",", skiprows=1)[:, 1:].tolist()
