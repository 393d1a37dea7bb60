"""The dispatch track: tasks that come unannounced, and several servers."""

from pathlib import Path

from mec_gym._model.scenarios import FIRST_SUITE_KEY
from mec_gym._tracks.dispatch import methods
from mec_gym._tracks.dispatch.episodes import DispatchEpisodes
from mec_gym._tracks.dispatch.inputs import policy_inputs
from mec_gym._tracks.dispatch.measures import MEASURES
from mec_gym._tracks.dispatch.placement import Placement, allocate
from mec_gym._tracks.dispatch.report import REPORT
from mec_gym._tracks.dispatch.scenarios import DispatchScenarios
from mec_gym._tracks.dispatch.table import TABLE
from mec_gym._tracks.dispatch.workload import Workload
from mec_gym._tracks.track import SuiteFile, Track

_SUITE_NAMES = ("dispatch-cells-200-v1", "dispatch-slotted-1500-v1", "dispatch-wide-200-v1")

TRACK: Track[Workload, Placement] = Track(
    name="dispatch",
    env_name="MecDispatch",
    env_versions={0: DispatchEpisodes},
    scenarios=DispatchScenarios,
    methods=methods.METHODS,
    usual_methods=tuple(methods.RULES),
    baseline="greedy",
    default_method="priced",
    reference=methods.reference,
    reference_name="best known",
    reference_method="hindsight",
    suites=SuiteFile(
        Path(__file__).with_name("suites-v1.json.gz"), _SUITE_NAMES, FIRST_SUITE_KEY + 2**43, effort=2
    ),
    choice_field="places",
    cost_field="cost",
    allocate=allocate,
    follow=methods.follow,
    replay=methods.follow,
    policy_inputs=policy_inputs,
    table=TABLE,
    report=REPORT,
    measures=MEASURES,
)
