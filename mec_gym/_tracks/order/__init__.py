"""The paper's problem: order K known tasks on a constant channel."""

from pathlib import Path

from mec_gym._model.allocator import transmit_energies
from mec_gym._model.scenarios import FIRST_SUITE_KEY
from mec_gym._model.variants import Variant
from mec_gym._sequencers.heuristics import johnson
from mec_gym._tracks.learning import Learning, log_energies, watched_columns
from mec_gym._tracks.order import methods
from mec_gym._tracks.order.episodes import OrderEpisodes
from mec_gym._tracks.order.inputs import policy_inputs
from mec_gym._tracks.order.measures import MEASURES
from mec_gym._tracks.order.report import REPORT
from mec_gym._tracks.order.scenarios import OrderScenarios
from mec_gym._tracks.order.table import TABLE
from mec_gym._tracks.sequencing import SequencingTrack
from mec_gym._tracks.track import SuiteFile

_SUITE_NAMES = tuple(
    f"{scenario}-{size}-v1"
    for scenario in ("paper", "busy", "mixed", "uplink", "downlink", "proportional")
    for size in (10, 20, 50)
)

TRACK = SequencingTrack(
    name="order",
    variant=Variant(),
    env_name="MecOffloading",
    env_versions={1: OrderEpisodes},
    scenarios=OrderScenarios,
    methods=methods.METHODS,
    usual_methods=("random", "johnson", "neh", "local-search", "exact"),
    baseline="johnson",
    rules=("johnson", "random"),
    reference=methods.reference,
    reference_name="optimum",
    cost_field="transmit_energy_j",
    suites=SuiteFile(Path(__file__).with_name("suites-v1.json"), _SUITE_NAMES, FIRST_SUITE_KEY),
    allocate=methods.allocate,
    reward_anchor=johnson,
    score_orders=transmit_energies,
    follow=methods.follow,
    replay=methods.follow,
    polish=methods.polish,
    policy_inputs=policy_inputs,
    table=TABLE,
    report=REPORT,
    measures=MEASURES,
    learning=Learning(
        log_costs=log_energies,
        watched=watched_columns(OrderEpisodes),
        stored_env_ids={"MecOffloading-v1": "MecOffloading-v0"},
    ),
)
