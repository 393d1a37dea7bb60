"""The fading track's instances: any tasks, with Rayleigh or measured fading."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mec_gym._checks import check_integer
from mec_gym._limits import MAX_FADING_GAINS
from mec_gym._model.instance import Instance, check_track, records_of
from mec_gym._model.kernels.records import Array
from mec_gym._model.measured import MeasuredFading
from mec_gym._model.scenarios import SCENARIOS, Family, TaskTable, draw_keys
from mec_gym._model.store import Store
from mec_gym._model.wide import named_instance, varied_instance
from mec_gym._reader_keywords import FadingOptions
from mec_gym._tracks.fading.kernels.broken_traces import draw_between_breaks
from mec_gym._tracks.fading.kernels.draws import CHANNEL, draw_fading
from mec_gym._tracks.fading.variant import DEFAULT_CORRELATION, check_correlation, check_fading_size
from mec_gym._tracks.fading.wider import wider_instance
from mec_gym._tracks.sequencing import InstanceScenarios


class FadingStore(Store):
    def __init__(self, num_slots: int, max_tasks: int) -> None:
        check_fading_size(max_tasks)
        check_integer("num_envs × 2 num_tasks²", num_slots * 2 * max_tasks**2, least=1, most=MAX_FADING_GAINS)
        super().__init__(num_slots, max_tasks)
        self.fading = np.ones((num_slots, 2 * max_tasks, max_tasks))
        self.correlations = np.zeros(num_slots)

    def load(self, slot: int, instance: Instance) -> None:
        super().load(slot, instance)
        self.fading[slot, : 2 * instance.num_tasks, : instance.num_tasks] = instance.fading
        self.correlations[slot] = instance.correlation

    def _arguments(self, slot: int) -> dict[str, Any]:
        count = self.systems["num_tasks"][slot]
        own = {"fading": self.fading[slot, : 2 * count, :count], "correlation": self.correlations[slot]}
        return {**super()._arguments(slot), **own}


class _Channel:
    """Draws fading: from a normalised trace, or Rayleigh's if that is empty."""

    def __init__(self, correlation: float, trace: Array | None = None, stride: int = 1) -> None:
        self.correlation, self._trace = correlation, np.empty((0, 0)) if trace is None else trace
        self._record = np.zeros(1, CHANNEL)
        self._record["correlation"], self._record["stride"] = correlation, stride
        self._links = np.empty(self._trace.shape[1], np.int64)

    def check_serves(self, num_tasks: int) -> None:
        check_fading_size(num_tasks)
        stride = int(self._record["stride"][0])
        if 0 < len(self._trace) <= (2 * num_tasks - 1) * stride:
            raise ValueError(
                f"The fading trace has {len(self._trace)} rows, but {num_tasks} tasks at a stride of "
                f"{stride} need {(2 * num_tasks - 1) * stride + 1}. Use fewer tasks, a smaller trace_stride, "
                "or a longer trace. If its rows are links, give trace_links_in='rows' (--trace-links-in "
                "rows)."
            )

    def draw_into(self, keys: Array, slots: Array, systems: Array, fading: Array) -> None:
        draw_fading(self._record, self._trace, keys, slots, systems, fading, self._links)

    def add_to(self, instance: Instance, key: int) -> Instance:
        self.check_serves(instance.num_tasks)
        fading = np.empty((1, 2 * instance.num_tasks, instance.num_tasks))
        self.draw_into(np.array([key], np.int64), np.zeros(1, np.int64), records_of(instance).system, fading)
        return instance.replace(fading=fading[0], correlation=self.correlation)


class _BrokenChannel(_Channel):
    """Draws from a trace that has missing samples or several recordings."""

    def __init__(self, correlation: float, trace: MeasuredFading, stride: int) -> None:
        super().__init__(correlation, trace.fading, stride)
        self._ahead = trace.rows_ahead
        self._samples = np.argsort(self._ahead, axis=None, kind="stable").astype(np.int64)
        self._lengths = self._ahead.ravel()[self._samples]

    def check_serves(self, num_tasks: int) -> None:
        super().check_serves(num_tasks)
        if self._lengths[-1] < (needed := (2 * num_tasks - 1) * int(self._record["stride"][0]) + 1):
            raise ValueError(
                f"The fading trace has at most {self._lengths[-1]} rows between missing samples or joins, "
                f"but {num_tasks} tasks need {needed}. Use fewer tasks or a smaller trace_stride, or fill "
                "missing samples in with trace_fill='interpolate' (--trace-fill interpolate)."
            )

    def draw_into(self, keys: Array, slots: Array, systems: Array, fading: Array) -> None:
        index = (self._ahead, self._samples, self._lengths)
        draw_between_breaks(self._record, self._trace, *index, keys, slots, systems, fading, self._links)


