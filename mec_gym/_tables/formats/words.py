"""Headings in a form that can be compared, whatever their case and punctuation."""

import functools
import re
import unicodedata

_BETWEEN_WORDS = re.compile(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[a-z\d])(?=dB)|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")


def squash(text: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).replace("/", "per"))


@functools.lru_cache(256)
def words_of(title: str) -> str:
    """Return a heading as lower-case words, with those of CamelCase apart."""
    apart = _BETWEEN_WORDS.sub(" ", title[:200].replace("/", " per "))
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", apart).lower()))
