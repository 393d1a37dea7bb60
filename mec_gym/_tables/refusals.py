"""How the reader says that a file does not show what it means, and which options would settle that."""

from collections.abc import Mapping
from typing import Any, NamedTuple


class OneOf(tuple[str, ...]):
    """Values among which only the user can choose."""

    def __str__(self) -> str:
        return f"<{'|'.join(self)}>" if len(self) > 1 else self[0]


class Offer(NamedTuple):
    """Options to add to the user's. `condition` says when they are right, starting with "if"."""

    options: Mapping[str, Any]
    condition: str = ""


class RefusalError(ValueError):
    def __init__(self, cause: str, *offers: Offer) -> None:
        super().__init__(cause)
        self.offers = offers
