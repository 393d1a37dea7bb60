"""A whole track in one folder, as small as one can be. docs/contributing.md walks through it."""

from mec_gym._tracks.measures import Measures
from mec_gym._tracks.report import Report
from mec_gym._tracks.table_form import TableField, TableForm
from mec_gym._tracks.track import Track
from tests.toy_track import methods
from tests.toy_track.episodes import ToyEpisodes
from tests.toy_track.problem import Jobs, allocate
from tests.toy_track.scenarios import ToyScenarios

TRACK = Track(
    name="toy",
    env_name="MecToy",
    env_versions={0: ToyEpisodes},
    scenarios=ToyScenarios,
    methods=methods.METHODS,
    usual_methods=("in-turn", "exhaustive"),
    baseline="in-turn",
    default_method="in-turn",
    reference=lambda jobs, effort: methods.exhaustive(jobs, None, None),
    reference_name="optimum",
    choice_field="servers",
    cost_field="cost",
    allocate=allocate,
    follow=methods.follow,
    replay=methods.follow,
    table=TableForm(Jobs, {"seconds": TableField(required=True)}),
    report=Report(),
    measures=Measures(),
)
