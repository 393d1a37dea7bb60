"""The flag ``--method``."""

from pathlib import Path
from typing import Annotated

import typer

from mec_gym._tracks.registry import TRACKS

_BY_TRACK = " ".join(f"On the {name} track: {', '.join(track.methods)}." for name, track in TRACKS.items())

Methods = Annotated[
    list[str] | None,
    typer.Option(
        "--method",
        "-m",
        help="A name, agent, a run folder or module:function. May be repeated. "
        f"An agent may end in +beam16, +sample64 or +polish. {_BY_TRACK}",
    ),
]


def split_methods(methods: list[str]) -> list[str]:
    return [part for text in methods for part in ([text] if Path(text).exists() else text.split(","))]
