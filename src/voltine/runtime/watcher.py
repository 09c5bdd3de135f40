"""Tell the user how far the run has come, from Snakemake's own process."""

import contextlib
import logging
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from pathlib import Path

from voltine.analyses.registry import ANALYSES
from voltine.runtime.batches import Batches
from voltine.runtime.progress import progress_file
from voltine.runtime.steps import STEPS
from voltine.store.folder import ResultFolder

_SOONEST_SECONDS = 10
_LATEST_SECONDS = 60

_TRUST_IN_ESTIMATES = 10
"""The estimated costs give way to the pace so far, as if they were worth this many seconds of it."""


def duration(seconds: float) -> str:
    """Write a length of time in the unit that suits it.

    >>> [duration(seconds) for seconds in (0.2, 44, 200, 9000)]
    ['1 s', '44 s', '3 min', '2.5 h']
    """
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def progress_line(batches: Batches, done: Mapping[tuple[str, str], float], *, elapsed: float, slots: int) -> str:
    """Say how many species are done and how long the rest may take, or nothing once they all are.

    `done` has the number of finished species in each step and batch that this run has to do.
    """
    finished = Counter[str]()
    species = Counter[str]()
    seconds_spent = 0.0
    seconds_left = 0.0
    n_waiting = 0
    for (step, name), count in done.items():
        batch = batches.of(step).get(name)
        if batch is None:
            continue
        share = min(count / len(batch.species), 1)
        finished[step] += int(count)
        species[step] += len(batch.species)
        seconds_spent += share * batch.seconds
        seconds_left += (1 - share) * batch.seconds
        if share < 1:
            n_waiting += 1
    if not n_waiting:
        return ""
    unfinished = [step for step in STEPS if finished[step] < species[step]]
    shown = [step for step in unfinished if finished[step] or step in ANALYSES] or unfinished[:1]
    counts = ", ".join(f"{STEPS[step]} {finished[step]:,} of {species[step]:,}" for step in shown)
    pace = (elapsed + _TRUST_IN_ESTIMATES) / (seconds_spent + _TRUST_IN_ESTIMATES * min(slots, n_waiting))
    return f"Species done: {counts}. About {duration(seconds_left * pace)} left."


class Watcher(threading.Thread):
    """Prints the progress now and then. `awaited` gives the outputs of the jobs that are still to finish."""

    def __init__(self, folder: ResultFolder, awaited: Callable[[], list[str]], slots: int) -> None:
        super().__init__(daemon=True)
        self.stopped = threading.Event()
        self._folder = folder
        self._awaited = awaited
        self._slots = slots
        self._done: dict[tuple[str, str], float] = {}

    def run(self) -> None:
        pause = 0.5
        began = None
        while not self.stopped.wait(pause):
            # Snakemake may be changing its jobs, or a job its file. The next look will do.
            with contextlib.suppress(OSError, RuntimeError, ValueError):
                self._look()
                if not self._done:
                    continue
                began = began or time.monotonic()
                elapsed = time.monotonic() - began
                line = progress_line(Batches.read(self._folder.batches), self._done, elapsed=elapsed, slots=self._slots)
                if line:
                    print(line, file=sys.stderr, flush=True)
                pause = min(max(_SOONEST_SECONDS, elapsed / 10), _LATEST_SECONDS)

    def _look(self) -> None:
        """Note the batches that are awaited, and read the count of each batch that is known."""
        for output in map(Path, self._awaited()):
            if output.parent.name in STEPS and output.parent.parent == self._folder.work:
                self._done.setdefault((output.parent.name, output.stem), 0)
        for step, batch in self._done:
            with contextlib.suppress(FileNotFoundError):
                self._done[step, batch] = float(progress_file(self._folder, step, batch).read_text())


def hush_scheduler(snakemake_logger: logging.Logger) -> None:
    """Keep Snakemake's lines about each job off the terminal, where they would bury the progress. Its log has them."""
    chatter = ("Select jobs to execute", "Execute ", "Finished jobid", "DAG of jobs will", "Updating checkpoint")
    for handler in snakemake_logger.handlers:
        if isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler):
            handler.addFilter(lambda record: not str(record.msg).startswith(chatter))
