"""One episode on one instance, without an env around it."""

from typing import cast

import numpy as np

from mec_gym._model.instance import Instance, records_of
from mec_gym._model.kernels.records import Array, new_workspace
from mec_gym._model.kernels.timeline import TIMELINE_ROWS
from mec_gym._model.schedule import Schedule, new_schedule
from mec_gym._tracks.fading.kernels.policies import begin_episode, lay_out_jobs, send
from mec_gym._tracks.fading.kernels.state import EPISODE, JOB, PLAN, Slot


def fading_of(instance: Instance) -> Array:
    return cast(Array, instance.fading)


def new_slot(count: int, fading: Array) -> Slot:
    links, blocks = new_workspace(count)
    return Slot(
        episodes=np.zeros(1, EPISODE),
        jobs=np.zeros(count, JOB),
        order=np.zeros(count, np.int64),
        plans=np.zeros(count, PLAN),
        free=np.zeros(count, np.int8),
        downloads=np.zeros(count, np.int64),
        fading=np.array(fading, order="C"),
        links=links,
        blocks=blocks,
    )


class Playthrough:
    def __init__(self, instance: Instance) -> None:
        self._instance, (system, tasks, _) = instance, records_of(instance)
        self.slot = new_slot(instance.num_tasks, fading_of(instance))
        begin_episode(system, tasks, cast(float, instance.correlation), self.slot)

    def send(self, task: int, on_order: bool = False) -> None:
        if not send(self.slot, int(task), on_order):
            raise ValueError(f"Task {task} cannot be sent at step {self.slot.episodes['placed'][0]}.")

    def schedule(self) -> Schedule:
        instance, slot, episode = self._instance, self.slot, self.slot.episodes[0]
        if not episode["finished"]:
            raise ValueError(f"An episode has {2 * instance.num_tasks} transfers, not {episode['placed']}.")
        times = np.zeros((TIMELINE_ROWS, instance.num_tasks))
        makespan_s = lay_out_jobs(slot.jobs, slot.order, slot.downloads, instance.deadline_s, times)
        energies = float(episode["transmit_energy_j"]), float(episode["log_energy"])
        return new_schedule(instance, slot.order, times, energies, makespan_s, slot.downloads)
