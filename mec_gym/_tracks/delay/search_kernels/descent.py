"""Iterated descent by moves and swaps, on a timeline whose durations are fixed."""

from typing import NamedTuple

import numpy as np

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import Array, Record, record

_REACH = 16  # the most places that a move or a swap spans
_MOST_SWEEPS = 30
_MOVES_IN_A_KICK = 4
RANDOM_STATES = 2**31 - 1
_SAME_TIME_S = 1e-12
_LEAST_GAIN = 1e-9  # as a share of the cost

# By task, with times from the first arrival. A task is `unsettled` until no move of it helps.
JOB = record("arrival_s due_s upload_s execute_s download_s delay_weight lateness_weight", "unsettled")

# When each stage is free before a place, and what the delay and lateness of the tasks before it cost.
STATE = record("uploaded_s executed_s downloaded_s cost")


class Descent(NamedTuple):
    """`trial` is the order with one change, which `states` do not show yet."""

    jobs: Array
    states: Array
    trial: Array


def new_descent(max_tasks: int) -> Descent:
    return Descent(np.zeros(max_tasks, JOB), np.zeros(max_tasks + 1, STATE), np.zeros(max_tasks, np.int64))


@hot_helper
def _after(job: Record, state: tuple[float, float, float, float]) -> tuple[float, float, float, float]:
    uploaded = max(state[0], job.arrival_s) + job.upload_s
    executed = max(state[1], uploaded) + job.execute_s
    downloaded = max(state[2], executed) + job.download_s
    cost = job.delay_weight * (downloaded - job.arrival_s)
    return (
        uploaded,
        executed,
        downloaded,
        state[3] + (cost + job.lateness_weight * max(downloaded - job.due_s, 0.0)),
    )


@hot_helper
def _end_of_uploads(descent: Descent, count: int, first: int) -> float:
    uploaded = descent.states[first].uploaded_s
    for place in range(first, count):
        job = descent.jobs[descent.trial[place]]
        uploaded = max(uploaded, job.arrival_s) + job.upload_s
    return uploaded


@helper
def _accept(descent: Descent, count: int, shared: bool) -> float:
    """Make `states` those of the trial, and return its cost."""
    descent.states[0].uploaded_s = 0.0
    state = (0.0, 0.0, _end_of_uploads(descent, count, 0) if shared else 0.0, 0.0)
    for place in range(count + 1):
        kept = descent.states[place]
        kept.uploaded_s, kept.executed_s, kept.downloaded_s, kept.cost = state
        if place < count:
            state = _after(descent.jobs[descent.trial[place]], state)
    return state[3]


@hot_helper
def _gain(descent: Descent, count: int, first: int, last: int, uploads_end_varies: bool) -> float:
    """Return what the trial saves, which differs from `first` to `last`; or 0, once it cannot save."""
    jobs, states, trial = descent
    downloaded = states[first].downloaded_s
    if uploads_end_varies:
        uploads_end = _end_of_uploads(descent, count, first)
        if abs(uploads_end - states[0].downloaded_s) > _SAME_TIME_S:
            first, downloaded = 0, uploads_end
    state = (states[first].uploaded_s, states[first].executed_s, downloaded, states[first].cost)
    for place in range(first, last + 1):
        state = _after(jobs[trial[place]], state)
    for place in range(last + 1, count):
        old = states[place]
        lags = (state[0] - old.uploaded_s, state[1] - old.executed_s, state[2] - old.downloaded_s)
        if min(lags) >= -_SAME_TIME_S and (state[3] >= old.cost or max(lags) <= _SAME_TIME_S):
            return max(old.cost - state[3], 0.0)
        state = _after(jobs[trial[place]], state)
    return states[count].cost - state[3]


@hot_helper
def _swap(order: Array, first: int, second: int) -> None:
    order[first], order[second] = order[second], order[first]


@helper
def _best_change(descent: Descent, count: int, place: int, varies: bool) -> tuple[int, bool]:
    """Return where the task at `place` had best go, and whether by a swap. It may be best where it is."""
    trial, best_gain = descent.trial, _LEAST_GAIN * descent.states[count].cost
    best, by_swap = place, False
    for step in (-1, 1):
        furthest = min(max(place + step * _REACH, 0), count - 1)
        for target in range(place + step, furthest + step, step):
            _swap(trial, target - step, target)
            gain = _gain(descent, count, min(place, target), max(place, target), varies)
            if gain > best_gain:
                best_gain, best, by_swap = gain, target, False
        for target in range(furthest, place, -step):
            _swap(trial, target - step, target)
    for target in range(place + 2, min(place + _REACH + 1, count)):
        _swap(trial, place, target)
        gain = _gain(descent, count, place, target, varies)
        if gain > best_gain:
            best_gain, best, by_swap = gain, target, True
        _swap(trial, place, target)
    return best, by_swap


@helper
def _change(descent: Descent, count: int, place: int, target: int, by_swap: bool) -> None:
    """Move or swap a task, and unsettle those around the change."""
    if by_swap:
        _swap(descent.trial, place, target)
    else:
        step = 1 if target > place else -1
        for at in range(place, target, step):
            _swap(descent.trial, at, at + step)
    for near in range(max(min(place, target) - 2, 0), min(max(place, target) + 3, count)):
        descent.jobs[descent.trial[near]].unsettled = True


@helper
def _descend(descent: Descent, count: int, shared: bool, varies: bool) -> float:
    """Improve the trial until every task is settled, and return its cost."""
    cost = _accept(descent, count, shared)
    for _ in range(_MOST_SWEEPS):
        cost_before = cost
        for place in range(count):
            job = descent.jobs[descent.trial[place]]
            if job.unsettled:
                job.unsettled = False
                target, by_swap = _best_change(descent, count, place, varies)
                if target != place:
                    _change(descent, count, place, target, by_swap)
                    cost = _accept(descent, count, shared)
        if cost >= cost_before:
            break
    return cost


@hot_helper
def _next_random(state: int) -> int:
    """Lehmer's generator, whose products fit 64 bits."""
    return state * 48_271 % RANDOM_STATES


@helper
def _kick(descent: Descent, count: int, state: int) -> int:
    """Make a few random moves near one place. Return the generator's state."""
    span = min(_REACH, count)
    state = _next_random(state)
    first = min(max(state % (count + span // 2) - span * 3 // 4, 0), count - span)
    for _ in range(_MOVES_IN_A_KICK):
        state = _next_random(state)
        _change(descent, count, first + state % span, first + state // span % span, False)
    return state


@helper
def improve(descent: Descent, order: Array, shared: bool, kicks: int, state: int) -> None:
    """Descend from `order`, and again after each of some kicks. `state` is from 1 to RANDOM_STATES − 1."""
    count, varies, best_cost = len(order), False, np.inf
    for index in range(count):
        descent.jobs[index].unsettled = True
        varies |= shared and descent.jobs[index].arrival_s > 0
    for kick in range(kicks + 1):
        for place in range(count):
            descent.trial[place] = order[place]
        if kick:
            state = _kick(descent, count, state)
        cost = _descend(descent, count, shared, varies)
        if cost <= best_cost:
            best_cost = cost
            for place in range(count):
                order[place] = descent.trial[place]
