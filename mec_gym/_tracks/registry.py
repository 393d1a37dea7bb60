"""Every track, by name."""

import copyreg
from typing import Any, NamedTuple

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.instance import check_instance
from mec_gym._tracks import binary, fading, order
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.track import Track

TRACKS = {track.name: track for track in (order.TRACK, fading.TRACK, binary.TRACK)}
DEFAULT_TRACK = "order"


def get_track(name: object = None) -> Track:
    return TRACKS[DEFAULT_TRACK if name is None else check_choice("track", name, TRACKS)]


def track_of(instance: object) -> Track:
    return TRACKS[check_instance(instance).track]


copyreg.pickle(Track, lambda track: (get_track, (track.name,)))


class Layout(NamedTuple):
    """Whose observation something is, and of which kind. Without a version, it is the oldest env's."""

    track: Track
    observation: str
    env_version: int | None = None

    @property
    def episodes(self) -> type[Episodes]:
        return self.track.episodes_of(self.env_version)

    def new_episodes(self, num_slots: int, max_tasks: int) -> Episodes:
        return self.episodes(num_slots, max_tasks, observation=self.observation)


def find_layout(space: Any, num_actions: int) -> Layout | None:
    """Recognise an env's observation space, flattened or not.

    Bounds count as well as sizes: two stacked raw observations may be as large as a guided one.
    """
    low = np.ravel(getattr(space, "low", []))
    for track in TRACKS.values():
        for version, episodes in track.env_versions.items():
            for kind in episodes.columns:
                if np.array_equal(low, np.tile(episodes.lowest_row(kind), num_actions)):
                    return Layout(track, kind, version)
    return None
