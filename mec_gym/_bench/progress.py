"""A progress bar for a terminal or a notebook. rich is imported only when one is made."""

import html
import time
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.progress import Progress

_REDRAW_EVERY_S = 0.3


def _in_a_notebook() -> "Progress":
    """rich draws there only with ipywidgets. An output that is replaced needs no extension."""
    from IPython.display import display  # type: ignore[import-not-found,unused-ignore]
    from rich.progress import Progress

    class NotebookProgress(Progress):
        handle: Any = None
        drawn = -_REDRAW_EVERY_S

        def start(self) -> None:
            self.handle = display({"text/plain": ""}, raw=True, display_id=True)

        def stop(self) -> None:
            self.handle.update({"text/plain": ""}, raw=True)

        def update(self, *arguments: Any, **changes: Any) -> None:
            super().update(*arguments, **changes)
            self.refresh()

        def refresh(self) -> None:
            if self.handle is None or time.monotonic() - self.drawn < _REDRAW_EVERY_S:
                return
            self.drawn, bars, texts = time.monotonic(), [], []
            for task in self.tasks:
                left = "" if task.time_remaining is None else f", {task.time_remaining:,.0f} s left"
                texts.append(f"{task.description}: {task.completed:,.0f} of {task.total or 0:,.0f}{left}")
                bars.append(
                    f'<progress value="{task.percentage:.1f}" max="100"></progress> {html.escape(texts[-1])}'
                )
            self.handle.update({"text/html": "<br>".join(bars), "text/plain": "\n".join(texts)}, raw=True)

    return NotebookProgress()


def progress_bar(shown: bool) -> "Progress":
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if shown and console.is_jupyter:
        return _in_a_notebook()
    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn())
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        *columns,
        console=console,
        transient=True,
        disable=not (shown and console.is_terminal),
    )
