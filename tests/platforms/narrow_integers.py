"""Runs the tour with 32-bit default integers, as NumPy 1.26 has on Windows. Kernels must be interpreted."""

import functools
import json
import sys

import numpy as np


def called_by_us():
    return sys._getframe(2).f_globals["__name__"].startswith("mec_gym")


def narrowing(make):
    @functools.wraps(make)
    def narrow(*arguments, **options):
        array, given = make(*arguments, **options), [*arguments, *options.values()]
        is_chosen = any(each is np.int64 or isinstance(each, np.dtype) for each in given)
        is_inherited = any(getattr(each, "dtype", None) == np.int64 for each in given)
        if not called_by_us() or array.dtype != np.int64 or is_chosen or is_inherited:
            return array
        return array.astype(np.int32) if (array == array.astype(np.int32)).all() else array

    return narrow


class NarrowGenerator(np.random.Generator):
    permutation = narrowing(lambda self, count: np.random.Generator.permutation(self, count))


def refuse_narrow_arrays(convert):
    """A checked kernel would be compiled twice, and a steady one would read garbage."""

    def checked(value):
        assert getattr(value, "dtype", None) != np.int32, "A kernel was given 32-bit integers."
        return convert(value)

    return checked


if __name__ == "__main__":
    from mec_gym._model import interpreted
    from tests.platforms.tour import tour

    for name in ("arange", "array", "asarray", "empty", "fromiter", "full", "ones", "zeros"):
        setattr(np, name, narrowing(getattr(np, name)))
    np.random.default_rng = lambda seed=None: NarrowGenerator(np.random.PCG64(seed))
    interpreted._for_kernel = refuse_narrow_arrays(interpreted._for_kernel)
    print(json.dumps(tour()))
