"""The keywords of an env, typed so that an editor completes them and mypy checks them."""

from collections.abc import Sequence
from typing import Any

from mec_gym._model.problem import Problem
from mec_gym._reader_keywords import ScenarioOptions, TableSource
from mec_gym._tracks.scenarios import Generate
from mec_gym._tracks.suites import Suite
from mec_gym._tracks.user_cost import Cost

ScenarioLike = TableSource | Problem[Any] | Sequence[Problem[Any]] | Generate | Suite
Sizes = int | Sequence[int]


class EnvOptions(ScenarioOptions, total=False):
    """All arguments of `MecEnv`."""

    scenario: ScenarioLike | None
    num_tasks: Sizes | None
    reward: str | None
    observation: str
    invalid_action: str
    suite: str | Suite | None
    render_mode: str | None
    track: str | None
    env_version: int | None
    cost: Cost | None
