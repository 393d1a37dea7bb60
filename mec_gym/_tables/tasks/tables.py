"""From a header and its rows to the values of each instance."""

import math
import re
import unicodedata
import warnings
from collections.abc import Collection

import numpy as np

from mec_gym._tables.formats.clocks import ClockError, timelines
from mec_gym._tables.formats.grids import Grid, Row, as_notes
from mec_gym._tables.formats.numbers import Evidence, NumberReader, is_missing
from mec_gym._tables.readings import Reading, some
from mec_gym._tables.refusals import Offer, OneOf, RefusalError
from mec_gym._tables.tasks.columns import STATED_FORM, HeadedColumns
from mec_gym._tables.tasks.given import Given, flag_of
from mec_gym._tables.tasks.headings import LABEL_FIELDS, NAME_FIELDS
from mec_gym._tables.tasks.rows import padded_under_parameters, task_rows
from mec_gym._tables.tasks.summaries import check_no_summaries
from mec_gym._tracks.registry import TRACKS
from mec_gym._tracks.table_form import Rank, TableField, TaskColumn, Values

_INFINITE = dict.fromkeys(("inf", "+inf", "infinity", "∞"), math.inf)
_FLAGS = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_EXTRA = TableField(fault=lambda value: None if math.isfinite(value) else f"is {value}, but must be finite.")


def _text(cell: object) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _label(cell: object) -> str:
    """NumPy writes the instance 1 as 1.000000000000000000e+00."""
    text = _text(cell)
    return _text(float(text)) if re.fullmatch(r"\d+\.(0*|\d+e[+-]\d+)", text) else text


def _may_stand_once(field: TableField | None) -> bool:
    return field is not None and field.scope != "task" and field.unit != "clock"


