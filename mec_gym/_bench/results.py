"""A benchmark's result, and its files."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mec_gym._bench import formats, latex, plots, publication, reports
from mec_gym._bench.curves import curve_rows
from mec_gym._bench.notes import legend
from mec_gym._bench.statistics import Records, summarise
from mec_gym._bench.tables import Table, tables_of
from mec_gym._reports.figures import save_figure
from mec_gym._reports.text import csv_text
from mec_gym._storage.atomic import write_atomically
from mec_gym._storage.decoding import decode, naming

if TYPE_CHECKING:
    import pandas  # type: ignore[import-untyped,unused-ignore]
    from matplotlib.axes import Axes

REQUEST_FILE = "request.json"
_CURVE_FILES = ("curves.csv", "curves.png", "curves.pdf")


@dataclass(frozen=True, repr=False)
class BenchmarkResult:
    """What `benchmark` found. Printing it gives the tables, and so does a notebook.

    Attributes
    ----------
    records
        One dict for each instance and method.
    settings
        The track, the baseline, the name of a cost of your own, seeds, limits, notes and library versions.
    """

    records: Records
    settings: dict[str, Any]

    def __post_init__(self) -> None:
        records, settings = formats.upgraded(self.records, self.settings)
        vars(self).update(records=records, settings=settings)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(records=state["records"], settings=state["settings"])
        self.__post_init__()

    @functools.cached_property
    def summary(self) -> Records:
        """One dict for each set of instances and method. Gaps are shares: 0.01 is 1%."""
        return summarise(self.records, self.settings)

    def _report(self) -> tuple[list[Table], list[str]]:
        return tables_of(self.summary, self.records, self.settings), legend(self.summary, self.settings)

    def __str__(self) -> str:
        return reports.as_text(*self._report())

    def __repr__(self) -> str:
        methods, sets = (len({record[key] for record in self.records}) for key in ("method", "dataset"))
        return (
            f"<BenchmarkResult on the {self.settings['track']} track: {methods} method(s), {sets} set(s) of "
            f"instances, {len(self.records):,} records. print() shows its tables.>"
        )

    def _repr_html_(self) -> str:
        return reports.as_html(*self._report())

    def to_dataframe(self, *, summary: bool = False) -> "pandas.DataFrame":
        """Return `records` as a pandas DataFrame, or with ``summary=True``, `summary`.

        The rows of a curve begin with their source and their value of the varied parameter.
        """
        try:
            import pandas
        except ModuleNotFoundError:
            raise ImportError("A DataFrame needs pandas. Run: pip install pandas") from None
        rows = self.summary if summary else self.records
        return pandas.DataFrame(curve_rows(rows, self.settings) if self.settings["vary"] else rows)

    def to_latex(
        self, columns: Sequence[str] | None = None, *, caption: str | None = None, label: str | None = None
    ) -> str:
        """Return one table for a paper: a float that fits an IEEE column, and needs only booktabs.

        The best entry is bold. Notes that change what the table means stand under it.

        Parameters
        ----------
        columns
            Names such as ``"gap"``, ``"ratio"``, ``"cost"`` and ``"time"``. An unknown one lists them all.
            By default they are the track's usual ones, or with several sets or a curve, the first of those.
        caption
            LaTeX. Outside mathematics and commands, characters such as ``%``, ``&`` and ``_`` are escaped.
        label
            What the paper refers to the table by. By default it is made from the first set's name.
        """
        return publication.table_for_paper(self.summary, self.records, self.settings, columns, caption, label)

    def plot(self, ax: "Axes | None" = None, *, column: str | None = None) -> "Axes":
        """Draw the comparison for a paper, or after `vary` the curve, and return the axes.

        ``ax.figure.savefig("gap.pdf")`` then embeds no Type 3 fonts. The notes are in `to_latex`.

        Parameters
        ----------
        ax
            Your own axes. By default they are new, in a figure as wide as an IEEE column.
        column
            What to draw, by its name in `to_latex`. By default it is that table's first column.
        """
        return plots.figure_for_paper(self.summary, self.settings, ax, column)

    def to_json(self) -> str:
        """Return the text of results.json."""
        return formats.dump(self.settings, self.summary, self.records)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write results.json, results.csv, table.md, table.tex and profile.png.

        paper_table.tex and paper_figure.pdf hold what `to_latex` and `plot` give. After `vary`, there are
        also curves.csv, curves.png and curves.pdf. The files of an earlier result are replaced or removed.
        """
        write_atomically(Path(folder, "results.json"), self.to_json())
        _remove_earlier_files(Path(folder))
        write_atomically(Path(folder, "results.csv"), _as_csv(self.records))
        report = self._report()
        write_atomically(Path(folder, "table.md"), reports.as_markdown(*report))
        write_atomically(Path(folder, "table.tex"), latex.as_latex(*report))
        write_atomically(Path(folder, "paper_table.tex"), self.to_latex())
        save_figure(self.plot().figure.figure, Path(folder, "paper_figure.pdf"))
        save_figure(plots.performance_profile(self.records, self.settings), Path(folder, "profile.png"))
        if self.settings["vary"]:
            write_atomically(Path(folder, "curves.csv"), _as_csv(curve_rows(self.summary, self.settings)))
            figure = plots.curves(self.summary, self.records, self.settings)
            for name in ("curves.png", "curves.pdf"):
                save_figure(figure, Path(folder, name))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "BenchmarkResult":
        """Open what `save` wrote, in this release or an earlier one, given its folder or its results.json.

        This runs no code of the result's methods or of its cost.
        """
        file = Path(path, "results.json") if Path(path).is_dir() else Path(path)
        with naming(file):
            try:
                result = cls(*formats.parse(decode(file.read_bytes())))
                result.summary  # noqa: B018
            except (OSError, LookupError, TypeError, AttributeError) as error:
                is_unfinished = any(file.parent.glob("progress-*.jsonl"))
                way_out = (
                    "Finish the benchmark with resume=True (--resume)"
                    if is_unfinished
                    else "Run the benchmark again"
                )
                raise ValueError(f"It is missing or damaged ({error!r}). {way_out}.") from error
        return result


def _begins_with(path: Path, start: bytes) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(start)) == start


def _remove_earlier_files(folder: Path) -> None:
    """They would pass for this result's. A user's own file of such a name stays."""
    if _begins_with(folder / "curves.csv", b"source,"):
        for name in reversed(_CURVE_FILES):
            (folder / name).unlink(missing_ok=True)
    if _begins_with(folder / REQUEST_FILE, b'{\n "format": "mec-gym-'):
        (folder / REQUEST_FILE).unlink()


def _as_csv(rows: Records) -> str:
    """A list, such as an order, becomes its items with spaces between."""

    def cells(row: dict[str, Any]) -> list[Any]:
        values = (" ".join(map(str, each)) if type(each) is list else each for each in row.values())
        return [*values, formats.VERSION]

    return csv_text([*rows[0], "format_version"], map(cells, rows))
