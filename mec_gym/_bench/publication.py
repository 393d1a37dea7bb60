"""The one table of a result that goes into a paper: its columns, its best entries and its notes."""

import math
import re
from collections.abc import Iterable, Iterator

import numpy as np

from mec_gym._bench import notes
from mec_gym._bench.columns import ResultColumn, columns_of
from mec_gym._bench.digits import TIMES, is_factor, number
from mec_gym._bench.latex import Bold, as_float, count_parts
from mec_gym._bench.statistics import Records, Row, Settings, grouped, measures_of
from mec_gym._bench.tables import Table
from mec_gym._checks import check_choice
from mec_gym._tracks.track import OPTIMAL_WITHIN

_PLUS_MINUS = "\u2009±\u2009"


def chosen_columns(summary: Records, settings: Settings, names: Iterable[str] | None) -> list[ResultColumn]:
    """Return the columns that a user named, or else those that the track usually shows."""
    known = columns_of(summary, settings)
    if names is None:
        return [known[name] for name in measures_of(settings).paper_columns if name in known]
    if not (listed := [names] if isinstance(names, str) else list(names)):
        raise ValueError(f"Name at least one column. Choose from: {', '.join(known)}.")
    return [known[check_choice("column", name, known)] for name in listed]


def axis_name(settings: Settings) -> str:
    name: str = settings["vary"]["name"]
    return {"task_scale": "scale of the tasks' size", **measures_of(settings).axis_names}.get(name, name)


