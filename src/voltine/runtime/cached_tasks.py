"""Run a model's tasks through the cache and the cluster, and write the job's work file."""

import contextlib
import logging
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from voltine.inference.tasks import Plan, Task
from voltine.runtime.code_version import code_version
from voltine.runtime.job import Job
from voltine.runtime.workers import Workers
from voltine.store.cache import ResultCache
from voltine.store.packing import digest
from voltine.store.work.archive import write_archive
from voltine.store.work.species import FITS_USED, FitsUsed, species_members

logger = logging.getLogger(__name__)


@dataclass
class _Started:
    key: str
    task: Task[Any]
    result: Any = None
    plan: Plan[Any] | None = None
    futures: list[Any] = field(default_factory=list)


class CachedRunner:
    """A `Runner` that keeps the cluster busy by starting later tasks while earlier ones' blocks run."""

    def __init__(
        self, cache: ResultCache, workers: Workers, version: str, on_fit: Callable[[int], None] | None = None
    ) -> None:
        """`on_fit` hears the number of fits so far."""
        self.cache = cache
        self.workers = workers
        self.version = version
        self.keys: list[str] = []
        self.reused = Counter[str]()
        self.computed = Counter[str]()
        self.seconds = 0.0
        self._on_fit = on_fit

    def _timed(self, step: Callable[..., Any], *arguments: Any) -> Any:
        before = time.thread_time()
        result = step(*arguments)
        self.seconds += time.thread_time() - before
        return result

    def __call__(self, tasks: Iterable[Task[Any]]) -> Iterator[Any]:
        waiting = deque[_Started]()
        for task in tasks:
            started = _Started(digest((task.kind, self.version, task.identity)), task)
            started.result = self.cache.get(started.key)
            if started.result is None:
                started.plan = self._timed(task.prepare)
                started.futures = self.workers.submit(started.plan)
            waiting.append(started)
            while waiting and (
                not waiting[0].futures or sum(len(one.futures) for one in waiting) >= self.workers.capacity()
            ):
                yield self._finish(waiting.popleft())
        while waiting:
            yield self._finish(waiting.popleft())

    def _finish(self, started: _Started) -> Any:
        self.keys.append(started.key)
        (self.computed if started.plan else self.reused)[started.task.kind] += 1
        if started.plan:
            parts = [self.workers.result(future) for future in started.futures]
            started.result = self.cache.put(started.key, self._timed(started.plan.finished, parts))
            logger.info(
                "Computed the %s of %s.", started.task.kind, " ".join(map(str, filter(None, started.task.label)))
            )
        if self._on_fit:
            self._on_fit(self.n_fits)
        return started.result

    @property
    def n_fits(self) -> int:
        return self.reused["fit"] + self.computed["fit"]

    def summary(self) -> str:
        return f"{self.reused['fit']} fits reused, {self.computed['fit']} computed"


@contextlib.contextmanager
def cached_runner(
    job: Job, *, model: Callable[..., Any], on_fit: Callable[[int], None] | None = None
) -> Iterator[CachedRunner]:
    """Open a runner for a job. Its results are valid until the module of `model`, or one that it imports, changes."""
    with Workers(job.dask, job.threads, model.__module__, job.folder.logs) as workers:
        runner = CachedRunner(ResultCache(job.folder.cache), workers, code_version(model.__module__), on_fit)
        yield runner
    if runner.keys:
        logger.info("%s: %s", ", ".join(job.species), runner.summary())
    job.tally.computed += runner.computed["fit"]
    job.tally.modelling += runner.seconds + workers.seconds


def write_species(job: Job, results: Iterable[object], *runners: CachedRunner) -> None:
    """Write the rule's output `results` from the result of each of the job's species, taking them as they come."""

    def members() -> Iterator[tuple[str, object]]:
        yield from species_members(job.species, job.progress.counting(results))
        cache_keys = [key for runner in runners for key in runner.keys]
        yield FITS_USED, FitsUsed(n_fits=sum(runner.n_fits for runner in runners), cache_keys=cache_keys)

    write_archive(job.outputs.one("results"), members())
