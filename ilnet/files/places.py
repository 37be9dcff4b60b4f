"""Where ilnet's own files live, and where outputs may go."""

import os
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


def require_writable(folder: Path) -> None:
    """Raise now, and not after the work is done, if `folder` cannot be made or written in."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"cannot write in {folder}: {nearest} is a file, or is read-only")
