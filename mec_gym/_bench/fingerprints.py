"""Digests of users' functions and models, which are equal in every process unless the thing has changed.

The digest takes in all that a value holds or names. What cannot be read is never passed over: it becomes a
doubt, which a resumed benchmark reports. A pickle will not do: it holds a file's function by its name alone,
and its bytes vary from run to run.
"""

import copyreg
import dis
import functools
import hashlib
import importlib.util
import io
import os
import sys
import threading
import types
from collections.abc import Iterator, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from mec_gym._bench.generators import global_generators, is_generator, is_unseeded, state_of
from mec_gym._model.problem import Problem, identity_of
from mec_gym._sources.importing import _INSTALLED, _folder_of, use_neighbours_of
from mec_gym._sources.seeding import generators_kept, imported_torch

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_LOCKS = (type(threading.Lock()), type(threading.RLock()))
_OF_EVERY_CLASS = ("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__")
# What stable-baselines3 keeps for training, or sets anew before each prediction.
_NOT_PREDICTED_WITH = (
    *("env", "start_time", "_logger", "ep_info_buffer", "rollout_buffer", "replay_buffer"),
    *("optimizer", "action_dist", "training"),
)
# By these, code reaches values that it does not name.
_OPEN_BUILTINS = {"eval", "exec", "globals", "input", "__import__"}
_OPEN_NAMES = {"environ", "getenv", "argv", "import_module", "exec_module", "run_path"}


def _is_users(module_name: object) -> bool:
    """A notebook's module has no file."""
    name = str(module_name)
    return name == "__main__" or _folder_of(name, sys.modules.get(name)) is not None


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from (each for each in dis.get_instructions(code) if each.opname != "EXTENDED_ARG")
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _instructions(inner)


def _late_imports(function: Any, steps: list[dis.Instruction]) -> Iterator[types.ModuleType]:
    """Make a function's imports of the user's own modules, which may not have happened yet."""
    for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
        if step.opname != "IMPORT_NAME":
            continue
        use_neighbours_of(function)
        if not level.argval:
            spec = importlib.util.find_spec(step.argval.partition(".")[0])
            file = spec.origin if spec and spec.has_location else None
            places = spec and (spec.submodule_search_locations or [file or ""])
            if not any(place and not place.startswith(_INSTALLED) for place in places or ()):
                continue
        with generators_kept():
            module = __import__(step.argval, function.__globals__, None, members.argval, level.argval)
        yield module


def _without(holder: object, names: Sequence[str]) -> dict[str, Any]:
    return {name: value for name, value in vars(holder).items() if name not in names}


def _is_of_sb3(value: object) -> bool:
    names = {
        each.__name__ for each in type(value).__mro__ if each.__module__.startswith("stable_baselines3.")
    }
    return not names.isdisjoint({"BaseAlgorithm", "BaseModel"})


def _class_parts(kind: type) -> list[Any]:
    if not _is_users(kind.__module__):
        return [kind.__module__, kind.__qualname__]
    own = _without(kind, _OF_EVERY_CLASS)
    return [kind.__bases__, {name: each for name, each in own.items() if not name.startswith("_abc")}]


def _module_parts(module: types.ModuleType) -> list[Any]:
    """All of a user's module counts, since any code that gets hold of it may read any of it."""
    name = module.__name__
    is_plain_folder = hasattr(module, "__path__") and not getattr(module, "__file__", None)
    if _is_users(name) or (
        is_plain_folder and not any(each.startswith(_INSTALLED) for each in module.__path__)
    ):
        return sorted((key, value) for key, value in vars(module).items() if not key.startswith("__"))
    return [name]


def _array_parts(array: np.ndarray) -> list[Any]:
    if array.dtype.names:  # the bytes between its fields are arbitrary
        return [(name, array[name]) for name in array.dtype.names]
    return [str(array.dtype), array.shape, array.tolist() if array.dtype.hasobject else array.tobytes()]


def _torch_parts(value: Any, torch: Any) -> list[Any] | None:
    if isinstance(value, torch.Tensor):
        flat = value.detach().cpu().to_dense().resolve_conj().flatten().contiguous()
        return [str(value.dtype), list(value.shape), flat.view(torch.uint8).numpy()]
    if not isinstance(value, torch.nn.Module):
        return None
    left_out = ("_modules", *(_NOT_PREDICTED_WITH if _is_of_sb3(value) else ()))
    layers = value.named_modules(remove_duplicate=False)
    return [
        [(name, type(layer), _without(layer, left_out)) for name, layer in layers],
        dict(value.state_dict()),
    ]


def _pickled_parts(value: Any) -> list[Any]:
    reduced = copyreg.dispatch_table.get(type(value), lambda each: each.__reduce_ex__(4))(value)
    if isinstance(reduced, str):
        return [reduced]
    parts = [list(each) if isinstance(each, Iterator) else each for each in reduced]
    # A user's class may leave out of its pickles what it computes with.
    is_edited = (
        _is_users(type(value).__module__) and parts[2:3] and parts[2] is not getattr(value, "__dict__", {})
    )
    return [*parts, getattr(value, "__dict__", None)] if is_edited else parts


