"""From what a user calls a method to something that can be run."""

import functools
import importlib.metadata
import os
import re
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mec_gym._checks import check_choice
from mec_gym._solving.models import is_model
from mec_gym._solving.players import FunctionPlayer, Player
from mec_gym._solving.running import Runnable, runnable
from mec_gym._solving.saved_models import load_model
from mec_gym._solving.wrapped import WrappedModel
from mec_gym._sources.importing import import_object, names_function
from mec_gym._tracks.registry import TRACKS, get_track
from mec_gym._tracks.track import Track

_SHIPPED = re.compile(r"agent(?:-v(?P<version>\d+))?")
_DECODING = re.compile(
    r"(?P<run>.+?)(?:\+beam(?P<beam>\d+)|\+sample(?P<samples>\d+))?(?P<polish>\+polish)?", re.DOTALL
)
_SAVED_MODEL = re.compile(r"(?P<model>.+\.zip)(?:\+(?P<companions>.+))?", re.IGNORECASE)


class Entrant(NamedTuple):
    """One thing to run. Those with one `label` are training seeds of one method, told apart by `run`.

    `training` is equal for stored runs that may be pooled, and empty for any other method. `given` is what
    the user passed.
    """

    label: str
    run: str
    method: Runnable
    training: str = ""
    given: Any = None


@functools.cache
def _agent_finder() -> Any:
    """`mec_agents` lies above this layer, and announces itself by an entry point."""
    for entry_point in importlib.metadata.entry_points(group="mec_gym.methods", name="agent"):
        return entry_point.load()
    raise ValueError("The entry point for agents is not installed. Install mec-gym again with pip.")


def spelled_as_path(path: str | os.PathLike[str]) -> str:
    """Return a path in a form that cannot be taken for the name of a method, or for a flag."""
    text = os.fspath(path)
    word = text.partition("+")[0]
    is_word = _SHIPPED.fullmatch(word) or any(word in track.methods for track in TRACKS.values())
    return os.path.join(os.curdir, text) if is_word or text.startswith("-") else text


def _agents(
    folder: str | None, suffix: str, track: Track, seed: int, version: int | None = None
) -> list[Entrant]:
    """Load the shipped agent, a run or a folder of runs, with a decoding such as ``+beam16+polish``."""
    parts = _DECODING.fullmatch(f"run{suffix}")
    assert parts is not None
    decoding: dict[str, Any] = {name: int(parts[name] or 1) for name in ("beam", "samples")}
    found = _agent_finder()(
        folder, track=track.name, version=version, polish=bool(parts["polish"]), seed=seed, **decoding
    )
    return [
        Entrant((label if folder is None else spelled_as_path(label)) + suffix, run, agent, training + suffix)
        for label, run, agent, training in found
    ]


def _split_decoding(text: str) -> tuple[str, str]:
    parts = _DECODING.fullmatch(text)
    return (parts["run"], text[parts.end("run") :]) if parts else (text, "")


def _saved_model(path: str, companions: str | None) -> Runnable:
    """A zip may be followed by its `VecNormalize`'s file, and by its wrappers, innermost first."""
    parts = (
        [] if companions is None else [companions] if os.path.isfile(companions) else companions.split("+")
    )
    wrappers = [part for part in parts if names_function(part)]
    statistics = "+".join(part for part in parts if part not in wrappers)
    functions = [import_object(part) for part in wrappers]  # first, since the model may name their modules
    model = load_model(Path(path), Path(statistics) if statistics else None)
    return WrappedModel(model, functions) if functions else runnable(model)


def _from_path(text: str, track: Track, seed: int) -> list[Entrant] | None:
    for folder, suffix in ((text, ""), _split_decoding(text)):
        if os.path.isdir(folder):
            return _agents(folder, suffix, track, seed)
    if saved := _SAVED_MODEL.fullmatch(text):
        return [Entrant(saved["model"], "", _saved_model(saved["model"], saved["companions"]))]
    return None


