"""The command ``trace``."""

from pathlib import Path
from typing import Annotated, Any

import typer

from mec_gym._cli.messages import held_accounts
from mec_gym._reports.figures import check_figure_path
from mec_gym._tables.trace_files import load_trace


def trace(
    file: Annotated[Path, typer.Argument(help="A measured channel: text, xlsx, .mat, .npy, .npz or JSON.")],
    plot: Annotated[Path | None, typer.Option(help="Draw it: .png, .svg or .pdf.")] = None,
    **options: Any,
) -> None:
    """Say how a channel trace is read, and plot it. The other commands take the same flags."""
    if plot is not None:
        check_figure_path(plot)
    with held_accounts():
        loaded = load_trace(file, **{name.removeprefix("trace_"): value for name, value in options.items()})
    print(loaded)
    if plot is not None:
        loaded.plot(plot)
