"""Users' functions, by the name that they have on a command line or in a recipe.

Python knows a module by its name alone, but v1/policy.py and v2/policy.py are two, and so are the helper.py
files beside them. So each file gets a name of its own, and its neighbours are swapped in before it runs.
"""

import functools
import hashlib
import importlib
import importlib.util
import os
import site
import sys
import sysconfig
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

_INSTALLED = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    *site.getsitepackages(),
    site.getusersitepackages(),
)
_files: dict[str, Path] = {}  # by the name that we gave them
_folders: list[Path] = []  # where users' modules were looked for; the latest comes first on the path
_set_aside: dict[Path, dict[str, ModuleType]] = {}


def _folder_of(name: str, module: object) -> Path | None:
    """Return the folder from which a user's own module was imported, and None for an installed one."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if not file or file.startswith(_INSTALLED) or name.partition(".")[0] in ("mec_gym", "mec_agents"):
        return None
    path = Path(file).resolve()
    depth = name.count(".") + (path.stem == "__init__")
    return path.parents[min(depth, len(path.parents) - 1)]


def _look_first_in(folder: Path) -> None:
    if _folders[:1] == [folder] and str(folder) in sys.path:
        return
    own = {path.stem for path in folder.iterdir() if path.suffix == ".py" or path.is_dir()}
    for name, module in list(sys.modules.items()):
        home = _folder_of(name, module) if name.partition(".")[0] in own else None
        if home is not None and home != folder and home in (*_folders, Path.cwd().resolve()):
            _set_aside.setdefault(home, {})[name] = sys.modules.pop(name)
    sys.modules.update(_set_aside.pop(folder, {}))
    _folders[:] = [folder, *(each for each in _folders if each != folder)]
    sys.path[:] = [str(folder), *(each for each in sys.path if each != str(folder))]


def _home_name(method: object) -> str:
    """Return the name of the module that holds a method's code, through players and partial functions."""
    inner = getattr(method, "function", None) or getattr(method, "func", None)
    return _home_name(inner) if callable(inner) else getattr(method, "__module__", None) or ""


def use_neighbours_of(method: object) -> None:
    """Let an import inside a user's function find the modules beside its own file."""
    if len(_folders) > 1:
        name = _home_name(method)
        folder = _files[name].parent if name in _files else _folder_of(name, sys.modules.get(name))
        if folder in _folders and folder.is_dir():
            _look_first_in(folder)


def import_places() -> list[Path]:
    """Return what another process must give to `import_from`, before it can unpickle users' functions."""
    here = Path.cwd().resolve()
    return [*(path for path in _files.values() if path.is_file()), *([here] if here in _folders else [])]


def import_from(places: Sequence[Path]) -> None:
    for place in places:
        if place.is_dir():
            _look_first_in(place)
        else:
            _import_file(place)


def users_modules(methods: tuple[Any, ...]) -> list[ModuleType]:
    """Return the modules that these objects may need, and that another machine may lack."""
    homes = {name: _folder_of(name, module) for name, module in list(sys.modules.items())}
    named = {_home_name(method) for method in methods}
    return [sys.modules[name] for name, home in homes.items() if home and (name in named or home in _folders)]


def _import_file(path: Path) -> ModuleType:
    path = path.resolve(strict=True)
    name = f"{path.stem.replace('.', '_')}_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
    if name not in sys.modules:
        _look_first_in(path.parent)
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None
        assert spec.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
        _files[name] = path
    return sys.modules[name]


def _import_module(name: str) -> ModuleType:
    here, top = Path.cwd().resolve(), name.partition(".")[0]
    if (here / f"{top}.py").is_file() and top in sys.stdlib_module_names:
        raise ImportError(f"{top} is also a module of Python itself. For your file, write {top}.py")
    if (here / f"{top}.py").is_file() or (here / top).is_dir():
        _look_first_in(here)
    return importlib.import_module(name)


def import_object(text: str) -> Any:
    """Import ``module:name``, from the working folder too. The module may be the path of a .py file."""
    module, _, name = text.rpartition(":")
    try:
        imported = (
            _import_file(Path(module).expanduser()) if module.endswith(".py") else _import_module(module)
        )
        found = functools.reduce(getattr, name.split("."), imported)
    except Exception as error:  # the user's module may raise anything
        raise ValueError(
            f"Cannot import {text!r}: {type(error).__name__}: {error}. Check module:function."
        ) from error
    if not callable(found) and not hasattr(found, "predict"):
        raise ValueError(f"{text!r} is a {type(found).__name__}, not a function.")
    return found


def names_function(text: str) -> bool:
    """Tell ``"module:function"`` from a path, which may hold a colon too."""
    return (
        ":" in text and not os.path.exists(text) and text.rpartition(":")[2].replace(".", "").isidentifier()
    )


def import_function(option: str, text: str) -> Callable[..., Any]:
    """Import the user's function that `option`, such as "cost", names."""
    if ":" not in text:
        raise ValueError(f"The {option} must be a function's name, as file.py:function, not {text!r}.")
    function: Callable[..., Any] = import_object(text)
    return function