class Fingerprint:
    """A value's `digest`, the `generators` of its own, and the `doubts`: why the digest may miss a change."""

    def __init__(self, value: Any) -> None:
        self.generators: list[Any] = []
        self.doubts: set[str] = set()
        self._global = global_generators()
        self._known: dict[int, tuple[Any, bytes]] = {}  # holding a value keeps its id from being used again
        self.digest = self._digest(value).hex()[:20]
        self._known.clear()

    def _digest(self, value: Any) -> bytes:
        if type(value) in _PLAIN:
            return hashlib.sha256(value if type(value) is bytes else ascii(value).encode()).digest()
        if id(value) not in self._known:
            self._known[id(value)] = value, b"itself"
            self._known[id(value)] = value, hashlib.sha256(b"".join(self._digests(value))).digest()
        return self._known[id(value)][1]

    def _digests(self, value: Any) -> list[bytes]:
        kind = [] if isinstance(value, type) else [self._digest(type(value))]
        try:
            if isinstance(value, set | frozenset):
                return [*kind, *sorted(map(self._digest, value))]
            return [*kind, *map(self._digest, self._parts(value))]
        except Exception:  # a user's object may raise anything
            self.doubts.add(f"holds a {type(value).__name__} that cannot be read")
            return [*kind, self._digest(getattr(value, "__dict__", None))]

    def _parts(self, value: Any) -> Any:
        """Return the things that make up a value, beside its type."""
        if type(value) in (list, tuple):
            return value
        if type(value) in (dict, types.MappingProxyType):
            return list(value.items())
        if type(value) is np.ndarray:
            return _array_parts(value)
        match value:
            case Problem():
                return identity_of(value)
            case types.CodeType():  # without its lines, so that a comment or a blank line changes nothing
                return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
            case types.FunctionType():
                return self._function_parts(value)
            case types.MethodType():
                return [value.__func__, value.__self__]
            case types.ModuleType():
                return _module_parts(value)
            case type():
                return _class_parts(value)
            case property():
                return [value.fget, value.fset]
            case functools.cached_property():
                return [value.func]
            case staticmethod() | classmethod():
                return [value.__func__]
        parts = self._changing_parts(value)
        return _pickled_parts(value) if parts is None else parts

    def _function_parts(self, function: Any) -> list[Any]:
        cells = [cell.cell_contents for cell in function.__closure__ or () if cell != types.CellType()]
        parts = [function.__code__, function.__defaults__, function.__kwdefaults__, cells, vars(function)]
        namespace = function.__globals__
        if (home := namespace.get("__name__")) in sys.modules and not _is_users(home):
            return parts
        steps = list(_instructions(function.__code__))
        loaded = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        names = {step.argval for step in steps if step.opcode in dis.hasname}
        self.doubts.update(f"uses {name}" for name in loaded & _OPEN_BUILTINS | names & _OPEN_NAMES)
        named = [(name, namespace[name]) for name in sorted(loaded) if name in namespace]
        return [*parts, named, list(_late_imports(function, steps))]

    def _changing_parts(self, value: Any) -> list[Any] | None:
        """Return what matters of an object that also holds what is new in each process, or else None."""
        if id(value) in self._global:
            return [self._global[id(value)]]
        if is_generator(value):
            self.generators.append(value)
            return [None if is_unseeded(value) else state_of(value)]
        if (torch := imported_torch()) and (parts := _torch_parts(value, torch)):
            return parts
        if isinstance(value, _LOCKS) or value is os.environ:
            return []
        if isinstance(value, io.IOBase) and (value.closed or not value.readable()):  # a log
            return []
        if isinstance(value, gym.Space):
            self._digest(value._np_random)  # it counts among the generators, but training moves it
            return [_without(value, ["_np_random"])]
        if hasattr(type(value), "normalize_obs") and hasattr(type(value), "step_wait"):
            return [[vars(value).get(name) for name in ("obs_rms", "norm_obs", "clip_obs", "epsilon")]]
        if isinstance(value, gym.Env | gym.vector.VectorEnv) or hasattr(type(value), "step_wait"):
            self.doubts.add("holds an env, whose state is not compared")
            return [value.action_space]
        if _is_of_sb3(value):
            return [_without(value, _NOT_PREDICTED_WITH)]
        if isinstance(value, functools._lru_cache_wrapper):
            if value.cache_info().currsize:
                self.doubts.add("holds a cache that was filled before the benchmark began")
            return [value.__wrapped__]
        is_compiled = type(value).__module__.startswith("numba.") and hasattr(value, "__wrapped__")
        return [value.__wrapped__] if is_compiled else None


def fingerprint(value: Any) -> str:
    """Digest a value; of a function, also its code and the variables and functions that it names."""
    return Fingerprint(value).digest


def fingerprint_instances(instances: Sequence[Problem[Any]]) -> str:
    digest = hashlib.sha256()
    for instance in instances:
        for part in identity_of(instance):
            digest.update(part if isinstance(part, bytes) else ascii(part).encode())
    return digest.hexdigest()[:20]
