"""Pickles name the module of their class, so a released class that moves leaves its old name here."""

import sys

from mec_gym._solving import solve
from mec_gym._tracks import suites


def keep_old_names() -> None:
    sys.modules["mec_gym._sequencers.solving"] = solve
    sys.modules["mec_gym._files.suites"] = suites
