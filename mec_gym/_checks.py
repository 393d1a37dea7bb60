"""Argument checks, whose errors name the value, the cause and the way out."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real


def check_choice(what: str, value: object, choices: Iterable[str], *, also: str = "") -> str:
    """Return `value` if it is one of `choices`. `also` tells of other forms that are accepted."""
    names = list(choices)
    if isinstance(value, str) and value in names:
        return value
    close = difflib.get_close_matches(str(value), names, n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    raise ValueError(f"Unknown {what} {value!r}.{guess} Choose from: {', '.join(names)}{also}.")


def check_integer(what: str, value: object, *, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{what} must be a whole number of at least {least}, not {value!r}.")
    if most is not None and int(value) > most:
        raise ValueError(f"{what} is {int(value):,}, past the limit of {most:,}. Use fewer.")
    return int(value)


def check_seed(seed: object) -> int | None:
    return None if seed is None else check_integer("seed", seed, least=0)


def check_time_limit(time_limit_s: object) -> float | None:
    if time_limit_s is None:
        return None
    if isinstance(time_limit_s, bool) or not isinstance(time_limit_s, Real) or not float(time_limit_s) >= 0:
        raise ValueError(f"time_limit_s must be a number of seconds, 0 or more, not {time_limit_s!r}.")
    return None if math.isinf(time_limit_s) else float(time_limit_s)
