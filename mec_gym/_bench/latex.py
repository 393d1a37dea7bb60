"""Tables as LaTeX floats that need only booktabs, and fit their width without shrinking the font."""

import re
import unicodedata
from collections.abc import Sequence

from mec_gym._bench.reports import split_columns
from mec_gym._bench.tables import Table
from mec_gym._reports.text import printable

# Lengths are in points, for IEEEtran and its Times of 8 points.
_COLUMN, _PAGE, _BETWEEN_CELLS = 252, 516, 8
_NARROWEST_NAMES, _WIDEST_HEADING = 64, 52
_WIDTHS = {
    **dict.fromkeys("abcdeghknopqsuvxyz0123456789_", 4),
    **{"\u2009": 1.4, "…": 13},
    **dict.fromkeys("fijlrt .,:;'()/-", 2.8),
    **dict.fromkeys("mw±ABCDEFGHIJKLNOPQRSTUVXYZ", 6.7),
}
_WIDEST_LETTER = 8.5


class Bold(str):
    """The text of a cell that is set in bold."""


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return "\\" + (name.title() if letter.isupper() else name.lower())


_IN_MATH = {
    **{letter: _greek_command(letter) for letter in "αβγδζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"},
    **{"ε": r"\varepsilon", "ϵ": r"\epsilon", "ς": r"\varsigma", "µ": r"\mu", "ο": "o"},
    **{"×": r"\times", "±": r"\pm", "−": "-", "·": r"\cdot", "†": r"^\dagger"},
    **{"≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "∞": r"\infty", "→": r"\to", "²": "{}^2", "³": "{}^3"},
}
_COMMANDS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"${command}$" for character, command in _IN_MATH.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "`": "{`}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\u2009": r"\,"},
}
_KNOWN_TO_PDFLATEX = re.compile("[ -~À-ÏÑ-Ýß-ïñ-ýÿĀ-ăĆ-ďĒ-ėĚ-ĥĨ-ĭİ-ķĹ-ľŁ-ňŌ-ťŨ-űŴ-žȘ-ț–—‘’“”°…]")
_LATEX_OF_A_CAPTION = re.compile(r"(\$[^$]+\$|\\\(.*?\\\)|\\\w+\{[^}]*\}|\\.|[~{}`\s])|(.)", re.DOTALL)


def _stand_in(character: str) -> str:
    """Return what pdflatex sets for a character: itself, its letter without accents, or its code point."""
    parts = (character, unicodedata.normalize("NFD", character)[0])
    known = (each for each in parts if each in _COMMANDS or _KNOWN_TO_PDFLATEX.match(each))
    return next(known, f"(U+{ord(character):04X})")


def _spelled(character: str) -> str:
    stand_in = _stand_in(character)
    written = _COMMANDS.get(stand_in, stand_in)
    # Only XeLaTeX and LuaLaTeX define \Umathchar.
    return written if stand_in == character else rf"\ifdefined\Umathchar {character}\else {written}\fi{{}}"


def _normal(text: str) -> str:
    return unicodedata.normalize("NFC", printable(text))


def _width(text: str) -> float:
    """Estimate how wide a text is set, and err on the wide side."""
    return sum(_WIDTHS.get(each, _WIDEST_LETTER) for each in "".join(map(_stand_in, _normal(text))))


