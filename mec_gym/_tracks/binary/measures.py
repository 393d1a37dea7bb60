"""What a benchmark records of the binary track's schedules, and how it averages them."""

from mec_gym._tracks.measures import Measures

MEASURES = Measures()
