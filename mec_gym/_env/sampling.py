"""The instances that an env would play, without the env."""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np

from mec_gym._checks import check_integer, check_seed
from mec_gym._env.feeds import make_feed
from mec_gym._env.keywords import ScenarioLike, Sizes
from mec_gym._limits import MAX_BENCH_TASKS
from mec_gym._model.batches import InstanceBatch
from mec_gym._model.variants import DEFAULT_TRACK
from mec_gym._reader_keywords import ScenarioOptions
from mec_gym._tracks.registry import get_track
from mec_gym._tracks.track import Track


def sample_instance(
    scenario: ScenarioLike | None = None,
    num_tasks: int | None = None,
    seed: int | None = None,
    *,
    track: str = DEFAULT_TRACK,
    **options: Unpack[ScenarioOptions],
) -> Any:
    """Draw one instance: the one that the track's env shows after ``reset(seed=seed)``.

    Parameters
    ----------
    scenario, num_tasks, track
        As for `MecEnv`. Each track has a default scenario, and each scenario a default K.
    **options
        As for `MecEnv`: system parameters of `Instance` replace the scenario's own.
    """
    return sample_instances(get_track(track), scenario, num_tasks, 1, check_seed(seed), options)[0]


def sample_batch(
    count: int,
    scenario: ScenarioLike | None = None,
    num_tasks: int | None = None,
    seed: int | np.random.Generator | None = None,
    *,
    track: str = DEFAULT_TRACK,
    **options: Unpack[ScenarioOptions],
) -> InstanceBatch:
    """Draw many instances at once: the first `count` that the env plays after ``reset(seed=seed)``.

    Give a generator as `seed` to go on in its stream from call to call. The rest is as for `sample_instance`.

    Returns
    -------
    InstanceBatch
        A sequence of instances, which `score_orders` takes whole. ``batch.array("cycles")`` gives a field
        or an extra column of all of them as one array.
    """
    own, count = get_track(track), check_integer("count", count, least=1)
    size = None if num_tasks is None else check_integer("num_tasks", num_tasks, least=1)
    rng = seed if isinstance(seed, np.random.Generator) else np.random.default_rng(check_seed(seed))
    feed = make_feed(own, scenario, None, size, options, own.scenarios.most_tasks)
    check_integer("count × num_tasks", count * feed.max_tasks, least=1, most=MAX_BENCH_TASKS)
    store = own.episodes.store_type(count, feed.max_tasks)
    feed.fill_in_turn(store, rng)
    return InstanceBatch(store, own.name)


def sample_instances(
    track: Track,
    scenario: Any,
    num_tasks: Sizes | None,
    count: int,
    seed: int | np.random.SeedSequence | np.random.Generator | None,
    options: Mapping[str, Any],
) -> list[Any]:
    """Draw the first `count` episodes of an env that was reset with `seed`."""
    feed = make_feed(track, scenario, None, num_tasks, options, track.scenarios.most_tasks)
    return list(itertools.islice(feed.in_turn(np.random.default_rng(seed)), count))
