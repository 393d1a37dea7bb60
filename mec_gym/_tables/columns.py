"""Which of a table's columns gives which field."""

import difflib
import itertools
from collections.abc import Collection, Sequence
from typing import NamedTuple

from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._tables.given import Given, column_flag, system_flag
from mec_gym._tables.grids import HEADER_WITHIN, Grid
from mec_gym._tables.headers import NAME_FIELDS, Heading, Rank, read_heading, squash
from mec_gym._tables.hints import looks_like
from mec_gym._tables.numbers import is_number

_UNREAD = Heading("")
_MAPPING_EXAMPLES = {"upload_bits": "upload_kbit", "download_bits": "download_kbit"}
_FILL_EXAMPLES = {
    "upload_bits": "upload_kbit=300",
    "cycles": "cycles_per_bit=30",
    "download_bits": "download_bits=0",
    "channel_gain": "channel_gain=rayleigh:1e-5",
}


class Column(NamedTuple):
    """A column that is not ours has a heading with no field."""

    place: int
    title: str
    heading: Heading

    def __str__(self) -> str:
        return f"column {self.place + 1} ({self.title!r})"

    def sample(self, grid: Grid) -> list[object]:
        """Return the first of its cells that are not empty."""
        cells = (cells[self.place] for _, cells in grid.rows[:HEADER_WITHIN] if self.place < len(cells))
        return [cell for cell in cells if cell != ""]

    def has_numbers(self, grid: Grid) -> bool:
        return any(map(is_number, self.sample(grid)))

    @property
    def is_dismissed(self) -> bool:
        """Whether the user has mapped it to ``ignore``."""
        return not self.heading.field and self.heading.rank is Rank.MAPPED


def _with_unit(title: object, unit: object) -> Heading | None:
    alone, word = read_heading(title), squash(str(unit)).lower()
    if not word or (alone and alone.field in (*NAME_FIELDS, "instance")):
        return alone
    if joined := read_heading(f"{title} ({unit})"):
        return joined
    if not alone or squash(str(title)).lower().endswith(word):
        return alone
    return alone._replace(fault=f"has the unit {unit!r} under it, which we do not know for it.")


def all_columns(grid: Grid, given: Given) -> list[Column]:
    """Return every column with what its heading, or the user's mapping, says."""
    titles, units = (grid.header[1], grid.units) if given.positions is None else (given.positions, ())
    keys = [given.key_for(title) for title in titles]
    for wanted in given.mapping:
        if wanted not in keys:
            close = difflib.get_close_matches(wanted, [str(title) for title in titles], n=1)
            guess = f" Did you mean {close[0]!r}?" if close else ""
            raise ValueError(f"columns= (--column) names {wanted!r}, which it lacks.{guess} {_seen(titles)}")
    columns = []
    for place, (title, unit) in enumerate(itertools.zip_longest(titles, units[: len(titles)], fillvalue="")):
        key = keys[place]
        # Of the headings "t" and "T", a key means the one that it spells exactly.
        if key is not None and (key == str(title) or key not in map(str, titles)):
            heading = given.mapping[key] or _UNREAD._replace(rank=Rank.MAPPED)
        else:
            heading = _with_unit(title, unit) or _UNREAD
        columns.append(Column(place, str(title), heading))
    return columns


def _seen(titles: Sequence[object]) -> str:
    named = [repr(str(title)[:60]) for title in titles if title != ""]
    more = f", and {len(named) - 30} more" if len(named) > 30 else ""
    return f"Its headings are {', '.join(named[:30])}{more}."


def _best(field: str, candidates: list[Column]) -> Column | None:
    """Return the column to read for a field, which has a fault if the table must be refused for it."""
    if any(column.heading.rank is Rank.SIDED for column in candidates):
        # Beside the server's CPU, a plain "CPU" is somebody else's.
        candidates = [column for column in candidates if column.heading.rank >= Rank.SIDED]
    usable = [column for column in candidates if not column.heading.fault]
    if not usable:
        return next((column for column in candidates if column.heading.rank is Rank.OURS), None)
    top = max(column.heading.rank for column in usable)
    best, *rivals = (column for column in usable if column.heading.rank == top)
    if rivals and field not in ("label", "id"):
        fault = f"and {rivals[0]} both give {field}."
        return best._replace(heading=best.heading._replace(fault=fault))
    return best


