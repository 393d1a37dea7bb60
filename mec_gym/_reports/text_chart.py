"""The Gantt chart as text."""

from mec_gym._model.bars import Bars
from mec_gym._reports.lanes import Operations, labels_of, operations_of

_WIDTH = 70
_KEY = "U upload, E execution, D download; the case changes from task to task"
# The least fading, in dB, that each mark stands for.
_MARKS = {"^": 3.0, "+": 0.0, "-": -10.0}
_FADING_KEY = "fading: ^ above +3 dB, + above the mean gain, - below it, v below -10 dB"


def _mark(fading_db: float) -> str:
    return next((mark for mark, least in _MARKS.items() if fading_db >= least), "v")


def _paint(lane: list[str], operations: Operations, marks: list[str], deadline_s: float) -> None:
    per_second = _WIDTH / deadline_s
    for mark, start, length in zip(marks, operations.starts, operations.lengths, strict=True):
        for column in range(round(start * per_second), min(_WIDTH, round((start + length) * per_second))):
            lane[column] = mark


def _listed(bars: Bars, operations: Operations) -> str:
    labels = labels_of(bars.instance, operations.tasks)
    if operations.fading_db is not None:
        labels = [f"{label} ({db:+.1f} dB)" for label, db in zip(labels, operations.fading_db, strict=True)]
    return ", ".join(labels)


def text_chart(bars: Bars) -> str:
    uploads, executions, downloads = operations_of(bars)
    deadline_s, fades = bars.instance.deadline_s, bars.fading is not None
    lanes = {name: ["."] * _WIDTH for name in ("fading", "channel", "CPU") if fades or name != "fading"}
    for name, each, letters in (
        ("channel", uploads, "Uu"),
        ("CPU", executions, "Ee"),
        ("channel", downloads, "Dd"),
    ):
        _paint(lanes[name], each, [letters[place % 2] for place in range(len(each.tasks))], deadline_s)
        if each.fading_db is not None:
            _paint(lanes["fading"], each, [_mark(db) for db in each.fading_db], deadline_s)
    deadline = f"deadline {1e3 * deadline_s:.4g} ms"
    lines = [
        bars.title,
        *(f"{name:>7} |{''.join(lane)}|" for name, lane in lanes.items()),
        f"{'0':>9}{deadline:>{_WIDTH + 1}}",
    ]
    if fades:
        lines += [f"     up: {_listed(bars, uploads)}", f"   down: {_listed(bars, downloads)}", _FADING_KEY]
    else:
        lines.append(f"  order: {_listed(bars, uploads)}")
    if bars.instance.local_energy_j is not None:
        lines.append(f"  local: {', '.join(labels_of(bars.instance, bars.local))}")
    return "\n".join([*lines, _KEY, ""])
