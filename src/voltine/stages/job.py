"""Run one rule's stage inside a Snakemake job: its log, its settings, and errors that a person can act on."""

import contextlib
import ctypes
import errno
import gc
import importlib
import json
import logging
import os
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from voltine.errors import InputError, stop_message
from voltine.store.atomic import write_bytes
from voltine.store.folder import ResultFolder

if TYPE_CHECKING:
    import pandas as pd

    from voltine.config import Config

PROGRESS = 25
"""The level of messages that also go to the terminal."""

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3

logger = logging.getLogger("voltine")


@dataclass(frozen=True)
class Job:
    """`config` has only the keys that the rule declares. `details` is whatever else the rule worked out."""

    config: "Config"
    folder: ResultFolder
    details: dict[str, Any]
    output: Path
    threads: int = 1
    tally: dict[str, float] = field(default_factory=lambda: {"computed": 0, "modelling": 0})
    """`computed` fits, and the CPU seconds of `modelling`: the models' arithmetic, without start-up or I/O."""

    def spent(self, seconds: float) -> None:
        """Count CPU time as the models'."""
        self.tally["modelling"] += seconds

    def labelled(self, table: "pd.DataFrame") -> "pd.DataFrame":
        """The table with a column that marks simulated results, so that no copy of it can pass for real."""
        return table.assign(data="simulated") if self.details["simulated"] else table


def run_job(snakemake: Any) -> None:
    """The body of every rule."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = "1"  # before NumPy loads: a job's threads go to its Dask tasks
    _keep_freed_memory()
    gc.disable()  # what the imports make lasts as long as the job, so the collector need never scan it
    from voltine.config import restricted

    started = time.monotonic()
    given = json.loads(snakemake.params.job)
    try:
        _start_log(Path(snakemake.log[0]))
        # Where the work runs changes no result, so no rule declares `dask` and changing it reruns nothing.
        config = restricted(given["config"] | {"dask": snakemake.config.get("dask") or {}})
        job = Job(
            config, ResultFolder(given["results"]), given["details"], Path(snakemake.output[0]), snakemake.threads
        )
        stage = importlib.import_module(f"voltine.stages.{given['stage']}")
        gc.freeze()
        gc.enable()
        stage.run(job)
        gc.freeze()  # the process is about to end
        _write_tally(job, snakemake.rule, time.monotonic() - started)
    except InputError as error:
        _stop(str(error))
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            logger.log(logging.INFO, "The job failed.", exc_info=True)
            raise
        _stop(f"There is no room to write under {given['results']} ({error.strerror}). Free some and run again.")
    except Exception:
        logger.log(logging.INFO, "The job failed.", exc_info=True)
        raise


def _keep_freed_memory() -> None:
    """Stop glibc from handing each large temporary array back to the system, only to fault its pages in again."""
    with contextlib.suppress(OSError, AttributeError, TypeError):  # other C libraries have no such setting
        for setting, size in ((_TRIM_THRESHOLD, 256 << 20), (_MMAP_THRESHOLD, 32 << 20)):
            ctypes.CDLL(None).mallopt(setting, size)


def _write_tally(job: Job, rule: str, wall: float) -> None:
    """Leave what this job did and cost, for the run's summary."""
    tally = {"rule": rule, **job.tally, "cpu": time.process_time(), "wall": wall}
    logger.info("Took %(wall).1f s, and %(cpu).1f s of CPU.", tally)
    write_bytes(job.folder.tallies / f"{rule}-{job.output.stem}.json", json.dumps(tally).encode(), sole_writer=False)


def _start_log(path: Path) -> None:
    logging.raiseExceptions = False  # a log on a full disk must not bury the message that says so
    terminal = logging.StreamHandler()
    terminal.setLevel(PROGRESS)
    logger.addHandler(terminal)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    file = logging.FileHandler(path, mode="w", encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logger.addHandler(file)


def _stop(message: str) -> None:
    logger.error(stop_message(message))
    sys.exit(1)
