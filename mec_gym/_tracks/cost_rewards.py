"""The three rewards under a user's cost."""

import math
import warnings
from dataclasses import dataclass, replace

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._model.kernels.episodes import REWARD_CAP_J
from mec_gym._model.kernels.records import Array
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.track import Track
from mec_gym._tracks.user_cost import UserCost

# What an order earns that is not feasible: less than any cost that a float can hold.
_INFEASIBLE_SCALED = -8.0
_INFEASIBLE_RETURN = -8 * REWARD_CAP_J


@dataclass
class _Progress:
    """`order` is the placed tasks and then the others as they stood at first, and `cost` is its own."""

    instance: Instance
    order: list[int]
    cost: float = math.nan
    log_reference: float = 0.0
    paid: float = 0.0


class CostRewards:
    """Pays for episodes that name each task once. Scale-free rewards count from Johnson's order."""

    def __init__(self, track: Track, reward: str, num_slots: int, shown: tuple[str, ...]) -> None:
        assert isinstance(track.objective, UserCost)
        self._track, self._cost, self._reward = track, track.objective, reward
        self._shown = shown
        self.final_costs = np.zeros(num_slots)  # 0 until an episode ends
        self._progress: dict[int, _Progress] = {}

    def start(self, episodes: Episodes, slots: Array) -> None:
        self.final_costs[slots] = 0
        for slot in slots.tolist():
            instance = episodes.store.instance(slot)
            if unseen := instance.extra.keys() - self._shown:
                warnings.warn(
                    f"An instance has the extra column {min(unseen)!r}, which the observation does not show. "
                    "Make the env with a scenario whose instances all have it.",
                    stacklevel=1,
                )
            if self._reward == "energy":
                self._progress[slot] = _Progress(instance, list(range(instance.num_tasks)))
                continue
            assert self._track.reward_anchor is not None
            first = self._track.follow(instance, self._track.reward_anchor(instance))
            log_reference = first.log_cost if first.cost < math.inf else 0.0
            self._progress[slot] = _Progress(
                instance, first.schedule.order.tolist(), first.cost, log_reference
            )

    def branch(self, parents: Array) -> None:
        self.final_costs[:] = self.final_costs[parents]
        originals = (self._progress[parent] for parent in parents.tolist())
        self._progress = dict(enumerate([replace(each, order=list(each.order)) for each in originals]))

    def pay(self, state: Array) -> None:
        """Replace the rewards of the last step."""
        state["reward"] = 0
        for slot in state["moved"].nonzero()[0].tolist():
            episode, progress = state[slot], self._progress[slot]
            task, place = int(episode["task"]), int(episode["placed"]) - 1
            if progress.order[place] != task:
                progress.order.remove(task)
                progress.order.insert(place, task)
                progress.cost = math.nan
            if episode["finished"]:
                self.final_costs[slot] = self._cost_of(progress)
            # Later steps may still mend an order that is not feasible so far.
            if episode["finished"] or (self._reward == "dense" and self._cost_of(progress) < math.inf):
                earned = self._return(progress)
                episode["reward"], progress.paid = earned - progress.paid, earned

    def title(self, state: Array, slot: int) -> str:
        if state["finished"][slot]:
            return f"cost {self.final_costs[slot]:.4g} ({self._cost.name})"
        return f"{state['placed'][slot]} of {len(self._progress[slot].order)} placed"

    def _cost_of(self, progress: _Progress) -> float:
        if math.isnan(progress.cost):
            progress.cost = self._cost.score(progress.instance, np.array([progress.order], np.int64)).item()
        return progress.cost

    def _return(self, progress: _Progress) -> float:
        cost = progress.cost
        if self._reward != "energy":
            return (
                -math.asinh(math.log(cost) - progress.log_reference)
                if cost < math.inf
                else _INFEASIBLE_SCALED
            )
        if cost <= REWARD_CAP_J:
            return -cost
        return max(-REWARD_CAP_J * (1 + math.log1p(math.log(cost / REWARD_CAP_J))), _INFEASIBLE_RETURN)
