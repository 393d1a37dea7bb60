"""Which of a table's columns gives which field."""

import difflib
import itertools
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from mec_gym._model.fields import SYSTEM_DEFAULTS, TASK_FIELDS
from mec_gym._tables.given import Given, column_flag, system_flag
from mec_gym._tables.grids import HEADER_WITHIN, Grid
from mec_gym._tables.headers import NAME_FIELDS, Heading, Rank, read_heading, squash
from mec_gym._tables.hints import INSTRUCTIONS, all_meanings, looks_like, meaning_of
from mec_gym._tables.numbers import is_number
from mec_gym._tables.offers import Offer, OneOf, RefusalError, as_flags
from mec_gym._tables.readings import some
from mec_gym._tables.timestamps import is_timestamp

_UNREAD = Heading("")
_EXAMPLE_FILLS = {
    "upload_bits": ("upload_kbit", 300),
    "cycles": ("cycles_per_bit", 30),
    "download_bits": ("download_bits", 0),
    "channel_gain": ("channel_gain", "rayleigh:1e-5"),
    "phone_cpu_hz": ("phone_cpu_hz", "1e9"),
    "phone_capacitance": ("phone_capacitance", "1e-28"),
}


class Column(NamedTuple):
    """A column that is not ours has a heading with no field. `sample` are its first filled cells."""

    place: int
    title: str
    heading: Heading
    unit: str
    sample: list[object]

    def __str__(self) -> str:
        return f"column {self.place + 1} ({self.title!r})"

    @property
    def label(self) -> str:
        """Its title, with any unit that stands under it."""
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def meaning(self, field: str) -> str | OneOf:
        """Return what to map it to, so that it gives a field."""
        if field == "arrival_s" and self.holds_timestamps:
            return "arrival"
        if not self.heading.fault or (self.unit and not self.heading.choices):
            return meaning_of(self.label, field)
        choices = self.heading.choices or (*all_meanings(field), *["ignore"] * (field not in TASK_FIELDS))
        return OneOf(choices) if len(choices) > 1 else choices[0]

    def with_heading(self, **changes: Any) -> "Column":
        return self._replace(heading=self.heading._replace(**changes))

    @property
    def holds_timestamps(self) -> bool:
        return any(map(is_timestamp, self.sample[:1]))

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
            raise _lacking("columns= (--column)", wanted, titles)
    columns = []
    for place, (title, unit) in enumerate(itertools.zip_longest(titles, units[: len(titles)], fillvalue="")):
        key = keys[place]
        # Of the headings "t" and "T", a key means the one that it spells exactly.
        if key is not None and (key == str(title) or key not in map(str, titles)):
            heading = given.mapping[key] or _UNREAD._replace(rank=Rank.MAPPED)
        else:
            heading = _with_unit(title, unit) or _UNREAD
        sample = [
            cells[place] for _, cells in grid.rows[:HEADER_WITHIN] if cells[place:][:1] not in ([], [""])
        ]
        columns.append(Column(place, str(title), heading, str(unit), sample))
    return columns


def _seen(titles: Sequence[object]) -> str:
    return f"Its headings are {some([repr(str(title)[:60]) for title in titles if title != ''], 30)}."


