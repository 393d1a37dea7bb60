"""The dispatch track's task tables. Tasks come from columns, and phones, servers and links from options."""

import math
from typing import Any

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.dispatch.options import at_rate, split_options, with_speeds
from mec_gym._tracks.dispatch.workload import Workload
from mec_gym._tracks.table_form import (
    ARRIVAL,
    CYCLES,
    DEADLINE_SIGNS,
    DELAY_LIMIT_WORDS,
    DOWNLOAD,
    PHONE_WORDS,
    UPLOAD,
    Rank,
    TableField,
    TableForm,
    TaskRows,
)

_NEEDED_OPTIONS = {"phone_hz": "1.5e9", "server_hz": "[1e10, 4e10]", "uplink_bps": "2e7"}

_FIELDS = {
    "arrival_s": ARRIVAL._replace(required=True, scope="task"),
    "upload_bits": UPLOAD,
    "cycles": CYCLES,
    "download_bits": DOWNLOAD._replace(required=False, default=0),
    "phone": TableField(
        "label",
        words={Rank.OURS: "phone(?:id)?", Rank.USUAL: f"(?:{PHONE_WORDS})id"},
        signs=(r"\b(phone|device|user|ue|client|source|src)\b", r"hz|cpu|freq|power|energy|speed"),
        is_common=True,
    ),
    "max_delay_s": TableField(
        "time",
        "task or all",
        words={Rank.OURS: "maxdelay", Rank.USUAL: DELAY_LIMIT_WORDS},
        default=math.inf,
        signs=DEADLINE_SIGNS,
        is_common=True,
    ),
    "delay_weight": TableField(scope="task or all", default=1, is_common=True),
    "drop_cost": TableField(scope="task or all"),
}

_TEMPLATE = """\
arrival_s,phone,upload_kbit,cycles_per_bit,download_kbit,max_delay_s
0.000,a,100,400,50,0.1
0.012,b,1500,2000,75,2
0.020,a,500,800,50,0.5
0.031,c,120,400,60,0.1
0.045,b,450,800,45,0.5
0.052,c,90,400,45,0.1
"""


def _numbered(labels: list[str]) -> Array:
    """Number the phones in the order of their ids: as numbers if all are whole numbers, and else as text."""
    ids = sorted(set(labels))
    if all(label.isdecimal() for label in ids):
        ids.sort(key=int)
    numbers = {label: number for number, label in enumerate(ids)}
    return np.array([numbers[label] for label in labels])


def _phones(labels: list[str] | None, arrival_s: Array, num_phones: int | None) -> tuple[Array, int]:
    """Return each task's phone, and how many phones there are."""
    if labels is None:
        num_phones = num_phones or len(arrival_s)
        return np.argsort(np.argsort(arrival_s, kind="stable")) % num_phones, num_phones
    phone = _numbered(labels)
    if num_phones not in (None, found := int(phone.max()) + 1):
        raise ValueError(
            f"The table names {found} phone(s), but num_phones or phone_hz counts {num_phones}. Leave "
            "num_phones out, and give phone_hz as one number, or one for each in the order of their ids."
        )
    return phone, found


class DispatchTable(TableForm):
    def make(self, rows: TaskRows) -> Workload:
        sizes, options = split_options(rows.options)
        if missing := [name for name in _NEEDED_OPTIONS if name not in options]:
            examples = ", ".join(f"{name}={_NEEDED_OPTIONS[name]}" for name in missing)
            flags = ", ".join(f"--{name.replace('_', '-')}" for name in missing)
            raise ValueError(
                f"A table holds tasks, and their phones, servers and links come from options. Give "
                f"{' and '.join(missing)} ({flags}), as in {examples}."
            )
        fields: dict[str, Any] = {name: rows.values[name] for name in _FIELDS if name in rows.values}
        arrival_s = np.broadcast_to(fields["arrival_s"], rows.num_rows)
        phone, num_phones = _phones(fields.get("phone"), arrival_s, sizes.num_phones)
        if sizes.arrival_rate is not None:
            arrival_s = at_rate(arrival_s, sizes.arrival_rate, options.get("slot_s", 0.0))
        fields.update(
            with_speeds(options, num_phones, sizes.num_servers or 1), arrival_s=arrival_s, phone=phone
        )
        return Workload(**fields)

    def to_draw_from(self, rows: TaskRows) -> TaskRows:
        return rows


TABLE = DispatchTable(
    Workload,
    _FIELDS,
    template=_TEMPLATE,
    template_flags="--phone-hz 1.5e9 --server-hz 1e10 --server-hz 4e10 --uplink-bps 2e7",
)
