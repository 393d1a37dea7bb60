"""The command ``template``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mec_gym._storage.atomic import write_atomically
from mec_gym._tables.headers import DELAY_TRACK, LOCAL_TRACK
from mec_gym._tracks.registry import get_track

_TASKS = (
    "name,upload (kB),megacycles,download (kB),path loss (dB)",
    "camera,55,12,18,49",
    "speech,14,3,9,54",
    "translate,22,6,26,46",
    "ar,48,34,58,51",
    "map,17,9,61,48",
    "ocr,60,11,13,45",
)
_PHONES = ("phone CPU (GHz),phone capacitance", *(f"{ghz},1e-28" for ghz in (1.2, 0.5, 0.8, 0.6, 1.4, 1)))
_SYSTEM = ("deadline (ms),server CPU (GHz),bandwidth (MHz),noise (dBm)", "50,1.7,10,-60", *[",,,"] * 5)
_TIMING = (
    "arrival (ms),due (ms),delay weight (J/s),lateness weight (J/s),max power (dBm)",
    "0,40,0.01,0.2,23",
    "2,20,0.02,0.5,23",
    "6,60,0.01,0.2,20",
    "9,55,0.02,0.5,23",
    "20,80,0.005,0.1,20",
    "24,70,0.01,0.2,23",
)
_DELAY_SYSTEM = (
    "server CPU (GHz),bandwidth (MHz),noise (dBm),BS max power (W),shared channel",
    "1.7,10,-60,1,false",
    *[",,,,"] * 5,
)
_PARTS = {LOCAL_TRACK: (_TASKS, _PHONES, _SYSTEM), DELAY_TRACK: (_TASKS, _TIMING, _DELAY_SYSTEM)}


def template(
    file: Annotated[
        Path | None, typer.Argument(help="A new .csv file. Without one, the table is printed.")
    ] = None,
    track: Annotated[
        str | None,
        typer.Option(help="binary adds the phones' columns, and delay the arrivals, due times and limits."),
    ] = None,
) -> None:
    """Write a small task table, to fill with your own numbers."""
    parts = _PARTS.get(get_track(track).name, (_TASKS, _SYSTEM))
    text = "".join(",".join(row) + "\n" for row in zip(*parts, strict=True))
    if file is None:
        print(text, end="")
        return
    if file.suffix.lower() != ".csv":
        raise ValueError(f"The template is CSV, which any spreadsheet opens. End {str(file)!r} in .csv.")
    if file.exists():
        raise ValueError(f"{file} exists already. Name a new file.")
    write_atomically(file, text)
    flag = f" --track {track}" if track else ""
    print(f"Wrote {file}. Solve it: mec-gym solve {shlex.quote(str(file))}{flag}")
