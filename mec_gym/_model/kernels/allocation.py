"""The exact allocator (Problem 5), and its relaxation for orders that are fixed only at their ends.

Lemma 2 says: the first i uploads and the last j downloads must fit into the slack plus the executions
beside them, and all transfers must fit into T. These limits form a polymatroid, so the problem splits.
Give a block of transfers one price, such that it fills its time. If an inner set (i, j) overruns, then
the set that overruns most is tight at the optimum: it and the rest become blocks of their own.
"""

import math

from mec_gym._model.kernels.jit import helper, hot_helper, kernel
from mec_gym._model.kernels.rates import inverse_rate, transfer_energy
from mec_gym._model.kernels.records import DOWN, UP, Array, Record

# A block's first and one-past-last upload link, then the same for downloads.
Span = tuple[int, int, int, int]

LOG_OF_NOTHING = -700.0  # stands for ln 0, so that the ratio of two zero energies is 1


@helper
def load_links(transfers: Array, order: Array, links: Array) -> None:
    count = len(order)
    for side in range(2):
        credit = 0.0
        for place in range(count):
            transfer = transfers[side, order[place if side == UP else count - 1 - place]]
            link = links[side, place]
            link.size, link.weight, link.log_weight = transfer.size, transfer.weight, transfer.log_weight
            link.credit = credit
            credit = transfer.execute_s


@helper
def store_links(links: Array, order: Array, transfers: Array) -> None:
    count = len(order)
    for side in range(2):
        for place in range(count):
            transfer = transfers[side, order[place if side == UP else count - 1 - place]]
            transfer.seconds, transfer.energy_j = links[side, place].seconds, links[side, place].energy_j


@hot_helper
def _side_of(span: Span, side: int) -> range:
    up_start, up_end, down_start, down_end = span
    return range(up_start if side == UP else down_start, up_end if side == UP else down_end)


@helper
def fill_time(links: Array, span: Span, budget_s: float, log_price: float, priced: bool) -> float:
    """Find the one price at which a block lasts `budget_s`, starting from `log_price`.

    The log of the total is convex in the log price, so Newton's method converges from any start.
    `priced` says that the links already hold their durations at `log_price`.
    """
    total = slope = 0.0
    for _ in range(200):
        total = slope = 0.0
        for side in range(2):
            for place in _side_of(span, side):
                link = links[side, place]
                if not priced:
                    value, derivative = inverse_rate(log_price - link.log_weight)
                    link.seconds, link.slope = link.size * value, link.size * derivative
                total += link.seconds
                slope += link.slope
        if total == 0 or abs(total - budget_s) < 1e-7 * budget_s:
            break
        reach, priced = -total / slope, False
        log_price += max(reach * math.log(total / budget_s), -reach - 20)
    # A last, linear step makes the sum exact and leaves an error of 1e-14 in each duration.
    step = (budget_s - total) / slope if total > 0 else 0.0
    for side in range(2):
        for place in _side_of(span, side):
            links[side, place].seconds += links[side, place].slope * step
            links[side, place].log_price = log_price + step
    return log_price + step


@hot_helper
def _budget(links: Array, count: int, span: Span, slack_s: float) -> float:
    """Return a block's time as a sum of positive terms: a difference would lose a tiny slack."""
    up_start, up_end, down_start, down_end = span
    budget_s = slack_s if up_start == 0 and down_start == 0 else 0.0
    if up_end == count and down_end == count and count > 1:
        # The outermost block has the channel during all executions that no inner block has used.
        for place in range(max(up_start, 1), count + 2 - max(down_start, 1)):
            budget_s += links[UP, place].credit if place < count else links[DOWN, 1].credit
        return budget_s
    for side in range(2):
        for place in _side_of(span, side):
            budget_s += links[side, place].credit
    return budget_s


