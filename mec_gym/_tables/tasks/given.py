"""What the user tells about a file: the meaning of its columns, and values for those that it lacks."""

import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from mec_gym._model.fields import SYSTEM_DEFAULTS
from mec_gym._tables.formats.words import squash
from mec_gym._tables.refusals import Offer
from mec_gym._tables.tasks.headings import Vocabulary
from mec_gym._tracks.table_form import Heading, Rank, TableField, TaskColumn

IGNORED = Heading("", rank=Rank.MAPPED)
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"


def flag_of(name: str) -> str:
    return f"--{name.replace('_', '-')}"


class Fill(NamedTuple):
    """A column's values: `value` itself, times the upload's bits, or as the mean of Rayleigh gains."""

    value: float
    per_upload_bit: bool = False
    rayleigh: bool = False

    def __str__(self) -> str:
        if self.rayleigh:
            return f"Rayleigh draws around {self.value:.6g}"
        return f"{self.value:.6g}" + (" * upload_bits" if self.per_upload_bit else "")


def _fill(heading: Heading, field: TableField, given: object) -> Fill:
    """The error's text ends a sentence about the fill."""
    if isinstance(given, bool) or not isinstance(given, str | Real):
        raise ValueError(f"is {given!r}, but must be one number or text.")
    text = str(given).lower().replace(" ", "")
    if of_upload := re.fullmatch(rf"(?:({_NUMBER})[*x×])?upload(?:_bits)?(?:\*({_NUMBER}))?", text):
        is_plain_work = field.unit == "cycles" and heading.to_si(1) == 1 and not heading.per_upload_bit
        if heading.field == "upload_bits" or not (field.unit == "bits" or is_plain_work):
            raise ValueError("is a multiple of the upload, which only a download or plain cycles can be.")
        fill = Fill(float(of_upload[1] or 1) * float(of_upload[2] or 1), per_upload_bit=True)
    elif around := re.fullmatch(rf"rayleigh[:(]({_NUMBER})\)?", text):
        if field.unit != "gain":
            raise ValueError("is a Rayleigh draw, which only the channel can be.")
        fill = Fill(heading.to_si(float(around[1])), rayleigh=True)
    elif re.fullmatch(f"{_NUMBER}|inf|infinity", text):
        fill = Fill(heading.to_si(float(text)), heading.per_upload_bit)
    else:
        raise ValueError(
            f"is {given!r}. Give a number, a multiple such as 0.1*upload, or a mean such as rayleigh:1e-5."
        )
    if fault := field.fault(fill.value):
        raise ValueError(fault)
    return fill


