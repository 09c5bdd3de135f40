"""Time a command, and measure its memory."""

import os
import subprocess
import time
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Cost:
    """`cpu` includes child processes, and `peak_gb` is the most that any one of them held."""

    wall: float
    cpu: float
    peak_gb: float


def measure(command: list[str], **popen: Any) -> Cost:
    started = time.perf_counter()
    process = subprocess.Popen(command, **popen)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9)
