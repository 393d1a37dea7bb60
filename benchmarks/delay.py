"""The delay track's allocator and methods, in CPU time: python -m benchmarks.delay [speed] [methods]"""

import functools
import sys
import time
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

import mec_gym
from benchmarks.delay_references import physical_problem
from mec_gym._env.sampling import sample_instances
from mec_gym._tracks.registry import get_track

TRACK, SEED = get_track("delay"), 1221
COUNT_BY_SIZE = {10: 200, 20: 50, 50: 20}
METHODS = [name for name in TRACK.methods if name not in ("exhaustive", "exact")]
REFERENCE_EFFORT = 3
TIMED_INSTANCES, ROUNDS, SCORED_ORDERS = 20, 3, 50


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    started = time.process_time()
    return work(), time.process_time() - started


def print_row(cells: Iterable[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def clarabel_seconds(data: dict[str, Any], costs: list[float]) -> float:
    """Time Clarabel's solve, without any setup. Add its cost, as a share of ours, to `costs`."""
    import clarabel
    from cvxpy.reductions.solvers.conic_solvers.clarabel_conif import dims_to_solver_cones
    from scipy.sparse import csc_matrix

    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    nothing = csc_matrix((len(data["c"]),) * 2)
    cones = dims_to_solver_cones(data["dims"])
    solver = clarabel.DefaultSolver(nothing, data["c"], data["A"], data["b"], cones, settings)
    solution, seconds = timed(solver.solve)
    costs.append(solution.obj_val + data["offset"])
    return seconds


def speed_row(scenario: str, num_tasks: int) -> list[str]:
    """Time both in turns, on random orders. Clarabel is given the answer's scale, which only helps it."""
    rng, cases = np.random.default_rng(SEED), []
    for instance in sample_instances(TRACK, scenario, num_tasks, TIMED_INSTANCES, SEED, {}):
        orders = rng.random((SCORED_ORDERS, num_tasks)).argsort()
        problem = physical_problem(instance, orders[0], mec_gym.allocate(instance, orders[0]).cost_j)
        data, _, inverse = problem.get_problem_data("CLARABEL")
        cases.append((instance, orders, {**data, "offset": inverse[-1]["offset"]}))
    costs: list[float] = []
    rounds = []
    for _ in range(ROUNDS):
        scored = timed(lambda: [mec_gym.score_orders(instance, orders) for instance, orders, _ in cases])[1]
        allocated = timed(lambda: [mec_gym.allocate(each, orders[0]) for each, orders, _ in 10 * cases])[1]
        theirs = sum(clarabel_seconds(data, costs) for _, _, data in cases)
        rounds.append(1e6 / len(cases) * np.array([theirs, scored / SCORED_ORDERS, allocated / 10]))
    theirs_us, *ours_us = np.transpose(rounds)
    cells = (f"{np.median(each):,.0f} ({np.median(theirs_us / each):.0f}×)" for each in ours_us)
    difference = f"{abs(np.array(costs) - 1).max():.0e}"
    return [f"`{scenario}`", str(num_tasks), f"{np.median(theirs_us):,.0f}", *cells, difference]


def speed() -> None:
    print_row(["scenario", "K", "Clarabel, µs", "`score_orders`, µs", "`allocate`, µs", "largest difference"])
    print("|:--|--:|--:|--:|--:|--:|")
    for scenario in TRACK.scenarios.names:
        for num_tasks in (10, 50):
            print_row(speed_row(scenario, num_tasks))


def percent(ratios: Any) -> str:
    """Return the geometric mean's excess and its standard error, to the error's first digit."""
    logs = np.log(ratios)
    mean, error = 100 * np.expm1(logs.mean()), 100 * np.exp(logs.mean()) * logs.std(ddof=1) / len(logs) ** 0.5
    digits = int(np.clip(-np.floor(np.log10(max(error, 1e-9))), 0, 3))
    return f"{mean:,.{digits}f} ± {error:,.{digits}f}"


def method_column(scenario: str, num_tasks: int) -> dict[str, str]:
    costs, seconds, references, reference_seconds = [], [], [], []
    for seed, instance in enumerate(
        sample_instances(TRACK, scenario, num_tasks, COUNT_BY_SIZE[num_tasks], SEED, {}), 1
    ):
        solved = [timed(functools.partial(mec_gym.solve, instance, method, seed)) for method in METHODS]
        costs.append([solution.cost for solution, _ in solved])
        seconds.append([spent for _, spent in solved])
        reference, spent = timed(functools.partial(TRACK.reference, instance, REFERENCE_EFFORT))
        references.append(reference)
        reference_seconds.append(spent)
    best = np.minimum(np.min(costs, axis=1), [each.cost for each in references])
    column = {
        f"gap of `{name}`, %": percent(own / best)
        for name, own in zip(METHODS, np.transpose(costs), strict=True)
    }
    for name, spent in zip(METHODS, np.mean(seconds, axis=0), strict=True):
        column[f"time of `{name}`, ms"] = f"{1e3 * spent:,.1f}"
    column["`exact`: proved"] = f"{sum(each.proved for each in references)} of {len(references)}"
    column["`exact`: best known above its bound, %"] = percent(best / [each.bound for each in references])
    column["`exact`: mean and longest time, s"] = (
        f"{np.mean(reference_seconds):.3f}, {max(reference_seconds):.2f}"
    )
    return column


def methods() -> None:
    """Gaps are to the best order that any method finds. `exact` stands for the suites' search."""
    TRACK.reference(mec_gym.sample_instance(num_tasks=11, seed=0, track="delay"), 0.1)  # loads the kernels
    columns = {
        f"`{scenario}` {size}": method_column(scenario, size)
        for scenario in TRACK.scenarios.names
        for size in COUNT_BY_SIZE
    }
    print_row(["", *columns])
    print(f"|:--|{'--:|' * len(columns)}")
    for name in next(iter(columns.values())):
        print_row([name, *(column[name] for column in columns.values())])


if __name__ == "__main__":
    for part in sys.argv[1:] or ["speed", "methods"]:
        {"speed": speed, "methods": methods}[part]()
