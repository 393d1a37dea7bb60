"""The order track's instances."""

from mec_gym._model.wide import wide_scenario
from mec_gym._tracks.sequencing import InstanceScenarios


class OrderScenarios(InstanceScenarios):
    track = "order"
    generators = {"wide": wide_scenario}  # noqa: RUF012
