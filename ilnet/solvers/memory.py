"""Refuse a problem that cannot fit in memory before any of it is allocated."""

from contextlib import suppress
from pathlib import Path

import torch

from ilnet.errors import InputError

_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")


def free_bytes(device: torch.device) -> int:
    if device.type == "cuda":
        return torch.cuda.mem_get_info(device)[0]
    import psutil

    free = psutil.virtual_memory().available
    with suppress(OSError, ValueError):  # no container, or one without a limit
        free = min(free, int(_CONTAINER_LIMIT.read_text()))
    return free


def require_memory(needed: float, device: torch.device, task: str, remedy: str) -> None:
    """Raise `InputError`, with the estimate, unless `needed` bytes are free on `device`."""
    free = free_bytes(device)
    if needed > free:
        raise InputError(
            f"{task} would need about {needed / 1e9:,.1f} GB, "
            f"and {free / 1e9:,.1f} GB are free on {device}; {remedy}"
        )
