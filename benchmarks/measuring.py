"""Time a command or a run of the workflow, and measure its memory."""

import json
import os
import subprocess
import time
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from validation.running import command as workflow_command
from voltine.store.folder import ResultFolder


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


def timed(folder: Path, given: dict[str, Any], cores: int) -> dict[str, Any]:
    """One run's cost, with its CPU time by rule, and the part of it that was not the models' arithmetic."""
    processors = sorted(os.sched_getaffinity(0))[:cores]
    with (folder / "run.log").open("w") as log:
        pinned = {"preexec_fn": lambda: os.sched_setaffinity(0, processors), "stdout": log, "stderr": log}
        cost = measure(workflow_command(folder, given, cores=cores), cwd=folder, **pinned)
    jobs = [json.loads(path.read_text()) for path in ResultFolder(folder / "results").tallies.glob("*.json")]
    by_rule = Counter[str]()
    for job in jobs:
        by_rule[job["rule"]] += job["cpu"]
    modelling = sum(job["modelling"] for job in jobs)
    return asdict(cost) | {
        "overhead_share": 1 - modelling / cost.cpu,
        "jobs": len(jobs),
        "largest_job_share": max(job["cpu"] for job in jobs) / cost.cpu,
        "cpu_by_rule": {rule: round(seconds, 1) for rule, seconds in by_rule.most_common()},
        "wall_by_rule": {rule: round(sum(job["wall"] for job in jobs if job["rule"] == rule), 1) for rule in by_rule},
        "fits": json.loads((folder / "results" / "provenance.json").read_text())["fits"],
    }
