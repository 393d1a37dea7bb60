"""A benchmark's result, and its files."""

import functools
import math
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from mec_gym._bench import reports
from mec_gym._bench.statistics import Records, grouped, summarise
from mec_gym._reports.figures import save_figure
from mec_gym._reports.text import csv_text
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._storage.decoding import decode, naming

_VERSION = 1


@dataclass(frozen=True)
class BenchmarkResult:
    """What `benchmark` found. Printing it gives the table. docs/benchmarking.md lists the keys.

    Attributes
    ----------
    records
        One dict for each instance and method, ready for ``pandas.DataFrame``.
    settings
        Seeds, limits and library versions.
    """

    records: Records = field(repr=False)
    settings: dict[str, Any]

    @functools.cached_property
    def summary(self) -> Records:
        """One dict for each dataset and method. Gaps are shares: 0.01 is 1%."""
        groups = grouped(self.records, "dataset", "method").values()
        return [summarise(group, self.settings["seed"]) for group in groups]

    def __str__(self) -> str:
        return reports.as_text(self.summary, self.records)

    def to_json(self) -> str:
        content = {"settings": self.settings, "summary": self.summary, "records": self.records}
        return versioned.dump("benchmark", _VERSION, content, indent=None)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write results.json, results.csv, table.md, table.tex and profile.png."""
        write_atomically(Path(folder, "results.json"), self.to_json())
        rows = ({**record, "order": " ".join(map(str, record["order"] or ()))} for record in self.records)
        table = csv_text([*self.records[0], "format_version"], ([*row.values(), _VERSION] for row in rows))
        write_atomically(Path(folder, "results.csv"), table)
        write_atomically(Path(folder, "table.md"), reports.as_markdown(self.summary, self.records))
        write_atomically(Path(folder, "table.tex"), reports.as_latex(self.summary, self.records))
        save_figure(reports.performance_profile(self.records), Path(folder, "profile.png"))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "BenchmarkResult":
        """Open what `save` wrote, given its folder or its results.json."""
        file = Path(path, "results.json") if Path(path).is_dir() else Path(path)
        with naming(file):
            try:
                document = versioned.parse(decode(file.read_bytes()), "benchmark", _VERSION)
                return cls([_restore(record) for record in document["records"]], document["settings"])
            except (OSError, KeyError, TypeError, AttributeError) as error:
                raise ValueError(f"It is missing or damaged ({error!r}). Run the benchmark again.") from error


def _restore(record: dict[str, Any]) -> dict[str, Any]:
    """JSON's null stands for a failure's NaN, or else for an energy beyond a float."""
    return {
        key: value
        if value is not None or key == "order"
        else math.nan
        if record["error"] and key != "reference_j"
        else math.inf
        for key, value in record.items()
    }
