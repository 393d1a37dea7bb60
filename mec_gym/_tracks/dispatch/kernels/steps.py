"""The rules of an episode, for any number of slots at once."""

from mec_gym._model.kernels.episodes import blank_rows, first_refused
from mec_gym._model.kernels.jit import helper, unchecked_kernel
from mec_gym._model.kernels.records import Array, Record, record
from mec_gym._tracks.dispatch.kernels.observations import show_options
from mec_gym._tracks.dispatch.kernels.online import arrive, decide
from mec_gym._tracks.dispatch.kernels.records import NONE, World
from mec_gym._tracks.dispatch.kernels.simulator import restart

# `phone` is that of the task to decide, and `place` is where the last one went. The totals are 0 until the
# episode ends.
EPISODE = record("reward cost energy_j", "finished moved substituted decided phone place num_dropped")
_MOST_SCALED = 1e30  # learners keep rewards in float32


@helper
def _arrays_of(worlds: World, slot: int) -> tuple[Array, ...]:
    """Return a slot's part of all but `system`. A helper could return that record only as a copy."""
    return (
        worlds.tasks[slot],
        worlds.phones[slot],
        worlds.traffic[slot],
        worlds.servers[slot],
        worlds.uplinks[slot],
        worlds.downlinks[slot],
        worlds.served[slot],
        worlds.options[slot],
    )


@helper
def _conclude(world: World, episode: Record) -> None:
    episode.finished, episode.phone = True, NONE
    for index in range(world.system.known):
        task = world.tasks[index]
        episode.cost += task.cost
        episode.energy_j += task.energy_j
        episode.num_dropped += task.dropped


@helper
def _show_next(world: World, episode: Record, guided: bool, free: Array, rows: Array) -> None:
    blank_rows(rows)
    if episode.decided == world.system.num_tasks:
        _conclude(world, episode)
    else:
        arrive(world)
        show_options(world, guided, rows)
        episode.phone = world.tasks[episode.decided].phone_id
    for place in range(len(free)):
        free[place] = not episode.finished and world.options[place].available != 0


@unchecked_kernel
def start_episodes(
    worlds: World, episodes: Array, free: Array, rows: Array, guided: bool, slots: Array
) -> None:
    """Begin an episode on the workload in each of `slots`."""
    for slot in slots:
        world, episode = World(worlds.system[slot], *_arrays_of(worlds, slot)), episodes[slot]
        restart(world)
        episode.finished = episode.substituted = episode.decided = episode.num_dropped = 0
        episode.cost = episode.energy_j = 0.0
        episode.place = NONE
        _show_next(world, episode, guided, free[slot], rows[slot])


@unchecked_kernel
def step_episodes(
    worlds: World,
    episodes: Array,
    free: Array,
    rows: Array,
    guided: bool,
    actions: Array,
    strict: bool,
    scaled: bool,
) -> int:
    """Decide a task in each unfinished episode. If an action is refused, only return its slot.

    A masked action stands for the first available place.
    """
    refused = first_refused(actions, strict, episodes, free)
    if refused >= 0:
        return refused
    for slot in range(len(actions)):
        episode = episodes[slot]
        episode.moved, episode.reward = not episode.finished, 0.0
        if not episode.moved:
            continue
        world = World(worlds.system[slot], *_arrays_of(worlds, slot))
        episode.substituted = not free[slot, actions[slot]]
        episode.place = 0 if episode.substituted else actions[slot]
        while not free[slot, episode.place]:
            episode.place += 1
        added_cost = decide(world, episode.place)
        episode.reward -= min(added_cost / world.system.unit_cost, _MOST_SCALED) if scaled else added_cost
        episode.decided += 1
        _show_next(world, episode, guided, free[slot], rows[slot])
    return -1
