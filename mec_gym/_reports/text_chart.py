"""The Gantt chart as text."""

import itertools

from mec_gym._model.bars import Bars
from mec_gym._model.kernels.records import Array
from mec_gym._reports.lanes import Operations, labels_of, operations_of
from mec_gym._reports.timing import Waits, at_power_limit, last_shown_s, origin_of, waits_of

_WIDTH = 70
_KEY = "U upload, E execution, D download; the case changes from task to task"
# The least fading, in dB, that each mark stands for.
_MARKS = {"^": 3.0, "+": 0.0, "-": -10.0}
_FADING_KEY = "fading: ^ above +3 dB, + above the mean gain, - below it, v below -10 dB"
_DELAY_KEY = "> an arrival, ' a due time, ! a due time that is missed"


def _mark(fading_db: float) -> str:
    return next((mark for mark, least in _MARKS.items() if fading_db >= least), "v")


def _paint(lane: list[str], operations: Operations, marks: list[str], origin_s: float, span_s: float) -> None:
    per_second = _WIDTH / span_s
    for mark, start, length in zip(marks, operations.starts - origin_s, operations.lengths, strict=True):
        for column in range(round(start * per_second), min(_WIDTH, round((start + length) * per_second))):
            lane[column] = mark


def _marked(times_s: Array, marks: list[str], span_s: float) -> list[str]:
    """Return a lane with a mark at each time. Of two in one column, ``!`` shows."""
    lane = [" "] * _WIDTH
    for time_s, mark in sorted(zip(times_s, marks, strict=True), key=lambda pair: pair[1] == "!"):
        if 0 <= time_s <= span_s:
            lane[min(round(time_s * _WIDTH / span_s), _WIDTH - 1)] = mark
    return lane


def _delay_lines(bars: Bars, waits: Waits) -> list[str]:
    late = [task for task in bars.order if waits.lateness_s[task] > 0]
    by = (
        f"{label} by {1e3 * waits.lateness_s[task]:.4g} ms"
        for task, label in zip(late, labels_of(bars.instance, late), strict=True)
    )
    up, down = (
        ", ".join(labels_of(bars.instance, list(itertools.compress(bars.order, side)))) or "none"
        for side in at_power_limit(bars)
    )
    return [
        f"   late: {', '.join(by) or 'none'}",
        f"at the power limit: uploads {up}; downloads {down}",
        _DELAY_KEY,
    ]


def _listed(bars: Bars, operations: Operations) -> str:
    labels = labels_of(bars.instance, operations.tasks)
    if operations.fading_db is not None:
        labels = [f"{label} ({db:+.1f} dB)" for label, db in zip(labels, operations.fading_db, strict=True)]
    return ", ".join(labels)


def text_chart(bars: Bars) -> str:
    uploads, executions, downloads = operations_of(bars)
    origin_s, fades = origin_of(bars.instance), bars.fading is not None
    span_s = last_shown_s(bars, origin_s)
    up, down = ("up", "down") if bars.instance.shared_channel is False else ("channel", "channel")
    lanes = {name: ["."] * _WIDTH for name in (*["fading"] * fades, up, "CPU", down)}
    for name, each, letters in ((up, uploads, "Uu"), ("CPU", executions, "Ee"), (down, downloads, "Dd")):
        _paint(lanes[name], each, [letters[place % 2] for place in range(len(each.tasks))], origin_s, span_s)
        if each.fading_db is not None:
            _paint(lanes["fading"], each, [_mark(db) for db in each.fading_db], origin_s, span_s)
    end, notes = f"deadline {1e3 * span_s:.4g} ms", []
    if bars.instance.track == "delay":
        waits = waits_of(bars, origin_s)
        arrivals = _marked(waits.arrival_s, [">"] * bars.instance.num_tasks, span_s)
        dues = _marked(waits.due_s, ["!" if late_s else "'" for late_s in waits.lateness_s], span_s)
        lanes, notes = {"arrival": arrivals, **lanes, "due": dues}, _delay_lines(bars, waits)
        end = f"{1e3 * span_s:,.1f} ms from the first arrival"
    lines = [
        bars.title,
        *(f"{name:>7} |{''.join(lane)}|" for name, lane in lanes.items()),
        f"{'0':>9}{end:>{_WIDTH + 1}}",
    ]
    if fades:
        lines += [f"     up: {_listed(bars, uploads)}", f"   down: {_listed(bars, downloads)}", _FADING_KEY]
    else:
        lines.append(f"  order: {_listed(bars, uploads)}")
    if bars.instance.local_energy_j is not None:
        lines.append(f"  local: {', '.join(labels_of(bars.instance, bars.local))}")
    return "\n".join([*lines, *notes, _KEY, ""])
