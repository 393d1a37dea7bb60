"""From a path to bytes, and from bytes to text."""

import codecs
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from mec_gym._limits import MAX_FILE_BYTES

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file",
    b"\x93NUMPY": "a NumPy array, which has no header",
    b"MATLAB ": "a MAT-file",
    b"PAR1": "a Parquet file",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF",
}


@contextmanager
def naming(subject: object) -> Iterator[None]:
    """Put the name of what was being read before any ValueError's text."""
    try:
        yield
    except ValueError as error:
        name = subject if isinstance(subject, str | PathLike) else f"The {type(subject).__name__}"
        raise ValueError(f"{name}: {error}") from error.__cause__


def check_file_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise ValueError(f"It holds more than the limit of {MAX_FILE_BYTES // 10**6} MB. Split it.")


def read_bytes(path: Path) -> bytes:
    try:
        check_file_size(path.stat().st_size)
        with path.open("rb") as file:
            data = file.read() if path.is_file() else file.read(MAX_FILE_BYTES + 1)  # a pipe has no size
    except OSError as error:
        raise ValueError(f"It cannot be read: {error.strerror}. Check the path.") from error
    check_file_size(len(data))
    return data


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of its digits and separators.
    even, odd = data[:2000:2].count(0), data[1:2000:2].count(0)
    if max(even, odd) > len(data[:2000]) / 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return the text, with every line end as a newline."""
    for start, kind in _FOREIGN.items():
        if data.startswith(start) and (start != b"MATLAB " or b"MAT-file" in data[:20]):
            raise ValueError(f"It is {kind}. Save it as CSV or xlsx, with a header.")
    encoding = encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"Unknown encoding {encoding!r}. Name one such as cp1252 or gbk.") from None
    except UnicodeDecodeError as error:
        if encoding:
            raise ValueError(f"It is not valid {encoding} at byte {error.start}. Save it as UTF-8.") from None
        text = data.decode("cp1252", errors="replace")
        if "\0" not in text:
            warnings.warn(
                "The file is not UTF-8, so it was read as Windows-1252. That affects names, never numbers. "
                "If they look wrong, give encoding= (--encoding).",
                stacklevel=2,
            )
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise ValueError("It is not a text file. Save it as CSV or xlsx.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: Path) -> str:
    return decode(read_bytes(path))
