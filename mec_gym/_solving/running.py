"""One way to run any kind of method, for `solve` and for the benchmark."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from numpy.typing import ArrayLike

from mec_gym._model.instance import Instance
from mec_gym._sequencers.search import Clock
from mec_gym._solving.importing import use_neighbours_of
from mec_gym._solving.models import ModelPlayer, is_model
from mec_gym._solving.players import FunctionPlayer, Player, is_policy_function
from mec_gym._tracks.registry import track_of
from mec_gym._tracks.track import Outcome, Track
from mec_gym._tracks.user_cost import Cost, RememberingCost, UserCost, as_user_cost

Sequencer = Callable[[Instance], ArrayLike]
PolicyFunction = Callable[[Any, dict[str, Any]], Any]


class Model(Protocol):
    """A stable-baselines3 model, or anything that predicts like one."""

    def predict(self, *args: Any, **kwargs: Any) -> Any: ...


MethodLike = str | Sequencer | PolicyFunction | Model
Runnable = str | Player | Sequencer


def runnable(method: Any) -> Runnable:
    """Wrap a model or a policy function in a player. Anything else stays as it is."""
    if isinstance(method, str | Player):
        return method
    if is_model(method):
        return ModelPlayer(method)
    return FunctionPlayer(method) if is_policy_function(method) else method


def _ready(method: Any, instance: Instance, cost: Cost | UserCost | None) -> tuple[Any, Track]:
    """Return a method and its track, under a user's cost if there is one."""
    if cost is not None:
        cost = as_user_cost(cost)
        use_neighbours_of(cost)
        if isinstance(method, Player):  # it may try orders itself, before we score its choice
            cost = RememberingCost(cost.function)
            method = method.with_cost(cost)
    use_neighbours_of(method)
    return method, track_of(instance, cost)


def run_method(
    method: Runnable, instance: Instance, seed: int | None, clock: Clock, cost: Cost | UserCost | None = None
) -> Outcome:
    method, track = _ready(method, instance, cost)
    if isinstance(method, Player):
        return track.replay(instance, method(instance))
    if callable(method):
        return track.follow(instance, method(track.shown_to_sequencers(instance)))
    also = ", or a callable such as mec_agents.load()"
    return track.method(method, instance.num_tasks, also).run(instance, seed, clock)


def run_batch(
    method: Any, instances: Sequence[Instance], cost: Cost | UserCost | None = None
) -> list[Outcome]:
    """Run a player, or a sequencer that has `batch`, on instances of one track."""
    method, track = _ready(method, instances[0], cost)
    if isinstance(method, Player):
        return [track.replay(*pair) for pair in zip(instances, method.batch(instances), strict=True)]
    orders = method.batch([track.shown_to_sequencers(each) for each in instances])
    return [track.follow(*pair) for pair in zip(instances, orders, strict=True)]
