"""Every track, by name. A new one is added here, and nowhere else."""

import copyreg
from typing import Any

import gymnasium as gym

from mec_gym._checks import check_choice
from mec_gym._model.problem import check_problem
from mec_gym._model.variants import DEFAULT_TRACK, OPTIONAL_FIELDS, VARIANTS
from mec_gym._tracks import binary, delay, dispatch, fading, order
from mec_gym._tracks.cost_methods import with_cost
from mec_gym._tracks.sequencing import SequencingTrack
from mec_gym._tracks.track import Track
from mec_gym._tracks.user_cost import Cost, Objective, UserCost, as_objective

TRACKS: dict[str, Track[Any, Any]] = {}


def register_env(env_id: str, single: str, vector: str, **kwargs: object) -> None:
    if env_id not in gym.registry:
        gym.register(env_id, f"mec_gym:{single}", vector_entry_point=f"mec_gym:{vector}", kwargs=kwargs)


def register(track: Track[Any, Any]) -> None:
    """Make a track known to all shared code, and its envs to Gymnasium."""
    TRACKS[track.name] = track
    copyreg.pickle(type(track), lambda each: (get_track, (each.name, each.objective)))
    if isinstance(track, SequencingTrack):
        VARIANTS[track.name] = track.variant
        OPTIONAL_FIELDS.update(track.variant.fields)
    for version in track.env_versions:
        later = {"env_version": version} if version > min(track.env_versions) else {}
        register_env(f"{track.env_name}-v{version}", "MecEnv", "MecVectorEnv", track=track.name, **later)


def get_track(name: object = None, cost: Cost | Objective | None = None) -> Track[Any, Any]:
    """Return a track, by default the paper's. With a user's cost, its methods and rewards follow that."""
    track = TRACKS[DEFAULT_TRACK if name is None else check_choice("track", name, TRACKS)]
    if not isinstance(objective := as_objective(cost), UserCost):
        return track
    if not track.rules:
        takers = " and ".join(each.name for each in TRACKS.values() if each.rules)
        raise ValueError(
            f"cost= is for the {takers} tracks, on which one order of all tasks decides everything, "
            f"and not for the {track.name} track. Leave it out, or change the track."
        )
    return with_cost(track, objective)


def track_of(problem: object, cost: Cost | Objective | None = None) -> Track[Any, Any]:
    return get_track(check_problem(problem).track, cost)


for _package in (order, fading, binary, delay, dispatch):
    register(_package.TRACK)
