"""The channel changes from transfer to transfer, and the future is unknown."""

from pathlib import Path

from mec_gym._model.instance import without_track_fields
from mec_gym._model.scenarios import FIRST_SUITE_KEY
from mec_gym._tracks.fading import hindsight, methods
from mec_gym._tracks.fading.channel_inputs import channel_inputs
from mec_gym._tracks.fading.episodes import FadingEpisodes
from mec_gym._tracks.fading.futures import imagine
from mec_gym._tracks.fading.inputs import policy_inputs
from mec_gym._tracks.fading.measures import MEASURES
from mec_gym._tracks.fading.report import REPORT
from mec_gym._tracks.fading.scenarios import FadingScenarios
from mec_gym._tracks.fading.table import TABLE
from mec_gym._tracks.fading.variant import FadingVariant
from mec_gym._tracks.learning import Learning, log_energies, watched_columns
from mec_gym._tracks.sequencing import SequencingTrack
from mec_gym._tracks.track import SuiteFile

_SUITE_NAMES = tuple(
    f"fading-{scenario}-10-v1"
    for scenario in ("paper", "busy", "mixed", "uplink", "downlink", "proportional")
)

TRACK = SequencingTrack(
    name="fading",
    variant=FadingVariant(),
    env_name="MecFading",
    env_versions={0: FadingEpisodes},
    scenarios=FadingScenarios,
    methods=methods.METHODS,
    usual_methods=("johnson", "best-channel", "lookahead", "replan", "anticipate"),
    baseline="replan",
    default_is_weak=True,
    reference=methods.reference,
    reference_name="hindsight",
    reference_method="hindsight",
    why_foresight_has_no_actions=(
        "Hindsight sets every duration from the fading to come, and the env sets each from the present "
        "alone. So no actions reach its energy, and its choices rest on what a policy cannot see. Take "
        "demonstrations from 'rollout' or 'replan'."
    ),
    cost_field="transmit_energy_j",
    suites=SuiteFile(
        Path(__file__).with_name("suites-v1.json.gz"),
        _SUITE_NAMES,
        FIRST_SUITE_KEY + 2**40,
        size=3000,
        effort=1,
    ),
    allocate=hindsight.allocate,
    follow=methods.follow,
    shown_to_sequencers=without_track_fields,
    replay=methods.replay,
    polish=None,
    policy_inputs=policy_inputs,
    table=TABLE,
    report=REPORT,
    measures=MEASURES,
    learning=Learning(
        log_costs=log_energies,
        imagine=imagine,
        channel_inputs=channel_inputs,
        watched=watched_columns(FadingEpisodes, but=("time_left",), luck=("fading", "previous_fading")),
    ),
)
