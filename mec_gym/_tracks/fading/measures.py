"""The fading track's benchmarks compare transmit energy, and check the law of the fading."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mec_gym._model.instance import Instance
from mec_gym._tracks.energy_measures import SYSTEM_AXES, EnergyMeasures

_JUDGED_INSTANCES = 500
_FAR_IN_LAW = 0.1  # Kolmogorov's distance; a Rician factor of 2 has about this
_FAR_IN_MEMORY = 0.25
_STILL_DB = 1.0


def _fading_note(instances: Sequence[Instance]) -> Iterator[str]:
    """Say where the channel is not what our forecasts assume.

    Each threshold rises where few independent gains could reach it by chance.
    """
    judged = instances[:_JUDGED_INSTANCES]
    fadings = [each.fading for each in judged if each.fading is not None]
    gains = np.sort(np.concatenate([each.ravel() for each in fadings]))
    memory = float(np.mean([(each.correlation or 0) ** 2 for each in judged]))
    links = sum(each.shape[1] for each in fadings)
    chance = 1 / math.sqrt(links + (len(gains) - links) * (1 - memory) / (1 + memory))
    distance = abs(-np.expm1(-gains) - (np.arange(len(gains)) + 0.5) / len(gains)).max()
    earlier, later = (
        np.concatenate([each[rows].ravel() for each in fadings]) for rows in (np.s_[:-1], np.s_[1:])
    )
    step_db = 10 * math.sqrt(np.mean(np.log10(later / earlier) ** 2))
    if distance > max(_FAR_IN_LAW, 2.2 * chance):
        spread_db = 10 * np.log10(gains).std()
        how = (
            f"its power has a mean of {gains.mean():.2g} (Rayleigh: 1), a median of {np.median(gains):.2g} "
            f"(0.69) and a spread of {spread_db:.1f} dB (5.6)"
        )
    elif step_db < _STILL_DB and memory < 0.99:
        how = f"it changes by only {step_db:.1f} dB from one transfer to the next"
    elif (
        min(earlier.std(), later.std()) > 0
        and abs((seen := np.corrcoef(earlier, later)[0, 1]) - memory) > _FAR_IN_MEMORY + 4 * chance
    ):
        how = f"its correlation is about {max(seen, 0) ** 0.5:.2f}, where they assume {memory**0.5:.2f}"
    else:
        return
    yield (
        f"The fading is far from the Rayleigh law of our forecasts: {how}. Methods that forecast, such as "
        "replan, may then be poor baselines. Where the channel barely fades, compare with exact too."
    )


MEASURES = EnergyMeasures(
    caveats=_fading_note,
    proving=(),  # here exact and exhaustive search on mean gains
    axis_names={**SYSTEM_AXES, "correlation": "correlation, ρ"},
)
