"""`band_bound` for every way to fix one more task at either end, all in the time of a few bounds."""

import math

from mec_gym._kernels.bands import MARGIN
from mec_gym._kernels.jit import helper
from mec_gym._kernels.records import DOWN, UP, Array, Record, record

# By end (front or back) and task. `integral` is as in `log_bound_of`; `pressure` is the same sum with spare
# time counted as negative, and breaks ties. The other fields are scratch space, by side and task.
OUTLOOK = record("integral pressure wait_if_near wait_if_far later_wait later_lead")

FRONT = UP  # the end from which uploads count
BACK = DOWN


@helper
def _waits(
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
            entry.wait_if_near = max(fixed_wait, near_lead + max(seconds, lead + others_wait))
            entry.wait_if_far = max(fixed_wait, near_lead + max(others_wait, others_lead + seconds))
            earlier_wait, earlier_lead = max(earlier_wait, earlier_lead + seconds), earlier_lead + lead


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
        for side in range(2):
            near, far = (front, back) if side == UP else (back, front)
            _waits(transfers[side], cells[index, side], order, side, near, far, free, outlook[side])
        for task in middle:
            for end in range(2):
                entry = outlook[end, task]
                overrun_s = (
                    entry.wait_if_near + outlook[1 - end, task].wait_if_far - system.slack_s * (1 + MARGIN)
                )
                entry.integral += band.width * max(0.0, overrun_s, band.channel_overrun_s)
                entry.pressure += band.width * overrun_s
