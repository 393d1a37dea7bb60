"""From a schedule to the env's actions."""

from typing import Any

from mec_gym._checks import check_integer
from mec_gym._tracks.registry import track_of


def actions_for(schedule: Any, max_tasks: int | None) -> list[int]:
    """Play a schedule's choices in an env of `max_tasks`, so that its own rules say when the episode ends."""
    problem = schedule.instance
    size = problem.num_tasks if max_tasks is None else max_tasks
    rules = track_of(problem).episodes
    num_actions = rules.count_actions(check_integer("num_tasks", size, least=problem.num_tasks), [problem])
    episodes = rules.holding([problem], num_actions, observation="raw", invalid_action="raise")
    actions = []
    for action in episodes.actions_for(schedule):
        if episodes.state["finished"][0]:
            break
        episodes.actions[0] = action
        episodes.step()
        actions.append(action)
    return actions
