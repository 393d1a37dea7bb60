"""What the fading track's charts, text tables and schedule files show."""

from mec_gym._tracks.report import Report

REPORT = Report()