def choose_columns(columns: list[Column], given: Given, overridden: Collection[str]) -> dict[str, Column]:
    """Return the column of each field that has one. Some may have faults."""
    chosen = {}
    for field in dict.fromkeys(column.heading.field for column in columns):
        best = _best(field, [column for column in columns if column.heading.field == field])
        if not field or field in overridden or best is None:
            continue
        if field not in given.fills:
            chosen[field] = best
        elif not best.heading.fault:
            raise ValueError(
                f"fill= (--fill) gives {field}, and so does {best}. Leave the fill out, "
                f"or have it replace the column with {column_flag(best.title, 'ignore')}"
            )
    for field in [field for field in NAME_FIELDS if field in chosen][1:]:
        first = next(each for each in NAME_FIELDS if each in chosen)
        chosen.pop(first if chosen[field].heading.rank > chosen[first].heading.rank else field)
    return chosen


def per_task_deadlines(column: Column, tightest_s: float | None = None) -> str:
    example = "" if tightest_s is None else ", such as the tightest"
    return (
        f"The deadlines in {column} differ by task, but in this model all tasks of an instance share one "
        f"deadline_s. Give it in seconds{example}: {system_flag('deadline_s', tightest_s)}"
    )


def _flags_for_missing(missing: list[str], spare: list[Column], nothing_known: bool) -> list[str]:
    if nothing_known and len(spare) == len(missing):
        return [column_flag(column.title, field) for column, field in zip(spare, missing, strict=True)]
    flags = []
    for field in missing:
        if alike := next((column for column in spare if looks_like(column.title, field)), None):
            spare.remove(alike)
            flags.append(_flag_for_fault(alike, field))
        else:
            flags.append(f"--fill {_FILL_EXAMPLES[field]}")
    return flags


def _flag_for_fault(column: Column, field: str) -> str:
    if "both give" in column.heading.fault or "data rate" in column.heading.fault:
        return column_flag(column.title, "ignore")
    if field == "channel_gain" and "loss" in column.title.lower():
        return column_flag(column.title, "path_loss_db")
    if field.endswith("_bits") and (unit := squash(column.title).lower()[-2:]) in ("kb", "mb", "gb"):
        return column_flag(column.title, f"{field.removesuffix('bits')}{unit[0]}bit")
    return column_flag(column.title, _MAPPING_EXAMPLES.get(field, field))


def check_complete(
    grid: Grid, given: Given, columns: list[Column], chosen: dict[str, Column], overridden: Collection[str]
) -> None:
    """Refuse a table with all that is wrong with its headings, and the flags that would open it."""
    faulty = {field: column for field, column in chosen.items() if column.heading.fault}
    missing = [field for field in TASK_FIELDS if field not in chosen and field not in given.fills]
    if not faulty and not missing:
        return
    where = "In columns=" if given.positions else f"Line {grid.header[0]}" if grid.header[0] else "In it"
    spare = [
        column
        for column in columns
        if column.title
        and column not in chosen.values()
        and not column.is_dismissed
        and column.has_numbers(grid)
    ]
    sentences = [f"{where}, {column} {column.heading.fault}" for column in faulty.values()]
    sentences += [
        f"{where}, {column} {column.heading.fault}" for column in spare if column.heading.field in missing
    ]
    if missing:
        sentences.append(f"A column for {', '.join(missing)} is missing.")
    sentences.append(_seen([column.title for column in columns]))
    flags = [_flag_for_fault(column, field) for field, column in faulty.items()]
    for column in spare if "deadline_s" not in (*chosen, *overridden) else ():
        if looks_like(column.title, "deadline_s") and len(set(map(str, column.sample(grid)))) > 1:
            sentences.append(f"{per_task_deadlines(column)}.")
    sentences += [
        f"To set {field} yourself, give {system_flag(field)}." for field in faulty if field in SYSTEM_DEFAULTS
    ]
    flags += _flags_for_missing(missing, spare, nothing_known=len(missing) == len(TASK_FIELDS))
    if given.positions is not None:
        flags = [flag for flag in flags if flag.startswith("--fill")]
        sentences.append("Name each column in columns= (--columns), with its unit.")
    if flags:
        sentences.append(
            "These flags open it (in Python, columns={...} and fill={...}), but their meanings, units and "
            f"values are examples for you to check: {' '.join(flags)}"
        )
    raise ValueError(" ".join(sentences))
