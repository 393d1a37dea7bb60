"""A benchmark's tables and their legend as text, HTML and Markdown."""

import functools
import re
import textwrap
import unicodedata
from collections.abc import Callable, Sequence

from mec_gym._bench.tables import Table
from mec_gym._model.display import _cell, html_table
from mec_gym._reports.text import aligned, for_markdown, printable

_SCREEN_COLUMNS = 100
_LONGEST_LABEL = 44
_BOUND_SPACE = "\0"
_SECOND_HALF = "\1"  # of a character that takes two columns


def _lines(table: Table, places: Sequence[int]) -> list[str]:
    header, *rows = ([row[place] for place in (0, *places)] for row in (table.header, *table.rows))
    return aligned(header, rows, 1)


def _screen_width(table: Table, *places: int) -> int:
    from rich.cells import cell_len

    return max(map(cell_len, _lines(table, places)))


def _with_short_labels(table: Table) -> Table:
    """Show only the end of a long label, such as a path, and give all of it in a note."""
    labels = dict.fromkeys([*table.header, *(row[0] for row in table.rows)])
    long = [label for label in labels if len(label) > _LONGEST_LABEL]
    short = {label: f"[{number}] ...{label[8 - _LONGEST_LABEL :]}" for number, label in enumerate(long, 1)}
    header, *rows = ([short.get(cell, cell) for cell in row] for row in (table.header, *table.rows))
    notes = [f"[{number}] {label}" for number, label in enumerate(long, 1)]
    return table._replace(header=header, rows=rows, notes=[*notes, *table.notes])


def split_columns(table: Table, width: int, width_of: Callable[..., float]) -> list[list[int]]:
    """Split a wide table evenly between its groups of columns, and return the places in each part.

    `width_of` takes the table and some places. It counts the first column too, which each part repeats.
    """
    needed = functools.cache(functools.partial(width_of, table))

    def filled(most: int) -> list[list[int]]:
        blocks = [groups[0]]
        for group in groups[1:]:
            blocks += [blocks.pop() + group] if needed(*blocks[-1], *group) <= most else [group]
        return blocks

    groups = [
        places
        for group in table.groups
        for places in ([group] if needed(*group) <= width else [[place] for place in group])
    ]
    fewest = len(filled(width))
    return next(blocks for blocks in map(filled, range(width + 1)) if len(blocks) == fewest)


def _wrapped(text: str) -> list[str]:
    """A number stays on one line with the words beside it."""
    bound = re.sub(
        r"(?<=\d) (?=of \d|dBm|m?s\b)|(?<=\d of) |(?<=--num-instances) ", _BOUND_SPACE, printable(text)
    )
    padded = "".join(each + _SECOND_HALF * (unicodedata.east_asian_width(each) in "WF") for each in bound)
    lines = textwrap.wrap(padded, _SCREEN_COLUMNS - 1, subsequent_indent="  ", break_on_hyphens=False)
    return [line.replace(_BOUND_SPACE, " ").replace(_SECOND_HALF, "") for line in lines]


def as_text(tables: list[Table], legend: list[str]) -> str:
    lines: list[str] = []
    for table in map(_with_short_labels, tables):
        lines += [*_wrapped(table.title), *_wrapped(table.subtitle)]
        for place, block in enumerate(split_columns(table, _SCREEN_COLUMNS, _screen_width)):
            lines += [""] * (place > 0) + _lines(table, block)
        lines += [*(line for note in table.notes for line in _wrapped(note)), ""]
    return "\n".join([*lines, *(line for sentence in legend for line in _wrapped(sentence))])


def as_html(tables: list[Table], legend: list[str]) -> str:
    def small(text: str) -> str:
        return f"<p><small>{_cell(text)}</small></p>"

    parts = []
    for table in tables:
        parts.append(html_table(table.title, table.header, table.rows))
        parts += map(small, table.notes)
    return "".join([*parts, small(" ".join(legend))])


def as_markdown(tables: list[Table], legend: list[str]) -> str:
    blocks = []
    for table in tables:
        header, *rows = ([for_markdown(cell) for cell in row] for row in (table.header, *table.rows))
        rule = [":--", *["--:"] * (len(header) - 1)]
        blocks.append(f"### {for_markdown(table.title)}")
        blocks.append("\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows)))
        blocks += [f"Note: {for_markdown(note)}" for note in table.notes]
    return "\n\n".join([*blocks, for_markdown(" ".join(legend))]) + "\n"
