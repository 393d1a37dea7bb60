"""A benchmark's tables and their legend as text, HTML, Markdown and LaTeX."""

import functools
import re
import textwrap
import unicodedata
from collections.abc import Sequence

from mec_gym._bench.tables import Table
from mec_gym._model.display import _cell, html_table
from mec_gym._reports.text import aligned, for_latex, for_markdown, printable

_SCREEN_COLUMNS = 100
_PAGE_COLUMNS = 140  # what fits a page in LaTeX's script size
_LONGEST_LABEL = 44
_BOUND_SPACE = "\0"
_SECOND_HALF = "\1"  # of a character that takes two columns
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return "\\" + (name.title() if letter.isupper() else name.lower())


_IN_MATH = {
    **{letter: _greek_command(letter) for letter in _GREEK},
    **{
        "ε": r"\varepsilon",
        "ϵ": r"\epsilon",
        "µ": r"\mu",
        "×": r"\times",
        "±": r"\pm",
        "−": "-",
        "·": r"\cdot",
    },
    **{"≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "∞": r"\infty", "→": r"\to", "²": "^2", "³": "^3"},
}
_KNOWN_TO_PDFLATEX = re.compile(r"[\x00-\x7fÀ-ÏÑ-Ýß-ïñ-ýÿ–—‘’“”]")


def _columns(table: Table, places: Sequence[int]) -> list[list[str]]:
    return [[row[place] for place in (0, *places)] for row in (table.header, *table.rows)]


def _lines(cells: list[list[str]]) -> list[str]:
    return aligned(cells[0], cells[1:], 1)


def _with_short_labels(table: Table) -> Table:
    """Show only the end of a long label, such as a path, and give all of it in a note."""
    labels = dict.fromkeys([*table.header, *(row[0] for row in table.rows)])
    long = [label for label in labels if len(label) > _LONGEST_LABEL]
    short = {label: f"[{number}] ...{label[8 - _LONGEST_LABEL :]}" for number, label in enumerate(long, 1)}
    header, *rows = ([short.get(cell, cell) for cell in row] for row in (table.header, *table.rows))
    notes = [f"[{number}] {label}" for number, label in enumerate(long, 1)]
    return table._replace(header=header, rows=rows, notes=[*notes, *table.notes])


def _blocks(table: Table, width: int) -> list[list[list[str]]]:
    """Split a wide table evenly between its groups of columns, and repeat the first column in each part."""
    from rich.cells import cell_len

    @functools.cache
    def needed(*places: int) -> int:
        return max(map(cell_len, _lines(_columns(table, places))))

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
    evenest = next(blocks for blocks in map(filled, range(width + 1)) if len(blocks) == fewest)
    return [_columns(table, block) for block in evenest]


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
        for place, block in enumerate(_blocks(table, _SCREEN_COLUMNS)):
            lines += [""] * (place > 0) + _lines(block)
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


def _latex(text: str) -> str:
    escaped = for_latex(unicodedata.normalize("NFC", text))
    return "".join(f"${_IN_MATH[each]}$" if each in _IN_MATH else each for each in escaped)


def _tabular(cells: list[list[str]]) -> str:
    header, *rows = (" & ".join(map(_latex, row)) + r" \\" for row in cells)
    start = rf"\begin{{tabular}}{{l{'r' * (len(cells[0]) - 1)}}}"
    return "\n".join([start, r"\toprule", header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"])


def as_latex(tables: list[Table], legend: list[str]) -> str:
    lines = []
    for table in tables:
        caption = _latex(" ".join([f"{table.title}.", *table.notes, *legend]))
        lines += [
            r"\begin{table*}",
            r"\centering\scriptsize\setlength{\tabcolsep}{3pt}",
            rf"\caption{{{caption}}}",
            "\n\\par\\medskip\n".join(map(_tabular, _blocks(table, _PAGE_COLUMNS))),
            r"\end{table*}",
        ]
    needs = [r"% Needs \usepackage{booktabs}."]
    if others := sorted(set(_KNOWN_TO_PDFLATEX.sub("", "".join(lines)))):
        needs.append(
            f"% Needs XeLaTeX or LuaLaTeX, with fontspec and a font that has: {' '.join(others[:40])}"
        )
    return "\n".join([*needs, *lines]) + "\n"
