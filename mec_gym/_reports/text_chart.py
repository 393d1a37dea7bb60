"""Writes a Gantt chart as text, for a terminal."""

import itertools

from mec_gym._reports.text import printable
from mec_gym._tracks.chart import Bars, Chart, Lane, Tiles

_WIDTH, _NAME_WIDTH = 70, 7


def _cells(lane: Lane, origin_s: float, span_s: float) -> str:
    is_of_moments = lane.contents and not any(isinstance(content, Bars) for content in lane.contents)
    cells, per_second = [" " if is_of_moments else "."] * _WIDTH, _WIDTH / span_s
    for content in lane.contents:
        letters = itertools.cycle(content.look.letters)
        if isinstance(content, Bars):
            for letter, start, length in zip(
                letters, content.starts_s - origin_s, content.lengths_s, strict=False
            ):
                for column in range(
                    round(start * per_second), min(_WIDTH, round((start + length) * per_second))
                ):
                    cells[column] = letter
        else:
            for letter, time_s in zip(letters, content.times_s - origin_s, strict=False):
                if 0 <= time_s <= span_s:
                    cells[min(round(time_s * per_second), _WIDTH - 1)] = letter
    return "".join(cells)


def _timed_lines(chart: Chart, span_s: float) -> list[str]:
    lanes = [(lane.short_name or lane.name, lane) for lane in chart.lanes if isinstance(lane, Lane)]
    width = max([_NAME_WIDTH, *(len(name) for name, _ in lanes)])
    end = f"{1e3 * span_s:,.1f} ms from the first arrival"
    if chart.ends_at_deadline:
        end = f"deadline {1e3 * span_s:.4g} ms"
    lines = [f"{name:>{width}} |{_cells(lane, chart.origin_s, span_s)}|" for name, lane in lanes]
    return [*lines, f"{'0':>{width + 2}}{end:>{_WIDTH + 1}}"]


def text_chart(chart: Chart) -> str:
    lines = [chart.title, *(_timed_lines(chart, chart.span_s) if chart.span_s else ()), *chart.notes]
    tiles = (lane for lane in chart.lanes if isinstance(lane, Tiles))
    lines += [f"{lane.name:>{_NAME_WIDTH}}: {', '.join(lane.labels)}" for lane in tiles]
    if looks := [look for look in chart.legend if look.letters]:
        lines.append(", ".join(f"{look.letters[0]} {look.name}" for look in looks))
        if any(len(look.letters) > 1 for look in looks):
            lines[-1] += "; the case changes from task to task"
    return "".join(f"{printable(line)}\n" for line in lines)
