"""Random numbers from keys, which do not depend on NumPy's version.

Released envs and suites rest on these exact draws: never change them.
"""

import math

from mec_gym._model.kernels.draws import start_stream, uniform
from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.records import Array, Record, record

GENERATOR = record("", "stream")
UNIFORM, NORMAL, EXPONENTIAL = range(3)


@helper
def _start(generator: Record, key: int, use: int, row: int) -> None:
    start_stream(generator, key)
    start_stream(generator, generator.stream ^ (use << 32 | row))


@unchecked_kernel
def fill(generators: Array, key: int, use: int, law: int, values: Array) -> None:
    """Give each row a stream of its own, so that more rows or columns leave the others as they were."""
    generator = generators[0]
    for row in range(values.shape[0]):
        _start(generator, key, use, row)
        for column in range(values.shape[1]):
            value = uniform(generator)
            if law == NORMAL:
                value = math.sqrt(-2 * math.log(value)) * math.cos(2 * math.pi * uniform(generator))
            elif law == EXPONENTIAL:
                value = -math.log(value)
            values[row, column] = value


@unchecked_kernel
def fill_arrivals(
    generators: Array, key: int, use: int, rate: float, swing: float, phase_s: float, arrival_s: Array
) -> None:
    """Draw a Poisson process whose rate switches between 1 + `swing` and 1 − `swing` times `rate`.

    A phase lasts `phase_s` on average. The phases and the gaps have a stream each, so every rate meets the
    same phases.
    """
    gaps, phases = generators[0], generators[1]
    _start(gaps, key, use, 0)
    _start(phases, key, use, 1)
    swing = swing if uniform(phases) < 0.5 else -swing
    now_s, switch_s = 0.0, -phase_s * math.log(uniform(phases))
    for index in range(len(arrival_s)):
        gap_s = -math.log(uniform(gaps)) / rate  # at the mean rate
        while gap_s > (switch_s - now_s) * (1 + swing):
            gap_s -= (switch_s - now_s) * (1 + swing)
            now_s, switch_s, swing = switch_s, switch_s - phase_s * math.log(uniform(phases)), -swing
        now_s += gap_s / (1 + swing)
        arrival_s[index] = now_s
