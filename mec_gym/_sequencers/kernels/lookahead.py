"""`band_bound` for every way to fix one more task at either end, all in the time of a few bounds."""

import math

from mec_gym._model.kernels.jit import helper
from mec_gym._model.kernels.records import DOWN, UP, Array, Record, record
from mec_gym._sequencers.kernels.bands import MARGIN

# By task, and by end (front or back) or side. The first line is by end: `overrun` bounds T_F − T in one band
# if the task is fixed there, `integral` is as in `log_bound_of`, and `pressure`, which breaks ties, is the
# same sum with spare time counted as negative. The second line is by side: see `_find_waits`.
OUTLOOK = record(
    "overrun pivot_overrun integral pressure "
    "wait_if_near wait_if_far own_wait others_wait later_wait later_lead"
)

FRONT = UP  # the end from which uploads count
BACK = DOWN


@helper
def _find_waits(
    transfers: Array, cells: Array, order: Array, side: int, near: int, far: int, free: Array, outlook: Array
) -> None:
    """For each free task, find the CPU's least wait if it comes first or last among the free ones."""
    count = len(order)
    free_wait, free_lead = -math.inf, 0.0
    for rank in range(count - 1, -1, -1):
        task = cells[rank].ranked
        if free[task]:
            outlook[task].later_wait, outlook[task].later_lead = free_wait, free_lead
            lead = cells[task].seconds - transfers[task].execute_s * (1 + MARGIN)
            free_wait, free_lead = max(cells[task].seconds, lead + free_wait), lead + free_lead
    fixed_wait = near_lead = 0.0
    lead = 0.0
    for step in range(near + far):
        place = step if step < near else count - near - far + step
        task = order[place if side == UP else count - 1 - place]
        lead += cells[task].seconds + (free_lead if step == near else 0.0)
        fixed_wait = max(fixed_wait, lead)
        lead -= transfers[task].execute_s * (1 + MARGIN)
        near_lead = lead if step < near else near_lead
    earlier_wait, earlier_lead = -math.inf, 0.0
    for rank in range(count):
        task = cells[rank].ranked
        if free[task]:
            entry, seconds = outlook[task], cells[task].seconds
            lead = seconds - transfers[task].execute_s * (1 + MARGIN)
            others_wait = max(earlier_wait, earlier_lead + entry.later_wait)
            others_lead = earlier_lead + entry.later_lead
            entry.own_wait, entry.others_wait = near_lead + seconds, near_lead + others_wait
            entry.wait_if_near = max(fixed_wait, entry.own_wait, entry.others_wait + lead)
            entry.wait_if_far = max(fixed_wait, entry.others_wait, entry.own_wait + others_lead)
            earlier_wait, earlier_lead = max(earlier_wait, earlier_lead + seconds), earlier_lead + lead


@helper
def find_overruns(
    system: Record,
    transfers: Array,
    cells: Array,
    order: Array,
    front: int,
    back: int,
    free: Array,
    outlook: Array,
) -> None:
    """Bound T_F − T for one band's durations, for each free task at each end.

    Johnson's rule lets a task feed the CPU's queue and hide the downloads both. But each one runs either
    before or after the longest, the *pivot*, and so does only one of the two. That is a second bound.
    """
    for side in range(2):
        near, far = (front, back) if side == UP else (back, front)
        _find_waits(transfers[side], cells[side], order, side, near, far, free, outlook[side])
    least_lead, longest, second_longest = 0.0, -math.inf, -math.inf
    for task in range(len(order)):
        if free[task]:
            upload, download, execute = (
                cells[UP, task].seconds,
                cells[DOWN, task].seconds,
                transfers[UP, task].execute_s,
            )
            least_lead += min(upload, download) - execute * (1 + MARGIN)
            length = max(upload, download) + execute
            longest, second_longest = max(longest, length), max(second_longest, min(longest, length))
    slack_s = system.slack_s * (1 + MARGIN)
    for task in range(len(order)):
        if free[task]:
            upload, download = cells[UP, task].seconds, cells[DOWN, task].seconds
            is_pivot = max(upload, download) + transfers[UP, task].execute_s == longest
            shared = outlook[UP, task].own_wait + outlook[DOWN, task].own_wait - min(upload, download)
            shared += least_lead + (second_longest if is_pivot else longest) - slack_s
            for end in range(2):
                entry = outlook[end, task]
                entry.pivot_overrun = shared - cells[1 - end, task].seconds
                entry.overrun = max(
                    entry.pivot_overrun, entry.wait_if_near + outlook[1 - end, task].wait_if_far - slack_s
                )


@helper
def look_ahead(
    system: Record,
    transfers: Array,
    bands: Array,
    cells: Array,
    order: Array,
    front: int,
    back: int,
    free: Array,
    outlook: Array,
) -> None:
    middle = order[front : len(order) - back]
    for task in middle:
        for end in range(2):
            outlook[end, task].integral = outlook[end, task].pressure = 0.0
    for index in range(len(bands)):
        band = bands[index]
        find_overruns(system, transfers, cells[index], order, front, back, free, outlook)
        for task in middle:
            for end in range(2):
                entry = outlook[end, task]
                entry.integral += band.width * max(0.0, entry.overrun, band.channel_overrun_s)
                entry.pressure += band.width * entry.overrun
