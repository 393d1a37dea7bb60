"""A picture of a measured channel."""

from collections.abc import Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from mec_gym._model.measured import MeasuredFading
from mec_gym._reports.figures import COLOURS, PLAIN, check_figure_path, new_figure, plain_legend, save_figure
from mec_gym._reports.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LINKS, _MOST_ROWS = 3, 2000


def _draw_links(axes: Any, measured: MeasuredFading, names: Sequence[str]) -> None:
    decibels = 10 * np.log10(measured.fading[:_MOST_ROWS, :_MOST_LINKS])
    handles = [axes.plot(link, color=COLOURS[at], linewidth=0.9)[0] for at, link in enumerate(decibels.T)]
    labels = [printable(name)[:30] for name in names[:_MOST_LINKS]]
    joins = np.flatnonzero(measured.starts[1:_MOST_ROWS, :_MOST_LINKS].any(axis=1)) + 0.5
    holes = np.flatnonzero(np.isnan(decibels).any(axis=1))
    along = axes.get_xaxis_transform()
    if len(joins):
        handles.append(
            axes.vlines(joins, 0, 1, transform=along, color="black", linestyle="--", linewidth=0.8)
        )
        labels.append("join")
    if len(holes):
        handles += axes.plot(holes, [0.03] * len(holes), "x", transform=along, color="black", markersize=4)
        labels.append("missing")
    plain_legend(axes, handles, labels, loc="lower left", bbox_to_anchor=(0, 1), ncols=5)
    rows, links = measured.fading.shape
    shown = f"{len(decibels):,} of {rows:,} rows, {decibels.shape[1]} of {links:,} links"
    axes.set(xlabel=f"row ({shown})", ylabel="power over its mean (dB)")


def _draw_depth(axes: Any, measured: MeasuredFading) -> None:
    known, decibels = np.sort(measured.fading[~np.isnan(measured.fading)]), np.linspace(-30, 10, 161)
    shares = np.searchsorted(known, 10 ** (decibels / 10)) / len(known)
    axes.semilogy(decibels, np.where(shares > 0, shares, np.nan), color=COLOURS[0], label="this trace")
    axes.semilogy(decibels, -np.expm1(-(10 ** (decibels / 10))), "--", color="black", label="Rayleigh")
    axes.set(xlabel="power over its mean (dB)", ylabel="share of samples below")
    axes.legend(frameon=False)


def _draw_correlation(axes: Any, measured: MeasuredFading) -> None:
    longest = max(1, min(max(20, 2 * measured.stride), int(measured.rows_ahead.max()) // 2))
    strides = np.unique(np.linspace(1, longest, 20).round().astype(int)).tolist()
    axes.plot(
        strides, [measured.correlation_at(stride) for stride in strides], "o-", color=COLOURS[0], markersize=3
    )
    axes.set(xlabel="stride (rows from one transfer to the next)", ylabel="ρ", ylim=(-0.03, 1.03))
    axes.xaxis.get_major_locator().set_params(integer=True)


def plot_trace(
    measured: MeasuredFading, names: Sequence[str], title: str, path: str | PathLike[str] | None
) -> "Figure":
    if path is not None:
        check_figure_path(path)
    figure = new_figure(9, 6)
    panels = figure.subplot_mosaic([["links", "links"], ["depth", "correlation"]])
    figure.suptitle(printable(title)[-90:], **PLAIN)
    _draw_links(panels["links"], measured, names)
    _draw_depth(panels["depth"], measured)
    _draw_correlation(panels["correlation"], measured)
    if path is not None:
        save_figure(figure, path)
    return figure
