"""A stable-baselines3 zip file as a model. Opening one can run code, since it holds pickles."""

import importlib
import json
import pickle
import zipfile
from pathlib import Path
from typing import Any

from mec_gym._extras import MissingExtraError, needs_extra
from mec_gym._sources.seeding import generators_kept

# A zip does not name its algorithm. Each is known by an attribute that the ones below it lack.
_ALGORITHMS = (
    ("_last_lstm_states", "sb3_contrib", "RecurrentPPO"),
    ("cg_max_steps", "sb3_contrib", "TRPO"),
    ("n_delta", "sb3_contrib", "ARS"),
    ("n_quantiles", "sb3_contrib", "QRDQN"),
    ("exploration_rate", "stable_baselines3", "DQN"),
    ("clip_range", "stable_baselines3", "PPO"),
    ("n_steps", "stable_baselines3", "A2C"),
)


def _algorithm(path: Path) -> Any:
    with zipfile.ZipFile(path) as archive:
        data = json.loads(archive.read("data"))
    found = [(package, name) for attribute, package, name in _ALGORITHMS if attribute in data]
    if not found:
        raise ValueError("its algorithm is none of stable-baselines3 or sb3-contrib")
    package, name = found[0]
    # Our set policy is a maskable one under plain PPO too, so the buffer tells, where the file names it.
    if name == "PPO" and ".maskable." in str(data.get("rollout_buffer_class") or data["policy_class"]):
        package, name = "sb3_contrib", "MaskablePPO"
    with needs_extra("agents"):
        return getattr(importlib.import_module(package), name)


def _normaliser(path: Path) -> Any:
    normaliser = pickle.loads(path.read_bytes())
    if not hasattr(normaliser, "normalize_obs"):
        raise ValueError(f"{path} is not what VecNormalize.save wrote")
    vars(normaliser).update(class_attributes={}, returns=None)  # without them it cannot be pickled again
    return normaliser


def load_model(path: Path, statistics: Path | None = None) -> Any:
    """Open a saved model, and the file of its `VecNormalize` if it was trained behind one."""
    try:
        algorithm = _algorithm(path)
        with generators_kept():  # loading a seeded model seeds them
            model = algorithm.load(path, device="cpu")
        if statistics is not None:
            model._vec_normalize_env = _normaliser(statistics)  # as `set_env` would, had we an env
    except (OSError, MissingExtraError):
        raise
    except ModuleNotFoundError as error:
        raise ValueError(
            f"{path} needs the module {error.name}. Install it, or put it on the path."
        ) from error
    except Exception as error:  # unpickling may raise anything
        raise ValueError(
            f"Cannot open {path} as a stable-baselines3 model ({error}). Give a file that model.save() wrote."
        ) from error
    return model
