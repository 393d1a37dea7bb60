"""The order track's benchmarks compare transmit energy."""

from mec_gym._tracks.energy_measures import EnergyMeasures

MEASURES = EnergyMeasures()
