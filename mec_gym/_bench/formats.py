"""results.json, and the results and trials of earlier releases.

JSON has null for all that is not finite. Since version 3 a record's null is NaN, unless the file lists it
under ``infinite``. Before, its meaning followed from its key.
"""

import math
from typing import Any

from mec_gym._bench.digits import duration
from mec_gym._bench.statistics import Records
from mec_gym._bench.trials import Trial
from mec_gym._storage import versioned
from mec_gym._tracks.registry import get_track

Settings = dict[str, Any]

VERSION = 3
_SETTINGS_OF_VERSION_1 = {"baseline": "johnson", "reference": True, "vary": None}
_FIRST_TRIAL_FIELDS = (
    *(
        "choices",
        "download_order",
        "transmit_energy_j",
        "energy_j",
        "log_energy",
        "cost",
        "log_cost",
        "log_bound",
    ),
    *("peak_upload_power_w", "spare_time", "metrics", "cost_calls", "runtime_s", "batch_runtime_s"),
    *("cut_off", "error"),
)
_OF_THE_REFERENCE = ("log_ratio", "log_ratio_to_bound", "reference_j")
_OF_THE_ENERGY = ("transmit_energy_j", "energy_j", "log_ratio", "log_ratio_to_bound", "log_ratio_to_johnson")


def dump(settings: Settings, summary: Records, records: Records) -> str:
    infinite = [
        [place, key, 1 if value > 0 else -1]
        for place, record in enumerate(records)
        for key, value in record.items()
        if isinstance(value, float) and math.isinf(value)
    ]
    content = {"settings": settings, "summary": summary, "records": records, "infinite": infinite}
    return versioned.dump("benchmark", VERSION, content, indent=None)


def parse(text: str) -> tuple[Records, Settings]:
    document = versioned.parse(text, "benchmark", VERSION)
    records, settings, is_listed = document["records"], document["settings"], document["version"] >= 3
    may_be_none = (get_track(settings.get("track")).choice_field, "download_order", "cut_off")
    for record in records:
        for key in [key for key, value in record.items() if value is None and key not in may_be_none]:
            record[key] = math.nan if is_listed else _null_before_version_3(key, record, settings)
    for place, key, sign in document["infinite"] if is_listed else ():
        records[place][key] = sign * math.inf
    return records, settings


def _null_before_version_3(key: str, record: dict[str, Any], settings: Settings) -> float:
    if key.endswith("runtime_s") or (key in _OF_THE_REFERENCE and not settings.get("reference", True)):
        return math.nan
    if key == "log_ratio_to_baseline" and not record["error"]:
        return -math.inf  # it was the baseline that failed
    return math.inf


def _from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """Version 1 knew only the default track, and gave a failure no energy in place of an infinite one."""
    record = record | dict.fromkeys(_OF_THE_ENERGY if record["error"] else (), math.inf)
    return {
        **record,
        "download_order": record[get_track().choice_field],
        "log_ratio_to_baseline": record["log_ratio_to_johnson"],
        "reference_is_bound": False,
        "batch_runtime_s": math.nan,
    }


def _log_of(energy_j: float, record: dict[str, Any]) -> float:
    """An energy beyond a float still has its ratio to the reference, if that is within one."""
    if energy_j == math.inf and math.isfinite(record["reference_j"]):
        return record["log_ratio"] + math.log(record["reference_j"])
    return math.log(energy_j) if energy_j else -math.inf


def _from_version_2(record: dict[str, Any], settings: Settings) -> dict[str, Any]:
    cost = record[get_track(settings["track"]).cost_field]
    return {
        **record,
        "cost": cost,
        "log_cost": _log_of(cost, record),
        "log_energy": _log_of(record["energy_j"], record),
        "reference_cost": record["reference_j"],
        **dict.fromkeys(("peak_upload_power_w", "spare_time", "baseline_spare_time"), math.nan),
        "cut_off": False if settings.get("time_limit_s") is None else None,
        "cost_calls": 0,
        "infeasible": False,
        "solved_by_any": True,
    }


def upgraded(records: Records, settings: Settings) -> tuple[Records, Settings]:
    """Return a result of any release as one of this. A pickle has no version, so its settings must tell."""
    if "track" not in settings:
        records, settings = (
            [_from_version_1(each) for each in records],
            {"track": get_track().name, **_SETTINGS_OF_VERSION_1, **settings},
        )
    if "notes" not in settings:
        limit_s = settings.get("time_limit_s")
        notes = (
            [] if limit_s is None else [f"A time limit of {duration(limit_s, 6)} may have cut off searches."]
        )
        by_set = {record["dataset"]: notes for record in records}
        records = [_from_version_2(each, settings) for each in records]
        settings = {**settings, "cost": None, "shipped_agents": [], "metrics": [], "notes": by_set}
    if "env_version" not in settings:  # nobody counted actions then
        records = [{**each, "actions": math.nan, "substituted": math.nan} for each in records]
        settings = {**settings, "env_version": None}
    return records, settings


def trial_of_first_journal(row: list[Any], track: str) -> Trial:
    """Return a trial that release 0.3.0 kept of an unfinished benchmark."""
    facts = dict(zip(_FIRST_TRIAL_FIELDS, row, strict=True))
    shared = {name: facts.pop(name) for name in Trial._fields if name in facts}
    choices, metrics = facts.pop("choices"), facts.pop("metrics")
    if choices is None:
        return Trial(**shared)
    return Trial(**shared, facts={get_track(track).choice_field: choices, **facts, **metrics})
