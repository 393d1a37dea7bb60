"""The command ``template``."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from mec_gym._cli.options import TrackName
from mec_gym._storage.atomic import write_atomically
from mec_gym._tracks.registry import get_track


def template(
    file: Annotated[
        Path | None, typer.Argument(help="A new .csv file. Without one, the table is printed.")
    ] = None,
    track: TrackName = None,
) -> None:
    """Write a small task table with a track's columns, to fill with your own numbers."""
    form = get_track(track).table
    if not (text := form.template):
        raise ValueError(f"The {track} track has no template. Make its problems in Python, and save them.")
    if file is None:
        print(text, end="")
        return
    if file.suffix.lower() != ".csv":
        raise ValueError(f"The template is CSV, which any spreadsheet opens. End {str(file)!r} in .csv.")
    if file.exists():
        raise ValueError(f"{file} exists already. Name a new file.")
    write_atomically(file, text)
    flags = f" --track {track} {form.template_flags}".rstrip() if track else ""
    print(f"Wrote {file}. Solve it: mec-gym solve {shlex.quote(str(file))}{flags}")
