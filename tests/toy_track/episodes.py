"""The env's rules: K steps, and two actions."""

import numpy as np

from mec_gym._model.kernels.records import record
from mec_gym._tracks.episodes import Episodes

_COLUMNS = ("available", "backlog", "length")


class ToyEpisodes(Episodes):
    columns = {"guided": _COLUMNS, "raw": _COLUMNS[:2]}  # noqa: RUF012
    rewards = ("energy",)
    state_record = record("reward", "finished moved substituted placed")

    def __init__(self, num_slots, max_tasks, *rules, **options):
        super().__init__(num_slots, max_tasks, *rules, **options)
        self._backlog_s, self._servers = np.zeros((num_slots, 2)), np.zeros((num_slots, max_tasks), int)
        self.batch = (self.state, self.free, self.rows, self._backlog_s, self._servers)

    @classmethod
    def actions_needed(cls, problem):
        return 2

    def _begin(self, slots):
        self.state[slots], self._backlog_s[slots] = 0, 0
        for slot in slots:
            self._show(slot)

    def _advance(self):
        running = np.flatnonzero(self.state["finished"] == 0)
        if refusing := [slot for slot in running if self.actions[slot] not in (0, 1)]:
            return refusing[0]
        self.state["moved"] = self.state["reward"] = 0
        for slot in running:
            episode, server, jobs = self.state[slot], self.actions[slot], self.store.instance(slot)
            self._backlog_s[slot, server] += jobs.seconds[episode["placed"]]
            self._servers[slot, episode["placed"]] = server
            episode["reward"], episode["moved"] = -self._backlog_s[slot, server], 1
            episode["placed"] += 1
            episode["finished"] = episode["placed"] == jobs.num_tasks
            self._show(slot)
        return -1

    def _show(self, slot):
        episode, rows = self.state[slot], self.rows[slot]
        seconds = 0 if episode["finished"] else self.store.instance(slot).seconds[episode["placed"]]
        self.free[slot] = rows["available"] = not episode["finished"]
        rows["backlog"], rows["length"] = np.tanh(self._backlog_s[slot] / 10), np.tanh(seconds)

    def why_masked(self, slot, action):
        return "comes after the episode's end"

    def choices(self, slot):
        return self._servers[slot, : self.state["placed"][slot]].tolist()

    def actions_for(self, schedule):
        return schedule.servers.tolist()
