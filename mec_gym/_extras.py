"""Imports of the optional extras, with a message that says how to install a missing one."""

from collections.abc import Iterator
from contextlib import contextmanager

_PACKAGES = {
    "agents": {"torch", "stable_baselines3", "sb3_contrib", "safetensors", "tensorboard", "filelock"},
    "dask": {"dask", "distributed"},
}


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


@contextmanager
def needs_extra(extra: str) -> Iterator[None]:
    try:
        yield
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] not in _PACKAGES[extra]:
            raise
        raise MissingExtraError(
            f"This needs the {extra!r} extra, and {error.name} is not installed. "
            f'In a checkout of mec-gym, run: pip install ".[{extra}]". Without one: '
            f"pip install {' '.join(sorted(_PACKAGES[extra])).replace('_', '-')}"
        ) from None