class _FadedFamily(Family):
    store_type = FadingStore

    def __init__(
        self,
        scenario: str | TaskTable,
        sizes: tuple[int, int],
        system: Mapping[str, object],
        channel: _Channel,
    ) -> None:
        channel.check_serves(sizes[1])
        super().__init__(scenario, sizes, system)
        self._channel = channel

    def draw_into(self, keys: Array, slots: Array, store: Any) -> None:
        super().draw_into(keys, slots, store)
        self._channel.draw_into(keys, slots, store.systems, store.fading)
        store.correlations[slots] = self._channel.correlation


def wide_instance(rng: np.random.Generator, num_tasks: int) -> Instance:
    """Most draws are small, since a long episode costs much more and teaches little more."""
    count = num_tasks if rng.random() < 0.03 else min(num_tasks, int(rng.integers(8, 13)))
    if rng.random() < 0.2:
        instance = varied_instance(rng, count)
    else:
        name = rng.choice(list(SCENARIOS), p=[0.22, 0.06, 0.17, 0.17, 0.1, 0.28])
        instance = named_instance(rng, "busy" if name == "paper" and count > 30 else name, count)
    correlation = DEFAULT_CORRELATION
    if rng.random() < 0.3:
        correlation = rng.choice([0.0, rng.random(), 0.9, 1 - 0.1 * rng.random() ** 2])
    return _Channel(correlation).add_to(instance, draw_keys(rng, 1)[0])


class FadingScenarios(InstanceScenarios):
    """`fading_trace` arrives read, so of the ``trace_`` options only the stride is left to use."""

    track = "fading"
    generators = {"wide": wide_instance, "wider": wider_instance}  # noqa: RUF012
    option_names = tuple(FadingOptions.__annotations__)
    trace_options = ("fading_trace",)
    flags = {  # noqa: RUF012
        "correlation": (float, "ρ between one transfer's channel and the next's (default 0.7)."),
        "fading_trace": (str, "A file of measured power, time × links, in place of Rayleigh draws."),
    }

    def __init__(
        self,
        correlation: float | None = None,
        fading_trace: MeasuredFading | None = None,
        **reading: Any,
    ) -> None:
        self._correlation = None if correlation is None else check_correlation(correlation)
        self._is_measured = fading_trace is not None
        if fading_trace is None:
            if reading:
                raise ValueError(
                    f"Options such as {next(iter(reading))} describe a fading_trace. Give one, or leave them "
                    "out."
                )
            self._channel = _Channel(DEFAULT_CORRELATION if self._correlation is None else self._correlation)
            return
        stride = reading.get("trace_stride", fading_trace.stride)
        correlation = fading_trace.correlation_at(stride) if self._correlation is None else self._correlation
        if fading_trace.is_unbroken:
            self._channel = _Channel(correlation, fading_trace.fading, stride)
        else:
            self._channel = _BrokenChannel(correlation, fading_trace, stride)

    def family(
        self, scenario: str | TaskTable, sizes: tuple[int, int], system: Mapping[str, object]
    ) -> Family:
        return _FadedFamily(scenario, sizes, system, self._channel)

    @classmethod
    def extra_numbers(cls, num_tasks: int) -> int:
        return 2 * num_tasks**2

    @classmethod
    def notes(cls, options: Mapping[str, Any]) -> Sequence[str]:
        if options.get("fading_trace") is None:
            return ()
        return ["The fading is from a trace. An interval holds for this trace, not for others like it."]

    @classmethod
    def curve_notes(cls, varied: str, problems: Sequence[Any]) -> Sequence[tuple[str, str]]:
        if varied != "correlation" or len({each.fading.tobytes() for each in problems}) > 1:
            return ()
        fact = (
            "The fading is the same at every point: correlation changes only the forecast, not the channel "
            "of a trace."
        )
        return [(fact, "To make a trace's channel change faster, vary trace_stride.")]

    def adopt(self, instance: Instance, draw_key: Callable[[], int]) -> Instance:
        if instance.track == "order":
            return self._channel.add_to(instance, draw_key())
        check_track(instance, self.track, "This env")
        if self._is_measured or self._correlation not in (None, instance.correlation):
            raise ValueError(
                f"The instance has its own fading, with correlation {instance.correlation:g}. Leave out "
                "correlation and fading_trace, or have new fading drawn for instance.replace(fading=None)."
            )
        return instance
