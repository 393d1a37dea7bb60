"""A track's own options, and how a file's instances become that track's."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mec_gym._model.instance import without_track_fields
from mec_gym._model.scenarios import draw_keys
from mec_gym._model.variants import VARIANTS
from mec_gym._reader_keywords import TraceOptions
from mec_gym._tables.trace_files import checked_options, load_trace
from mec_gym._tables.traces.trace import Trace, measured_of
from mec_gym._tracks.registry import DEFAULT_TRACK, TRACKS, get_track
from mec_gym._tracks.scenarios import Scenarios
from mec_gym._tracks.track import Track


def read_traces(track: Track, options: Mapping[str, Any]) -> dict[str, Trace]:
    """Read those of a track's options that are measured traces, as its ``trace_`` options say."""
    reading = checked_options({name: options.get(f"trace_{name}") for name in TraceOptions.__annotations__})
    traces = {name: options[name] for name in track.scenarios.trace_options if options.get(name) is not None}
    for name, trace in traces.items():
        if not isinstance(trace, Trace):
            traces[name] = load_trace(trace, **reading)
        elif late := [key for key in reading if key != "stride" and reading[key] != trace.options.get(key)]:
            raise ValueError(
                f"The trace is read already, so give trace_{late[0]} to load_trace, as {late[0]}=."
            )
    return traces


def make_scenarios(track: Track, options: Mapping[str, Any]) -> tuple[Scenarios, dict[str, Any]]:
    """Give the track those of `options` that are its own, and return the others."""
    names = track.scenarios.option_names
    own = {name: value for name, value in options.items() if name in names and value is not None}
    if track.scenarios.trace_options:
        own.update({name: measured_of(trace) for name, trace in read_traces(track, own).items()})
    return track.scenarios(**own), {name: value for name, value in options.items() if name not in names}


def own_options(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the given options that belong to some track, and all that belong to none."""
    names = {name for track in TRACKS.values() for name in track.scenarios.option_names}
    own = {name: value for name, value in options.items() if name in names and value is not None}
    return own, {name: value for name, value in options.items() if name not in names}


def check_takes_system(track: Track, system: Mapping[str, Any]) -> None:
    if system and not track.scenarios.system_options:
        raise ValueError(f"The {track.name} track has no {next(iter(system))}. Leave it out.")


def check_own_options(track: Track, options: Mapping[str, Any]) -> None:
    taken = (*track.scenarios.option_names, *track.scenarios.system_options)
    for other in TRACKS.values():
        for name in other.scenarios.option_names:
            if options.get(name) is not None and name not in taken:
                raise ValueError(
                    f"{name} belongs to the {other.name} track, not the {track.name} track. "
                    f"Give track={other.name!r} (--track {other.name}), or leave it out."
                )


def onto_track(name: str | None, own: Mapping[str, Any]) -> Callable[[Any, np.random.Generator], Any]:
    """Return what makes an instance one of a track, or of its own if `name` is None."""
    made: dict[str, Scenarios] = {}

    def adopt(instance: Any, rng: np.random.Generator) -> Any:
        if name is None and not own:
            return instance
        track = get_track(name or instance.track)
        if track.name not in made:
            check_own_options(track, own)
            made[track.name] = make_scenarios(track, own)[0]
        if instance.track not in (track.name, DEFAULT_TRACK) and {instance.track, track.name} <= set(
            VARIANTS
        ):
            warnings.warn(
                f"Ignored what the file holds for the {instance.track} track, since the {track.name} track "
                "was asked for.",
                stacklevel=1,
            )
            instance = without_track_fields(instance)
        return made[track.name].adopt(instance, lambda: int(draw_keys(rng, 1)[0]))

    return adopt
