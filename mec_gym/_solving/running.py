"""One way to run any kind of method, for `solve` and for the benchmark."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from numpy.typing import ArrayLike

from mec_gym._model.problem import Problem
from mec_gym._sequencers.search import Clock
from mec_gym._solving.models import ModelPlayer, is_model
from mec_gym._solving.players import FunctionPlayer, Play, Player, is_policy_function
from mec_gym._sources.importing import use_neighbours_of
from mec_gym._tracks.registry import get_track
from mec_gym._tracks.track import Outcome, Track

Sequencer = Callable[[Any], ArrayLike]
PolicyFunction = Callable[[Any, dict[str, Any]], Any]


class Model(Protocol):
    """A stable-baselines3 model, or anything that predicts like one."""

    def predict(self, *args: Any, **kwargs: Any) -> Any: ...


MethodLike = str | Sequencer | PolicyFunction | Model
Runnable = str | Player | Sequencer


def runnable(method: Any, env_version: int | None = None) -> Runnable:
    """Wrap a model or a policy function in a player. Anything else stays as it is."""
    if isinstance(method, str | Player):
        return method
    if is_model(method):
        return ModelPlayer(method)
    return FunctionPlayer(method, env_version) if is_policy_function(method) else method


def _played(track: Track[Any, Any], player: Player, problems: Sequence[Problem[Any]]) -> list[Outcome]:
    objective = track.objective.for_one_run()
    plays: list[Play] = player.with_cost(objective).play(problems)
    replay = get_track(track.name, objective).replay
    return [
        replay(problem, play.choices)._replace(actions=play.actions, substituted=play.substituted)
        for problem, play in zip(problems, plays, strict=True)
    ]


def run_method(
    track: Track[Any, Any], method: Runnable, problem: Problem[Any], seed: int | None, clock: Clock
) -> Outcome:
    """Run a method on a problem, under the track's objective."""
    use_neighbours_of(track.objective)
    use_neighbours_of(method)
    if isinstance(method, Player):
        return _played(track, method, [problem])[0]
    if callable(method):
        return track.follow(problem, method(track.shown_to_sequencers(problem)))
    return track.method(method, problem.num_tasks).run(problem, seed, clock)


def run_batch(track: Track[Any, Any], method: Any, problems: Sequence[Problem[Any]]) -> list[Outcome]:
    """Run a player, or a sequencer that has `batch`, on many problems at once."""
    use_neighbours_of(track.objective)
    use_neighbours_of(method)
    if isinstance(method, Player):
        return _played(track, method, problems)
    orders = method.batch([track.shown_to_sequencers(each) for each in problems])
    return [track.follow(*pair) for pair in zip(problems, orders, strict=True)]
