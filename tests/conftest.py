import re

import numpy as np
import pytest
from typer.testing import CliRunner

import mec_gym
from mec_gym._cli.main import app
from tests.support import TABLE_SYSTEM, TABLES


@pytest.fixture
def rng():
    return np.random.default_rng(20)


@pytest.fixture
def six_tasks():
    return mec_gym.load_instance(TABLES / "clean.csv", **TABLE_SYSTEM)


@pytest.fixture(scope="session")
def command():
    """Run mec-gym in this process. With `fails`, return the one line of its error."""

    def run(*arguments, fails=False):
        result = CliRunner().invoke(app, [str(each) for each in arguments], catch_exceptions=False)
        assert result.exit_code == int(fails), result.output
        if not fails:
            return result.stdout
        notices = re.compile(r"^(Compiling.*|Read (\d|a trace).*(\n  .*)+)\n", re.MULTILINE)
        [line] = notices.sub("", result.stderr).splitlines()
        return line

    return run
