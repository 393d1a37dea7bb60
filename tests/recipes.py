"""The snippets of docs/libraries.md, for any track."""

import re

from mec_gym._tracks.registry import TRACKS
from tests.support import ROOT

_PAGE = (ROOT / "docs/libraries.md").read_text(encoding="utf-8")


def snippets(heading, track):
    [section] = [part for part in _PAGE.split("\n## ") if part.startswith(f"{heading}\n")]
    section = section.replace("MecOffloading-v1", TRACKS[track].env_id).replace('"order"', f'"{track}"')
    return re.findall(r"^```\w+\n(.*?)^```", section, re.DOTALL | re.MULTILINE)


def run(*codes):
    """Return the names that some snippets define."""
    names = {}
    for code in codes:
        exec(code, names)
    return names