def _from_text(text: str, track: Track, seed: int, env_version: int | None) -> list[Entrant]:
    word, suffix = _split_decoding(text)
    shipped = _SHIPPED.fullmatch(word)
    if shipped and shipped["version"] and any(Path(word).rglob("run.json")):
        # Released programs name their own run folders like this. The label, ./agent-v1, tells which ran.
        warnings.warn(
            f"{word!r} is taken for your run folder, not the shipped agent. For that, rename the folder.",
            stacklevel=1,
        )
        shipped = None
    if text in track.methods or shipped:
        for folder in {text, word}:
            if os.path.isdir(folder) and any(Path(folder).rglob("run.json")):
                raise ValueError(
                    f"{text!r} is both a built-in method and a folder of yours that holds a run. Write "
                    f"{spelled_as_path(text)} for the folder. For the built-in method, rename the folder."
                )
        if shipped is None:
            return [Entrant(text, "", text)]
        return _agents(None, suffix, track, seed, int(shipped["version"]) if shipped["version"] else None)
    if (found := _from_path(text, track, seed)) is not None:
        return found
    if ":" in text:
        return [Entrant(text, "", runnable(import_object(text), env_version))]
    owners = [name for name, other in TRACKS.items() if text in other.methods]
    also = ", a run folder that exists, a saved model's .zip, or module:function"
    if track.name in owners:
        also += f". {text!r} rests on our own cost, so it cannot serve yours"
    elif owners:
        also += f". {text!r} belongs to the {owners[0]} track (--track {owners[0]})"
    return [Entrant(check_choice("method", text, (*track.methods, "agent"), also=also), "", text)]


def resolve(method: Any, track: Track, seed: int = 0, env_version: int | None = None) -> list[Entrant]:
    """Return what one method stands for. `env_version` is the env that a policy function plays."""
    track.episodes_of(env_version)
    if isinstance(method, os.PathLike):
        entrants = _from_path(os.fspath(method), track, seed)
        if entrants is None:
            raise ValueError(f"The path {method} is neither a run folder nor a saved model's .zip. Check it.")
    elif is_model(method) or callable(method):
        entrants = [
            Entrant(getattr(method, "__name__", type(method).__name__), "", runnable(method, env_version))
        ]
    else:
        entrants = _from_text(str(method), track, seed, env_version)
    for entrant in entrants:
        if isinstance(entrant.method, FunctionPlayer):
            entrant.method.warn_of_version(track)
        own = getattr(entrant.method, "track", track.name)
        if isinstance(entrant.method, Player) and own != track.name:
            raise ValueError(
                f"{entrant.label} was trained on the {own} track, but the instances are of the {track.name} "
                f"track. Give track={own!r} (--track {own}), or use one of the {track.name} track."
            )
    return [entrant._replace(given=method) for entrant in entrants]


def resolve_one(method: Any, track: Track, seed: int, env_version: int | None) -> Runnable:
    """Return a single method. A built-in name means that method, whatever folders there are."""
    if isinstance(method, str) and (method in track.methods or method in get_track(track.name).methods):
        track.episodes_of(env_version)
        return method
    first, *others = resolve(method, track, seed, env_version)
    if others:
        raise ValueError(f"{method} holds {len(others) + 1} runs. Name one, or give them all to benchmark.")
    return first.method


def _listed(methods: Any) -> Sequence[Any]:
    return methods if isinstance(methods, list | tuple) else [methods]


def _pooled(label: str, runs: list[Entrant]) -> list[Entrant]:
    stored = [run for run in runs if run.training]
    for other in stored:
        if other.training != stored[0].training:
            raise ValueError(
                f"{label!r} would pool {stored[0].label} and {other.label} as seeds of one method, but they "
                "differ in recipe, data, steps done or decoding. Give each a label of its own."
            )
    seeds = [getattr(run.method, "training_seed", None) for run in stored]
    if len(set(seeds)) < len(seeds):
        raise ValueError(f"{label!r} would pool one training seed twice. Give each run only once.")
    return [run._replace(label=label, run=str(at) if len(runs) > 1 else "") for at, run in enumerate(runs)]


def unused_label(label: str, entrants: Sequence[Entrant]) -> str:
    taken = {entrant.label for entrant in entrants}
    labels = (label, *(f"{label} #{count}" for count in range(2, len(taken) + 2)))
    return next(each for each in labels if each not in taken)


def resolve_all(methods: Any, track: Track, seed: int, env_version: int | None = None) -> list[Entrant]:
    entrants: list[Entrant] = []
    if isinstance(methods, Mapping):
        for label, members in methods.items():
            runs = [
                entrant
                for member in _listed(members)
                for entrant in resolve(member, track, seed, env_version)
            ]
            entrants += _pooled(unused_label(str(label), entrants), runs)
    else:
        for method in _listed(methods):
            runs = resolve(method, track, seed, env_version)
            entrants += [run._replace(label=unused_label(run.label, entrants)) for run in runs]
    if not entrants:
        raise ValueError("There are no methods to compare. Name at least one.")
    return entrants
