"""The one file format for every stored model: networks, fitted parameters and refits.

A checkpoint is a `torch.save` archive of plain containers and CPU tensors, so it opens with
`weights_only=True` on any device and can run no code.
"""

import hashlib
import json
import warnings
import zipfile
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self

import pandas as pd
import torch
from torch import Tensor

from ilnet import __version__
from ilnet.errors import InputError
from ilnet.files import bundled, plain, written_whole

FORMAT_VERSION = 1
MAX_BYTES = 500_000_000  # unpacked


@dataclass(frozen=True)
class Checkpoint:
    """All that prediction needs. Apart from `weights`, it holds only what JSON could."""

    kind: str  # which model reads it
    settings: dict[str, Any]  # the model's constructor arguments
    weights: dict[str, Tensor]  # its `state_dict`, scalers included
    domain: dict[str, Any] = field(default_factory=dict)  # the species and ranges fitted
    config: dict[str, Any] = field(default_factory=dict)  # how it was made
    data: dict[str, Any] = field(default_factory=dict)  # see `describe_data`
    metrics: dict[str, Any] = field(default_factory=dict)

    def save(self, path: Path) -> None:
        content = {
            f.name: plain(getattr(self, f.name)) for f in fields(self) if f.name != "weights"
        }
        weights = {name: value.detach().cpu().clone() for name, value in self.weights.items()}
        header = {"format": "ilnet", "version": FORMAT_VERSION, "written_by": __version__}
        # Given a stream, torch does not write the scratch file's random name into the archive.
        with written_whole(path) as scratch, scratch.open("wb") as stream:
            torch.save({**header, **content, "weights": weights}, stream)

    @classmethod
    def load(cls, name_or_path: str | Path) -> Self:
        """Open a file, or the shipped checkpoint of that name."""
        path = find_checkpoint(name_or_path)
        content = _unpack(path)
        if not isinstance(content, dict) or content.get("format") != "ilnet":
            raise InputError(f"{path} is a PyTorch file, but not an ilnet checkpoint")
        version = content.get("version")
        if not isinstance(version, int) or version < 1:
            raise damaged(path, "it lacks its format version")
        if version > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, newer than the {FORMAT_VERSION} that "
                f"ilnet {__version__} reads; upgrade ilnet"
            )
        for part in fields(cls):
            if not isinstance(content.get(part.name), str if part.name == "kind" else dict):
                raise damaged(path, f"it lacks its {part.name}")
        return cls(**{part.name: content[part.name] for part in fields(cls)})


def shipped_checkpoints() -> list[str]:
    return sorted(path.stem for path in bundled("checkpoints").glob("*.ckpt"))


def find_checkpoint(name_or_path: str | Path) -> Path:
    """A shipped checkpoint's name, a file, or a folder that holds `model.ckpt`."""
    if isinstance(name_or_path, str) and name_or_path in shipped_checkpoints():
        return bundled("checkpoints") / f"{name_or_path}.ckpt"
    path = Path(name_or_path).expanduser()
    for candidate in (path, path / "model.ckpt"):
        if candidate.is_file():
            return candidate
    raise InputError(
        f"there is no checkpoint at {name_or_path}; give a file's path, or one of "
        + ", ".join(shipped_checkpoints())
    )


def damaged(path: str | Path, cause: str) -> InputError:
    return InputError(
        f"{path} is damaged or not an ilnet checkpoint ({cause}); copy or train it again"
    )


def _unpack(path: Path) -> Any:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"it unpacks to more than {MAX_BYTES // 10**6} MB")
            if archive.testzip() is not None:  # torch.load does not verify checksums
                raise ValueError("a checksum is wrong")
    except Exception as error:  # a damaged archive can fail in any of zipfile's decoders
        raise damaged(path, str(error).lower()) from error
    try:
        with warnings.catch_warnings(action="ignore"):
            return torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # likewise the restricted unpickler
        raise damaged(path, "it does not hold plain data and tensors alone") from error


def describe_data(name: str, table: pd.DataFrame, *, simulated: bool = False) -> dict[str, Any]:
    """The `data` part of a checkpoint: which table was used, without any of its rows."""
    return {
        "name": Path(name).name,
        "rows": len(table),
        "fingerprint": fingerprint(table),
        "simulated": simulated,
    }


def fingerprint(table: pd.DataFrame) -> str:
    """SHA-256 of a table's content, the same on every machine and version of pandas."""
    content = json.dumps({str(name): column.tolist() for name, column in table.items()})
    return hashlib.sha256(content.encode()).hexdigest()
