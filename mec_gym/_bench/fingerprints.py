"""Digests of users' functions and models, which are equal in every process unless the thing has changed.

A pickle will not do: it holds a file's function by its name alone, and its bytes vary from run to run.
"""

import copyreg
import functools
import hashlib
import sys
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from mec_gym._model.instance import Instance, identity_of
from mec_gym._solving.models import is_model
from mec_gym._sources.importing import _folder_of
from mec_gym._sources.seeding import imported_torch

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_OF_EVERY_CLASS = ("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__")


def _is_users(module_name: object) -> bool:
    """A notebook's module has no file."""
    name = str(module_name)
    return name == "__main__" or _folder_of(name, sys.modules.get(name)) is not None


def _names_in(code: types.CodeType) -> list[str]:
    inner = (_names_in(each) for each in code.co_consts if isinstance(each, types.CodeType))
    return sorted({*code.co_names, *(name for names in inner for name in names)})


def _named_in(namespace: dict[str, Any], names: list[str], entered: set[int]) -> Iterator[Any]:
    """Yield what some code can reach by these names, through the user's own modules too."""
    entered.add(id(namespace))
    for name in filter(namespace.__contains__, names):
        value = namespace[name]
        if not isinstance(value, types.ModuleType) or not _is_users(value.__name__):
            yield name, value
        elif id(vars(value)) not in entered:
            yield from _named_in(vars(value), names, entered)


def _function_parts(function: Any) -> list[Any]:
    cells = [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]
    parts = [function.__defaults__, function.__kwdefaults__, cells, vars(function)]
    home = function.__globals__.get("__name__")
    if home in sys.modules and not _is_users(home):
        return [function.__code__, *parts]
    names, folder = _names_in(function.__code__), Path(function.__code__.co_filename).parent
    # An import inside the function may not have happened yet.
    late = [folder / f"{name}.py" for name in names if name not in function.__globals__]
    sources = [path.read_bytes() for path in late if path.is_file()]
    return [function.__code__, *parts, list(_named_in(function.__globals__, names, set())), sources]


def _network_parts(network: Any) -> list[Any]:
    """Leave out the optimizer, the mode and whatever the last call left behind."""
    layers = [
        (type(each), {name: value for name, value in vars(each).items() if _is_setting(name, value)})
        for each in network.modules()
    ]
    return [layers, dict(network.state_dict())]


def _is_setting(name: str, value: object) -> bool:
    return name != "training" and isinstance(value, (*_PLAIN, tuple, gym.Space, types.FunctionType))


def _class_parts(kind: type) -> list[Any]:
    if not _is_users(kind.__module__):
        return [kind.__module__, kind.__qualname__]
    own = {name: each for name, each in vars(kind).items() if name not in _OF_EVERY_CLASS}
    return [kind.__bases__, {name: each for name, each in own.items() if not name.startswith("_abc")}]


def _library_parts(value: Any) -> list[Any] | None:
    """Return what matters of an object that also holds clocks, counters or unseeded generators."""
    if torch := imported_torch():
        if isinstance(value, torch.Tensor):
            return [str(value.dtype), value.detach().cpu().double().numpy()]
        if isinstance(value, torch.nn.Module):
            return _network_parts(value)
    if isinstance(value, np.random.Generator):
        seed = getattr(value.bit_generator.seed_seq, "entropy", None)
        return [seed if isinstance(seed, int) and seed < 2**64 else None]
    if isinstance(value, gym.Space):
        return [repr(value)]
    if hasattr(type(value), "normalize_obs"):
        return [[vars(value).get(name) for name in ("obs_rms", "norm_obs", "clip_obs", "epsilon")]]
    if isinstance(value, gym.Env) or hasattr(type(value), "step_wait"):
        return []
    if is_model(value) and hasattr(value, "policy"):
        return [value.policy, getattr(value, "get_vec_normalize_env", lambda: None)()]
    return None


def _parts(value: Any) -> Any:
    """Return the things that make up a value, beside its type."""
    match value:
        case np.ndarray():
            return [
                str(value.dtype),
                value.shape,
                value.tolist() if value.dtype.hasobject else value.tobytes(),
            ]
        case list() | tuple():
            return value
        case dict() | types.MappingProxyType():
            return list(value.items())
        case Instance():
            return identity_of(value)
        case types.CodeType():  # without its lines, so that a comment or a blank line changes nothing
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        case types.FunctionType():
            return _function_parts(value)
        case types.MethodType():
            return [value.__func__, value.__self__]
        case types.ModuleType():
            return [value.__name__]
        case type():
            return _class_parts(value)
        case property():
            return [value.fget]
        case functools.cached_property():
            return [value.func]
        case staticmethod() | classmethod():
            return [value.__func__]
    if (parts := _library_parts(value)) is not None:
        return parts
    if not _is_users(type(value).__module__) and hasattr(
        value, "__wrapped__"
    ):  # a cache, or numba's function
        return [value.__wrapped__]
    reduced = copyreg.dispatch_table.get(type(value), lambda each: each.__reduce_ex__(4))(value)
    if isinstance(reduced, str):
        return [reduced]
    return [list(each) if isinstance(each, Iterator) else each for each in reduced]


class _Walk:
    def __init__(self) -> None:
        self._known: dict[
            int, tuple[Any, bytes]
        ] = {}  # holding each value keeps its id from being used again

    def digest(self, value: Any) -> bytes:
        if type(value) in _PLAIN:
            return hashlib.sha256(value if type(value) is bytes else ascii(value).encode()).digest()
        if id(value) not in self._known:
            self._known[id(value)] = value, b"itself"
            self._known[id(value)] = value, hashlib.sha256(b"".join(self._digests(value))).digest()
        return self._known[id(value)][1]

    def _digests(self, value: Any) -> list[bytes]:
        kind = [] if isinstance(value, type) else [self.digest(type(value))]
        try:
            if isinstance(value, set | frozenset):
                return [*kind, *sorted(map(self.digest, value))]
            return [*kind, *map(self.digest, _parts(value))]
        except Exception:  # an open file or a lock has no state to compare, but what holds one may have
            return [*kind, self.digest(getattr(value, "__dict__", None))]


def fingerprint(value: Any) -> str:
    """Digest a value; of a function, also its code and the variables and functions that it names."""
    return _Walk().digest(value).hex()[:20]


def fingerprint_instances(instances: list[Instance]) -> str:
    digest = hashlib.sha256()
    for instance in instances:
        for part in identity_of(instance):
            digest.update(part if isinstance(part, bytes) else ascii(part).encode())
    return digest.hexdigest()[:20]
