"""The variables of a MATLAB file."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

from mec_gym._limits import MAX_FILE_BYTES
from mec_gym._storage.decoding import check_file_size

_HEADER_BYTES = 128
# Types of data elements, and classes of arrays, as MathWorks' "MAT-File Format" numbers them.
_ARRAY, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINERS, _SPARSE, _OPAQUE = {1, 2, 3, 16, 17}, 5, 17
_IS_COMPLEX = 0x800


class _DamagedError(Exception):
    pass


def is_mat_file(data: bytes) -> bool:
    return data.startswith(b"MATLAB ") and b"MAT-file" in data[:20]


class _Survey:
    """Walks a file before SciPy does, which trusts the sizes and types that the file states."""

    def __init__(self, data: bytes) -> None:
        self._order = "<" if data[126:128] == b"IM" else ">"
        self._unpacked = self._values = 0
        for kind, content in self._elements(memoryview(data)[_HEADER_BYTES:], padded=False):
            packed = self._elements(self._unpack(content)) if kind == _COMPRESSED else [(kind, content)]
            for _, array in packed:
                self._check_array(array)

    def _unpack(self, content: memoryview) -> memoryview:
        plain = zlib.decompressobj().decompress(content, MAX_FILE_BYTES + 1 - self._unpacked)
        self._unpacked += len(plain)
        check_file_size(self._unpacked)
        return memoryview(plain)

    def _elements(self, data: memoryview, padded: bool = True) -> Iterator[tuple[int, memoryview]]:
        start = 0
        while start < len(data):
            kind, size = struct.unpack_from(f"{self._order}II", data, start)
            if kind >> 16:  # a small element holds its size and its data within its tag
                yield kind & 0xFFFF, data[start + 4 : start + 4 + (kind >> 16)]
                start += 8
            elif start + 8 + size > len(data):
                raise _DamagedError("it is cut short")
            else:
                yield kind, data[start + 8 : start + 8 + size]
                start += 8 + size + (-size % 8 if padded else 0)

    def _check_array(self, array: memoryview) -> None:
        if not array:
            return
        elements = self._elements(array)
        flags = struct.unpack_from(f"{self._order}I", next(elements)[1])[0]
        array_class, shape = flags & 0xFF, next(elements)[1]
        if array_class not in (_SPARSE, _OPAQUE):
            self._values += math.prod(struct.unpack(f"{self._order}{len(shape) // 4}I", shape))
            check_file_size(8 * self._values)  # whole numbers may take a byte in the file, and become floats
        count = 0
        for kind, content in elements:
            count += 1
            if kind == _ARRAY and array_class in _CONTAINERS:
                self._check_array(content)
            elif kind not in _PLAIN_TYPES:
                raise _DamagedError(f"an element has the unknown type {kind}")
        least = (4 if array_class == _SPARSE else 2) + bool(flags & _IS_COMPLEX)  # its name, and its parts
        if array_class not in _CONTAINERS and count < least:
            raise _DamagedError("an array lacks its data")


def _unreadable(error: Exception) -> ValueError:
    return ValueError(f"It is not a readable MAT-file ({error}). Save it again, or as CSV.")


def read_variables(data: bytes) -> dict[str, Any]:
    """Return arrays without their axes of length 1, structs as dicts, and struct arrays as lists of dicts."""
    import scipy.io  # slow to import, and seldom needed

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("It is a MAT-file of version 7.3, which is HDF5. Save it with save(..., '-v7').")
    try:
        _Survey(data)
    except (_DamagedError, struct.error, zlib.error, StopIteration, RecursionError) as error:
        raise _unreadable(error) from error
    try:
        with warnings.catch_warnings(action="ignore"):
            variables = scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)
    except Exception as error:  # SciPy raises many kinds
        raise _unreadable(error) from error
    plain = {
        name: value
        for name, value in variables.items()
        if not name.startswith("__") and not isinstance(value, scipy.io.matlab.MatlabOpaque)
    }
    if not plain:
        raise ValueError(
            "It holds no plain arrays, and only MATLAB reads its tables and other objects. "
            "Save a table with writetable, or its table2struct."
        )
    return plain
