"""The set policy's inputs on the fading track: the columns, each on a scale that suits a network."""

import numpy as np

from mec_gym._model.kernels.records import Array
from mec_gym._tracks.fading.kernels.observations import GUIDED_COLUMNS, RAW_COLUMNS, SIGNED_COLUMNS

_SPREAD = (
    *(
        "upload_load",
        "execute_time",
        "download_load",
        "finish_time",
        "time_left",
        "slack",
        "queue",
        "bs_weight",
    ),
    *("correlation", "plan_time", "plan_rate", "regret", "plan_share", "plan_tail", "plan_idle"),
    *("usual_upload_time", "usual_download_time", "usual_rate"),
)


def _scales(names: tuple[str, ...], hidden: tuple[str, ...]) -> tuple[Array, Array, Array]:
    """Return each column's factor and centre, and the places of those that are also given as log odds."""
    factors = np.array([0 if name in hidden else 2 for name in names], np.float32)
    centres = np.array([name not in SIGNED_COLUMNS for name in names], np.float32)
    return factors, centres, np.array([place for place, name in enumerate(names) if name in _SPREAD])


# Guided inputs leave out the two columns that depend on the unit of energy, which no choice does.
_BY_WIDTH = {
    len(RAW_COLUMNS): _scales(RAW_COLUMNS, ()),
    len(GUIDED_COLUMNS): _scales(GUIDED_COLUMNS, ("gain", "plan_energy")),
}


def policy_inputs(observations: Array, pending: Array) -> Array:
    factors, centres, spread = _BY_WIDTH[observations.shape[-1]]
    rows = observations[pending]
    shares = np.abs(rows[:, spread])
    log_odds = np.log((shares + np.float32(0.01)) / (np.float32(1.01) - shares))
    return np.concatenate([rows * factors - centres, log_odds / 2], 1)
