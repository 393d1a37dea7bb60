"""JSON files that say what they are and in which version."""

import contextlib
import importlib.metadata
import json
import math
import platform
from typing import Any


def installed_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in ("mec-gym", "numpy", "numba", "gymnasium", "torch", "stable-baselines3", "sb3-contrib"):
        with contextlib.suppress(importlib.metadata.PackageNotFoundError):
            versions[name] = importlib.metadata.version(name)
    return versions


def finite(value: Any) -> Any:
    """JSON has no infinity and no NaN, so they are written as null."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def dump(kind: str, version: int, content: dict[str, Any], indent: int | None = 1) -> str:
    document = {"format": f"mec-gym-{kind}", "version": version, **finite(content)}
    return json.dumps(document, indent=indent) + "\n"


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    content = {}
    for key, value in pairs:
        if key in content:
            raise ValueError(f"The key {key!r} stands twice in one object. Delete one.")
        content[key] = value
    return content


def parse(text: str, kind: str, newest: int) -> dict[str, Any]:
    """Return a document of this kind. The error's text is a sentence about the file."""
    try:
        document = json.loads(text, object_pairs_hook=_unique)
    except (json.JSONDecodeError, RecursionError) as error:
        raise ValueError(f"It is damaged, or not valid JSON: {error}.") from None
    if not isinstance(document, dict) or document.get("format") != f"mec-gym-{kind}":
        raise ValueError(
            f'It is not a mec-gym {kind} file: those have "format": "mec-gym-{kind}" and a "version".'
        )
    version = document.get("version")
    if version not in range(1, newest + 1):
        raise ValueError(
            f"It has format version {version!r}, and this release reads up to {newest}. Upgrade mec-gym."
        )
    return document
