"""All that `mec_agents` takes from this package beyond its public names. It may not grow past twenty."""

from mec_gym._bench.parallel import progress_bar, run_jobs
from mec_gym._bench.validation import Validation
from mec_gym._checks import check_choice, check_integer
from mec_gym._env.keywords import EnvOptions
from mec_gym._env.options import recipe_options
from mec_gym._env.v0 import vec_env_core
from mec_gym._extras import needs_extra
from mec_gym._solving.players import Player
from mec_gym._solving.portable import portable_options
from mec_gym._storage import versioned
from mec_gym._storage.atomic import write_atomically
from mec_gym._storage.decoding import naming, read_text
from mec_gym._tracks.episodes import Episodes
from mec_gym._tracks.layouts import Layout, find_layout
from mec_gym._tracks.learning import unsquash
from mec_gym._tracks.registry import get_track

__all__ = [
    "EnvOptions",
    "Episodes",
    "Layout",
    "Player",
    "Validation",
    "check_choice",
    "check_integer",
    "find_layout",
    "get_track",
    "naming",
    "needs_extra",
    "portable_options",
    "progress_bar",
    "read_text",
    "recipe_options",
    "run_jobs",
    "unsquash",
    "vec_env_core",
    "versioned",
    "write_atomically",
]
