"""Writes a schedule as plain text: tables of its tasks, and then its totals."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np

from mec_gym._reports.text import aligned
from mec_gym._reports.views import columns_of, track_of_schedule
from mec_gym._tracks.report import Listing, TextColumn

_WIDTH = 100
_NAME_WIDTH = 17


def _table(listing: Listing, columns: list[TextColumn]) -> list[str]:
    labels = {listing.heading: [str(task) for task in listing.tasks]}
    if listing.names:
        labels["name"] = [listing.names[task] for task in listing.tasks]
    cells = ([format(value, each.style) for value in each.values[listing.tasks].tolist()] for each in columns)
    headings = [*labels, *(each.heading for each in columns)]
    return [*aligned(headings, zip(*labels.values(), *cells, strict=True), len(labels)), ""]


def _tables(listing: Listing) -> list[str]:
    """Put as many groups side by side as fit the width."""
    lines: list[str] = []
    columns, *others = map(list, listing.groups)
    for group in others:
        if len(_table(listing, columns + group)[0]) > _WIDTH:
            lines, columns = lines + _table(listing, columns), []
        columns = columns + group
    return lines + _table(listing, columns)


def _plain_listing(schedule: Any) -> Listing:
    (heading, rows), *columns = columns_of(schedule).items()
    groups = [[TextColumn(name, each, ".6g" if each.dtype.kind == "f" else "")] for name, each in columns]
    return Listing(np.arange(len(rows)), groups, heading=heading)


def fact_lines(facts: Mapping[str, str]) -> list[str]:
    indent = " " * _NAME_WIDTH
    return [
        textwrap.fill(text, _WIDTH, initial_indent=f"{name} ".ljust(_NAME_WIDTH), subsequent_indent=indent)
        for name, text in facts.items()
    ]


def schedule_table(schedule: Any) -> str:
    track = track_of_schedule(schedule)
    listings = track.report.listings(schedule) or [_plain_listing(schedule)]
    facts = track.report.facts(schedule) or {"cost": f"{getattr(schedule, track.cost_field):.7g}"}
    tables = [line for listing in listings if len(listing.tasks) for line in _tables(listing)]
    return "\n".join([*tables, *track.report.remarks(schedule), *fact_lines(facts)])
