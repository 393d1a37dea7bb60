"""What a track's charts, text tables and schedule files show."""


class Report:
    """What a track's charts, text tables and schedule files show."""