@hot_helper
def _worst_cut(links: Array, side: int, span: Span, near: int, far: int) -> int:
    """Return the end of the run of links that outlasts its credits most. Ends in (near, far] are unknown."""
    places = _side_of(span, side)
    cut = places.start
    since_cut = 0.0
    for place in places:
        since_cut += links[side, place].seconds - links[side, place].credit
        if since_cut >= 0 and not near <= place < far:
            cut, since_cut = place + 1, 0.0
    return cut


@hot_helper
def _duration(links: Array, span: Span) -> float:
    total = 0.0
    for side in range(2):
        for place in _side_of(span, side):
            total += links[side, place].seconds
    return total


@helper
def sum_energy(links: Array, count: int) -> tuple[float, float]:
    """Return the transmit energy, which may be infinite, and its log, which never is."""
    total = 0.0
    for side in range(2):
        for place in range(count):
            link = links[side, place]
            link.energy_j = transfer_energy(link.size, link.weight, link.seconds)
            total += link.energy_j
    if total < math.inf:
        return total, math.log(total) if total > 0 else LOG_OF_NOTHING
    log_total = LOG_OF_NOTHING
    for side in range(2):
        for place in range(count):
            link = links[side, place]
            if link.size > 0:
                term = link.size / link.seconds + math.log(link.weight * link.seconds)
                log_total = max(log_total, term) + math.log1p(math.exp(-abs(log_total - term)))
    return total, log_total


@helper
def allocate_ends(
    system: Record, transfers: Array, order: Array, front: int, back: int, links: Array, blocks: Array
) -> tuple[float, float]:
    """Allocate under the constraints that the first `front` and last `back` tasks of `order` determine.

    The result, as from `sum_energy`, bounds every order with these ends, and is exact once all tasks are
    fixed. An `order` that leaves tasks out keeps the instance's slack.
    """
    count = len(order)
    load_links(transfers, order, links)
    depth = up_start = down_start = 0
    blocks[0].up_end, blocks[0].down_end, blocks[0].log_price = count, count, system.relaxed_log_price
    priced = False
    while depth >= 0:
        block = blocks[depth]
        span = (up_start, block.up_end, down_start, block.down_end)
        budget_s = _budget(links, count, span, system.slack_s)
        block.log_price, priced = fill_time(links, span, budget_s, block.log_price, priced), True
        up_cut = _worst_cut(links, UP, span, front, count - back)
        down_cut = _worst_cut(links, DOWN, span, back, count - front)
        inner = (up_start, up_cut, down_start, down_cut)
        outer = (up_cut, block.up_end, down_cut, block.down_end)
        # Each test implies the other, but for rounding, which must never starve a small block.
        if (
            (up_cut < block.up_end or down_cut < block.down_end)
            and _duration(links, inner) > _budget(links, count, inner, system.slack_s) * (1 + 1e-14)
            and _duration(links, outer) < _budget(links, count, outer, system.slack_s)
        ):
            depth += 1
            blocks[depth].up_end, blocks[depth].down_end = up_cut, down_cut
            blocks[depth].log_price = block.log_price
        else:
            up_start, down_start = block.up_end, block.down_end
            depth -= 1
    return sum_energy(links, count)


@helper
def allocate_order(
    system: Record, transfers: Array, order: Array, links: Array, blocks: Array
) -> tuple[float, float]:
    return allocate_ends(system, transfers, order, len(order), len(order), links, blocks)


@helper
def is_permutation(order: Array, links: Array) -> bool:
    """Check an order's entries, with the links as scratch space."""
    for task in range(len(order)):
        links[UP, task].seconds = 0
    for task in order:
        if not 0 <= task < len(order) or links[UP, task].seconds:
            return False
        links[UP, task].seconds = 1
    return True


@kernel
def score_rows(
    systems: Array, transfers: Array, orders: Array, links: Array, blocks: Array, energies: Array, logs: Array
) -> int:
    """Write each order's transmit energy and its log. Return the first row that is no permutation, or -1."""
    for row in range(len(orders)):
        if not is_permutation(orders[row], links):
            return row
        energies[row], logs[row] = allocate_order(systems[0], transfers, orders[row], links, blocks)
    return -1
