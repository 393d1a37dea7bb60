"""Checkpoints: one safetensors file each, with a JSON note and a checksum inside. Nothing is pickled."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import safetensors.torch
import torch
from safetensors import SafetensorError

from mec_gym._for_agents import naming, versioned, write_atomically

Tensors = dict[str, torch.Tensor]

_VERSION = 1
_NOTE = "mec-gym"


class Checkpoint(NamedTuple):
    tensors: Tensors
    note: dict[str, Any]

    def part(self, prefix: str) -> Tensors:
        return {
            name.removeprefix(prefix): value
            for name, value in self.tensors.items()
            if name.startswith(prefix)
        }

    def load_weights(self, policy: Any) -> None:
        policy.load_state_dict(self.part("policy."))

    def load_optimiser(self, policy: Any) -> None:
        state: dict[int, Tensors] = {}
        for name, value in self.part("optimiser.").items():
            parameter, _, key = name.partition(".")
            state.setdefault(int(parameter), {})[key] = value.clone()
        policy.optimizer.load_state_dict({**policy.optimizer.state_dict(), "state": state})


def weights_of(policy: Any) -> Tensors:
    return {f"policy.{name}": value for name, value in policy.state_dict().items()}


def optimiser_state_of(policy: Any) -> Tensors:
    state = policy.optimizer.state_dict()["state"]
    return {
        f"optimiser.{parameter}.{key}": value
        for parameter in state
        for key, value in state[parameter].items()
    }


def _checksum(tensors: Tensors, note: Mapping[str, Any]) -> str:
    digest = hashlib.sha256(json.dumps(note, sort_keys=True).encode())
    for name, value in sorted(tensors.items()):
        digest.update(f"{name}{list(value.shape)}".encode())
        digest.update(value.numpy().tobytes())
    return digest.hexdigest()


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    # Copies, because safetensors refuses tensors that share memory.
    tensors = {name: value.detach().cpu().contiguous().clone() for name, value in checkpoint.tensors.items()}
    note = versioned.finite(checkpoint.note)
    text = versioned.dump(
        "checkpoint", _VERSION, {"note": note, "sha256": _checksum(tensors, note)}, indent=None
    )
    write_atomically(path, safetensors.torch.save(tensors, {_NOTE: text}))


def read_checkpoint(path: Path) -> Checkpoint:
    mend = "Restore it, use the run's other checkpoint, or train again."
    with naming(path):
        try:
            data = path.read_bytes()  # in one piece, since training may replace the file at any time
            tensors = safetensors.torch.load(data)
            header = json.loads(data[8 : 8 + int.from_bytes(data[:8], "little")])
            document = versioned.parse(header["__metadata__"][_NOTE], "checkpoint", _VERSION)
            intact = _checksum(tensors, document["note"]) == document["sha256"]
        except OSError as error:
            raise ValueError(f"It cannot be read: {error.strerror}. {mend}") from error
        except (SafetensorError, KeyError, TypeError) as error:
            raise ValueError(f"It is damaged, or no checkpoint of ours ({error}). {mend}") from error
        if not intact:
            raise ValueError(f"It is damaged: its checksum does not match. {mend}")
    return Checkpoint(tensors, document["note"])
