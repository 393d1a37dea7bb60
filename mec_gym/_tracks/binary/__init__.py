"""Binary offloading: choose which tasks to send, and their order. The rest run on their phones."""

from pathlib import Path

from mec_gym._model.scenarios import FIRST_SUITE_KEY
from mec_gym._tracks.binary import allocator, methods
from mec_gym._tracks.binary.episodes import BinaryEpisodes, BinaryEpisodesV1
from mec_gym._tracks.binary.measures import MEASURES
from mec_gym._tracks.binary.report import REPORT
from mec_gym._tracks.binary.scenarios import BinaryScenarios
from mec_gym._tracks.binary.table import TABLE
from mec_gym._tracks.binary.variant import BinaryVariant
from mec_gym._tracks.learning import Learning, log_energies, watched_columns
from mec_gym._tracks.sequencing import SequencingTrack
from mec_gym._tracks.track import SuiteFile

_SUITE_NAMES = tuple(
    f"binary-{scenario}-{size}-v1"
    for scenario in ("paper", "busy", "mixed", "uplink", "downlink", "proportional")
    for size in (10, 20, 50)
)

TRACK = SequencingTrack(
    name="binary",
    variant=BinaryVariant(),
    env_name="MecBinaryOffloading",
    env_versions={0: BinaryEpisodes, 1: BinaryEpisodesV1},
    scenarios=BinaryScenarios,
    methods=methods.METHODS,
    usual_methods=("all-local", "all-offload", "random", "johnson", "greedy", "local-search", "exact"),
    baseline="greedy",
    reference=methods.reference,
    reference_name="optimum",
    cost_field="energy_j",
    suites=SuiteFile(
        Path(__file__).with_name("suites-v1.json"), _SUITE_NAMES, FIRST_SUITE_KEY + 2**41, effort=3
    ),
    allocate=allocator.allocate,
    follow=methods.follow,
    replay=methods.follow,
    polish=methods.polish,
    table=TABLE,
    report=REPORT,
    measures=MEASURES,
    learning=Learning(
        log_costs=log_energies,
        watched=watched_columns(BinaryEpisodes, but=("stop",)),
        extra_actions=BinaryEpisodes.extra_actions,
    ),
)
