"""How far the run has come. Each batch leaves its count in a file, so this works across a cluster's nodes too."""

import contextlib
import logging
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TypeVar

from voltine.runtime.batches import STEPS, Batches
from voltine.store.atomic import write_bytes
from voltine.store.folder import ResultFolder

Result = TypeVar("Result")
_SOONEST_SECONDS, _LATEST_SECONDS = 10, 60


class Progress:
    """One batch's number of finished species. It has a fraction if they go through the years side by side."""

    def __init__(self, folder: ResultFolder, output: Path) -> None:
        self._path, self._done = folder.progress / f"{output.parent.name}.{output.stem}", 0.0

    def reach(self, species: float) -> None:
        if species > self._done:
            self._done = species
            write_bytes(self._path, f"{species:.2f}".encode(), sealed=False)

    def counting(self, results: Iterable[Result]) -> Iterator[Result]:
        """The species' results, as they come."""
        for done, result in enumerate(results, start=1):
            self.reach(done)
            yield result


def duration(seconds: float) -> str:
    """
    >>> [duration(seconds) for seconds in (0.2, 44, 200, 9000)]
    ['1 s', '44 s', '3 min', '2.5 h']
    """
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def progress_line(batches: Batches, done: Mapping[tuple[str, str], float], *, elapsed: float, slots: int) -> str:
    """From the finished species of each step and batch that this run has to do. Nothing, once they all are."""
    finished, species, spent, left, waiting = Counter[str](), Counter[str](), 0.0, 0.0, 0
    for (step, name), count in done.items():
        if batch := batches.of(step).get(name):
            share = min(count / len(batch.species), 1)
            finished[step] += int(count)
            species[step] += len(batch.species)
            spent, left, waiting = (
                spent + share * batch.seconds,
                left + (1 - share) * batch.seconds,
                waiting + (share < 1),
            )
    if not waiting:
        return ""
    unfinished = [step for step in STEPS if finished[step] < species[step]]
    shown = [step for step in unfinished if finished[step] or "_" not in step] or unfinished[:1]
    counts = ", ".join(f"{STEPS[step]} {finished[step]:,} of {species[step]:,}" for step in shown)
    # The estimated costs give way to the pace so far, as if they were worth ten seconds of it.
    pace = (elapsed + 10) / (spent + 10 * min(slots, waiting))
    return f"Species done: {counts}. About {duration(left * pace)} left."


class Watcher(threading.Thread):
    """Prints the progress from Snakemake's own process. `awaited` gives the outputs of the jobs still to finish."""

    def __init__(self, folder: ResultFolder, awaited: Callable[[], list[str]], slots: int) -> None:
        super().__init__(daemon=True)
        self.stopped = threading.Event()
        self._folder, self._awaited, self._slots = folder, awaited, slots
        self._done: dict[tuple[str, str], float] = {}

    def run(self) -> None:
        pause, began = 0.5, None
        while not self.stopped.wait(pause):
            # Snakemake may be changing its jobs, or a job its file. The next look will do.
            with contextlib.suppress(OSError, RuntimeError, ValueError):
                if self._look():
                    began = began or time.monotonic()
                    elapsed, batches = time.monotonic() - began, Batches.read(self._folder.batches)
                    if line := progress_line(batches, self._done, elapsed=elapsed, slots=self._slots):
                        print(line, file=sys.stderr, flush=True)
                    pause = min(max(_SOONEST_SECONDS, elapsed / 10), _LATEST_SECONDS)

    def _look(self) -> bool:
        """Whether any batch is known."""
        for output in map(Path, self._awaited()):
            if output.parent.name in STEPS and output.parent.parent == self._folder.work:
                self._done.setdefault((output.parent.name, output.stem), 0)
        for step, batch in self._done:
            with contextlib.suppress(FileNotFoundError):
                self._done[step, batch] = float((self._folder.progress / f"{step}.{batch}").read_text())
        return bool(self._done)


def hush_scheduler(snakemake_logger: logging.Logger) -> None:
    """Keep Snakemake's lines about each job off the terminal, where they would bury the progress. Its log has them."""
    chatter = ("Select jobs to execute", "Execute ", "Finished jobid", "DAG of jobs will", "Updating checkpoint")
    for handler in snakemake_logger.handlers:
        if isinstance(handler, logging.StreamHandler) and not isinstance(handler, logging.FileHandler):
            handler.addFilter(lambda record: not str(record.msg).startswith(chatter))
