"""The snippets of docs/libraries.md, for any track."""

import re

from mec_gym._tracks.registry import TRACKS
from tests.support import ROOT

_PAGE = (ROOT / "docs/libraries.md").read_text(encoding="utf-8")


def cost_key(track):
    """The key of `info` that the return is minus of."""
    return {"delay": "cost_j", "dispatch": "cost"}.get(track, "energy_j")


def snippets(heading, track):
    [section] = [part for part in _PAGE.split("\n## ") if part.startswith(f"{heading}\n")]
    newest = f'"{track}", env_version={max(TRACKS[track].env_versions)},'
    changes = {"MecOffloading-v1": TRACKS[track].env_id, '"order",': newest, '"order"': f'"{track}"'}
    if track == "delay":
        changes |= {'"mixed': '"stream', '"energy_j"': f'"{cost_key(track)}"'}
    if track == "dispatch":  # its episodes are long, and its default reward is scaled
        changes |= {'"mixed-10': '"cells-200', '"mixed': '"cells', '"energy_j"': f'"{cost_key(track)}"'}
        changes |= {
            '"SameStep",': '"SameStep", num_tasks=10,',
            "num_tasks=6,": 'num_tasks=6, reward="energy",',
        }
    for old, new in changes.items() if track != "order" else ():
        section = section.replace(old, new)
    return re.findall(r"^```\w+\n(.*?)^```", section, re.DOTALL | re.MULTILINE)


def run(*codes):
    """Return the names that some snippets define."""
    names = {}
    for code in codes:
        exec(code, names)
    return names
