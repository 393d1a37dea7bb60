"""What kind of thing a user's source is. Task tables and traces both start here."""

import io
import re
import zipfile
from os import PathLike, fspath
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from mec_gym._storage.decoding import check_file_size, decode, read_bytes
from mec_gym._tables.formats.matfiles import is_mat_file, read_variables
from mec_gym._tables.formats.variables import parse_json


class Opened(NamedTuple):
    """`content` is text, a workbook's bytes, nested dicts and arrays, or else the user's own object."""

    kind: Literal["text", "saved", "workbook", "json", "variables", "object"]
    content: Any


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


def name_of(source: Any) -> str:
    return fspath(source) if isinstance(source, str | PathLike) else f"the {type(source).__name__}"


def open_file(source: Any, encoding: str | None) -> Opened:
    if not isinstance(source, str | PathLike):
        return Opened("object", source)
    data = read_bytes(Path(source).expanduser())
    if data.startswith((b"\x93NUMPY", b"PK\x03\x04")):
        arrays = _numpy_variables(data)
        return Opened("workbook", data) if arrays is None else Opened("variables", arrays)
    if is_mat_file(data):
        return Opened("variables", read_variables(data))
    text = decode(data, encoding)
    if re.match(r"\s*\{", text) and re.search(r'"format"\s*:\s*"mec-gym', text):
        return Opened("saved", text)
    if re.match(r"\s*(\{|\[\s*[\[{])", text) or Path(source).suffix.lower() == ".json":
        return Opened("json", parse_json(text))
    return Opened("text", text)
