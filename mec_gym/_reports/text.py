"""Users' text, made harmless for each place where we show it."""

import csv
import io
import re
import unicodedata
from collections.abc import Iterable, Sequence

_REORDERING = set("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\ufffe\uffff")


def printable(text: str) -> str:
    """Spell out control characters, which could break a line or steer a terminal."""
    return "".join(
        ascii(character)[1:-1]
        if unicodedata.category(character) in ("Cc", "Cs", "Zl", "Zp") or character in _REORDERING
        else character
        for character in text
    )


def shortened(label: str, length: int) -> str:
    """Cut the middle out of a long label: names often differ only at their end."""
    if len(label) <= max(length, 2):
        return label
    tail = (length - 1) // 2 if length > 2 else 0
    return f"{label[: max(length - 1 - tail, 1)]}…{label[len(label) - tail :]}"


def for_markdown(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|~$&]", r"\\\g<0>", printable(text))


def _for_spreadsheet(cell: object) -> object:
    is_formula = isinstance(cell, str) and (
        cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(tuple("\t\r\n"))
    )
    return f"'{cell}" if is_formula else cell


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Write CSV in which all text is quoted, and text that looks like a formula has a leading apostrophe."""
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerow(map(printable, header))
    writer = csv.writer(output, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
    writer.writerows([_for_spreadsheet(cell) for cell in row] for row in rows)
    return output.getvalue()


def aligned(header: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int) -> list[str]:
    """Return a plain table's lines. The first `text_columns` are set left, the others right."""
    from rich.cells import cell_len  # counts wide characters twice

    table = [[printable(cell) for cell in row] for row in (header, *rows)]
    widths = [max(cell_len(row[place]) for row in table) for place in range(len(header))]
    lines = []
    for row in table:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        cells = (row[at] + gaps[at] if at < text_columns else gaps[at] + row[at] for at in range(len(row)))
        lines.append("  ".join(cells).rstrip())
    return lines
