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

# How many upload links and download links there are, the slack, and the time that the channel has.
Limits = tuple[int, int, float, float]

# In place of the channel's time, for all tasks in one order: it then follows from the credits, more exactly.
_WHOLE_DEADLINE = -1.0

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
def _credits(links: Array, span: Span, total_s: float) -> float:
    for side in range(2):
        for place in _side_of(span, side):
            total_s += links[side, place].credit
    return total_s


@hot_helper
def _budget(links: Array, span: Span, limits: Limits) -> float:
    """Return a block's time, where possible as a sum of positive terms: a difference loses a tiny slack."""
    up_start, up_end, down_start, down_end = span
    ups, downs, slack_s, channel_s = limits
    is_first = up_start == 0 and down_start == 0
    is_outermost = up_end == ups and down_end == downs
    budget_s = slack_s if is_first else 0.0
    if is_outermost and channel_s == _WHOLE_DEADLINE and ups > 1:
        # The outermost block has the channel during all executions that no inner block has used.
        for place in range(max(up_start, 1), ups + 2 - max(down_start, 1)):
            budget_s += links[UP, place].credit if place < ups else links[DOWN, 1].credit
        return budget_s
    budget_s = _credits(links, span, budget_s)
    if is_outermost and channel_s != _WHOLE_DEADLINE:
        used_s = 0.0 if is_first else _credits(links, (0, up_start, 0, down_start), slack_s)
        return min(budget_s, channel_s - used_s)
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
def add_logs(first: float, second: float) -> float:
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))


@helper
def sum_energy(links: Array, ups: int, downs: int) -> tuple[float, float]:
    """Return the transmit energy, which may be infinite, and its log, which never is."""
    total = 0.0
    for side in range(2):
        for place in range(ups if side == UP else downs):
            link = links[side, place]
            link.energy_j = transfer_energy(link.size, link.weight, link.seconds)
            total += link.energy_j
    if total < math.inf:
        return total, math.log(total) if total > 0 else LOG_OF_NOTHING
    log_total = LOG_OF_NOTHING
    for side in range(2):
        for place in range(ups if side == UP else downs):
            link = links[side, place]
            if link.size > 0:
                log_total = add_logs(
                    log_total, link.size / link.seconds + math.log(link.weight * link.seconds)
                )
    return total, log_total


@helper
def _split_blocks(
    links: Array, blocks: Array, limits: Limits, log_price: float, front: int, back: int
) -> None:
    """Set every link's duration and price. Only the first `front` and last `back` tasks' limits count."""
    ups, downs = limits[0], limits[1]
    depth = up_start = down_start = 0
    blocks[0].up_end, blocks[0].down_end, blocks[0].log_price = ups, downs, log_price
    priced = False
    while depth >= 0:
        block = blocks[depth]
        span = (up_start, block.up_end, down_start, block.down_end)
        block.log_price = fill_time(links, span, _budget(links, span, limits), block.log_price, priced)
        priced = True
        up_cut = _worst_cut(links, UP, span, front, ups - back)
        down_cut = _worst_cut(links, DOWN, span, back, downs - front)
        inner = (up_start, up_cut, down_start, down_cut)
        outer = (up_cut, block.up_end, down_cut, block.down_end)
        # Each test implies the other, but for rounding, which must never starve a small block.
        if (
            (up_cut < block.up_end or down_cut < block.down_end)
            and _duration(links, inner) > _budget(links, inner, limits) * (1 + 1e-14)
            and _duration(links, outer) < _budget(links, outer, limits)
        ):
            depth += 1
            blocks[depth].up_end, blocks[depth].down_end = up_cut, down_cut
            blocks[depth].log_price = block.log_price
        else:
            up_start, down_start = block.up_end, block.down_end
            depth -= 1


@helper
def allocate_links(links: Array, blocks: Array, limits: Limits, log_price: float) -> None:
    """Allocate links that were loaded with any sizes, log weights and credits, from a first price."""
    _split_blocks(links, blocks, limits, log_price, limits[1], limits[1])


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
    limits = (count, count, system.slack_s, _WHOLE_DEADLINE)
    _split_blocks(links, blocks, limits, system.relaxed_log_price, front, back)
    return sum_energy(links, count, count)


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
