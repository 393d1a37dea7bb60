"""A refusal's offers, spelled as flags to paste."""

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from mec_gym._tables.refusals import RefusalError


def as_flags(options: Mapping[str, Any], prefix: str = "") -> str:
    words = []
    for name, value in options.items():
        flag = f"--{prefix}{name}".replace("_", "-")
        if isinstance(value, dict):
            flag, value = flag.removesuffix("s"), [f"{key}={each}" for key, each in value.items()]
        elif isinstance(value, bool):
            flag, value = flag if value else flag.replace("--", "--no-"), []
            words.append(flag)
        elif type(value) is tuple:
            value = ",".join(map(str, value))
        for each in value if isinstance(value, list) else [value]:
            text = shlex.quote(f"{each:.12g}" if isinstance(each, float) else str(each))
            words.append(f"{flag}{'=' if text.startswith('-') else ' '}{text}")
    return " ".join(words)


@contextmanager
def advising(prefix: str = "") -> Iterator[None]:
    """End a refusal's text with its offers. `prefix` starts each flag's name."""
    try:
        yield
    except RefusalError as refusal:
        offers = refusal.offers
        if not offers:
            raise
        keywords = ", ".join(dict.fromkeys(f"{name}=" for offer in offers for name in offer.options))
        ways = [f"{offer.condition}: {as_flags(offer.options, prefix)}".lstrip(": ") for offer in offers]
        if len(ways) > 1:
            ways = [f"\n({number}) {way}" for number, way in enumerate(ways, 1)]
        in_python = f"in Python, {keywords}{' of load_trace' if prefix else ''}"
        raise ValueError(f"{refusal} Give what is right ({in_python}): {''.join(ways)}") from None
