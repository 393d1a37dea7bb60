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
from mec_gym._tracks.delay.variant import DelayVariant
from mec_gym._tracks.learning import Learning, log_energies, watched_columns
from mec_gym._tracks.sequencing import SequencingTrack
from mec_gym._tracks.track import SuiteFile

_SUITE_NAMES = tuple(
    f"delay-{scenario}-{size}-v1" for scenario in ("batch", "stream") for size in (10, 20, 50)
)

TRACK = SequencingTrack(
    name="delay",
    variant=DelayVariant(),
    env_name="MecDelay",
    env_versions={0: DelayEpisodes},
    scenarios=DelayScenarios,
    methods=methods.METHODS,
    usual_methods=("first-come", "earliest-due", "shortest-first", "neh", "rough-search", "local-search"),
    baseline="rough-search",
    default_is_weak=True,
    rules=("johnson", "random", "first-come", "earliest-due", "shortest-first"),
    reference=methods.reference,
    reference_name="best known",
    cost_field="cost_j",
    suites=SuiteFile(
        Path(__file__).with_name("suites-v1.json"), _SUITE_NAMES, FIRST_SUITE_KEY + 2**42, effort=3
    ),
    allocate=allocator.allocate,
    reward_anchor=methods.three_machine_order,
    score_orders=allocator.score_orders,
    follow=methods.follow,
    replay=methods.follow,
    polish=methods.polish,
    policy_inputs=policy_inputs,
    table=TABLE,
    report=REPORT,
    measures=MEASURES,
    learning=Learning(
        log_costs=log_energies,
        watched=watched_columns(
            DelayEpisodes, sizes={"arrival": "the time until arrival", "due": "the time until due"}
        ),
    ),
)