class Given:
    """The reader's options, checked. `positions` are headings in order, if the user gave any."""

    def __init__(self, vocabulary: Vocabulary, options: Mapping[str, Any]) -> None:
        columns, fill, extra = (options.get(name) for name in ("columns", "fill", "extra"))
        self.vocabulary, self.decimal = vocabulary, options.get("decimal")
        self.time_format = options.get("time_format")
        if not isinstance(self.time_format, str | None):
            raise ValueError(f"time_format must be a text such as '%H:%M:%S', not {self.time_format!r}.")
        self.extra = [extra] if isinstance(extra, str) else [] if extra is None else extra
        if not isinstance(self.extra, list | tuple) or not all(isinstance(name, str) for name in self.extra):
            raise ValueError(f"extra must be a heading or a list of headings, not {extra!r}.")
        self.positions: list[object] | None = None
        self.mapping: dict[str, Heading] = {}
        self.fills = {} if fill is None else self._fills(fill)
        if isinstance(columns, Mapping):
            self.mapping = {str(key).strip(): self._meaning(str(key), each) for key, each in columns.items()}
        elif isinstance(columns, str):
            self.positions = [title.strip() for title in columns.split(",")]
        elif isinstance(columns, Iterable) and not isinstance(columns, set | frozenset):
            self.positions = ["" if title is None else str(title) for title in columns]
        elif columns is not None:
            raise ValueError(
                "columns must be a dict from the file's headings to ours, or a list of headings in order, "
                f"not {columns!r}."
            )
        self._loosely = {squash(key).lower(): key for key in self.mapping if squash(key)}

    def _examples(self) -> str:
        own = [name for name in self.vocabulary.own if name not in SYSTEM_DEFAULTS]
        return f"a heading such as {', '.join(own)}, in any unit"

    def _fills(self, fill: object) -> dict[str, Fill]:
        if not isinstance(fill, Mapping):
            raise ValueError(f"fill must be a dict such as {{'download_bits': 0}}, not {fill!r}.")
        fields, fills = self.vocabulary.fields, dict[str, Fill]()
        for title, given in fill.items():
            heading = self.vocabulary.read(title)
            try:
                if not heading or heading.field not in fields or fields[heading.field].unit == "label":
                    raise ValueError(f"is no column that can be filled. Use {self._examples()}.")
                if (name := heading.field) in SYSTEM_DEFAULTS:
                    other = f" For the phones' own, fill phone_{name}." if f"phone_{name}" in fields else ""
                    raise ValueError(f"is a system parameter. Give {name}= ({flag_of(name)}).{other}")
                if heading.fault or name in fills:
                    raise ValueError(heading.fault or f"gives {name} a second time. Keep one.")
                fills[name] = _fill(heading, fields[name], given)
            except ValueError as error:
                raise ValueError(f"In fill= (--fill), {title!r} {error}") from None
        return fills

    def _meaning(self, title: str, target: object) -> Heading:
        """Read the right side of a mapping: one of our headings, perhaps after a factor, or ``ignore``."""
        if target is None or target in ("", "ignore"):
            return IGNORED
        parts = re.fullmatch(rf"(?:\s*({_NUMBER})\s*\*)?(.*)", str(target), re.IGNORECASE | re.DOTALL)
        heading = self.vocabulary.read(parts[2]) if parts else None
        if (
            not parts
            or not heading
            or (heading.fault and self.vocabulary.fields[heading.field].unit != "clock")
        ):
            fault = (
                f"{heading.fault if heading else 'is no heading of ours.'} Use ignore, or {self._examples()}."
            )
            turned = (
                " The file's heading comes first, and ours second." if self.vocabulary.read(title) else ""
            )
            raise ValueError(
                f"In columns= (--column), {title!r} is mapped to {target!r}, which {fault}{turned}"
            )
        if parts[1]:
            factor, to_si = float(parts[1]), heading.to_si
            heading = heading._replace(to_si=lambda value: to_si(factor * value), has_factor=True)
        return heading._replace(rank=Rank.MAPPED)

    def key_for(self, title: object) -> str | None:
        """Return the key of the mapping that names a heading. Case and punctuation are free."""
        if not self.mapping or str(title) in self.mapping:
            return str(title) if self.mapping else None
        return self._loosely.get(squash(title).lower()) if isinstance(title, str) else None

    def offer(self, column: TaskColumn, meaning: object, condition: str) -> Offer:
        """Offer to give a column a meaning, in the way in which the user names columns."""
        if self.positions is None:
            return Offer({"columns": {column.title: meaning}}, condition)
        titles = (meaning if at == column.place else title for at, title in enumerate(self.positions))
        return Offer({"columns": tuple(titles)}, condition)

    def score(self, cells: Sequence[object]) -> int:
        """Say how much a row looks like the header."""
        keys = [self.key_for(cell) for cell in cells]
        unmapped = (cell for cell, key in zip(cells, keys, strict=True) if key is None)
        return self.vocabulary.score(unmapped) + 2 * len(set(keys) - {None})

    def is_read(self, title: object) -> bool:
        """Say whether a heading is mapped, or this track's, or one that would make the table another's."""
        heading = self.vocabulary.read(title)
        if self.key_for(title) or not heading:
            return bool(self.key_for(title))
        is_foreign = self.vocabulary.is_foreign(heading.field)
        return not is_foreign or bool(self.vocabulary.owners[heading.field].table.alternatives)
