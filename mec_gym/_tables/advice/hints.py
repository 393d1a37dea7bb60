"""What an unread heading or a remark looks like."""

import itertools
import re
from collections.abc import Iterator, Sequence

from mec_gym._tables.formats.grids import Note, has_mark
from mec_gym._tables.formats.numbers import is_number
from mec_gym._tables.formats.words import words_of
from mec_gym._tables.tasks.headings import Vocabulary

_SETTING = re.compile(  # a label and a number, and perhaps a unit
    r"([^\W\d][^=:,;\t]{0,60}?)[=:,;\s]+[-+]?\d*[.,]?\d+(?:e[-+]?\d+)?"
    r"(?:[,\s]*?( ?[^\W\d]{1,4}\b(?!\s*[=:(])))?",
    re.IGNORECASE,
)


def looks_like(vocabulary: Vocabulary, title: str, name: str) -> bool:
    if (heading := vocabulary.read(title)) and not vocabulary.is_foreign(heading.field):
        return heading.field == name
    words, signs = words_of(title), vocabulary.own[name].signs
    return bool(signs and re.search(signs[0], words) and not re.search(signs[1], words))


def _remarks(notes: Sequence[Note]) -> Iterator[tuple[str, str]]:
    """Yield each note's place and text. Words are joined to the numbers under them."""
    for note, below in itertools.zip_longest(notes, notes[1:]):
        if has_mark(note.cells) and sum(map(is_number, note.cells)) >= max(3, len(note.cells) - 1):
            continue  # a task that was commented out
        yield note.where, "; ".join(str(cell) for cell in note.cells if cell != "")[:500]
        if below and not any(map(is_number, note.cells)):
            for label, value in zip(note.cells, below.cells, strict=False):
                if is_number(value):
                    yield note.where, f"{label} = {value}"[:500]


def stated_in(vocabulary: Vocabulary, notes: Sequence[Note], name: str) -> str | None:
    """Say where the notes seem to state a parameter."""
    for where, text in _remarks(notes):
        for setting in _SETTING.finditer(text):
            if any(looks_like(vocabulary, label, name) for label in (setting[1], setting[1].split()[-1])):
                return f"{where} ({setting[0]!r})"
        for phrase in re.split("[;,]", text):
            if re.search(r"\d", phrase) and looks_like(vocabulary, phrase, name):
                return f"{where} ({phrase.strip()[:80]!r})"
    return None
