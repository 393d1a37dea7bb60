"""Which of a table's columns gives which field, and so which track a table is of."""

import difflib
import itertools
import warnings
from collections.abc import Collection, Iterator, Sequence

from mec_gym._tables.formats.clocks import looks_like_a_clock
from mec_gym._tables.formats.grids import HEADER_WITHIN, Grid
from mec_gym._tables.formats.numbers import is_number
from mec_gym._tables.formats.words import squash
from mec_gym._tables.readings import some
from mec_gym._tables.refusals import Offer, OneOf, RefusalError
from mec_gym._tables.tasks.given import IGNORED, Given, flag_of
from mec_gym._tables.tasks.headings import LABEL_FIELDS, NAME_FIELDS, Vocabulary
from mec_gym._tracks.registry import TRACKS
from mec_gym._tracks.table_form import Heading, Rank, TaskColumn

_UNREAD = Heading("")
STATED_FORM = Offer({"time_format": "FORM"}, "if they are timestamps, in a FORM such as '%d/%m/%Y %H:%M:%S'")


def _with_unit(vocabulary: Vocabulary, title: object, unit: object) -> Heading | None:
    alone, word = vocabulary.read(title), squash(str(unit)).lower()
    if not word or (
        alone and (alone.field in LABEL_FIELDS or vocabulary.fields[alone.field].unit == "label")
    ):
        return alone
    if joined := vocabulary.read(f"{title} ({unit})"):
        return joined
    if not alone or squash(str(title)).lower().endswith(word):
        return alone
    return alone._replace(fault=f"has the unit {unit!r} under it, which we do not know for it.", unit="")


def _seen(titles: Sequence[object]) -> str:
    return f"Its headings are {some([repr(str(title)[:60]) for title in titles if title != ''], 30)}."


def _lacking(option: str, wanted: str, titles: Sequence[object]) -> ValueError:
    close = difflib.get_close_matches(wanted, [str(title) for title in titles], n=1)
    guess = f" Did you mean {close[0]!r}?" if close else ""
    return ValueError(f"{option} names {wanted!r}, which it lacks.{guess} {_seen(titles)}")


def _all_columns(grid: Grid, given: Given) -> Iterator[TaskColumn]:
    """Yield every column with what its heading, or the user's mapping, says."""
    titles, units = (grid.header[1], grid.units) if given.positions is None else (given.positions, ())
    keys = [given.key_for(title) for title in titles]
    for wanted in given.mapping:
        if wanted not in keys:
            raise _lacking("columns= (--column)", wanted, titles)
    for place, (title, unit) in enumerate(itertools.zip_longest(titles, units[: len(titles)], fillvalue="")):
        key = keys[place]
        # Of the headings "t" and "T", a key means the one that it spells exactly.
        if key is not None and (key == str(title) or key not in map(str, titles)):
            heading = given.mapping[key]
        else:
            heading = _with_unit(given.vocabulary, title, unit) or _UNREAD
        sample = [
            cells[place] for _, cells in grid.rows[:HEADER_WITHIN] if cells[place:][:1] not in ([], [""])
        ]
        yield TaskColumn(place, str(title), heading, sample, any(map(looks_like_a_clock, sample[:1])))


def _extra_columns(columns: list[TaskColumn], names: Sequence[str]) -> dict[str, TaskColumn]:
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


def _best(name: str, candidates: list[TaskColumn]) -> TaskColumn | None:
    """Return the column to read for a field, which has a fault if the table must be refused for it."""
    if any(column.heading.rank is Rank.SIDED for column in candidates):
        # Beside the server's CPU, a plain "CPU" is somebody else's.
        candidates = [column for column in candidates if column.heading.rank >= Rank.SIDED]
    usable = [column for column in candidates if not column.heading.fault]
    if not usable:
        return next((column for column in candidates if column.heading.rank is Rank.OURS), None)
    top = max(column.heading.rank for column in usable)
    best, *rivals = (column for column in usable if column.heading.rank == top)
    if rivals and name not in ("label", "id"):
        return best.with_heading(fault=f"and {rivals[0]} both give {name}.", choices=("ignore",))
    return best


