"""A lower bound on the energy of every order with given ends, from flow shops at many prices.

Let t(λ) be all durations at one price λ. By duality, an order's transmit energy is

    Σ weight · size  +  ∫ max(0, T_F(order, t(λ)) − T) dλ.

Cut the prices into *bands*. T_F is convex, so a band's mean durations underestimate its part of the
integral, and Johnson's two-machine rule bounds T_F for them over all orders: once for uploads against
executions, once for downloads. Any bands give a valid bound; those cut at an order's own prices are exact
for its T_F.
"""

import math

from mec_gym._model.kernels.allocation import add_logs
from mec_gym._model.kernels.jit import helper, kernel
from mec_gym._model.kernels.rates import mean_duration_below
from mec_gym._model.kernels.records import DOWN, UP, Array, Record, record

# A band ends at `log_price` and starts where the one before ends, or at 0. Its width is in units of the
# last band's price. `channel_overrun_s` is Σ t − T, which no order changes.
BAND = record("log_price width channel_overrun_s")

# By band, side and task; `ranked` alone is by rank in Johnson's order.
CELL = record("seconds mean_below", "ranked")

# Transfers are shortened and executions lengthened by this share, so rounding cannot raise a bound.
MARGIN = 1e-12


@helper
def _johnson_key(transfer_s: float, execute_s: float) -> float:
    """Tasks that feed the queue go first, shortest transfer first; the others by falling execution."""
    return -1 / transfer_s if transfer_s <= execute_s else 1 / execute_s


@helper
def rank_tasks(transfers: Array, count: int, cells: Array) -> None:
    """Sort by insertion, since the ranks of a neighbouring band are nearly right."""
    for rank in range(1, count):
        task = cells[rank].ranked
        key = _johnson_key(cells[task].seconds, transfers[task].execute_s)
        place = rank
        while place > 0:
            other = cells[place - 1].ranked
            if _johnson_key(cells[other].seconds, transfers[other].execute_s) <= key:
                break
            cells[place].ranked = other
            place -= 1
        cells[place].ranked = task


@helper
def fill_bands(system: Record, transfers: Array, bands: Array, cells: Array) -> None:
    """Derive everything from the bands' rising `log_price`."""
    count = system.num_tasks
    for index in range(len(bands)):
        band, before = bands[index], max(index - 1, 0)
        log_ratio = bands[before].log_price - band.log_price if index else -math.inf
        ratio, rest = math.exp(log_ratio), -math.expm1(log_ratio)
        band.width = rest * math.exp(band.log_price - bands[len(bands) - 1].log_price)
        band.channel_overrun_s = -system.deadline_s * (1 + MARGIN)
        for side in range(2):
            for task in range(count):
                transfer, cell = transfers[side, task], cells[index, side, task]
                cell.mean_below = mean_duration_below(transfer.size, band.log_price - transfer.log_weight)
                below = ratio * cells[before, side, task].mean_below
                cell.seconds = max(0.0, (cell.mean_below * (1 - MARGIN) - below * (1 + MARGIN)) / rest)
                cell.ranked = cells[before, side, task].ranked if index else task
                band.channel_overrun_s += cell.seconds
            rank_tasks(transfers[side], count, cells[index, side])


@helper
def _least_wait(
    transfers: Array, cells: Array, order: Array, side: int, near: int, far: int, free: Array
) -> float:
    """Return the least time that the CPU can idle before its run (uploads) or after it (downloads)."""
    count = len(order)
    wait = lead = 0.0
    for step in range(near + count + far):
        if near <= step < near + count:
            task = cells[step - near].ranked
            if not free[task]:
                continue
        else:
            place = step if step < near else step - near - far
            task = order[place if side == UP else count - 1 - place]
        lead += cells[task].seconds
        wait = max(wait, lead)
        lead -= transfers[task].execute_s * (1 + MARGIN)
    return wait


@helper
def cpu_overrun(
    system: Record, transfers: Array, cells: Array, order: Array, front: int, back: int, free: Array
) -> float:
    """Bound how far one band's durations push the CPU's run past the deadline."""
    head = _least_wait(transfers[UP], cells[UP], order, UP, front, back, free)
    tail = _least_wait(transfers[DOWN], cells[DOWN], order, DOWN, back, front, free)
    return head + tail - system.slack_s * (1 + MARGIN)


@helper
def band_bound(
    system: Record,
    transfers: Array,
    bands: Array,
    cells: Array,
    order: Array,
    front: int,
    back: int,
    free: Array,
) -> float:
    """Return the bound's log. `free` marks the tasks that are not among the ends of `order`."""
    integral = 0.0
    for index in range(len(bands)):
        overrun_s = cpu_overrun(system, transfers, cells[index], order, front, back, free)
        integral += bands[index].width * max(0.0, overrun_s, bands[index].channel_overrun_s)
    return log_bound_of(system, bands, integral)


@helper
def log_bound_of(system: Record, bands: Array, integral: float) -> float:
    """Turn Σ width × overrun into the log of an energy."""
    if integral == 0:
        return system.floor_log_j
    log_integral = bands[len(bands) - 1].log_price + math.log(integral)
    return add_logs(log_integral, system.floor_log_j)


@kernel
def prepare_bands(systems: Array, transfers: Array, bands: Array, cells: Array) -> None:
    fill_bands(systems[0], transfers, bands, cells)
