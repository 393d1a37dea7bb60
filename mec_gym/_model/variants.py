"""How a track adds fields of its own to `Instance`, and says what they mean for a `Schedule`."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from mec_gym._checks import check_choice
from mec_gym._model.fields import Floats, OverloadError, frozen, infeasibility

DEFAULT_TRACK = "order"

Check = Callable[[str, Any, int], Any]  # from a field's name, its value and K to the value to keep


class OptionalField(NamedTuple):
    """A field without a `default` is required on its track. A callable one reads the instance's other values.

    One number may stand for all tasks in a field of shape ``"number or tasks"``.
    """

    shape: Literal["flag", "number", "number or tasks", "tasks", "transfers by tasks"]
    check: Check
    default: Any
    unit: str
    help: str


class Variant:
    """The paper's problem. A track that adds `fields` overrides what they change.

    `shown` names more of a schedule's arrays for a notebook, and `overload_advice` ends the error of any
    instance whose executions do not fit.
    """

    track: ClassVar[str] = DEFAULT_TRACK
    fields: ClassVar[Mapping[str, OptionalField]] = {}
    shown: ClassVar[tuple[str, ...]] = ()
    overload_advice: ClassVar[str] = ""

    def check(self, instance: Any, fits: bool) -> None:
        """Refuse an instance that has no schedule. `fits` says that all executions fit the deadline."""
        if not fits:
            cause = infeasibility(instance.cycles.sum(), instance.deadline_s, instance.cpu_hz)
            raise OverloadError(cause + "".join(each.overload_advice for each in VARIANTS.values()))

    def changes_for(self, system: Mapping[str, Any]) -> Mapping[str, Any]:
        """Return the arguments to replace, so that an instance has these system parameters."""
        return system

    def cost_j(self, schedule: Any) -> float:
        return schedule.transmit_energy_j

    def local_energy_j(self, schedule: Any) -> float:
        return 0.0

    def lateness_s(self, instance: Any, delay_s: Floats) -> Floats:
        return np.zeros(instance.num_tasks)

    def gain_factors(self, schedule: Any) -> Floats:
        """Return what the gain was multiplied by during each transfer, by side and task."""
        return np.ones((2, schedule.instance.num_tasks))


# The registry of tracks fills these.
VARIANTS: dict[str, Variant] = {}
OPTIONAL_FIELDS: dict[str, OptionalField] = {}


def fields_of(track: str) -> Mapping[str, OptionalField]:
    """Return the fields that a track adds to `Instance`. One with a problem of its own adds none."""
    return VARIANTS[track].fields if track in VARIANTS else {}


def track_with_field(name: str) -> str:
    return next(track for track, variant in VARIANTS.items() if name in variant.fields)


def check_optional(
    fields: Mapping[str, Any], track: str | None, num_tasks: int
) -> tuple[str, dict[str, Any]]:
    """Return an instance's track, by default that of its fields, and them, checked and with defaults.

    A default that follows other values is left out, so that it goes on following them in a changed copy.
    """
    given = {name: fields[name] for name in OPTIONAL_FIELDS if fields.get(name) is not None}
    if not given and track is None:
        return DEFAULT_TRACK, {}
    if track is None:
        reason = next(iter(given))
        track = track_with_field(reason)
    else:
        reason = f"track={check_choice('track for an Instance', track, VARIANTS)!r}"
    own, checked = fields_of(track), {}
    if foreign := [name for name in given if name not in own]:
        raise ValueError(f"No track has both {reason} and {foreign[0]}. Leave one of them out.")
    for name, field in own.items():
        if name in given:
            value = field.check(name, given[name], num_tasks)
            checked[name] = frozen(value) if isinstance(value, np.ndarray) else value
        elif field.default is None:
            raise ValueError(f"{reason} needs {name}, and there is none. Give {name} too, or leave it out.")
        elif not callable(field.default):
            checked[name] = field.default
    return track, checked


def fill_in(values: dict[str, Any], track: str, num_tasks: int) -> None:
    """Give an instance's checked values the defaults that follow them, and one value a task where it may."""
    for name, field in fields_of(track).items():
        if values[name] is None:
            values[name] = frozen(field.default(values))
        elif field.shape == "number or tasks" and isinstance(values[name], float):
            values[name] = frozen(np.full(num_tasks, values[name]))
