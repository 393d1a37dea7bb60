"""From a schedule to the env's actions."""

import numpy as np

from mec_gym._checks import check_integer
from mec_gym._model.schedule import Schedule
from mec_gym._tracks.registry import track_of


def actions_for(schedule: Schedule, max_tasks: int | None) -> list[int]:
    """Play a schedule's choices in an env of `max_tasks`, so that its own rules say when the episode ends."""
    instance = schedule.instance
    size = check_integer(
        "num_tasks", instance.num_tasks if max_tasks is None else max_tasks, least=instance.num_tasks
    )
    episodes = track_of(instance).episodes(1, size, observation="raw", invalid_action="raise")
    episodes.store.load(0, instance)
    episodes.start(np.zeros(1, np.int64))
    choices = [task for name in episodes.order_names for task in getattr(schedule, name).tolist()]
    actions = []
    for action in (*choices, size):  # the action after the tasks stops, where a track has one
        if episodes.state["finished"][0]:
            break
        episodes.actions[0] = action
        episodes.step()
        actions.append(action)
    return actions
