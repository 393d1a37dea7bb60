"""Turns the chart of an episode so far into a frame: text, pixels or a window."""

from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._reports.figures import new_figure
from mec_gym._reports.gantt import chart_height, draw_charts
from mec_gym._reports.text_chart import text_chart
from mec_gym._tracks.chart import Chart

RENDER_MODES = ("human", "rgb_array", "ansi")
RENDER_FPS = 2
_DOTS_PER_INCH = 100


def _inches(chart: Chart) -> tuple[float, float]:
    """Video encoders want both sides to be multiples of 16 pixels."""
    return 9.6, (288 + 32 * round(chart_height(chart) - 2)) / _DOTS_PER_INCH


class Viewer:
    """Draws frames, and owns the window if there is one."""

    def __init__(self) -> None:
        self._window: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {"_window": None}

    def render(self, mode: str, chart: Chart) -> Array | str | None:
        if mode == "ansi":
            return text_chart(chart)
        if mode == "human":
            self._show(chart)
            return None
        figure: Any = new_figure(*_inches(chart))
        figure.set_dpi(_DOTS_PER_INCH)
        draw_charts(figure, [chart])
        figure.canvas.draw()
        return np.asarray(figure.canvas.buffer_rgba())[..., :3].copy()

    def _show(self, chart: Chart) -> None:
        from matplotlib import pyplot

        if self._window is None or not pyplot.fignum_exists(self._window.number):
            self._window = pyplot.figure(figsize=_inches(chart), layout="constrained")
        if self._window.canvas.required_interactive_framework is None:  # there is no screen
            print(text_chart(chart))
            return
        self._window.clear()
        draw_charts(self._window, [chart])
        pyplot.figure(self._window)
        pyplot.pause(1 / RENDER_FPS)

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None
