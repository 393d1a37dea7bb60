"""The rules of an episode, for any number of slots at once."""

from mec_gym._model.kernels.allocation import allocate_ends, store_links
from mec_gym._model.kernels.episodes import capped_energy, clear_episode, first_refused
from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.preparation import prepare
from mec_gym._model.kernels.records import DOWN, UP, Array, Record
from mec_gym._tracks.order.kernels.observations import show_bound, show_instance, show_progress
from mec_gym._tracks.order.kernels.state import Batch


@helper
def _measure_prefix(episode: Record, transfers: Array, order: Array) -> None:
    """Find how long the CPU must idle before and after its run, given the tasks placed so far."""
    episode.cpu_start_s = episode.queue_s = episode.cpu_tail_s = 0.0
    for place in range(episode.placed):
        upload = transfers[UP, order[place]]
        episode.cpu_start_s += max(0.0, upload.seconds - episode.queue_s)
        episode.queue_s = max(0.0, episode.queue_s - upload.seconds) + upload.execute_s
    lead = 0.0
    for place in range(len(order) - 1, -1, -1):
        download = transfers[DOWN, order[place]]
        lead += download.seconds
        if place < episode.placed:
            episode.cpu_tail_s = max(episode.cpu_tail_s, lead)
        lead -= download.execute_s


@unchecked_kernel
def start_episodes(batch: Batch, slots: Array, links: Array) -> None:
    """Begin an episode on the feasible instance in each of `slots`."""
    for slot in slots:
        system, episode = batch.systems[slot], batch.episodes[slot]
        tasks, transfers, rows = batch.tasks[slot], batch.transfers[slot], batch.rows[slot]
        prepare(system, tasks, transfers, batch.orders[slot], links)
        clear_episode(episode)
        episode.cpu_start_s = episode.queue_s = episode.cpu_tail_s = episode.paid = 0.0
        episode.transmit_j, episode.log_transmit = system.relaxed_j, system.relaxed_log_j
        for task in range(len(tasks)):
            batch.free[slot, task], batch.named[slot, task] = task < system.num_tasks, -1
        show_instance(system, tasks, transfers, rows)
        show_bound(system, episode, transfers, rows)
        show_progress(system, episode, rows)


@helper
def _place(episode: Record, action: int, order: Array, free: Array, rows: Array) -> None:
    """Move a task to the end of the placed ones. The unplaced ones follow in rising order."""
    episode.substituted = not free[action]
    task = episode.task = order[episode.placed] if episode.substituted else action
    place, carried = episode.placed, task
    while True:
        order[place], carried = carried, order[place]
        place += 1
        if carried == task:
            break
    free[task] = 0
    episode.placed += 1
    episode.finished = episode.placed == len(order)
    rows[task].available, rows[task].position = 0, episode.placed / len(order)


@unchecked_kernel
def step_episodes(batch: Batch, actions: Array, strict: bool, links: Array, blocks: Array) -> int:
    """Place a task in each unfinished episode. If an action is refused, only return its slot."""
    refused = first_refused(actions, strict, batch.episodes, batch.free)
    if refused >= 0:
        return refused
    for slot in range(len(actions)):
        system, episode = batch.systems[slot], batch.episodes[slot]
        episode.moved, episode.reward = not episode.finished, 0.0
        if not episode.moved:
            continue
        order = batch.orders[slot, : system.num_tasks]
        transfers, rows = batch.transfers[slot], batch.rows[slot]
        _place(episode, actions[slot], order, batch.free[slot], rows)
        batch.named[slot, episode.placed - 1] = episode.task
        _measure_prefix(episode, transfers, order)
        if episode.finished or episode.cpu_start_s + episode.cpu_tail_s > system.slack_s * (1 + 1e-10):
            episode.transmit_j, episode.log_transmit = allocate_ends(
                system, transfers, order, episode.placed, 0, links, blocks
            )
            store_links(links, order, transfers)
            _measure_prefix(episode, transfers, order)
            show_bound(system, episode, transfers, rows)
        show_progress(system, episode, rows)
        if episode.finished:
            episode.transmit_energy_j, episode.log_energy = episode.transmit_j, episode.log_transmit
            episode.energy_j = episode.transmit_j + system.execution_j
            episode.reward = -capped_energy(episode.energy_j, episode.log_transmit)
    return -1