def _pieces(word: str, width: float) -> list[str]:
    """Cut a word that is wider than a line: after its punctuation, or else in halves."""
    if _width(word) <= width or len(word) == 1:
        return [word]
    parts = re.split(r"(?<=[/_.:,=-])(?=.)", word)
    if len(parts) == 1:
        parts = [word[: len(word) // 2], word[len(word) // 2 :]]
    return [piece for part in parts for piece in _pieces(part, width)]


def _escaped(text: str, width: float = _COLUMN / 2) -> str:
    """Return LaTeX that sets a text as it is, and can break it into lines of this width."""
    words = (
        r"\allowbreak{}".join("".join(map(_spelled, piece)) for piece in _pieces(word, width))
        for word in _normal(text).split(" ")
    )
    # After the end of a row, [ and * would be its options. Two dashes or quotes would merge.
    return re.sub(r"^\s*[\[*]|-(?=-)|'(?=')", r"{\g<0>}", " ".join(words))


def _completed(caption: str) -> str:
    """Keep the commands and the mathematics of a user's LaTeX, and escape what could only be text in it."""
    braces = re.sub(r"\\.|[^{}]", "", caption)
    if braces.count("{") != braces.count("}"):
        raise ValueError(rf"The braces of the caption {caption!r} do not pair. To print one, write \{{.")
    return _LATEX_OF_A_CAPTION.sub(lambda match: match[1] or _spelled(match[2]), " ".join(caption.split()))


def _column_widths(table: Table, places: Sequence[int]) -> list[float]:
    """A long heading takes several lines, and long names take what room the other columns leave."""
    rows = [row for row in table.rows if len(row) > 1]
    widths = [
        max(min(_width(table.header[place]), _WIDEST_HEADING), *(_width(row[place]) for row in rows))
        for place in (0, *places)
    ]
    return [min(widths[0], _NARROWEST_NAMES), *widths[1:]]


def _least_width(table: Table, *places: int) -> float:
    return sum(_column_widths(table, places)) + _BETWEEN_CELLS * len(places)


def count_parts(table: Table) -> int:
    """Return into how many parts, one below the other, a table is split in one column."""
    return len(split_columns(table, _COLUMN, _least_width))


def _cell(text: str, width: float, anchor: str = "t", ragged: str = "right") -> str:
    if _width(text) <= width:
        return _escaped(text, width)
    return rf"\parbox[{anchor}]{{{width:.0f}pt}}{{\ragged{ragged} {_escaped(text, width)}\strut}}"


def _row(row: list[str], places: Sequence[int], names_width: float) -> str:
    cells = (
        rf"\textbf{{{_escaped(row[at])}}}" if isinstance(row[at], Bold) else _escaped(row[at])
        for at in places
    )
    return " & ".join([_cell(row[0], names_width), *cells])


def _tabular(table: Table, places: Sequence[int], width: int) -> str:
    names_width, *widths = _column_widths(table, places)
    names_width += width - _least_width(table, *places)
    headings = (_cell(table.header[at], each, "b", "left") for at, each in zip(places, widths, strict=True))
    across = rf"\addlinespace[2pt]\multicolumn{{{1 + len(places)}}}{{@{{}}l@{{}}}}"
    rows = (
        _row(row, places, names_width) if len(row) > 1 else rf"{across}{{\itshape {_cell(row[0], width)}}}"
        for row in table.rows
    )
    is_whole = len(places) == len(table.header) - 1  # parts fill the line, so that their rules are alike
    name, start = ("tabular", "{@{}") if is_whole else ("tabular*", r"{\linewidth}{@{\extracolsep{\fill}}")
    lines = [
        rf"\begin{{{name}}}{start}l{'r' * len(places)}@{{}}}}",
        r"\toprule",
        " & ".join([_cell(table.header[0], names_width, "b"), *headings]) + r" \\",
        r"\midrule",
        *(row + r" \\" for row in rows),
        r"\bottomrule",
        rf"\end{{{name}}}",
    ]
    return "\n".join(lines)


def as_float(table: Table, label: str, caption: str | None = None, *, wide: bool = False) -> str:
    """Set a table in one column, or if `wide` in two. Columns that do not fit go on below the others.

    A row of one cell heads those after it. `caption` is a user's LaTeX, in place of the table's title.
    """
    width, environment = (_PAGE, "table*") if wide else (_COLUMN, "table")
    parts = [_tabular(table, places, width) for places in split_columns(table, width, _least_width)]
    parts.append("\n".join([r"\parbox{\linewidth}{\raggedright", *map(_escaped, table.notes)]) + "}")
    lines = [
        rf"\caption{{{_escaped(table.title) if caption is None else _completed(caption)}}}",
        rf"\label{{{label}}}",
        rf"\centering\footnotesize\setlength{{\tabcolsep}}{{{_BETWEEN_CELLS // 2}pt}}",
        "\n\\par\\smallskip\n".join(parts),
    ]
    needs = [r"% Needs \usepackage{booktabs}."]
    if others := sorted({each for each in "".join(lines) if not each.isascii() and _stand_in(each) != each}):
        needs.append(f"% Only XeLaTeX and LuaLaTeX set these, given a font with them: {' '.join(others)}")
    return "\n".join([rf"\begin{{{environment}}}[!t]", *needs, *lines, rf"\end{{{environment}}}", ""])


def as_latex(tables: list[Table], legend: list[str]) -> str:
    """Return the printed tables, each with all its columns and notes."""
    return "".join(
        as_float(table._replace(notes=[*table.notes, *legend]), f"tab:printed-{number}", wide=True)
        for number, table in enumerate(tables, 1)
    )
