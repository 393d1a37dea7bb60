"""One step of the allocator: a predictor and a corrector, after Mehrotra (1992)."""

import math

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import DOWN, UP, Array, Record
from mec_gym._tracks.delay.kernels.newton import factorize, solve
from mec_gym._tracks.delay.kernels.records import CONSTRAINTS, DOWNLOAD, DUE, LATE, UPLOAD, Workspace
from mec_gym._tracks.delay.kernels.start import closing_emphasis

_MOST_RISE = 5.0  # of a rate in one step, in nats; energy grows with its exponential


@hot_helper
def _linearize_transfer(transfer: Record, seconds: float) -> float:
    """Return the energy. The log of what a second saves is nearly linear, so that is what Newton follows."""
    if transfer.size == 0:
        transfer.next_price = transfer.stiffness = 0.0
        return 0.0
    x = transfer.size / seconds
    if x < 0.02:  # as series, since the closed forms cancel
        grown = x * (1 + x / 2 * (1 + x / 3 * (1 + x / 4 * (1 + x / 5 * (1 + x / 6 * (1 + x / 7))))))
        saving = x * x * (1 / 2 + x * (1 / 3 + x * (1 / 8 + x * (1 / 30 + x * (1 / 144 + x / 840)))))
    else:
        grown = math.exp(x) - 1
        saving = x + (x - 1) * grown
    transfer.next_price = transfer.price * (1 + math.log(transfer.weight * saving / transfer.price))
    transfer.stiffness = transfer.price * x * x * (grown + 1) / (saving * seconds)
    return transfer.weight * seconds * grown


@helper
def linearize(order: Array, work: Workspace) -> float:
    """Prepare the Newton system at the present point. Also write its durations, and return their energy."""
    energy_j = 0.0
    for place in range(len(order)):
        up, down, chosen = (
            work.transfers[place, UP],
            work.transfers[place, DOWN],
            work.durations[order[place]],
        )
        slacks = work.slacks[place * CONSTRAINTS :]
        chosen.upload_s = up.least_s + (slacks[UPLOAD] if up.size > 0 else 0.0)
        chosen.download_s = down.least_s + (slacks[DOWNLOAD] if down.size > 0 else 0.0)
        chosen.energy_j = _linearize_transfer(up, chosen.upload_s)
        chosen.energy_j += _linearize_transfer(down, chosen.download_s)
        energy_j += chosen.energy_j
    for at in range(len(order) * CONSTRAINTS):
        work.inverse_slacks[at] = 1 / work.slacks[at]
        work.stiffness[at] = work.prices[at] * work.inverse_slacks[at]
        work.targets[at] = 0.0
    return energy_j


@helper
def _steepest_falls(work: Workspace, count: int) -> tuple[float, float]:
    """Fill the prices' steps. Return the largest shares of a slack and of a price that a full step takes."""
    for at in range(count * CONSTRAINTS):
        work.price_steps[at] = work.targets[at] - work.stiffness[at] * work.slack_steps[at] - work.prices[at]
    slack_fall = price_fall = 0.0
    for at in range(count * CONSTRAINTS):
        slack_fall = max(slack_fall, -work.slack_steps[at] * work.inverse_slacks[at])
        price_fall = max(price_fall, -work.price_steps[at] / work.prices[at])
    for place in range(count):
        for side, at in ((UP, place * CONSTRAINTS + UPLOAD), (DOWN, place * CONSTRAINTS + DOWNLOAD)):
            transfer, step = work.transfers[place, side], work.slack_steps[at]
            transfer.price_step = transfer.next_price - transfer.stiffness * step - transfer.price
            if transfer.size > 0:
                price_fall = max(price_fall, -transfer.price_step / transfer.price)
                seconds = transfer.least_s + work.slacks[at]
                slack_fall = max(slack_fall, -step / seconds * (1 + transfer.size / (_MOST_RISE * seconds)))
    return slack_fall, price_fall


@helper
def total_gap(work: Workspace, count: int) -> float:
    gap = 0.0
    for at in range(count * CONSTRAINTS):
        gap += work.slacks[at] * work.prices[at]
    return gap


@helper
def _gap_after(work: Workspace, count: int, primal: float, dual: float) -> float:
    gap = 0.0
    for at in range(count * CONSTRAINTS):
        slack = work.slacks[at] + primal * work.slack_steps[at]
        gap += slack * (work.prices[at] + dual * work.price_steps[at])
    return gap


@helper
def take_step(work: Workspace, count: int, shared: bool, gap: float, cautious: bool) -> None:
    """Move towards a smaller `gap`. A cautious step stays far from the boundary, and is not corrected."""
    last_stiffness = factorize(work, count, shared)
    solve(work, count, last_stiffness)
    slack_fall, price_fall = _steepest_falls(work, count)
    primal, dual = 1 / max(slack_fall, 1.0), 1 / max(price_fall, 1.0)
    left = min(_gap_after(work, count, primal, dual) / gap, 1.0)
    extra = closing_emphasis(count) - 1
    product = max(left**3, 0.2 if cautious else 0.0) * gap / (count * (CONSTRAINTS + 2 * extra))
    # Where the predictor is soon blocked, its second-order term misleads.
    trust = 0.0 if cautious else min(1.5 * min(primal, dual), 1.0)
    for at in range(count * CONSTRAINTS):
        second_order = trust * work.slack_steps[at] * work.price_steps[at]
        work.targets[at] = (product - second_order) * work.inverse_slacks[at]
    for at in range(0, count * CONSTRAINTS, CONSTRAINTS):
        work.targets[at + LATE] += extra * product * work.inverse_slacks[at + LATE]
        work.targets[at + DUE] += extra * product * work.inverse_slacks[at + DUE]
    solve(work, count, last_stiffness)
    slack_fall, price_fall = _steepest_falls(work, count)
    blocked = 1 - 1 / max(slack_fall, price_fall, 1.0)
    reach = 0.8 if cautious else 1 - max(min(left, 0.003), 1e-4, 0.02 * blocked)
    primal, dual = reach / max(slack_fall, reach), reach / max(price_fall, reach)
    if cautious:
        primal = dual = min(primal, dual)
    for at in range(count * CONSTRAINTS):
        work.slacks[at] += primal * work.slack_steps[at]
        work.prices[at] += dual * work.price_steps[at]
    for place in range(count):
        for side in range(2):
            work.transfers[place, side].price += dual * work.transfers[place, side].price_step
