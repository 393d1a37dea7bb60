"""What placing each free task next would cost at least, worked out from a guided observation alone.

This is the flow-shop bound of exact search, roughly integrated over a few prices, and one step deep. It
tries no orders. It shows the network what Lemma 1's durations hide: transfers shrink unevenly under pressure.
"""

import math

import numpy as np

from mec_gym._model.kernels.jit import helper, kernel
from mec_gym._model.kernels.preparation import prepare
from mec_gym._model.kernels.rates import inverse_rate
from mec_gym._model.kernels.records import DOWN, LINK, SYSTEM, TASK, TRANSFER, UP, Array, Record, record
from mec_gym._sequencers.kernels.bands import CELL, cpu_overrun, rank_tasks
from mec_gym._sequencers.kernels.lookahead import OUTLOOK, find_overruns
from mec_gym._tracks.order.kernels.observations import GAIN_CENTRE, GUIDED_COLUMNS, LOG_UNIT, RATE_UNIT, ROW

# By sample and task. A regret is a task's excess over the best task's value.
_COSTS = record("bound regret pressure_regret price_rise")

# By sample, task and price: Lemma 1's, the one at which the order so far could fit, and a higher one.
_WAITS = record("overrun pivot_overrun regret head tail upload_wait later_uploads_wait other_downloads_wait")
_PRICES = 3

# The integral's cells, in log price: below Lemma 1's, then up to the fitting price, then above it.
_BELOW = np.array([-4.0, -1.5, -0.5, 0.0])
_BETWEEN = 5
_ABOVE = np.array([0.0, 0.15, 0.45, 1.0, 2.0, 4.0])
_LARGEST = 1e3


@helper
def _unsquash(value: float) -> float:
    return value / max(1 - abs(value), 1e-4)


@helper
def _rebuild(
    rows: Array, system: Record, tasks: Array, transfers: Array, order: Array, free: Array, links: Array
) -> int:
    """Recover the instance, in units of T / K, and the order so far. Return how many tasks are placed."""
    count = placed = 0
    while count < len(rows) and (rows[count].available > 0.5 or rows[count].position > 0):
        count += 1
    system.num_tasks, system.deadline_s = count, max(_unsquash(rows[0].slack), 1e-9)
    system.cpu_hz = system.bandwidth_hz = system.noise_w = 1.0
    system.bs_weight, system.capacitance = max(_unsquash(rows[0].bs_weight), 0.0), 0.0
    for index in range(count):
        row, task = rows[index], tasks[index]
        task.upload_bits = RATE_UNIT * max(_unsquash(row.upload_load), 0.0)
        task.download_bits = RATE_UNIT * max(_unsquash(row.download_load), 0.0)
        task.cycles = max(_unsquash(row.execute_time), 0.0)
        task.channel_gain = math.exp(LOG_UNIT * (min(max(_unsquash(row.gain), -30.0), 30.0) + GAIN_CENTRE))
        system.deadline_s += task.cycles
        free[index] = row.available > 0.5
    prepare(system, tasks, transfers, order, links)
    for index in range(count):
        if not free[index]:
            # Clamped, because `observation_space.sample()` makes observations that no episode would.
            order[min(max(round(rows[index].position * count), 1), count) - 1] = index
            placed += 1
    return placed


@helper
def _set_price(system: Record, transfers: Array, rise: float, cells: Array) -> float:
    """Give every transfer its duration at `rise` above Lemma 1's log price. Return the channel's overrun."""
    total = 0.0
    for side in range(2):
        for task in range(system.num_tasks):
            transfer = transfers[side, task]
            seconds = transfer.size * inverse_rate(system.relaxed_log_price + rise - transfer.log_weight)[0]
            cells[side, task].seconds = seconds
            total += seconds
        rank_tasks(transfers[side], system.num_tasks, cells[side])
    return total - system.deadline_s


@helper
def _fitting_rise(
    system: Record, transfers: Array, order: Array, placed: int, free: Array, cells: Array
) -> float:
    """Estimate by secants how far the log price must rise before the order so far could fit."""
    before, before_ratio, rise = 0.0, 0.0, 0.0
    for attempt in range(6):
        _set_price(system, transfers, rise, cells)
        overrun = cpu_overrun(system, transfers, cells, order, placed, 0, free)
        ratio = system.slack_s / max(system.slack_s + overrun, 1e-12)
        if abs(ratio - 1) < 1e-3 or (attempt == 0 and ratio > 1) or (attempt and ratio == before_ratio):
            break
        step = (1 - ratio) * (rise - before) / (ratio - before_ratio) if attempt else 0.5
        before, before_ratio, rise = rise, ratio, min(max(rise + step, rise / 4), 8 * rise + 8, 1e4)
    return rise


@helper
def _waits_at(
    system: Record,
    transfers: Array,
    rise: float,
    order: Array,
    placed: int,
    free: Array,
    cells: Array,
    outlook: Array,
) -> float:
    channel_overrun = _set_price(system, transfers, rise, cells)
    find_overruns(system, transfers, cells, order, placed, 0, free, outlook)
    return channel_overrun


@helper
def _edge(index: int, rise: float) -> float:
    if index < len(_BELOW):
        return _BELOW[index]
    if index < len(_BELOW) + _BETWEEN - 1:
        return rise + 1 - (1 + rise) ** (1 - (index - len(_BELOW) + 1) / _BETWEEN)
    return rise + _ABOVE[index - len(_BELOW) - _BETWEEN + 1]


