"""Take the flags out of a refusal, as a user would."""

import re
import shlex
import warnings

import pytest


def refusal_of(read, *arguments, **options):
    with pytest.raises(ValueError, match=r"\w") as caught:
        read(*arguments, **options)
    return str(caught.value)


def offered_flags(message):
    """Return the first flags that a refusal offers."""
    assert "Give what is right" in message, message
    return shlex.split(re.search(r"Give what is right.*?: (--.*?)(\s+\(2\) |$)", message, re.DOTALL)[1])


def as_trace_options(flags):
    words = [word for flag in flags for word in (flag.split("=", 1) if flag.startswith("--") else [flag])]
    options = {}
    for flag, value in zip(words[::2], words[1::2], strict=True):
        name = flag.removeprefix("--trace-").replace("-", "_")
        options[name] = [*options.get(name, []), value] if name == "missing" else value
    return options


def with_warnings(read, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return read(*arguments, **options), " ".join(str(each.message) for each in caught)
