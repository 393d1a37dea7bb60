"""The order track's instances."""

from mec_gym._model.wide import wide_scenario
from mec_gym._tracks.scenarios import Scenarios


class OrderScenarios(Scenarios):
    track = "order"
    generators = {"wide": wide_scenario}  # noqa: RUF012