def value_label(value: object, _: object = None) -> str:
    """Write a parameter's value or a tick. A million is 1e6, since a raised exponent would be too small."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if value == 0 or 1e-4 <= abs(value) < 1e5:
        return np.format_float_positional(value + 0.0, 10, trim="-")
    return np.format_float_scientific(value, 9, trim="-", exp_digits=1).replace("+", "")


def notes_by_gist(rows: Records, records: Records, settings: Settings) -> dict[str, dict[str, str]]:
    """Return what changes the meaning of these rows: for each gist, its wording by set of instances."""
    by_row, facts = grouped(records, "dataset", "method"), dict[str, dict[str, str]]()
    for (name,), own in grouped(rows, "dataset").items():
        for note in notes.caveats(own, {row["method"]: by_row[name, row["method"]] for row in own}, settings):
            if note.fact:
                facts.setdefault(note.gist, {})[name] = note.fact
    return facts


def _has_error(column: ResultColumn, row: Row) -> bool:
    mean, error, *_ = column.estimate(row)
    return math.isfinite(mean) and OPTIMAL_WITHIN * (1 if column.is_share else abs(mean)) < error < math.inf


def _cell(column: ResultColumn, row: Row) -> str:
    if not _has_error(column, row):
        return column.text(row).replace("-", "−", 1) if column.estimate(row).mean < 0 else column.text(row)
    mean, error, unit = *column.estimate(row)[:2], ""
    if column.is_share:
        mean, error, unit = (1 + mean, error, TIMES) if is_factor(mean) else (100 * mean, 100 * error, "%")
    spread = number(error, error)
    if error < 1e-4 <= abs(mean):  # only one of the two would have an exponent
        spread = np.format_float_positional(float(spread))
    return f"{'−' if mean < 0 else ''}{number(abs(mean), error)}{_PLUS_MINUS}{spread}{unit}"


def _cells(column: ResultColumn, rows: Records, seers: set[str]) -> list[str]:
    """Return one column of one set of instances, with the best entries in bold."""
    scores = np.array([column.better * column.estimate(row).mean for row in rows], float)
    competes = np.isfinite(scores) & [column.better != 0 and row["method"] not in seers for row in rows]
    best = scores[competes].max(initial=-math.inf)
    is_best = competes & np.isclose(scores, best, OPTIMAL_WITHIN, OPTIMAL_WITHIN if column.is_share else 0)
    texts = (_cell(column, row) for row in rows)
    return [Bold(text) if wins else text for text, wins in zip(texts, is_best, strict=True)]


def _table(header: list[str], *rows: list[str]) -> Table:
    return Table("", header, list(rows), [[place] for place in range(1, len(header))], [])


def _capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def _body(summary: Records, settings: Settings, columns: list[ResultColumn]) -> Table:
    """One column of several sets has the sets down and the methods across, unless only the reverse fits."""
    seers, corner = notes.sees_future(settings), "Instances"
    methods = [f"{method}†" if method in seers else method for (method,) in grouped(summary, "method")]
    cells = {
        name: [_cells(column, rows, seers) for column in columns]
        for (name,), rows in grouped(summary, "dataset").items()
    }
    if len(cells) == 1 or len(columns) > 1:
        lines = [["Method", *(_capital(column.heading) for column in columns)]]
        for name, own in cells.items():
            lines += [[name]] if len(cells) > 1 else []
            lines += map(list, zip(methods, *own, strict=True))
        return _table(*lines)
    names = {name: name for name in cells}
    if settings["vary"] and len(sources := grouped(settings["vary"]["points"], "source")) > 1:
        names = {point["dataset"]: point["dataset"] for points in sources.values() for point in points}
    elif settings["vary"]:
        corner = axis_name(settings)
        names = {point["dataset"]: value_label(point["value"]) for point in settings["vary"]["points"]}
    lines = [[shown, *cells[name][0]] for name, shown in names.items()]
    down = _table([corner, *methods], *lines)
    across = _table(*map(list, zip([f"{corner}:", *methods], *lines, strict=True)))
    return min(down, across, key=lambda table: (count_parts(table) - 1) * (len(table.rows) + 2))


def _title(summary: Records, settings: Settings, columns: list[ResultColumn]) -> str:
    sets = [name for (name,) in grouped(summary, "dataset")]
    subject = _capital(columns[0].meaning) if len(columns) == 1 else "Comparison of methods"
    if settings["vary"]:
        sets = [name for (name,) in grouped(settings["vary"]["points"], "source")]
    least, most = (pick(row["instances"] for row in summary) for pick in (min, max))
    count = f"{most:,}" if least == most else f"{least:,} to {most:,}"
    source = f" of {sets[0]}" if len(sets) == 1 else f" of each of {len(sets)} sets"
    return f"{subject} on {count} instance{'s' if most > 1 else ''}{'' if sets == ['instances'] else source}."


def _key(summary: Records, settings: Settings, columns: list[ResultColumn]) -> Iterator[str]:
    """Say how to read the table. This is no part of the caption, which a user may replace."""
    for each in columns:
        phrase = each.meaning if each.heading in each.meaning else f"{each.heading}: {each.meaning}"
        if len(columns) == 1 or (each.meaning != each.heading and each.group != "effort"):
            yield f"{_capital(phrase)}."
    if settings["cost"]:
        yield f"Cost function: {settings['cost']}."
    if any(column.group in ("gap", "ratio") for column in columns):
        yield f"Gaps and ratios compare {measures_of(settings).mean} means."
    entries = [(column, row) for row in summary for column in columns]
    shares = (column.estimate(row).mean for column, row in entries if column.is_share)
    if any(map(is_factor, filter(math.isfinite, shares))):
        yield f"{TIMES}: times as much."
    uncertain = [(column, row) for column, row in entries if _has_error(column, row)]
    yield "Bold: best before rounding. ±: standard error." if uncertain else "Bold: best before rounding."
    few = (row for each, row in uncertain if each.shows_interval and math.isnan(each.estimate(row).low))
    if names := [method for (method,) in grouped(few, "method")]:
        whose = f"The errors of {' and '.join(names)}" if len(names) < 3 else "Several errors"
        yield f"{whose} rest on few instances, and may be too small."
    if notes.sees_future(settings) & {row["method"] for row in summary}:
        yield "†Sees the future, and so does not compete."


def _caveats(summary: Records, records: Records, settings: Settings) -> Iterator[str]:
    """A note whose counts differ from set to set is given once, without them."""
    for gist, facts in notes_by_gist(summary, records, settings).items():
        fact, *others = set(facts.values())
        where = "" if len(facts) == len(grouped(summary, "dataset")) else f"On {'; '.join(facts)}: "
        yield where + (gist if others else fact)


def table_for_paper(
    summary: Records,
    records: Records,
    settings: Settings,
    names: Iterable[str] | None,
    caption: str | None,
    label: str | None,
) -> str:
    columns = chosen_columns(summary, settings, names)
    if names is None and len(grouped(summary, "dataset")) > 1:
        columns = columns[:1]
    # Times are noisy and beside the point, so they are a contest only where they come first.
    columns[1:] = (each._replace(better=0) if each.group == "effort" else each for each in columns[1:])
    table = _body(summary, settings, columns)
    if names is None and columns[0].group in ("gap", "ratio") and count_parts(table) > 1:
        columns = [each for each in columns if each.group != "cost"]  # the ratio says much the same
        table = _body(summary, settings, columns)
    if label is None:
        label = "-".join(["tab:results", *re.findall("[A-Za-z0-9]+", summary[0]["dataset"])])
    if not isinstance(label, str) or not re.fullmatch(r"[\w :.+/=-]+", label, re.ASCII):
        raise ValueError(f"Give a label of letters, digits and : . - _, such as 'tab:main', not {label!r}.")
    if not isinstance(caption, str | None):
        raise ValueError(f"Give the caption as a string of LaTeX, not {caption!r}.")
    shown = {**settings, "reference": any(column.group == "gap" for column in columns)}
    below = [*_key(summary, settings, columns), *_caveats(summary, records, shown)]
    return as_float(table._replace(title=_title(summary, settings, columns), notes=below), label, caption)