@helper
def _integrate(
    system: Record,
    transfers: Array,
    rise: float,
    order: Array,
    placed: int,
    free: Array,
    cells: Array,
    outlook: Array,
) -> None:
    """Sum each task's overrun over the prices, in units of Lemma 1's energy times e^rise."""
    for task in range(system.num_tasks):
        outlook[UP, task].integral, outlook[UP, task].pressure = math.exp(-min(rise, 30.0)), 0.0
    scale = min(system.relaxed_log_price - system.relaxed_log_j, 100.0) - rise
    for index in range(len(_BELOW) + _BETWEEN + len(_ABOVE) - 2):
        low, high = _edge(index, rise), _edge(index + 1, rise)
        if high - low < 1e-6:
            continue
        width = math.exp(high + scale) - math.exp(low + scale)
        middle = max((low + high) / 2, high - 1)
        channel_overrun = max(0.0, _waits_at(system, transfers, middle, order, placed, free, cells, outlook))
        for task in range(system.num_tasks):
            if free[task]:
                overrun = outlook[UP, task].overrun
                outlook[UP, task].integral += width * max(0.0, overrun - channel_overrun)
                outlook[UP, task].pressure += width * overrun * (high <= rise + 0.5)


@helper
def _write_costs(count: int, rise: float, free: Array, outlook: Array, costs: Array) -> None:
    least = least_pressure = math.inf
    for task in range(count):
        if free[task]:
            least, least_pressure = (
                min(least, outlook[task].integral),
                min(least_pressure, outlook[task].pressure),
            )
    for task in range(count):
        if free[task]:
            cost, entry = costs[task], outlook[task]
            cost.bound, cost.price_rise = math.log(entry.integral) + min(rise, 30.0), rise / 4
            cost.regret = 30 * math.log(entry.integral / least)
            cost.pressure_regret = 3 * (entry.pressure - least_pressure) / least


@helper
def _write_waits(
    system: Record, transfers: Array, free: Array, cells: Array, outlook: Array, waits: Array, price: int
) -> None:
    least = math.inf
    unit = min(1.0, system.slack_s)  # under a small slack, small times matter
    for task in range(system.num_tasks):
        if free[task]:
            wait, up, down = waits[task, price], outlook[UP, task], outlook[DOWN, task]
            wait.head, wait.tail = up.wait_if_near / unit, down.wait_if_far / unit
            wait.overrun, wait.pivot_overrun = up.overrun / unit, max(up.pivot_overrun / unit, -3.0)
            wait.upload_wait = up.own_wait - up.wait_if_near
            later = up.others_wait + cells[UP, task].seconds - transfers[UP, task].execute_s
            wait.later_uploads_wait = max(later - up.wait_if_near, -3.0)
            wait.other_downloads_wait = max(down.others_wait - down.wait_if_far, -3.0)
            least = min(least, wait.overrun)
    for task in range(system.num_tasks):
        waits[task, price].regret = 3 * (waits[task, price].overrun - least)


@kernel
def _describe(
    observations: Array,
    costs: Array,
    waits: Array,
    systems: Array,
    tasks: Array,
    transfers: Array,
    orders: Array,
    free: Array,
    links: Array,
    cells: Array,
    outlook: Array,
) -> None:
    system = systems[0]
    for sample in range(len(observations)):
        placed = _rebuild(observations[sample], system, tasks, transfers, orders, free, links)
        order = orders[: system.num_tasks]
        if placed == len(order):
            continue
        for task in range(len(order)):
            cells[UP, task].ranked = cells[DOWN, task].ranked = task
        rise = _fitting_rise(system, transfers, order, placed, free, cells)
        _integrate(system, transfers, rise, order, placed, free, cells, outlook)
        _write_costs(len(order), rise, free, outlook[UP], costs[sample])
        for price in range(_PRICES):
            _waits_at(
                system, transfers, (0.0, rise, 1.2 * rise + 1)[price], order, placed, free, cells, outlook
            )
            _write_waits(system, transfers, free, cells, outlook, waits[sample], price)


def outlooks(observations: Array) -> Array:
    """Return the features of every free task of a batch of guided observations, one row each."""
    rows = np.ascontiguousarray(observations, np.float32).view(ROW)[..., 0]
    count = rows.shape[1]
    costs, waits = np.zeros(rows.shape, _COSTS), np.zeros((*rows.shape, _PRICES), _WAITS)
    instance = np.zeros(1, SYSTEM), np.zeros(count, TASK), np.zeros((2, count), TRANSFER)
    workspace = (np.zeros((2, count), kind) for kind in (LINK, CELL, OUTLOOK))
    _describe(rows, costs, waits, *instance, np.zeros(count, np.int64), np.zeros(count, np.int8), *workspace)
    free = rows["available"] > 0.5
    parts = [costs[..., None].view(np.float64)[free], waits.view(np.float64)[free]]
    return np.concatenate(parts, axis=1).clip(-_LARGEST, _LARGEST).astype(np.float32)


def least_bound_first(observations: Array) -> Array:
    """Choose by the outlook alone. Beside this rule, one sees what the network has learned."""
    features, names = outlooks(observations), _COSTS.names or ()
    regrets = np.full(observations.shape[:2], np.inf)
    free = observations[..., GUIDED_COLUMNS.index("available")] > 0.5
    regrets[free] = features[:, names.index("regret")] + 1e-3 * features[:, names.index("pressure_regret")]
    return regrets.argmin(axis=1)
