"""What a command says beside its result: warnings, and the account of each file. Each is said once."""

import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from mec_gym._reports.text import printable
from mec_gym._tables.readings import LOG


def say(message: object) -> None:
    print(printable(" ".join(str(message).splitlines())), file=sys.stderr, flush=True)


class _Listener(logging.Handler):
    def __init__(self, hear: Callable[[str], None]) -> None:
        super().__init__()
        self._hear = hear

    def emit(self, record: logging.LogRecord) -> None:
        self._hear(record.getMessage())


@contextmanager
def _listening(hear: Callable[[str], None]) -> Iterator[None]:
    """Be the only listener to the reader's log."""
    handlers, level, propagate = LOG.handlers, LOG.level, LOG.propagate
    LOG.handlers, LOG.propagate = [_Listener(hear)], False
    LOG.setLevel(logging.INFO)
    try:
        yield
    finally:
        LOG.handlers, LOG.propagate = handlers, propagate
        LOG.setLevel(level)


@contextmanager
def held_accounts() -> Iterator[list[str]]:
    """Collect the accounts of a block, in place of showing them."""
    accounts: list[str] = []
    with _listening(accounts.append):
        yield accounts


@contextmanager
def reporting() -> Iterator[None]:
    said: set[str] = set()

    def show_account(account: str) -> None:
        if account not in said:
            said.add(account)
            for line in account.splitlines():
                say(line)

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}")

    with warnings.catch_warnings(), _listening(show_account):
        warnings.showwarning = show_warning
        yield
