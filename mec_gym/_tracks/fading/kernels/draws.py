"""Fading from keys. Released envs and suites rest on these exact draws: never change them."""

import math

from mec_gym._limits import SMALLEST_VALUE
from mec_gym._model.kernels.draws import start_stream, uniform
from mec_gym._model.kernels.jit import helper, kernel
from mec_gym._model.kernels.records import Array, Record, record

# `stride` is in rows of a measured trace, and `stream` is the generator's state.
CHANNEL = record("correlation", "stride stream")

_OWN_STREAM = 0x2545F4914F6CDD1D  # keeps the fading apart from the tasks that the same key draws


@helper
def complex_normal(generator: Record) -> tuple[float, float]:
    """Draw with a mean power of 1, by Marsaglia's polar method."""
    while True:
        real, imaginary = 2 * uniform(generator) - 1, 2 * uniform(generator) - 1
        power = real * real + imaginary * imaginary
        if 0 < power < 1:
            scale = math.sqrt(-math.log(power) / power)
            return real * scale, imaginary * scale


@helper
def _rayleigh(channel: Record, count: int, fading: Array) -> None:
    kept, fresh = channel.correlation, math.sqrt(1 - channel.correlation**2)
    for task in range(count):
        real = imaginary = 0.0
        for row in range(2 * count):
            noise = complex_normal(channel)
            real = kept * real + fresh * noise[0] if row else noise[0]
            imaginary = kept * imaginary + fresh * noise[1] if row else noise[1]
            fading[row, task] = max(real * real + imaginary * imaginary, SMALLEST_VALUE)


@helper
def _measured(channel: Record, trace: Array, count: int, fading: Array, links: Array) -> None:
    """Give the tasks distinct links from one start. Where there are too few, each has its own start."""
    starts, num_links = len(trace) - (2 * count - 1) * channel.stride, trace.shape[1]
    start = int(uniform(channel) * starts)
    for link in range(num_links):
        links[link] = link
    for task in range(count):
        place = task % num_links
        picked = place + int(uniform(channel) * (num_links - place))
        links[place], links[picked] = links[picked], links[place]
        if num_links < count:
            start = int(uniform(channel) * starts)
        for row in range(2 * count):
            fading[row, task] = trace[start + row * channel.stride, links[place]]


@kernel
def draw_fading(
    channels: Array, trace: Array, keys: Array, slots: Array, systems: Array, fading: Array, links: Array
) -> None:
    """Draw each slot's fading: from `trace`, or Rayleigh's if that is empty."""
    channel = channels[0]
    for index in range(len(slots)):
        count = systems[slots[index]].num_tasks
        start_stream(channel, keys[index] ^ _OWN_STREAM)
        if len(trace):
            _measured(channel, trace, count, fading[slots[index]], links)
        else:
            _rayleigh(channel, count, fading[slots[index]])
