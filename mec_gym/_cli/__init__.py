"""The ``mec-gym`` command."""
