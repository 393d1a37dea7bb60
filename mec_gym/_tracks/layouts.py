"""Which env an observation is of, so that a stored model is played on the one that it was trained on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from mec_gym._model.instance import check_track
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.extra_columns import extra_columns_of, with_extra_columns
from mec_gym._tracks.registry import TRACKS
from mec_gym._tracks.track import Track


class Layout(NamedTuple):
    """Whose observation something is, and of which kind. Without a version, it is the oldest env's.

    `extra` names the user's columns that follow the env's own, or counts them where the names are lost.
    """

    track: Track[Any, Any]
    observation: str
    env_version: int | None = None
    extra: tuple[str, ...] | int = ()

    @property
    def episodes(self) -> type[Episodes]:
        return self.track.episodes_of(self.env_version)

    @property
    def env_id(self) -> str:
        version = min(self.track.env_versions) if self.env_version is None else self.env_version
        return f"{self.track.env_name}-v{version}"

    def spaces(self, num_actions: int) -> tuple[Any, Any]:
        """Return the observation space, which carries the env's id into saved models, and the actions'."""
        assert not isinstance(self.extra, int)
        low = np.tile(self.episodes.lowest_row(self.observation), (num_actions, 1))
        space = with_extra_columns(spaces.Box(low, np.ones_like(low), dtype=np.float32), self.extra)
        space.env_id = self.env_id
        return space, spaces.Discrete(num_actions)

    def most_actions(self, problems: Sequence[Any]) -> int:
        """Count the actions that an agent needs for these problems, and refuse those of another track."""
        checked = (check_track(each, self.track.name, "This agent") for each in problems)
        return max(map(self.episodes.actions_needed, checked), default=0)

    def holding(self, problems: Sequence[Any], num_actions: int | None = None) -> Episodes:
        """Begin an episode on each problem that shows such observations."""
        return self.episodes.holding(problems, num_actions, self.extra, observation=self.observation)


def find_layout(space: Any, num_actions: int) -> Layout | None:
    """Recognise an env's observation space by the id that it carries, and by its bounds.

    Bounds alone decide for a space that was flattened, or stored without an id. Sizes would not do: two
    stacked raw observations may be as large as a guided one.
    """
    low, names = np.ravel(getattr(space, "low", [])), extra_columns_of(space)
    row = low[: len(low) // num_actions]
    if not np.array_equal(low, np.tile(row, num_actions)):
        return None
    layouts = [
        Layout(track, kind, version)
        for track in TRACKS.values()
        for version, episodes in track.env_versions.items()
        for kind in episodes.columns
    ]
    if hasattr(space, "env_id"):
        layouts = [layout for layout in layouts if layout.env_id == space.env_id]
    for count in [len(names)] if names else range(len(row)):
        if count and row[-count] != -1:
            break
        for layout in layouts:
            own = layout.episodes.lowest_row(layout.observation)
            if (layout.track.rules or not count) and np.array_equal(row[: len(row) - count], own):
                return layout._replace(extra=names or count or ())
    return None