def _lacking(option: str, wanted: str, titles: Sequence[object]) -> ValueError:
    close = difflib.get_close_matches(wanted, [str(title) for title in titles], n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    return ValueError(f"{option} names {wanted!r}, which it lacks.{guess} {_seen(titles)}")


def extra_columns(columns: list[Column], names: Sequence[str]) -> dict[str, Column]:
    """Find the user's own columns. Case and punctuation are free, and commas may part several names."""
    titles, found = [column.title for column in columns], {}
    for name in (each.strip() for text in names for each in ([text] if text in titles else text.split(","))):
        alike = [each for each in columns if name and squash(each.title).lower() == squash(name).lower()]
        matching = [each for each in alike if each.title == name] or alike
        if len(matching) > 1:
            raise ValueError(
                f"extra= (--extra) names {name!r}, which heads {len(matching)} columns. Rename one."
            )
        if not matching:
            raise _lacking("extra= (--extra)", name, titles)
        found[name] = matching[0]._replace(heading=_UNREAD)
    return found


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
        own = best.meaning(field)
        choices = ("ignore", *([own] if isinstance(own, str) else own))
        return best.with_heading(fault=f"and {rivals[0]} both give {field}.", choices=choices)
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


def per_task_deadlines(column: Column) -> str:
    return (
        f"The deadlines in {column} differ by task, which only the delay track allows (--track delay). "
        "On the others, all tasks of an instance share one deadline_s, in seconds"
    )


def _alike(field: str, spare: list[Column]) -> list[Column]:
    """Return the columns that may hold a field: of those that look like it, the ones that state a unit."""
    alike = [column for column in spare if looks_like(column.label, field) or column.heading.field == field]
    return [column for column in alike if isinstance(column.meaning(field), str)] or alike


def options_for(
    faulty: Collection[Column], missing: Sequence[str], spare: Sequence[Column], given: Given
) -> tuple[dict[str, Any], list[str]]:
    """Return the options that mend some columns and supply some fields, and what to say of them.

    There are none if only the user can tell which column holds a field.
    """
    spare = [column for column in spare if column.title and any(map(is_number, column.sample))]
    meanings = {column.place: (column.title, column.meaning(column.heading.field)) for column in faulty}
    alike = {field: _alike(field, spare) for field in missing}
    claims = [column.place for columns in alike.values() for column in columns]
    unknown = [column for column in spare if column.place not in claims and not column.heading.field]
    fills: dict[str, object] = {}
    remarks, doubts = [], []
    for field, columns in alike.items():
        # A table may well lack results or a channel, but seldom the uploads or the work.
        suited = [each for each in unknown if field in TASK_FIELDS[:2] or _is_size(each, field)]
        if len(columns) == 1 and claims.count(columns[0].place) == 1:
            meanings[columns[0].place] = columns[0].title, columns[0].meaning(field)
            if field == "cycles" and INSTRUCTIONS.search(columns[0].label):
                remarks.append("An instruction is taken as one cycle.")
        elif columns or suited or field not in _EXAMPLE_FILLS:
            flags = [column_flag(each.title, each.meaning(field)) for each in (columns or suited)[:3]]
            doubts.append(f"For {field}, name its column and unit, as in one of: {' or '.join(flags)}.")
        else:
            fills.update([_EXAMPLE_FILLS[field]])
    options = given.naming(meanings) if meanings else {}
    if doubts:
        suggested = f" The other headings suggest {as_flags(options)}" if options else ""
        return {}, [*doubts, f"Fill in what no column holds, with fill= (--fill).{suggested}"]
    if fills:
        options["fill"] = fills
        remarks.append("No column looks like what is filled in below, so those values are only examples.")
    return options, remarks


def _is_size(column: Column, field: str) -> bool:
    return field == "download_bits" and isinstance(column.meaning(field), str)


def check_complete(
    grid: Grid, given: Given, columns: list[Column], chosen: dict[str, Column], spare: list[Column]
) -> None:
    """Refuse a table with all that is wrong with its headings, and the options that may open it."""
    faulty = [column for column in chosen.values() if column.heading.fault]
    missing = [field for field in TASK_FIELDS if field not in chosen and field not in given.fills]
    if not faulty and not missing:
        return
    where = "In columns=" if given.positions else f"Line {grid.header[0]}" if grid.header[0] else "In it"
    named = [*faulty, *(each for each in spare if each.heading.field in missing)]
    sentences = [f"{where}, {column} {column.heading.fault}" for column in named]
    if absent := [field for field in missing if all(field != each.heading.field for each in named)]:
        sentences.append(f"A column for {', '.join(absent)} is missing.")
    sentences.append(_seen([column.title for column in columns]))
    sentences += [
        f"To set {field} yourself, give {system_flag(field)}."
        for column in faulty
        if (field := column.heading.field) in SYSTEM_DEFAULTS
    ]
    options, remarks = options_for(faulty, missing, spare, given)
    raise RefusalError(" ".join([*sentences, *remarks]), *[Offer(options)] * bool(options))
