"""Sizes beyond which input is refused, before memory is spent on it."""

MAX_TASKS = 1_000_000
MAX_SEARCH_TASKS = 2_000
MAX_EXHAUSTIVE_TASKS = 11
MAX_ENV_TASKS = 2_000
MAX_FADING_TASKS = 200  # an instance holds 2K² gains
MAX_ENV_ROWS = 500_000  # num_envs × num_tasks
MAX_FADING_GAINS = 50_000_000  # num_envs × 2K²
MAX_BENCH_TASKS = 10_000_000  # num_instances × num_tasks
MAX_FILE_BYTES = 200_000_000

# Products of three such values, as in the transfers' weights, stay far inside a float.
SMALLEST_VALUE = 1e-30
LARGEST_VALUE = 1e30
