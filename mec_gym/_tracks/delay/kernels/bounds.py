"""A lower bound on an order's cost, which tells when the allocator has converged.

The multipliers of the constraints form a flow, in J/s, from the arrivals to the ends of the downloads. Each
task takes its delay weight from it, and up to its lateness weight more. Any such flow gives a bound.
"""

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.rates import transfer_energy
from mec_gym._model.kernels.records import DOWN, UP
from mec_gym._tracks.delay.kernels.records import (
    ARRIVAL,
    CONSTRAINTS,
    CPU,
    DOWNLINK,
    DOWNLOAD,
    DUE,
    EXECUTED,
    LATE,
    UPLINK,
    UPLOAD,
    UPLOADED,
    Workspace,
)
from mec_gym._tracks.delay.kernels.timeline import best_seconds


@hot_helper
def priced_transfer(size: float, weight: float, least_s: float, price: float) -> float:
    """Return the least that a transfer's energy + price · duration can be."""
    seconds = best_seconds(size, weight, least_s, price)
    return transfer_energy(size, weight, seconds) + price * seconds


@hot_helper
def _split(flow: float, first: float, second: float) -> tuple[float, float]:
    share = flow / (first + second)
    return share * first, share * second


@helper
def _balance_flows(work: Workspace, count: int, shared: bool) -> None:
    """Trace each task's demand back to the arrivals, and divide it at every fork as the multipliers do."""
    downlink = cpu = 0.0
    for place in range(count - 1, -1, -1):
        at, task = place * CONSTRAINTS, work.places[place]
        prices, flows = work.prices[at:], work.flows[at:]
        flows[LATE], flows[DUE] = _split(task.lateness_weight, prices[LATE], prices[DUE])
        flows[DOWNLOAD] = downlink + task.delay_weight + flows[LATE]
        before = prices[DOWNLINK] if place or shared else 0.0
        flows[EXECUTED], downlink = _split(flows[DOWNLOAD], prices[EXECUTED], before)
        flows[UPLOADED], cpu = _split(flows[EXECUTED] + cpu, prices[UPLOADED], prices[CPU] if place else 0.0)
        flows[DOWNLINK], flows[CPU] = downlink, cpu
    uplink = downlink
    for place in range(count - 1, -1, -1):
        prices, flows = work.prices[place * CONSTRAINTS :], work.flows[place * CONSTRAINTS :]
        flows[UPLOAD] = uplink + flows[UPLOADED]
        flows[ARRIVAL], uplink = _split(flows[UPLOAD], prices[ARRIVAL], prices[UPLINK] if place else 0.0)
        flows[UPLINK] = uplink


@helper
def lower_bound(work: Workspace, count: int, shared: bool) -> tuple[float, float]:
    """Fill `flows`. Return their bound, and how much of it may be rounding."""
    _balance_flows(work, count, shared)
    gained = lost = 0.0
    for place in range(count):
        task, flows = work.places[place], work.flows[place * CONSTRAINTS :]
        up, down = work.transfers[place, UP], work.transfers[place, DOWN]
        gained += priced_transfer(up.size, up.weight, up.least_s, flows[UPLOAD])
        gained += priced_transfer(down.size, down.weight, down.least_s, flows[DOWNLOAD])
        gained += (flows[UPLOADED] + flows[CPU]) * task.execute_s - task.delay_weight * task.arrival_s
        lost += (flows[UPLINK] + flows[CPU]) * task.pause_s + flows[DOWNLINK] * task.download_pause_s
        lost += flows[EXECUTED] * task.lag_s + flows[LATE] * task.due_s
    return gained - lost, 1e-15 * (gained + abs(lost))
