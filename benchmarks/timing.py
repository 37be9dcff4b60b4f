"""Wall time and peak memory of a command and its child processes."""

import os
import subprocess
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import psutil


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the peak resident memory of the largest process


def python_cost(*arguments: object, **environment: str) -> Cost:
    """Run `python *arguments`, which must succeed."""
    command, start, peak = [sys.executable, *map(str, arguments)], time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with psutil.Popen(command, env=os.environ | environment, **quiet) as process:
        while True:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, *(member.memory_info().rss for member in family))
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.1)
                break
    if status:
        raise subprocess.CalledProcessError(status, command)
    return Cost(time.perf_counter() - start, peak / 1e9)
