"""The dispatch track's charts and tables."""

from mec_gym._tracks.report import Report

REPORT = Report()
