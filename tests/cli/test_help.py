"""The flags of each command, and how ``--help`` shows them."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest
import typer.main

from mec_gym._cli.main import app
from mec_gym._tracks.registry import TRACKS
from tests.support import COMMAND

COMMANDS = typer.main.get_command(app).commands
RELEASED = json.loads(Path(__file__).with_name("released_flags.json").read_text())


@pytest.mark.parametrize("name", RELEASED)
def test_every_released_flag_keeps_its_spellings_and_may_still_be_repeated(name):
    flags = {" ".join([*each.opts, *each.secondary_opts]): each.multiple for each in COMMANDS[name].params}
    assert RELEASED[name].items() <= flags.items()


@pytest.mark.parametrize("name", ["solve", "bench", "train", "sweep"])
def test_what_a_track_declares_becomes_a_flag_with_its_help(name):
    helps = {each.name: each.help for each in COMMANDS[name].params}
    for track in TRACKS.values():
        for keyword, (_, text) in track.scenarios.flags.items():
            assert text in helps[keyword]


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("bench", "method track scenario suite num-tasks num-instances baseline vary out"),
        ("solve", "method track scenario num-tasks seed gantt out"),
        ("train", "out recipe seed resume track scenario num-tasks steps"),
    ],
)
def test_the_flags_of_the_main_job_fit_the_first_screen(name, flags):
    screen = {**os.environ, "COLUMNS": "80", "TERMINAL_WIDTH": "80", "TERM": "dumb", "PYTHONUTF8": "1"}
    text = subprocess.run([*COMMAND, name, "--help"], env=screen, capture_output=True).stdout.decode()
    shown = re.findall(r"^\W+--([\w-]+)", "\n".join(text.splitlines()[:23]), re.MULTILINE)
    assert shown[: shown.index("help")] == flags.split()
