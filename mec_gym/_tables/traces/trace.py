"""A trace that was read, and the account of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._model.measured import MeasuredFading
from mec_gym._reports.traces import plot_trace
from mec_gym._tables.readings import Account

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Trace(Account):
    """A measured channel from `load_trace`. Print it for an account, or give it as ``fading_trace=``.

    Attributes
    ----------
    values
        The samples as they were written, time × links, with NaN where one is missing.
    fading
        Their linear power, over the mean of each link's recording.
    links
        Each link's name.
    unit
        The unit in which the values were read.
    correlation
        ρ between one transfer's channel and the next's, at the trace's stride.
    source, options
        What was read, and the keywords that it was read with.
    """

    def __init__(
        self,
        source: str,
        options: Mapping[str, Any],
        links: Sequence[str],
        unit: str,
        values: Array,
        measured: MeasuredFading,
        facts: Mapping[str, str],
    ) -> None:
        self.source, self.options, self.links, self.unit = source, dict(options), tuple(links), unit
        self.values, self.fading, self._measured, self._facts = values, measured.fading, measured, facts
        self.correlation = measured.correlation_at(measured.stride)
        values.flags.writeable = False

    def _account(self) -> tuple[str, list[tuple[str, str]]]:
        known = self.fading[~np.isnan(self.fading)]
        depth = (
            f"{np.mean(known < 0.1):.1%} of samples are 10 dB under the mean (Rayleigh 9.5%), and the spread "
            f"is {np.std(10 * np.log10(known)):.1f} dB (Rayleigh 5.6 dB)"
        )
        correlation = f"ρ = {self.correlation:.3f} at a stride of {self._measured.stride}"
        head = (
            f"Read a trace of {len(self.values):,} row(s) and {len(self.links):,} link(s) from {self.source}"
        )
        return head, [*self._facts.items(), ("depth", depth), ("correlation", correlation)]

    def plot(self, path: str | PathLike[str] | None = None) -> Figure:
        """Draw the first links over time, and the depth and the correlation of the fading.

        Parameters
        ----------
        path
            A .png, .svg or .pdf file to save the figure in.
        """
        return plot_trace(self._measured, self.links, self.source, path)

    def __repr__(self) -> str:
        return f"<Trace of {len(self.values):,} rows and {len(self.links):,} links from {self.source}>"

    def __deepcopy__(self, memo: object) -> Trace:
        return self


def measured_of(trace: Trace) -> MeasuredFading:
    return trace._measured


def data_of(trace: Trace) -> bytes:
    """Stored runs hold the digest of this, so for an unbroken trace of powers it must stay as it is."""
    unit = "" if trace.unit in ("db", "dbm", "linear") else trace.unit
    breaks = b"" if trace._measured.is_unbroken else trace._measured.rows_ahead.tobytes()
    return trace.values.tobytes() + unit.encode() + breaks
