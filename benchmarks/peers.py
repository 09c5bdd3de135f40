"""Time Voltine beside the R packages, on the same data and one thread each, and check that they agree.

    python -m benchmarks.peers --json FILE [--only KEY ...]

Standard errors are included. Start-up, loading and compiling are not. The file gets each key's ratio of CPU
times. R packages that are not installed are named and skipped. The real data come from VOLTINE_REFERENCE_DIR.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import threadpoolctl

from benchmarks.contest import Contest
from benchmarks.contests import CONTESTS
from validation.arguments import Parser

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def cpu_seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    """The median of at least five runs and three seconds, after a run that loads the code."""
    answer, times = work(), []
    while len(times) < 5 or sum(times) < 3:
        started = time.process_time()
        work()
        times.append(time.process_time() - started)
    return statistics.median(times), answer


def installed(package: str) -> bool:
    probe = ["Rscript", "-e", f"quit(status = !requireNamespace('{package}', quietly = TRUE))"]
    return bool(shutil.which("Rscript")) and subprocess.run(probe, capture_output=True).returncode == 0


def in_r(package: str, contest: Contest) -> tuple[float, np.ndarray]:
    """The script sets `seconds` and `answer`, from the contest's tables and with the function `cpu`."""
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"suppressMessages(library({package}))", "cpu <- function(work) sum(system.time(work)[1:2])"]
        for name, table in contest.tables.items():
            table.to_csv(Path(folder, f"{name}.csv"), index=False)
            lines.append(f"{name} <- read.csv('{name}.csv')")
        lines += [contest.script, "writeLines(format(c(seconds, answer), digits = 15), 'result')"]
        Path(folder, "peer.R").write_text("\n".join(lines))
        done = subprocess.run(
            ["Rscript", "peer.R"], cwd=folder, env=os.environ | _ONE_THREAD, capture_output=True, text=True
        )
        if done.returncode:
            sys.exit(f"{package} failed:\n{done.stderr[-2000:]}")
        numbers = np.loadtxt(Path(folder, "result"))
    return numbers[0], numbers[1:]


def main() -> None:
    parser = Parser(__doc__)
    parser.add_argument("--json", type=Path, required=True)
    parser.add_argument("--only", nargs="+", choices=list(CONTESTS), default=list(CONTESTS))
    arguments = parser.parse_args()
    ratios, disagreements = {}, []
    for key in arguments.only:
        package, prepare = CONTESTS[key]
        if package and not installed(package):
            print(f"{key}: skipped, as the R package {package} is not installed")
            continue
        try:
            contest = prepare()
        except FileNotFoundError as error:
            print(f"{key}: skipped, as {error.filename} is missing")
            continue
        contest.ours()  # loads any library that brings its own threads, before they are limited
        with threadpoolctl.threadpool_limits(1):
            seconds, ours = cpu_seconds(contest.ours)
            their_seconds, theirs = in_r(package, contest) if package else cpu_seconds(contest.baseline)
        gap = np.atleast_1d(ours) - theirs
        agree = bool((gap > -contest.tolerance).all() if contest.is_loglik else (np.abs(gap) < contest.tolerance).all())
        seconds /= contest.repeats
        ratio = their_seconds / seconds
        verdict = f"{'agree' if agree else 'DISAGREE'}, largest gap {gap[np.abs(gap).argmax()]:+.2g}"
        verdict += f" ({contest.note})" * bool(contest.note)
        print(
            f"{key}: {1000 * seconds:.3g} ms against {their_seconds:.3g} s, {ratio:,.2f} times; {verdict}",
            flush=True,
        )
        if agree:
            ratios[key] = round(ratio, 2)
        else:
            disagreements.append(key)
    arguments.json.write_text(json.dumps(ratios, indent=2) + "\n")
    if disagreements:
        sys.exit(f"The answers differ, so no ratio was written for: {', '.join(disagreements)}")


if __name__ == "__main__":
    main()
