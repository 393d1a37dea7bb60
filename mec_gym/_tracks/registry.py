"""Every track, by name."""

import copyreg
from typing import Any, NamedTuple

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.instance import check_instance
from mec_gym._tracks import binary, delay, fading, order
from mec_gym._tracks.cost_methods import with_cost
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.extra_columns import extra_columns_of
from mec_gym._tracks.track import Track
from mec_gym._tracks.user_cost import Cost, UserCost, as_user_cost

TRACKS = {track.name: track for track in (order.TRACK, fading.TRACK, binary.TRACK, delay.TRACK)}
DEFAULT_TRACK = "order"


def get_track(name: object = None, cost: Cost | UserCost | None = None) -> Track:
    track = TRACKS[DEFAULT_TRACK if name is None else check_choice("track", name, TRACKS)]
    return track if cost is None else with_cost(track, as_user_cost(cost))


def track_of(instance: object, cost: Cost | UserCost | None = None) -> Track:
    return get_track(check_instance(instance).track, cost)


copyreg.pickle(Track, lambda track: (get_track, (track.name, track.user_cost)))


class Layout(NamedTuple):
    """Whose observation something is, and of which kind. Without a version, it is the oldest env's.

    `extra` names the user's columns that follow the env's own, or counts them where the names are lost.
    """

    track: Track
    observation: str
    env_version: int | None = None
    extra: tuple[str, ...] | int = ()

    @property
    def episodes(self) -> type[Episodes]:
        return self.track.episodes_of(self.env_version)

    def new_episodes(self, num_slots: int, max_tasks: int) -> Episodes:
        episodes = self.episodes(num_slots, max_tasks, observation=self.observation)
        episodes.show_extra(self.extra)
        return episodes


def find_layout(space: Any, num_actions: int) -> Layout | None:
    """Recognise an env's observation space, flattened or not.

    Bounds count as well as sizes: two stacked raw observations may be as large as a guided one.
    """
    low, names = np.ravel(getattr(space, "low", [])), extra_columns_of(space)
    row = low[: len(low) // num_actions]
    if not np.array_equal(low, np.tile(row, num_actions)):
        return None
    for count in [len(names)] if names else range(len(row)):
        if count and row[-count] != -1:
            break
        for track in TRACKS.values():
            for version, episodes in track.env_versions.items() if track.rules or not count else ():
                for kind in episodes.columns:
                    if np.array_equal(row[: len(row) - count], episodes.lowest_row(kind)):
                        return Layout(track, kind, version, names or count or ())
    return None
