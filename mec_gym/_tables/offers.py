"""Refusals that offer options. An offer is tried on the file before the user sees it."""

import shlex
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")

_MOST_STEPS = 6  # refusals in a row


class OneOf(tuple[str, ...]):
    """Values among which only the user can choose."""

    def __str__(self) -> str:
        return f"<{'|'.join(self)}>"


class Offer(NamedTuple):
    """Options to add to the user's. `condition` says when they are right, starting with "if"."""

    options: Mapping[str, Any]
    condition: str = ""


class RefusalError(ValueError):
    def __init__(self, cause: str, *offers: Offer) -> None:
        super().__init__(cause)
        self.offers = offers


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


def _merged(options: Mapping[str, Any], more: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(options)
    for name, value in more.items():
        if isinstance(value, dict):
            value = {**(options.get(name) or {}), **value}
        merged[name] = [*(options.get(name) or ()), *value] if isinstance(value, list) else value
    return merged


def _first_choices(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {name: _first_choices(each) for name, each in value.items()}
    if isinstance(value, OneOf):
        return value[0]
    return tuple(map(_first_choices, value)) if isinstance(value, tuple) else value


def _try(
    read: Callable[[Any], object], options: Mapping[str, Any], offer: Offer
) -> tuple[Offer, list[str], str]:
    """Return the offer with those of the refusals that follow it, their causes, and any error at the end."""
    causes: list[str] = []
    while True:
        try:
            with warnings.catch_warnings(action="ignore"):
                read(_merged(options, _first_choices(offer.options)))
            return offer, causes, ""
        except ValueError as error:
            if not isinstance(error, RefusalError) or not error.offers or len(causes) == _MOST_STEPS:
                return offer, causes, str(error)
            causes.append(str(error))
            more, condition = error.offers[0]
            offer = Offer(
                _merged(offer.options, more), " and ".join(filter(None, [offer.condition, condition]))
            )


def _advice(offers: list[Offer], error: str, prefix: str) -> str:
    names = list(dict.fromkeys(name for offer in offers for name in offer.options))
    in_python = f"(in Python, {', '.join(f'{name}=' for name in names)}{' of load_trace' if prefix else ''})"
    flags = [as_flags(offer.options, prefix) for offer in offers]
    if error:
        return f"Once that is mended, there is more: {error} The flags so far {in_python}: {flags[0]}"
    is_open = any(_first_choices(offer.options) != offer.options for offer in offers)
    lead = "Choose one value in each <...>, and give these flags" if is_open else "These flags open it"
    if len(offers) > 1:
        lines = (f"({at + 1}) {offer.condition}: {flags[at]}" for at, offer in enumerate(offers))
        return f"{lead} {in_python}. Take the set that is right.\n" + "\n".join(lines)
    condition = f", {offers[0].condition}" if offers[0].condition else ""
    return f"{lead} {in_python}{condition}. They are for you to check: {flags[0]}"


def read_or_offer(read: Callable[[Any], Result], options: Mapping[str, Any], prefix: str = "") -> Result:
    """Return ``read(options)``, or refuse with the offers that work. `prefix` starts each flag's name."""
    try:
        return read(options)
    except RefusalError as refusal:
        cause, offers = str(refusal), refusal.offers
    if not offers:
        raise ValueError(cause)
    trials = [_try(read, options, offer) for offer in offers]
    fewest = min((len(later) for _, later, error in trials if not error), default=None)
    trials = [trial for trial in trials if not trial[2] and len(trial[1]) == fewest] or trials[:1]
    causes = dict.fromkeys([cause, *(each for _, later, _ in trials for each in later)])
    raise ValueError(" ".join([*causes, _advice([trial[0] for trial in trials], trials[0][2], prefix)]))
