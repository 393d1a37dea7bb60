"""Fading from a trace that has missing samples or several recordings. No episode crosses either."""

import numpy as np

from mec_gym._model.kernels.draws import start_stream, uniform
from mec_gym._model.kernels.jit import helper, kernel
from mec_gym._model.kernels.records import Array, Record

_OWN_STREAM = 0x2545F4914F6CDD1D  # keeps the fading apart from the tasks that the same key draws


@helper
def _draw(channel: Record, trace: Array, ahead: Array, windows: Array, fading: Array, links: Array) -> None:
    """Give the tasks distinct links from one start. Where too few are whole there, each has its own start."""
    count, num_links = fading.shape[1], trace.shape[1]
    start, whole = windows[int(uniform(channel) * len(windows))] // num_links, 0
    for link in range(num_links):
        if ahead[start, link] > (2 * count - 1) * channel.stride:
            links[whole] = link
            whole += 1
    for task in range(count):
        if whole < count:
            start, link = divmod(windows[int(uniform(channel) * len(windows))], num_links)
        else:
            picked = task + int(uniform(channel) * (whole - task))
            link, links[picked] = links[picked], links[task]
        for row in range(2 * count):
            fading[row, task] = trace[start + row * channel.stride, link]


@kernel
def draw_between_breaks(
    channels: Array,
    trace: Array,
    ahead: Array,
    samples: Array,
    lengths: Array,
    keys: Array,
    slots: Array,
    systems: Array,
    fading: Array,
    links: Array,
) -> None:
    """`samples` are flat places in `trace`, sorted by `lengths`: the whole rows `ahead` of each."""
    channel = channels[0]
    for index in range(len(slots)):
        count = systems[slots[index]].num_tasks
        start_stream(channel, keys[index] ^ _OWN_STREAM)
        windows = samples[np.searchsorted(lengths, (2 * count - 1) * channel.stride + 1) :]
        _draw(channel, trace, ahead, windows, fading[slots[index], :, :count], links)
