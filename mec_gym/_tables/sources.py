"""What kind of thing a user's source is. Task tables and traces both start here."""

import io
import re
import zipfile
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from mec_gym._storage.decoding import check_file_size, decode, read_bytes
from mec_gym._tables.matfiles import is_mat_file, read_variables
from mec_gym._tables.saved import is_saved
from mec_gym._tables.variables import parse_json


class Source(NamedTuple):
    """`content` is text, a workbook's bytes, nested dicts and arrays, or else the user's own object."""

    kind: Literal["text", "saved", "workbook", "json", "variables", "object"]
    content: Any
    name: str


def _numpy_variables(data: bytes) -> Any:
    """Return the arrays of a .npy or .npz file, and None for another zip archive."""
    try:
        if data.startswith(b"\x93NUMPY"):
            return np.load(io.BytesIO(data), allow_pickle=False)
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if not all(member.filename.endswith(".npy") for member in members):
            return None
        check_file_size(sum(member.file_size for member in members))
        return dict(np.load(io.BytesIO(data), allow_pickle=False))
    except Exception as error:  # damage raises many kinds
        raise ValueError(
            f"It is not a readable NumPy file or xlsx workbook ({error}). Save it again."
        ) from error


def open_source(source: Any, encoding: str | None) -> Source:
    if not isinstance(source, str | PathLike):
        return Source("object", source, f"the {type(source).__name__}")
    data, name = read_bytes(Path(source).expanduser()), fspath(source)
    if data.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        arrays = _numpy_variables(data)
        return Source("workbook", data, name) if arrays is None else Source("variables", arrays, name)
    if is_mat_file(data):
        return Source("variables", read_variables(data), name)
    if is_saved(text := decode(data, encoding)):
        return Source("saved", text, name)
    if re.match(r"\s*(\{|\[\s*[\[{])", text) or Path(source).suffix.lower() == ".json":
        return Source("json", parse_json(text), name)
    return Source("text", text, name)
