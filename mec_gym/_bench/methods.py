"""The old place of these names."""

from mec_gym._solving.entrants import Entrant, resolve, resolve_all, spelled_as_path, unused_label

__all__ = ["Entrant", "resolve", "resolve_all", "spelled_as_path", "unused_label"]
