"""The variables of a MATLAB file."""

import io
import math
import struct
import warnings
import zlib
from typing import Any

from mec_gym._limits import MAX_FILE_BYTES
from mec_gym._storage.decoding import check_file_size

_HEADER_BYTES = 128
_COMPRESSED = 15  # the type of a data element that zlib has packed
_PIECE_BYTES = 2**20


def is_mat_file(data: bytes) -> bool:
    return data.startswith(b"MATLAB ") and b"MAT-file" in data[:20]


def _check_unpacked_size(data: bytes) -> None:
    """Unpack piece by piece and keep nothing, so that a small file cannot fill the memory."""
    tag = struct.Struct("<II" if data[126:128] == b"IM" else ">II")
    start, total = _HEADER_BYTES, 0
    while start + tag.size <= len(data):
        kind, size = tag.unpack_from(data, start)
        start += tag.size
        if kind == _COMPRESSED:
            unpacker, rest = zlib.decompressobj(), data[start : start + size]
            while piece := unpacker.decompress(rest, _PIECE_BYTES):
                total, rest = total + len(piece), unpacker.unconsumed_tail
                check_file_size(total)
        start += size


def read_variables(data: bytes) -> dict[str, Any]:
    """Return arrays without their axes of length 1, structs as dicts, and struct arrays as lists of dicts."""
    import scipy.io  # slow to import, and seldom needed

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("It is a MAT-file of version 7.3, which is HDF5. Save it with save(..., '-v7').")
    try:
        _check_unpacked_size(data)
        with warnings.catch_warnings(action="ignore"):
            # Whole numbers are stored in a byte each, and become floats.
            check_file_size(8 * sum(math.prod(shape) for _, shape, _ in scipy.io.whosmat(io.BytesIO(data))))
            variables = scipy.io.loadmat(io.BytesIO(data), simplify_cells=True)
    except Exception as error:  # SciPy and zlib raise many kinds
        if f"{MAX_FILE_BYTES // 10**6} MB" in str(error):
            raise
        raise ValueError(f"It is not a readable MAT-file ({error}). Save it again, or as CSV.") from error
    return {name: value for name, value in variables.items() if not name.startswith("__")}
