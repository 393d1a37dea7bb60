"""The dispatch track: tasks that come unannounced, and several servers."""

from mec_gym._tracks.dispatch import methods
from mec_gym._tracks.dispatch.episodes import DispatchEpisodes
from mec_gym._tracks.dispatch.inputs import policy_inputs
from mec_gym._tracks.dispatch.measures import MEASURES
from mec_gym._tracks.dispatch.placement import Placement, allocate
from mec_gym._tracks.dispatch.report import REPORT
from mec_gym._tracks.dispatch.scenarios import DispatchScenarios
from mec_gym._tracks.dispatch.table import TABLE
from mec_gym._tracks.dispatch.workload import Workload
from mec_gym._tracks.track import Track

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
    choice_field="places",
    cost_field="cost",
    allocate=allocate,
    follow=methods.follow,
    replay=methods.replay,
    policy_inputs=policy_inputs,
    table=TABLE,
    report=REPORT,
    measures=MEASURES,
)
