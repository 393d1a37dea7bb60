"""Checks of the orders that users hand in."""

import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array


def as_indices(order: Any, count: int, ndim: int = 1, subject: str = "The order") -> Array:
    """Return a fresh array of integers whose last axis has `count` entries. The entries are not checked."""
    try:
        indices = np.array(list(order) if isinstance(order, Iterator) else order, order="C")
    except (TypeError, ValueError):
        indices = np.array(None)
    if ndim == 2 and indices.shape == (0,):
        return np.empty((0, count), np.int64)
    if indices.ndim != ndim or indices.dtype.kind not in "iu" or indices.shape[-1] != count:
        subject = subject if ndim == 1 else "Each row of orders"
        found = " ".join(reprlib.repr(order).split())
        raise ValueError(
            f"{subject} must be a permutation of the {count} integers 0 to {count - 1}, but got {found}."
        )
    return indices.astype(np.int64, copy=False)


def not_a_permutation(indices: Array, count: int, subject: str = "The order") -> ValueError:
    outside = indices[(indices < 0) | (indices >= count)]
    if len(outside):
        cause = f"there is no task {outside[0]}"
    else:
        uses = np.bincount(indices, minlength=count)
        cause = f"task {uses.argmax()} is repeated and task {uses.argmin()} is missing"
    return ValueError(
        f"{subject} is not a permutation: {cause}. Name each of the tasks 0 to {count - 1} exactly once."
    )


def check_order(order: Any, count: int, subject: str = "The order") -> Array:
    indices = as_indices(order, count, subject=subject)
    if np.sort(indices).tobytes() != np.arange(count, dtype=np.int64).tobytes():
        raise not_a_permutation(indices, count, subject)
    return indices


def check_orders(orders: Any, count: int) -> Array:
    rows = as_indices(orders, count, ndim=2)
    if np.count_nonzero(misplaced := np.sort(rows) != np.arange(count)):
        row = misplaced.any(axis=1).argmax()
        raise not_a_permutation(rows[row], count, f"Row {row} of orders")
    return rows


def check_one_order(order: Array, download_order: Any) -> None:
    if download_order is not None and not np.array_equal(order, download_order):
        raise ValueError(
            "Only an instance with fading has a download_order of its own: on a constant channel, one order "
            "for both directions loses nothing. Leave it out."
        )
