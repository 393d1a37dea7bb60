"""A benchmark's result, and its files."""

import functools
import math
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from mec_gym._bench import plots
from mec_gym._bench.curves import curve_rows
from mec_gym._bench.reports import Report
from mec_gym._bench.statistics import Records, summarise
from mec_gym._reports.figures import save_figure
from mec_gym._reports.text import csv_text
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._storage.decoding import decode, naming

_VERSION = 2
_SETTINGS_OF_VERSION_1 = {"track": "order", "baseline": "johnson", "reference": True, "vary": None}
_OF_THE_REFERENCE = ("log_ratio", "log_ratio_to_bound", "reference_j")
_OF_THE_ENERGY = ("transmit_energy_j", "energy_j", "log_ratio", "log_ratio_to_bound", "log_ratio_to_johnson")


@dataclass(frozen=True)
class BenchmarkResult:
    """What `benchmark` found. Printing it gives the table. docs/benchmarking.md lists the keys.

    Attributes
    ----------
    records
        One dict for each instance and method, ready for ``pandas.DataFrame``.
    settings
        The track, the baseline, seeds, limits and library versions.
    """

    records: Records = field(repr=False)
    settings: dict[str, Any]

    def __post_init__(self) -> None:
        if "track" not in self.settings:
            records = [_from_version_1(record) for record in self.records]
            vars(self).update(records=records, settings={**_SETTINGS_OF_VERSION_1, **self.settings})

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(records=state["records"], settings=state["settings"])
        self.__post_init__()

    @functools.cached_property
    def summary(self) -> Records:
        """One dict for each dataset and method. Gaps are shares: 0.01 is 1%."""
        return summarise(self.records, self.settings)

    def __str__(self) -> str:
        return Report(self.summary, self.records, self.settings).as_text()

    def to_json(self) -> str:
        content = {"settings": self.settings, "summary": self.summary, "records": self.records}
        return versioned.dump("benchmark", _VERSION, content, indent=None)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write results.json, results.csv, table.md, table.tex and profile.png.

        After `vary`, also curves.csv, curves.png and curves.pdf.
        """
        write_atomically(Path(folder, "results.json"), self.to_json())
        write_atomically(Path(folder, "results.csv"), _as_csv(self.records))
        report = Report(self.summary, self.records, self.settings)
        write_atomically(Path(folder, "table.md"), report.as_markdown())
        write_atomically(Path(folder, "table.tex"), report.as_latex())
        save_figure(plots.performance_profile(self.records, self.settings), Path(folder, "profile.png"))
        if self.settings["vary"]:
            write_atomically(Path(folder, "curves.csv"), _as_csv(curve_rows(self.summary, self.settings)))
            figure = plots.curves(self.summary, self.settings)
            for name in ("curves.png", "curves.pdf"):
                save_figure(figure, Path(folder, name))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "BenchmarkResult":
        """Open what `save` wrote, in this release or an earlier one, given its folder or its results.json."""
        file = Path(path, "results.json") if Path(path).is_dir() else Path(path)
        with naming(file):
            try:
                document = versioned.parse(decode(file.read_bytes()), "benchmark", _VERSION)
                has_reference = document["settings"].get("reference", True)
                records = [_restored(record, has_reference) for record in document["records"]]
                return cls(records, document["settings"])
            except (OSError, KeyError, TypeError, AttributeError) as error:
                raise ValueError(f"It is missing or damaged ({error!r}). Run the benchmark again.") from error


def _as_csv(rows: Records) -> str:
    """A list, such as an order, becomes its items with spaces between."""

    def cells(row: dict[str, Any]) -> list[Any]:
        values = (" ".join(map(str, each)) if type(each) is list else each for each in row.values())
        return [*values, _VERSION]

    return csv_text([*rows[0], "format_version"], map(cells, rows))


def _meaning_of_null(key: str, record: dict[str, Any], has_reference: bool) -> float | None:
    if key.endswith("order"):
        return None
    if key.endswith("runtime_s") or (key in _OF_THE_REFERENCE and not has_reference):
        return math.nan
    if key == "log_ratio_to_baseline" and not record["error"]:
        return -math.inf  # it was the baseline that failed
    return math.inf


def _restored(record: dict[str, Any], has_reference: bool) -> dict[str, Any]:
    """JSON has null for all that is not finite."""
    nulls = [key for key, value in record.items() if value is None]
    return record | {key: _meaning_of_null(key, record, has_reference) for key in nulls}


def _from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """Version 1 knew only the order track, and gave a failure no energy where it now has an infinite one."""
    record = record | dict.fromkeys(_OF_THE_ENERGY if record["error"] else (), math.inf)
    return {
        **record,
        "download_order": record["order"],
        "log_ratio_to_baseline": record["log_ratio_to_johnson"],
        "reference_is_bound": False,
        "batch_runtime_s": math.nan,
    }
