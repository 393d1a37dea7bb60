"""The flag ``--method``, and the help that lists what each track offers."""

import os
import re
from typing import Annotated

import typer

from mec_gym._tracks.registry import TRACKS

Methods = Annotated[
    list[str] | None,
    typer.Option("--method", "-m", metavar="NAME", help="Ours or yours (see the end). Repeatable."),
]
METHOD_FORMS = (
    "A method is a name, agent, agent-v1, a run folder, module:function, file.py:function, or a "
    "stable-baselines3 .zip, which may end in +stats.pkl for its VecNormalize and in +file.py:function for "
    "its wrappers. Opening a .zip can run code, so give only one that you trust. An agent may end in "
    "+beam16, +sample64 or +polish."
)


def tracks_text() -> str:
    return "\n\n".join(
        f"--track {name} has the scenarios {', '.join(track.scenarios.all_names())} (default "
        f"{track.scenarios.default}), and the methods {', '.join(track.methods)}."
        for name, track in TRACKS.items()
    )


def _is_path(text: str) -> bool:
    """A path may hold commas, and be followed by a decoding or a function's name."""
    return any(os.path.exists(head) and "," not in text[len(head) :] for head in _heads(text))


def _heads(text: str) -> list[str]:
    return [text, *(text[: found.start()] for found in re.finditer("[+:]", text))]


def split_methods(methods: list[str]) -> list[str]:
    return [part for text in methods for part in ([text] if _is_path(text) else text.split(","))]
