"""What a benchmark records of a track's schedules, and how it averages them."""


class Measures:
    """What a benchmark records of a track's schedules, and how it averages them."""
