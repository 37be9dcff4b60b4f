"""Where ilnet's own files live, and where outputs may go."""

import errno
import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from ilnet import environment
from ilnet.errors import InputError
from ilnet.files.whole import is_stream


def bundled(folder: str) -> Path:
    """`conf` or `checkpoints`: inside the package in a wheel, beside it in a clone."""
    package = Path(__file__).parents[1]
    return package / folder if (package / folder).is_dir() else package.parent / folder


def refuse_overwrite(
    outputs: Iterable[str | Path | None], inputs: Iterable[str | Path | None]
) -> None:
    """Raise if one of `outputs` is one of `inputs`, or another output, by any link or spelling.

    The user's species file is an input of everything. None stands for a file that is not wanted.
    """
    inputs = [*inputs, environment.species_file()]
    existing = [Path(name) for name in inputs if name and os.path.exists(name)]  # noqa: PTH110
    taken: set[str] = set()
    for output in (Path(name) for name in outputs if name):
        if is_stream(output) and not output.is_file():  # a terminal or a pipe loses nothing
            continue
        if os.path.exists(output) and any(map(output.samefile, existing)):  # noqa: PTH110
            raise InputError(f"{output} is an input and would be overwritten; name another output")
        if (target := os.path.realpath(output)) in taken:
            raise InputError(f"{output} is named for two outputs; give them different files")
        taken.add(target)


def require_writable(folder: Path, names: Iterable[str] = ()) -> None:
    """Raise now, and not after the work is done, if `folder` cannot be made or written in.

    `names` are files that are to be written there.
    """
    nearest = next(one for one in (folder, *folder.absolute().parents) if os.path.lexists(one))
    problem = f"cannot write in {folder}: {nearest} is a file, or is read-only"
    if not os.access(nearest, os.W_OK):
        raise InputError(problem)
    try:  # permissions do not tell of a full disk, or of what root cannot do
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(b"?")
    except OSError as error:
        is_full = error.errno in (errno.ENOSPC, errno.EDQUOT)
        raise InputError(
            f"cannot write in {folder}: {error.strerror}" if is_full else problem
        ) from None
    for path in (folder / name for name in names):
        if path.is_dir() or path.parent.is_file():
            raise InputError(f"cannot write {path}: a folder or a file of that name is in the way")
