"""The allocator's Newton system, solved in time linear in K.

Every constraint ties two times like a spring, so the matrix is a weighted graph Laplacian. A sweep along the
order holds one time of each stage (u, e and d), the last upload's end (z), which a shared channel ties to the
first download, and the fixed origin (o). It replaces one time after another by its successor. That only adds
positive numbers, so stiffnesses may differ by any factor.
"""

from mec_gym._model.kernels.jit import helper, hot_helper
from mec_gym._model.kernels.records import DOWN, UP, Record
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

_RIGID = 1e200

# A time's ties to the two other stages, to z and to o; and those among them: 1-2, 1-z, 1-o, 2-z, 2-o, z-o.
Ties = tuple[float, float, float, float]
OtherTies = tuple[float, float, float, float, float, float]


@hot_helper
def _eliminate(pivot: Record, link: float, ties: Ties, others: OtherTies) -> tuple[Ties, OtherTies]:
    """Remove a time that `link` ties to its successor. Return the successor's ties, and the others'."""
    first, second, last, origin = ties
    pivot.inverse = inverse = 1 / ((link + last) + (first + second) + origin)
    pivot.successor = share = link * inverse
    pivot.first = first_share = first * inverse
    pivot.second = second_share = second * inverse
    pivot.last_upload = last_share = last * inverse
    return (share * first, share * second, share * last, share * origin), (
        others[0] + first_share * second,
        others[1] + first_share * last,
        others[2] + first_share * origin,
        others[3] + second_share * last,
        others[4] + second_share * origin,
        others[5] + last_share * origin,
    )


@helper
def factorize(work: Workspace, count: int, shared: bool) -> float:
    """Fill `pivots` from the stiffnesses. Return how stiffly the last upload's end is then held."""
    ue = ud = ed = uz = ez = zo = 0.0
    uo = eo = _RIGID
    dz, do = (_RIGID, 0.0) if shared else (0.0, _RIGID)
    for place in range(count):
        tie, pivots = work.stiffness[place * CONSTRAINTS :], work.pivots[place]
        upload = tie[UPLOAD] + work.transfers[place, UP].stiffness
        download = tie[DOWNLOAD] + work.transfers[place, DOWN].stiffness
        (ue, ud, uz, uo), others = _eliminate(
            pivots[0], tie[UPLINK], (ue, ud, uz, uo), (ed, ez, eo, dz, do, zo)
        )
        (ue, ud, uz, uo), (ed, ez, eo, dz, do, zo) = _eliminate(
            pivots[1], upload, (ue, ud, uz, uo + tie[ARRIVAL]), others
        )
        (ue, ed, ez, eo), (ud, uz, uo, dz, do, zo) = _eliminate(
            pivots[2], tie[CPU], (ue, ed, ez, eo), (ud, uz, uo, dz, do, zo)
        )
        (ud, ed, dz, do), others = _eliminate(
            pivots[3], tie[DOWNLINK], (ud, ed, dz, do), (ue + tie[UPLOADED], uz, uo, ez, eo, zo)
        )
        (ud, ed, dz, do), (ue, uz, uo, ez, eo, zo) = _eliminate(
            pivots[4], download, (ud, ed + tie[EXECUTED], dz, do), others
        )
        do += tie[LATE] * (tie[DUE] / (tie[LATE] + tie[DUE]))
    pivots = work.pivots[count]
    _, (ue, uz, uo, ez, eo, zo) = _eliminate(pivots[0], 0.0, (ud, ed, dz, do), (ue, uz, uo, ez, eo, zo))
    _, (_, _, uo, _, _, zo) = _eliminate(pivots[1], 0.0, (ue, 0.0, ez, eo), (0.0, uz, uo, 0.0, 0.0, zo))
    return uo + zo


@hot_helper
def _pass_on(pivot: Record, force: float, others: tuple[float, float, float]) -> tuple[float, tuple]:
    """Share the force on a time among its successor and the others: the two other stages, and z."""
    pivot.value = force * pivot.inverse
    first, second, last = others
    return pivot.successor * force, (
        first + pivot.first * force,
        second + pivot.second * force,
        last + pivot.last_upload * force,
    )


@hot_helper
def _step_of(pivot: Record, successor: float, first: float, second: float, last: float) -> float:
    rest = pivot.value + pivot.last_upload * last + pivot.first * first + pivot.second * second
    return rest + pivot.successor * successor


@helper
def _sweep_forces(work: Workspace, count: int) -> float:
    """Eliminate the right-hand side, and return the force that is left on the last upload's end."""
    u = e = d = z = 0.0
    for place in range(count):
        at, pivots, task = place * CONSTRAINTS, work.pivots[place], work.places[place]
        push, tie = work.targets[at:], work.stiffness[at:]
        upload = push[UPLOAD] + work.transfers[place, UP].next_price
        download = push[DOWNLOAD] + work.transfers[place, DOWN].next_price
        u, others = _pass_on(pivots[0], u - push[UPLINK], (e, d, z))
        u, (e, d, z) = _pass_on(pivots[1], u + (push[UPLINK] + push[ARRIVAL] - upload), others)
        e, (u, d, z) = _pass_on(pivots[2], e - push[CPU], (u + (upload - push[UPLOADED]), d, z))
        e += push[CPU] + push[UPLOADED] - push[EXECUTED]
        d, others = _pass_on(pivots[3], d - push[DOWNLINK], (u, e, z))
        d, (u, e, z) = _pass_on(pivots[4], d + (push[DOWNLINK] + push[EXECUTED] - download), others)
        closing = tie[LATE] * (push[DUE] - task.lateness_weight) - tie[DUE] * push[LATE]
        d += download - task.delay_weight + closing / (tie[LATE] + tie[DUE])
    _, (u, e, z) = _pass_on(work.pivots[count, 0], d, (u, e, z))
    _, (u, _, z) = _pass_on(work.pivots[count, 1], e, (u, 0.0, z))
    return u + z


@helper
def solve(work: Workspace, count: int, last_stiffness: float) -> None:
    """Fill `slack_steps` so that the prices `targets` − `stiffness` · `slack_steps` balance at every time."""
    u = z = _sweep_forces(work, count) / last_stiffness
    e = _step_of(work.pivots[count, 1], 0.0, u, 0.0, z)
    d = _step_of(work.pivots[count, 0], 0.0, u, e, z)
    for place in range(count - 1, -1, -1):
        at, pivots = place * CONSTRAINTS, work.pivots[place]
        push, tie, steps = work.targets[at:], work.stiffness[at:], work.slack_steps[at:]
        force = push[LATE] + (push[DUE] - work.places[place].lateness_weight)
        give = 1 / (tie[LATE] + tie[DUE])
        steps[LATE], steps[DUE] = (force - tie[DUE] * d) * give, (force + tie[LATE] * d) * give
        start = _step_of(pivots[4], d, u, e, z)
        steps[DOWNLOAD], steps[EXECUTED], steps[UPLOADED] = d - start, start - e, e - u
        d = _step_of(pivots[3], start, u, e, z)
        steps[DOWNLINK] = start - d
        before = _step_of(pivots[2], e, u, d, z)
        steps[CPU], e = e - before, before
        start = _step_of(pivots[1], u, e, d, z)
        steps[UPLOAD], steps[ARRIVAL] = u - start, start
        u = _step_of(pivots[0], start, e, d, z)
        steps[UPLINK] = start - u
