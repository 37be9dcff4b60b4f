"""An output is written whole or not at all, and stays the link, pipe or private file it was."""

import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ilnet.errors import InputError

_DESCRIPTORS = ("/dev/stdout", "/dev/stderr", "/dev/fd/", "/proc/self/fd/")
_PRIVATE = 0o600


@contextmanager
def written_whole(path: Path) -> Iterator[Path]:
    """Yield a scratch path, whose content goes to `path` once the block has succeeded."""
    try:
        with _passed_on(path) if is_stream(path) else _moved_into_place(path) as scratch:
            yield scratch
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def is_stream(path: Path) -> bool:
    """Whether `path` is a pipe, a device, or a file that the shell has opened."""
    with suppress(OSError):
        mode = path.stat().st_mode
        return path.as_posix().startswith(_DESCRIPTORS) or not (
            stat.S_ISREG(mode) or stat.S_ISDIR(mode)
        )
    return False


@contextmanager
def _passed_on(stream: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder, f"output{stream.suffix}")
        yield scratch
        with scratch.open("rb") as source, stream.open("ab") as target:  # as after >>
            shutil.copyfileobj(source, target)


@contextmanager
def _moved_into_place(path: Path) -> Iterator[Path]:
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.parent / f".{uuid.uuid4().hex}{path.suffix}"
    try:
        old = target.stat()
    except FileNotFoundError:
        old = None
    try:
        if old:
            scratch.touch(_PRIVATE)
        yield scratch
        if old and old.st_nlink > 1:  # a new file would part it from its other names
            shutil.copyfile(scratch, target)
            return
        if old:
            _give_owner_and_mode(scratch, old)
        scratch.replace(target)
    finally:
        with suppress(OSError):
            scratch.unlink()


def _give_owner_and_mode(path: Path, old: os.stat_result) -> None:
    """As far as the user and the file system may: only root can give a file away."""
    for owner in (-1, old.st_uid) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(path, owner, old.st_gid)
    with suppress(OSError):
        path.chmod(stat.S_IMODE(old.st_mode))
