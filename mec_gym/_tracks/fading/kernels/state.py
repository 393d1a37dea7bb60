"""The state of an episode under fading.

Time is kept as what is left of it, in sums of positive terms, so that a tiny slack keeps its digits.
"""

from typing import NamedTuple

from mec_gym._model.kernels.episodes import episode_record
from mec_gym._model.kernels.records import Array, record

# `left_s` is the time until the deadline. `slack_s` is what the CPU's idling has left of the slack, and
# `queue_s` its work in hand. `log_spent` is kept only once `spent_j` has overflowed. `memory` is ρ², and
# `log_price` the channel's in the last plan, from which the next one starts. `best` has the least plan.
# `earned` is the sum of the rewards so far.
EPISODE = episode_record(
    "deadline_s left_s slack_s queue_s spent_j log_spent paid_j memory log_bs_weight log_price "
    "first_log_j earned",
    "count best",
)

# By task. `log_weight` is the upload's at the mean gain, `log_fading` is the present row's, and `after_s` is
# the time left when its execution ends. The last line holds what the episode has given it so far.
JOB = record(
    "upload_size download_size execute_s log_weight log_fading last_log_fading after_s upload_s download_s",
    "place downloaded",
)

# By task: the plan of all that remains, if that task went now. `seconds`, `size` and `log_price` are those of
# its own transfer; the shares are of the plan's energy; the *tail* is the last download.
PLAN = record("seconds size log_price channel_log_price tail_log_price log_energy own_share tail_share")


class Slot(NamedTuple):
    """One episode. `order` is the CPU's: the uploaded tasks, and then the others as a plan has them."""

    episodes: Array
    jobs: Array
    order: Array
    plans: Array
    free: Array
    downloads: Array
    fading: Array
    links: Array
    blocks: Array


class Batch(NamedTuple):
    """All by slot."""

    systems: Array
    tasks: Array
    fading: Array
    correlations: Array
    episodes: Array
    free: Array
    rows: Array
    uploads: Array
    downloads: Array
    jobs: Array
    orders: Array
    plans: Array
