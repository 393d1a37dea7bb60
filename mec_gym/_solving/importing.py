"""Users' functions, by the name that they have on a command line or in a recipe."""

import functools
import importlib
import sys
from pathlib import Path
from typing import Any

from mec_gym._solving.models import is_model


def import_object(text: str) -> Any:
    """Import ``module:name``, from the working folder too. The module may be the path of a .py file."""
    module, _, name = text.rpartition(":")
    folder = Path(module).parent if module.endswith(".py") else Path()
    if str(folder.resolve()) not in sys.path:
        sys.path.append(str(folder.resolve()))
    try:
        imported = importlib.import_module(Path(module).stem if module.endswith(".py") else module)
        found = functools.reduce(getattr, name.split("."), imported)
    except Exception as error:  # the user's module may raise anything
        raise ValueError(
            f"Cannot import {text!r}: {type(error).__name__}: {error}. Check module:function."
        ) from error
    if not callable(found) and not is_model(found):
        raise ValueError(f"{text!r} is a {type(found).__name__}, not a function.")
    return found