class HeadedColumns:
    """A table's columns under one track's headings. `free` are those that the user does not keep as extra."""

    def __init__(self, grid: Grid, given: Given) -> None:
        self._given, self._vocabulary, self._header_line = given, given.vocabulary, grid.header[0]
        self.all = list(_all_columns(grid, given))
        self.extra = _extra_columns(self.all, given.extra)
        own = {each.place for each in self.extra.values()}
        always = (*self._vocabulary.required, *LABEL_FIELDS)
        self.free = [
            each
            for each in self.all
            if each.place not in own or each.heading.field in always or given.key_for(each.title)
        ]
        self._present = {*given.fills, *(each.heading.field for each in self.free if not each.heading.fault)}

    def implied_track(self) -> str | None:
        """Name the track that has a set of fields here which makes a table its own."""
        sets = ((track.name, names) for track in TRACKS.values() for names in track.table.alternatives)
        return next((track for track, names in sets if self._present.issuperset(names)), None)

    def is_clock(self, column: TaskColumn) -> bool:
        field = self._vocabulary.own.get(column.heading.field)
        return field is not None and field.unit == "clock"

    def _as_read(self, column: TaskColumn) -> TaskColumn:
        """Timestamps need no unit. Under a stated form, even numbers are timestamps unless they have one."""
        if self._given.time_format and self.is_clock(column) and column.heading.fault:
            column = column._replace(holds_timestamps=True)
        column = self._vocabulary.track.table.relabel(column)
        if not self.is_clock(column):
            return column
        if column.holds_timestamps and column.heading.has_factor:
            raise ValueError(f"The timestamps in {column} take no factor. Leave it out.")
        if column.holds_timestamps:
            return column.with_heading(fault="")
        if column.heading.fault and column.heading.rank is Rank.MAPPED:
            offer = self._given.offer(
                column, self._vocabulary.meanings(column.heading.field), "if they are numbers"
            )
            raise RefusalError(f"The times in {column} need a unit.", offer, STATED_FORM)
        return column

    def choose(self, flags: Collection[str]) -> tuple[dict[str, TaskColumn], list[str], list[TaskColumn]]:
        """Return the column of each field that has one, the fields to fill, and the columns that are left."""
        form, columns, chosen = self._vocabulary.track.table, list(map(self._as_read, self.free)), {}
        for name in dict.fromkeys(column.heading.field for column in columns):
            best = _best(name, [column for column in columns if column.heading.field == name])
            if name not in (*form.fields, *LABEL_FIELDS) or name in flags or best is None:
                continue
            if name not in self._given.fills:
                chosen[name] = best
            elif not best.heading.fault:
                offer = self._given.offer(best, "ignore", "if the fill is to replace the column")
                raise RefusalError(f"fill= (--fill) gives {name}, and so does {best}.", offer)
        for name in [name for name in NAME_FIELDS if name in chosen][1:]:
            first = next(each for each in NAME_FIELDS if each in chosen)
            chosen.pop(first if chosen[name].heading.rank > chosen[first].heading.rank else name)
        for track in TRACKS.values():
            if track.name == self._vocabulary.track.name or track.table.alternatives:
                chosen = track.table.review(chosen, self._present, flags)
        has = {*chosen, *self._given.fills, *flags}
        # Of a track's alternatives, take the first that is whole, or else the one that is begun.
        needed = max(
            form.alternatives, key=lambda each: (has >= set(each), bool(has & set(each))), default=()
        )
        if unused := [name for names in form.alternatives for name in names if name in has - set(needed)]:
            what = [str(chosen.pop(name, f"the fill of {name}")) for name in unused]
            warnings.warn(f"Ignored {' and '.join(what)}: {needed[0]} is given itself.", stacklevel=1)
        taken = {column.place for column in chosen.values()}
        spare = [each for each in self.free if each.place not in taken and each.heading != IGNORED]
        missing = [name for name in (*self._vocabulary.required, *needed) if name not in has]
        self._check_complete(chosen, missing, spare)
        filled = [name for name in self._given.fills if name in form.fields and name not in unused]
        return chosen, filled, spare

    def _mending(self, column: TaskColumn) -> list[Offer]:
        heading, own = column.heading, self._vocabulary.own
        meanings: list[str] = []
        for name in heading.choices or [heading.field]:
            meanings += self._vocabulary.meanings(name) if name in own and not heading.unit else [name]
        if not heading.choices and not own[heading.field].required:
            meanings.append("ignore")
        condition = f"if {column} is to be left out" if meanings == ["ignore"] else f"for {column}"
        offers = [self._given.offer(column, OneOf(meanings), condition)]
        return [*offers, STATED_FORM] if self.is_clock(column) and not heading.choices else offers

    def _supplying(self, name: str, has_unread_numbers: bool) -> list[Offer]:
        """Only the user can tell which of the unread columns holds a field, or that none does."""
        title, _, example = self._vocabulary.own[name].example.partition("=")
        if has_unread_numbers and self._given.positions is None:
            mapping = {"HEADING": self._vocabulary.meanings(name)}
            by_fill = Offer({"fill": {title or name: "VALUE"}}, "if none does")
            return [Offer({"columns": mapping}, f"if a column holds {name}"), by_fill]
        return [Offer({"fill": {title or name: example or "VALUE"}}, f"for {name}, with a value of your own")]

    def _check_complete(
        self, chosen: dict[str, TaskColumn], missing: list[str], spare: list[TaskColumn]
    ) -> None:
        """Refuse a table with all that is wrong with its headings."""
        faulty = [column for column in chosen.values() if column.heading.fault]
        faulty += [column for column in spare if column.heading.field in missing]
        if not faulty and not missing:
            return
        where = f"Line {self._header_line}" if self._header_line else "In it"
        sentences = [
            f"{'In columns=' if self._given.positions else where}, {each} {each.heading.fault}"
            for each in faulty
        ]
        if absent := [name for name in missing if all(name != each.heading.field for each in faulty)]:
            sentences.append(f"A column for {', '.join(absent)} is missing.")
        if set(missing) - set(self._vocabulary.required):
            sets = " or ".join(" and ".join(names) for names in self._vocabulary.track.table.alternatives)
            sentences.append(f"The {self._vocabulary.track.name} track needs {sets}.")
        sentences.append(_seen([column.title for column in self.all]))
        sentences += [
            f"To set {name} yourself, give {flag_of(name)}."
            for name in (column.heading.field for column in faulty)
            if name in self._vocabulary.track.scenarios.system_options
        ]
        has_unread = any(
            each.title and not each.heading.field and any(map(is_number, each.sample)) for each in spare
        )
        offers = [offer for column in faulty for offer in self._mending(column)]
        offers += [offer for name in absent for offer in self._supplying(name, has_unread)]
        raise RefusalError(" ".join(sentences), *offers)
