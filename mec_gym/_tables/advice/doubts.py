"""Warnings of what a table was read without, or what is probably not as the user meant it."""

import re
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from mec_gym._tables.advice.hints import looks_like, stated_in
from mec_gym._tables.advice.offers import as_flags
from mec_gym._tables.tasks.given import flag_of
from mec_gym._tables.tasks.tables import ParsedTable
from mec_gym._tracks.registry import TRACKS
from mec_gym._tracks.table_form import Rank, TaskColumn, Values


def _mapping(column: TaskColumn, meaning: object) -> str:
    return as_flags({"columns": {column.title: meaning}})


def _of_other_tracks(table: ParsedTable, given_fills: Sequence[str]) -> Iterator[str]:
    vocabulary = table.vocabulary
    unread = [(name, f"the fill of {name}") for name in given_fills if vocabulary.is_foreign(name)]
    for column in table.spare:
        if vocabulary.is_foreign(name := column.heading.field):
            field = vocabulary.fields[name]
            if not (field.is_common and (column.heading.rank is Rank.USUAL or field.unit == "label")):
                unread.append((name, str(column)))
    for owner in dict.fromkeys(vocabulary.owners[name].name for name, _ in unread):
        what = ", ".join(text for name, text in unread if vocabulary.owners[name].name == owner)
        yield (
            f"Ignored {what}, which the {vocabulary.track.name} track does not read. The {owner} track does "
            f"(--track {owner})."
        )
    for word, reason in (pair for track in TRACKS.values() for pair in track.table.never_read.items()):
        if named := next((each for each in table.spare if word in each.title.lower()), None):
            yield f"Ignored the {word} in {named}: {reason}."


def _of_defaults(table: ParsedTable, values: Values) -> Iterator[str]:
    """Name what looks like a field for which the default is used."""
    vocabulary, scenarios = table.vocabulary, table.vocabulary.track.scenarios
    for name, default in vocabulary.track.table.defaults(values).items():
        if name in values:
            continue
        field = vocabulary.own[name]
        used = f"the default {name}{'' if default is None else f' = {default:g}'} is used"
        has_flag = name in (*scenarios.system_options, *scenarios.option_names)
        for column in table.spare:
            is_clock = field.unit == "clock" and column.holds_timestamps
            has_values = field.unit == "label" or re.search(r"\d", "".join(map(str, column.sample)))
            if has_values and (is_clock or looks_like(vocabulary, column.title, name)):
                flag = _mapping(column, name if is_clock else vocabulary.meanings(name))
                way = f"Give {flag_of(name)}, or read it" if has_flag else "Read it"
                yield f"Ignored {column}, which looks like {name}, so {used}. {way} with {flag}"
        if name in scenarios.system_options and (where := stated_in(vocabulary, table.notes, name)):
            yield f"{where} looks like {name}, but only columns are read, so {used}. Give {flag_of(name)}"


def _of_what_was_read(table: ParsedTable, instances: Sequence[Values]) -> Iterator[str]:
    for name, field in table.vocabulary.own.items():
        column = table.columns.get(name)
        if field.unit == "gain" and (most := max(np.max(each.get(name, 0)) for each in instances)) > 1:
            flag = _mapping(column, "path_loss_db") if column else "--fill path_loss_db=..."
            yield (
                f"The gains {f'in {column}' if column else 'that are filled in'} reach {most:g}, and a "
                f"channel's gain is below 1, or 0 dB. They look like path losses in dB. If so, give {flag}"
            )
        # A plain "CPU" is read as the server's, which is doubtful if another heading names the server.
        is_plain = column and column.heading.rank is Rank.OURS and Rank.SIDED in field.words
        for other in table.spare if is_plain else ():
            if looks_like(table.vocabulary, other.title, name) and re.search(
                "(?i)server|edge|mec", other.title
            ):
                yield (
                    f"The server's {name} was read from {column}, but the ignored {other} looks like {name} "
                    f"too. To read that, give {_mapping(other, table.vocabulary.meanings(name))}"
                )


def warn_of_doubts(table: ParsedTable, instances: Sequence[Values], given_fills: Sequence[str]) -> None:
    """`instances` are the table's values, with the user's flags."""
    doubts = (
        _of_other_tracks(table, given_fills),
        _of_defaults(table, instances[0]),
        _of_what_was_read(table, instances),
    )
    for doubt in (each for kind in doubts for each in kind):
        warnings.warn(doubt, stacklevel=1)
    table.vocabulary.track.table.doubt(instances, {**dict.fromkeys(table.fills), **table.columns})