class ParsedTable:
    """A grid as one track reads it. The columns of the fields in `flags` are left unread.

    `values` and `sizes` are by each instance's label, which is None without an instance column. `spare` are
    the columns that were neither read nor dismissed, and `notes` is the text outside the table.
    """

    def __init__(self, grid: Grid, given: Given, headed: HeadedColumns, flags: Collection[str]) -> None:
        self._given, self._fields, self._word = given, given.vocabulary.own, grid.row_word
        self._headed, self.vocabulary = headed, given.vocabulary
        if not grid.rows:
            raise ValueError("It has a header but no tasks. Add one row for each task.")
        self.columns, filled, self.spare = headed.choose(flags)
        self.fills = {name: given.fills[name] for name in filled}
        self.names_field = next((name for name in NAME_FIELDS if name in self.columns), None)
        self._clocks = [self.columns[name] for name in self._fields if name in self.columns]
        self._clocks = list(filter(headed.is_clock, self._clocks))
        if not any(column.holds_timestamps for column in self._clocks):
            self._clocks = []
            if given.time_format:
                raise ValueError(
                    "No column of timestamps is read. Map one, or leave time_format= (--time-format) out."
                )
        numeric = {
            name: column
            for name, column in self.columns.items()
            if name in self._fields and self._fields[name].unit != "label" and column not in self._clocks
        }
        self._sizes = [
            numeric[name]
            for name in self.vocabulary.required
            if name in numeric and not headed.is_clock(numeric[name])
        ]
        parameters = [
            each.place
            for each in headed.all
            if _may_stand_once(self.vocabulary.fields.get(each.heading.field))
        ]
        self._rows, remarks = task_rows(
            padded_under_parameters(grid, len(headed.all), parameters),
            given,
            [column.place for column in self._sizes],
            [column.place for name, column in self.columns.items() if name != "id"],
            first_is_name=any(
                name in ("name", "label") and each.place == 0 for name, each in self.columns.items()
            ),
        )
        replaced = as_notes([grid.header] if given.positions and grid.header[0] else [])
        self.notes = [*grid.notes, *replaced, *remarks]
        evidence = {
            column.place: Evidence.of(cells[column.place] for _, cells in self._rows)
            for column in (*numeric.values(), *headed.extra.values())
        }
        self._numbers = {
            place: NumberReader(own, evidence.values(), given.decimal, grid.separator == ",")
            for place, own in evidence.items()
        }
        self._bad: dict[tuple[int, int], RefusalError] = {}  # by line and place
        groups = self._groups()
        self.sizes = {label: len(rows) for label, rows in groups.items()}
        self.values = {label: self._values(rows) for label, rows in groups.items()}
        self._refuse_bad_cells()

    def _place(self, line: int, column: TaskColumn) -> str:
        return f"{self._word} {line}, {column}"

    def _refuse_bad_cells(self) -> None:
        if not self._bad:
            return
        first, *others = sorted(self._bad)
        places = some([f"{self._word.lower()} {line} column {place + 1}" for line, place in others], 5)
        more = f" In all, {len(self._bad):,} cells cannot be read: also {places}." if others else ""
        raise RefusalError(f"{self._bad[first]}{more}", *self._bad[first].offers)

    def _as_written(self, rows: list[Row], column: TaskColumn) -> list[float]:
        """Return a column's numbers before their conversion, with NaN for each cell that has none."""
        field, read, numbers = self._fields.get(column.heading.field), self._numbers[column.place].read, []
        words = _FLAGS if field is None or field.unit == "flag" else _INFINITE
        for _, cells in rows:
            try:
                numbers.append(read(cells[column.place]))
            except ValueError:
                numbers.append(words.get(str(cells[column.place]).lower(), math.nan))
        return numbers

    def _in_si(self, rows: list[Row], column: TaskColumn, numbers: list[float] | None = None) -> list[float]:
        """Convert a column's numbers, and note each cell that cannot be used."""
        numbers, heading = numbers or self._as_written(rows, column), column.heading
        field, values = self._fields.get(heading.field, _EXTRA), list(map(heading.to_si, numbers))
        is_loss = field.unit == "gain" and heading.to_si(1) < heading.to_si(0)
        # A range holds all values if it holds its extremes, and a check of each is slow.
        extremes = (
            np.min(values),
            np.max(values),
            min((value for value in values if value > 0), default=values[0]),
        )
        if (
            not np.isnan(numbers).any()
            and not any(field.fault(float(each)) for each in extremes)
            and not (is_loss and min(numbers) < 0)
        ):
            return values
        for (line, cells), number, value in zip(rows, numbers, values, strict=True):
            try:
                if math.isnan(number):
                    self._numbers[column.place].read(cells[column.place])  # its error tells why
                if fault := "is a negative path loss." if is_loss and number < 0 else field.fault(value):
                    raise ValueError(fault)
            except ValueError as error:
                self._bad[line, column.place] = self._bad_cell(
                    f"{self._place(line, column)} {error}", column, number
                )
        return values

    def _bad_cell(self, cause: str, column: TaskColumn, number: float) -> RefusalError:
        name, field = column.heading.field, self._fields.get(column.heading.field, _EXTRA)
        if field.unit == "gain" and number < 0:
            return RefusalError(
                cause, self._given.offer(column, "channel_gain_db", "if these are gains in dB")
            )
        if field.hint or field.scope == "all":
            return RefusalError(f"{cause} {field.hint or f'Or give {flag_of(name)}.'}")
        if column.heading.rank is Rank.USUAL and not field.required:
            return RefusalError(
                cause, self._given.offer(column, "ignore", f"if that column is not the {name}")
            )
        return RefusalError(cause)

    def _shared(self, rows: list[Row], name: str) -> float:
        """Return the value of all tasks. After the first row, a blank means the same again."""
        column = self.columns[name]
        stated = [row for row in rows if not is_missing(row[1][column.place])]
        if not stated and all(is_missing(cells[column.place]) for _, cells in self._rows[1:]):
            rows = stated = self._rows[:1]
        rows = stated if stated[:1] == rows[:1] else rows[:1]
        values = self._in_si(rows, column)
        differing = [line for (line, _), value in zip(rows, values, strict=True) if value != values[0]]
        if not differing or self._bad:
            return values[0]
        offers = [Offer({name: "VALUE"}, f"with one value for all, where they run from {min(values):g} up")]
        for track in TRACKS.values():
            if name in track.table.fields and track.table.fields[name].scope != "all":
                offers.append(Offer({"track": track.name}, "if it is to differ by task"))
        if f"phone_{name}" in self.vocabulary.fields and column.heading.rank is not Rank.SIDED:
            meanings = self.vocabulary.meanings(f"phone_{name}")
            meanings = OneOf(
                each
                for each in meanings
                if not column.heading.unit or each.endswith(f"_{column.heading.unit}")
            )
            offers.append(self._given.offer(column, meanings, "if these are the phones' own"))
        raise RefusalError(
            f"{self._place(differing[0], column)} differs from {self._word.lower()} {rows[0][0]}, but all "
            f"tasks of an instance share one {name}.",
            *offers,
        )

    def _stamped(self, rows: list[Row]) -> Values:
        """Return the times in seconds from the earliest of the track's first clock, which is the arrival."""
        origin = next(name for name, field in self._fields.items() if field.unit == "clock")
        if self._clocks[0].heading.field != origin:
            raise ValueError(f"The timestamps in {self._clocks[0]} need a column for {origin} to count from.")
        cells = [row[column.place] for column in self._clocks for _, row in rows]
        places = [at for at, cell in enumerate(cells) if at < len(rows) or str(cell).lower() not in _INFINITE]
        try:
            timeline, *others = timelines(cells, places, self._given.time_format)
            if others:
                differs = np.nan_to_num(timeline.seconds - others[0].seconds) != 0
                raise ClockError(differs.argmax(), "does not show which number is the day.", is_of_form=True)
            seconds = np.nan_to_num(timeline.seconds - timeline.seconds[: len(rows)].min(), nan=np.inf)
            by_clock = seconds.reshape(len(self._clocks), -1)
            steps = np.concatenate([np.diff(by_clock[0], prepend=0), *(by_clock[1:] - by_clock[0])])
            if (wraps := steps < -timeline.period_s / 2).any():
                fault = "goes back, as if the times pass midnight or start again. Write their dates too."
                raise ClockError(wraps.argmax(), fault)
        except ClockError as error:
            clock, row = divmod(error.index, len(rows))
            cause = (
                f"{self._place(rows[row][0], self._clocks[clock])} is {cells[error.index]!r}, which {error}"
            )
            raise RefusalError(cause, *([STATED_FORM] if error.is_of_form else [])) from None
        return {
            column.heading.field: each.tolist() for column, each in zip(self._clocks, by_clock, strict=True)
        }

    def _labels(self, rows: list[Row], column: TaskColumn) -> list[str]:
        labels = [_label(cells[column.place]) for _, cells in rows]
        is_field = column.heading.field in self._fields
        for (line, _), label in zip(rows, labels, strict=True):
            if label in ("", "NA", "NaN", "nan", "<NA>", "#N/A") or (is_field and is_missing(label)):
                cause = (
                    f"{self._place(line, column)} is empty or missing. Name the row's {column.heading.field}."
                )
                self._bad[line, column.place] = RefusalError(cause)
        return labels

    def _values(self, rows: list[Row]) -> Values:
        written = {column.place: self._as_written(rows, column) for column in self._sizes}
        check_no_summaries(rows, list(written.values()), self._word)
        values = self._stamped(rows) if self._clocks else {}
        for name, fill in self.fills.items():
            is_by_task = self._fields[name].scope == "task" or fill.per_upload_bit
            values[name] = [fill.value] * len(rows) if is_by_task else fill.value
        for name, column in self.columns.items():
            if name in (*values, *LABEL_FIELDS):
                continue
            field = self._fields[name]
            if field.unit == "label":
                labels = self._labels(rows, column)  # an id is the same in any of Unicode's spellings
                values[name] = [" ".join(unicodedata.normalize("NFKC", each).split()) for each in labels]
            elif field.scope == "all" or (
                _may_stand_once(field) and all(is_missing(cells[column.place]) for _, cells in rows[1:])
            ):
                values[name] = self._shared(rows, name)
            else:
                values[name] = self._in_si(rows, column, written.get(column.place))
        for name in values:
            if (self.fills.get(name) or self.columns[name].heading).per_upload_bit:
                if "upload_bits" not in values:
                    raise ValueError(f"Its {name} are by the bit, but no upload is read. Give them in full.")
                values[name] = np.multiply(values[name], values["upload_bits"]).tolist()
            elif self._fields[name].unit == "flag":
                values[name] = np.array(values[name], bool).tolist()
        if self.names_field:
            spelled, place = (
                _label if self.names_field == "id" else _text,
                self.columns[self.names_field].place,
            )
            values["names"] = [spelled(cells[place]) for _, cells in rows]
        if self._headed.extra:
            values["extra"] = {name: self._in_si(rows, column) for name, column in self._headed.extra.items()}
        return values

    def _groups(self) -> dict[str | None, list[Row]]:
        if "instance" not in self.columns:
            return {None: self._rows}
        groups: dict[str | None, list[Row]] = {}
        for row, label in zip(self._rows, self._labels(self._rows, self.columns["instance"]), strict=True):
            groups.setdefault(label, []).append(row)
        self._refuse_bad_cells()
        if len(groups) > 1:  # a last row may sum up all instances
            with warnings.catch_warnings(action="ignore"):
                written = [self._as_written(self._rows, column) for column in self._sizes]
                check_no_summaries(self._rows, written, self._word)
        return groups

    def _conversion(self, column: TaskColumn) -> str:
        heading = column.heading
        if column in self._clocks:
            return "in seconds from the first arrival"
        if heading.to_si(0) != 0:
            return "from dB"
        factor = "" if heading.to_si(1) == 1 else f"* {heading.to_si(1):.10g}"
        return f"{factor} * upload_bits".strip() if heading.per_upload_bit else factor

    def reading(self) -> Reading:
        """Return the account of the columns."""
        used = {f"extra[{name!r}]": column for name, column in self._headed.extra.items()}
        used |= {("name" if name in NAME_FIELDS else name): column for name, column in self.columns.items()}
        taken = {column.place for column in used.values()}
        derived = self.vocabulary.track.table.derivations([*self.columns, *self.fills])
        return Reading(
            columns={column.title: name for name, column in used.items()},
            conversions={each.title: text for each in used.values() if (text := self._conversion(each))},
            filled={name: str(fill) for name, fill in self.fills.items()} | derived,
            ignored=tuple(
                column.title or f"column {column.place + 1}"
                for column in self._headed.all
                if column.place not in taken and (column.title or column.sample)
            ),
            passed_over=tuple(dict.fromkeys(note.sheet or note.where for note in self.notes)),
        )
