"""The rules of an episode, for any number of slots at once. Every env is a shell around these."""

from mec_gym._model.kernels.allocation import allocate_ends, store_links
from mec_gym._model.kernels.jit import helper, kernel
from mec_gym._model.kernels.preparation import prepare
from mec_gym._model.kernels.records import DOWN, UP, Array, Record, record
from mec_gym._tracks.order.kernels.observations import show_bound, show_instance, show_progress
from mec_gym._tracks.order.kernels.rewards import energy_reward

# `transmit_j` is the least transmit energy that the order so far allows, and the times are measured under
# its durations. `moved`, `task`, `substituted` and `reward` tell of the last step.
EPISODE = record(
    "transmit_j log_transmit cpu_start_s queue_s cpu_tail_s reference_log_j paid reward",
    "placed finished moved task substituted has_bands",
)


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


@kernel
def start_episodes(
    slots: Array,
    systems: Array,
    tasks: Array,
    transfers: Array,
    orders: Array,
    free: Array,
    episodes: Array,
    rows: Array,
    links: Array,
) -> None:
    """Begin an episode on the feasible instance in each of `slots`."""
    for slot in slots:
        system, episode = systems[slot], episodes[slot]
        prepare(system, tasks[slot], transfers[slot], orders[slot], links)
        episode.placed = episode.finished = 0
        episode.cpu_start_s = episode.queue_s = episode.cpu_tail_s = episode.paid = 0.0
        episode.transmit_j, episode.log_transmit = system.relaxed_j, system.relaxed_log_j
        for task in range(free.shape[1]):
            free[slot, task] = task < system.num_tasks
        show_instance(system, tasks[slot], transfers[slot], rows[slot])
        show_bound(system, episode, transfers[slot], rows[slot])
        show_progress(system, episode, rows[slot])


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


@kernel
def step_episodes(
    actions: Array,
    strict: bool,
    systems: Array,
    transfers: Array,
    orders: Array,
    free: Array,
    episodes: Array,
    rows: Array,
    links: Array,
    blocks: Array,
) -> int:
    """Place a task in each unfinished episode. If an action is refused, only return its slot."""
    for slot in range(len(episodes)):
        action = actions[slot]
        if not episodes[slot].finished and (
            not 0 <= action < free.shape[1] or (strict and not free[slot, action])
        ):
            return slot
    for slot in range(len(episodes)):
        system, episode = systems[slot], episodes[slot]
        episode.moved, episode.reward = not episode.finished, 0.0
        if not episode.moved:
            continue
        order = orders[slot, : system.num_tasks]
        _place(episode, actions[slot], order, free[slot], rows[slot])
        _measure_prefix(episode, transfers[slot], order)
        if episode.finished or episode.cpu_start_s + episode.cpu_tail_s > system.slack_s * (1 + 1e-10):
            episode.transmit_j, episode.log_transmit = allocate_ends(
                system, transfers[slot], order, episode.placed, 0, links, blocks
            )
            store_links(links, order, transfers[slot])
            _measure_prefix(episode, transfers[slot], order)
            show_bound(system, episode, transfers[slot], rows[slot])
        show_progress(system, episode, rows[slot])
        if episode.finished:
            episode.reward = energy_reward(system, episode.transmit_j, episode.log_transmit)
    return -1
