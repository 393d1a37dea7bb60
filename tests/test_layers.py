"""Each layer uses only those before it, and shared code names no track."""

import ast
import re

import pytest

from mec_gym import _for_agents
from mec_gym._model.variants import DEFAULT_TRACK, OPTIONAL_FIELDS
from mec_gym._tracks.registry import TRACKS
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


# The registry, the public names with their keywords, and the old import paths.
MAY_NAME_TRACKS = ("_tracks/registry.py", "__init__.py", "_keywords.py", "_reader_keywords.py", "_moved.py")
SHARED = [
    path
    for path in sorted([*(ROOT / "mec_gym").rglob("*.py"), *(ROOT / "agents").rglob("*.py")])
    if not any(path.is_relative_to(ROOT / "mec_gym/_tracks" / track) for track in TRACKS)
    and path not in [ROOT / "mec_gym" / name for name in MAY_NAME_TRACKS]
]


def namings(source):
    """Yield where code has a track's name as a value, in a message or in a name, or reads a track's field."""
    names = "|".join(TRACKS)
    others = "|".join(TRACKS.keys() - {DEFAULT_TRACK})  # the paper's is also the word for its choices
    in_text = re.compile(rf"^({others})$|\b({names}) track|--track ({names})|track=.({names})")
    tree = ast.parse(source)
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    for node in ast.walk(tree):
        if isinstance(node, ast.Constant) and node not in docstrings:
            is_naming = in_text.search(str(node.value))
        elif isinstance(node, ast.Compare):
            is_naming = re.search(rf"track.*(?<!\[)'{DEFAULT_TRACK}'", ast.unparse(node))
        elif isinstance(node, ast.Attribute):
            owner = ast.unparse(node.value).rpartition(".")[2]
            is_naming = node.attr in OPTIONAL_FIELDS and owner in ("instance", "problem", "each")
        else:
            is_naming = isinstance(node, ast.Name) and re.search(rf"({others})_track", node.id, re.IGNORECASE)
        if is_naming:
            yield f"{node.lineno}: {ast.unparse(node)[:80]}"


@pytest.mark.parametrize(
    "line",
    [
        "track == 'delay'",
        "x.track != 'order'",
        "f(schedule.instance.due_s)",
        "f('Use --track binary')",
        "DELAY_TRACK",
    ],
)
def test_a_track_that_is_named_is_found(line):
    assert list(namings(line))


def test_shared_code_names_no_track():
    found = (
        f"{path.relative_to(ROOT)}:{each}" for path in SHARED for each in namings(path.read_text("utf-8"))
    )
    assert "\n".join(found) == ""


def test_the_agents_use_one_small_private_module():
    assert {module for _, module in imports("agents") if module.startswith("mec_gym.")} == {
        "mec_gym._for_agents"
    }
    assert len([name for name in vars(_for_agents) if not name.startswith("__")]) <= 20
