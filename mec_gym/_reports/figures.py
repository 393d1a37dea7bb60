"""What all our figures share. matplotlib is imported only when one is drawn."""

import functools
import io
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mec_gym._checks import check_choice
from mec_gym._storage.atomic import write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURE_SUFFIXES = (".png", ".svg", ".pdf")

# Okabe and Ito's colours, which colour-blind readers can tell apart. Lines differ in dash and marker too.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
_MARKERS = "os^Dv<>PX"
_TRUE_TYPE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42}

# For any text that may be a user's: dollar signs and backslashes stay what they are.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def line_style(index: int, marker: bool = True) -> dict[str, Any]:
    style = {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}
    return {**style, "marker": _MARKERS[index % len(_MARKERS)], "markersize": 4.5} if marker else style


def new_figure(width: float, height: float) -> "Figure":
    """Make a figure outside pyplot, so that no window opens and no global state changes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    from mec_gym._reports.shown_figure import ShownFigure

    figure = ShownFigure((width, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def plain_legend(
    owner: Any, handles: list[Any], labels: list[str], frameon: bool = False, **options: Any
) -> None:
    """Add a legend whose labels are set afterwards: matplotlib would hide those that start with _."""
    legend = owner.legend(handles, ["x"] * len(labels), frameon=frameon, **options)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, **PLAIN)


def check_figure_path(path: str | PathLike[str]) -> str:
    return check_choice("figure type", Path(path).suffix.lower(), FIGURE_SUFFIXES)[1:]


def _save_without_type_3(figure: "Figure", fname: Any, **options: Any) -> None:
    import matplotlib
    from matplotlib.backends.backend_pdf import PdfPages

    # PdfPages embeds its fonts when it is closed, and by the settings of that moment.
    with matplotlib.rc_context(None if isinstance(fname, PdfPages) else _TRUE_TYPE):
        type(figure).savefig(figure, fname, **options)


def avoid_type_3(figure: "Figure") -> None:
    """Make a figure's `savefig` embed TrueType fonts, and not the Type 3 fonts that IEEE refuses.

    matplotlib has only a global setting for this, which it reads while saving. It is changed for that long.
    """
    vars(figure)["savefig"] = functools.partial(_save_without_type_3, figure)


def save_figure(figure: "Figure", path: str | PathLike[str]) -> None:
    import matplotlib

    image = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none", **_TRUE_TYPE}):
        figure.savefig(image, format=check_figure_path(path), dpi=130)
    write_atomically(path, image.getvalue())
