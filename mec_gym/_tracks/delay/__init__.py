"""The delay track: arrivals, due times and power limits."""

from pathlib import Path

from mec_gym._model.scenarios import FIRST_SUITE_KEY
from mec_gym._tracks.delay import allocator, methods
from mec_gym._tracks.delay.episodes import DelayEpisodes
from mec_gym._tracks.delay.inputs import policy_inputs
from mec_gym._tracks.delay.measures import MEASURES
from mec_gym._tracks.delay.report import REPORT
from mec_gym._tracks.delay.scenarios import DelayScenarios
from mec_gym._tracks.delay.table import TABLE
from mec_gym._tracks.track import SuiteFile, Track

_SUITE_NAMES = tuple(
    f"delay-{scenario}-{size}-v1" for scenario in ("batch", "stream") for size in (10, 20, 50)
)

TRACK = Track(
    name="delay",
    env_name="MecDelay",
    env_versions={0: DelayEpisodes},
    scenarios=DelayScenarios,
    methods=methods.METHODS,
    usual_methods=("first-come", "earliest-due", "shortest-first", "neh", "rough-search", "local-search"),
    baseline="rough-search",
    rules=("johnson", "random", "first-come", "earliest-due", "shortest-first"),
    reference=methods.reference,
    reference_name="best known",
    cost_field="cost_j",
    suites=SuiteFile(
        Path(__file__).with_name("suites-v1.json"), _SUITE_NAMES, FIRST_SUITE_KEY + 2**42, effort=3
    ),
    allocate=allocator.allocate,
    score_orders=allocator.score_orders,
    metrics=methods.metrics,
    follow=methods.follow,
    replay=methods.follow,
    polish=methods.polish,
    policy_inputs=policy_inputs,
    table=TABLE,
    report=REPORT,
    measures=MEASURES,
)
