"""Each layer uses only those before it."""

import ast

import pytest

from mec_gym import _for_agents
from tests.support import ROOT

LAYERS = (
    "_version _limits _checks _keywords _reader_keywords _extras _storage",
    "_model",
    "_sequencers",
    "_tracks",
    "_tables _reports",
    "_sources",
    "_env",
    "_solving",
    "_bench",
    "_for_agents _moved",
    "mec_agents",
    "_cli",
)
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names.split()}


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                yield path, node.module
            elif isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)


@pytest.mark.parametrize("layer", [name for name in DEPTH if (ROOT / "mec_gym" / name).is_dir()])
def test_no_layer_imports_a_later_one(layer):
    used = {module.removeprefix("mec_gym.").partition(".")[0] for _, module in imports(f"mec_gym/{layer}")}
    assert [name for name in used if DEPTH.get(name, 0) > DEPTH[layer]] == []


def test_a_track_is_imported_only_by_itself_and_the_registry():
    tracks = [path.name for path in (ROOT / "mec_gym/_tracks").iterdir() if (path / "__init__.py").exists()]
    strangers = {
        path.relative_to(ROOT).as_posix()
        for path, module in imports("mec_gym")
        for track in tracks
        if module.startswith(f"mec_gym._tracks.{track}") and track not in path.parts
    }
    assert strangers == {"mec_gym/__init__.py"}  # for OBSERVATION_COLUMNS


def test_the_agents_use_one_small_private_module():
    assert {module for _, module in imports("agents") if module.startswith("mec_gym.")} == {
        "mec_gym._for_agents"
    }
    assert len([name for name in vars(_for_agents) if not name.startswith("__")]) <= 20
