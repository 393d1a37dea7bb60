"""Small HTML tables for notebooks, in which users' text stays text."""

import html
from collections.abc import Iterable, Sequence
from numbers import Integral, Real

MOST_ROWS = 20


def _cell(value: object) -> str:
    is_fraction = isinstance(value, Real) and not isinstance(value, Integral)
    text = html.escape(f"{value:.4g}" if is_fraction else str(value))
    return text.replace("$", "<span>$</span>").replace(
        "\\", "<span>\\</span>"
    )  # or they would start a formula


def html_table(
    caption: str, headings: Sequence[str], rows: Iterable[Sequence[object]], num_rows: int | None = None
) -> str:
    """Show all rows. With `num_rows`, their number, show only the first few and say how many are left."""
    lines = ["<thead><tr>" + "".join(f"<th>{_cell(each)}</th>" for each in headings) + "</tr></thead><tbody>"]
    for place, row in enumerate(rows):
        if num_rows is not None and place == MOST_ROWS:
            lines.append(f'<tr><td colspan="{len(headings)}">and {num_rows - place:,} more</td></tr>')
            break
        lines.append("<tr>" + "".join(f"<td>{_cell(each)}</td>" for each in row) + "</tr>")
    return f"<div><p>{_cell(caption)}</p><table>{''.join(lines)}</tbody></table></div>"
