"""Which columns of a user's task table a track reads."""


class TableForm:
    """Which columns of a user's task table a track reads."""
