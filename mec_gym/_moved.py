"""Pickles name classes and their modules, so a released one that is renamed leaves its old name here."""

import sys
from importlib import import_module

# Old and present names below `mec_gym`, as "module" or "module:class". A module comes before its classes.
_MOVED = {
    "_sequencers.solving": "_solving.solve",
    "_env.sources": "_env.feeds",
    "_files.suites": "_tracks.suites",
    "_tracks.binary.kernels.draws:Deck": "_tracks.binary.kernels.draws:TableRows",
    "_tracks.registry:Layout": "_tracks.layouts:Layout",
}


def _find(name: str) -> object:
    module_name, _, class_name = name.partition(":")
    module = import_module(f"mec_gym.{module_name}")
    return getattr(module, class_name) if class_name else module


def keep_old_names() -> None:
    for old, present in _MOVED.items():
        module_name, _, class_name = old.partition(":")
        if class_name:
            setattr(_find(module_name), class_name, _find(present))
        else:
            sys.modules[f"mec_gym.{module_name}"] = _find(present)  # type: ignore[assignment]
