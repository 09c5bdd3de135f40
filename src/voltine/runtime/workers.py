"""The Dask cluster that runs a job's blocks of replicates. A job with one core and no cluster runs them itself."""

import contextlib
import functools
import logging
import time
import uuid
from collections import OrderedDict
from collections.abc import Callable
from pathlib import Path
from typing import Any

from voltine.config.running import Dask
from voltine.errors import InputError
from voltine.inference.arrays import Array
from voltine.inference.tasks import Plan
from voltine.runtime.code_version import code_version
from voltine.runtime.job_entry import PROGRESS

logger = logging.getLogger(__name__)
_HELD = 8
"""How many arguments stay on the cluster for later tasks, such as the other species of the same year."""


class _Parcel:
    """An argument that Dask should carry without looking inside."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _hold(parcel: _Parcel) -> _Parcel:
    return parcel


@functools.cache
def _prepare_worker(module: str, version: str) -> None:
    import threadpoolctl

    threadpoolctl.threadpool_limits(1)
    if code_version(module) != version:
        raise InputError("A Dask worker has another version of Voltine than this job. Install the same one everywhere.")


def _run_block(
    code: tuple[str, str], block: Callable[..., Array], first: int, stop: int, *parcels: _Parcel
) -> tuple[Array, float]:
    _prepare_worker(*code)
    before = time.thread_time()
    return block(*(parcel.value for parcel in parcels), slice(first, stop)), time.thread_time() - before


class _InPlace:
    """Stands for the future of a block, which is run when its result is asked for."""

    def __init__(self, *arguments: Any) -> None:
        self._arguments = arguments

    def result(self, timeout: float) -> tuple[Array, float]:
        return _run_block(*self._arguments)


class Workers(contextlib.ExitStack):
    """Starts or joins its cluster when the first block is submitted, so a job with nothing to do needs none."""

    def __init__(self, settings: Dask, threads: int, module: str, logs: Path) -> None:
        super().__init__()
        self.settings, self.threads, self.logs = settings, threads, logs
        self.code = (module, code_version(module))
        self.local = not settings.remote
        self.seconds = 0.0
        """CPU time spent in blocks."""
        self._sent: OrderedDict[int, tuple[Any, Any]] = OrderedDict()

    @functools.cached_property
    def client(self) -> Any:
        import dask
        import distributed

        quiet = {"distributed.admin.large-graph-warning-threshold": "4GB", "distributed.worker.profile.enabled": False}
        self.enter_context(dask.config.set(quiet))
        logging.getLogger("distributed").setLevel(logging.ERROR)
        where = self.settings.scheduler or self.enter_context(self._local() if self.local else self._queued())
        try:
            return self.enter_context(
                distributed.Client(where, timeout=self.settings.connect_timeout, set_as_default=False)
            )
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(
                f"No Dask scheduler answered at {where} within {self.settings.connect_timeout:g} seconds ({error}). "
                "Start it, correct dask.scheduler, or remove that key to work locally."
            ) from None

    def _local(self) -> Any:
        """Threads of this process, which the kernels keep busy as they release the interpreter's lock."""
        import distributed
        from distributed.comm import inproc

        inproc.global_manager._ip = "127.0.0.1"  # only a label, else looked up from the routing table
        return distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=self.threads,
            processes=False,
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=0,
            silence_logs=logging.ERROR,
        )

    def _queued(self) -> Any:
        try:
            import dask_jobqueue
        except ImportError:
            raise InputError("dask.jobqueue needs dask-jobqueue. Install Voltine with its 'cluster' extra.") from None
        options = {
            "cores": 1,
            "memory": "4GB",
            "log_directory": str(self.logs / "dask"),
            **(self.settings.jobqueue or {}),
        }
        kinds = {name.removesuffix("Cluster").lower(): name for name in dir(dask_jobqueue) if name.endswith("Cluster")}
        kind, jobs = str(options.pop("cluster", "slurm")).lower(), options.pop("jobs", 1)
        del kinds["jobqueue"]
        if kind not in kinds:
            raise InputError(f"dask.jobqueue.cluster must be one of {', '.join(kinds)}, not '{kind}'.")
        options["scheduler_options"] = {
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
            **options.get("scheduler_options", {}),
        }
        try:
            cluster = getattr(dask_jobqueue, kinds[kind])(**options)
            cluster.scale(jobs=jobs)
        except (TypeError, ValueError, RuntimeError) as error:
            raise InputError(f"dask.jobqueue cannot start its workers: {error}") from None
        return cluster

    def capacity(self) -> int:
        """How many blocks may be under way before the job waits for one."""
        return self.threads if self.local else 2 * max(1, sum(self.client.nthreads().values()))

    def submit(self, plan: Plan[Any]) -> list[Any]:
        """Futures for the plan's blocks. Each argument travels once, however many blocks and plans use it."""
        if self.local and self.threads == 1:
            parcels = list(map(_Parcel, plan.arguments))
            return [_InPlace(self.code, plan.block, part.start, part.stop, *parcels) for part in plan.slices()]
        parcels = [self._send(argument) for argument in plan.arguments] if plan.slices() else []
        return [
            self.client.submit(
                _run_block, self.code, plan.block, part.start, part.stop, *parcels, key=f"block-{uuid.uuid4().hex}"
            )
            for part in plan.slices()
        ]

    def _send(self, value: Any) -> Any:
        """As a task and not by `scatter`, so that the scheduler keeps a copy and a lost worker loses nothing."""
        if id(value) not in self._sent:
            self._sent[id(value)] = value, self.client.submit(_hold, _Parcel(value), key=f"data-{uuid.uuid4().hex}")
        self._sent.move_to_end(id(value))
        if len(self._sent) > _HELD:
            self._sent.popitem(last=False)
        return self._sent[id(value)][1]

    def result(self, future: Any) -> Array:
        """Wait for a block, as long as the cluster has workers or may yet get some."""
        from concurrent.futures import CancelledError

        staffed = time.monotonic()
        while True:
            try:
                values, seconds = future.result(timeout=min(15, self.settings.worker_timeout))
                self.seconds += seconds
                return values
            except CancelledError as error:
                raise InputError(f"The Dask cluster dropped this job's work ({error}). Run again to resume.") from None
            except TimeoutError:
                if self.client.nthreads():
                    staffed = time.monotonic()
                elif time.monotonic() - staffed >= self.settings.worker_timeout:
                    raise InputError(
                        f"The Dask cluster has had no workers for {self.settings.worker_timeout:g} seconds. "
                        "Start some, or raise dask.worker_timeout."
                    ) from None
                else:
                    logger.log(PROGRESS, "Waiting for Dask workers.")
