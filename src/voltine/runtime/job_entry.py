"""Run one rule's stage inside a Snakemake job: its log, its settings, and errors that a person can act on."""

import contextlib
import ctypes
import dataclasses
import functools
import gc
import importlib
import json
import logging
import os
import sys
import time
from pathlib import Path
from typing import Any

from voltine import __version__
from voltine.errors import OUT_OF_MEMORY, InputError, stop_message
from voltine.runtime.interrupts import end_job_quietly
from voltine.runtime.job import Job, NamedFiles
from voltine.runtime.room import lack_of_room
from voltine.runtime.warm_start import hand_over
from voltine.store.atomic import recorded_in, write_bytes
from voltine.store.folder import ResultFolder
from voltine.store.ownership import seals
from voltine.store.ownership.manifest import Manifest

PROGRESS = 25
"""The level of messages that also go to the terminal."""

_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
"""`_TRIM_THRESHOLD` and `_MMAP_THRESHOLD` are glibc's numbers for settings of `mallopt`."""

logger = logging.getLogger("voltine")


def run_job(snakemake: Any) -> None:
    """Run a rule's stage, in a fork of the job server if there is one."""
    end_job_quietly()
    module, _code_version = snakemake.params.stage.split()
    work = functools.partial(_run_stage, snakemake, module)
    hand_over(work, module=module)
    work()


def prepare_process() -> None:
    """Do what must come before a stage's imports."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = "1"  # before NumPy loads: a job's threads go to its Dask tasks
    _keep_freed_memory()
    gc.disable()  # what the imports make lasts as long as the job, so the collector need never scan it


def _run_stage(snakemake: Any, module: str) -> None:
    prepare_process()
    started = time.monotonic()
    job = _job_of(snakemake)
    try:
        _start_log(Path(snakemake.log[0]), job.folder.manifest)
        stage = importlib.import_module(module)
        gc.freeze()
        gc.enable()
        with recorded_in(job.folder.manifest):
            stage.run(job)
            gc.freeze()  # the process is about to end
            _write_tally(job, Path(snakemake.log[0]).stem, wall=time.monotonic() - started)
    except InputError as error:
        _stop(str(error))
    except MemoryError:
        _stop(OUT_OF_MEMORY)
    except Exception as error:
        if message := lack_of_room(error, job.folder.root):
            _stop(message)
        logger.log(logging.INFO, "The job failed.", exc_info=True)
        raise


def _job_of(snakemake: Any) -> Job:
    """Turn a rule's named parameters, inputs and outputs into a job. This is the one place where that is done."""
    from voltine.config.running import Dask

    params = snakemake.params
    declared = json.loads(params.config_keys)
    # Where the work runs changes no result, so no rule declares `dask` and changing it reruns nothing.
    dask = snakemake.config.get("dask") or {}
    batch = snakemake.wildcards.get("batch", "")
    return Job(
        rule=snakemake.rule,
        inputs=_named(snakemake.input, f"the inputs of the rule {snakemake.rule}"),
        outputs=_named(snakemake.output, f"the outputs of the rule {snakemake.rule}"),
        config_keys=declared["config"] | {"dask": dask},
        simulated=declared["simulated"],
        folder=ResultFolder(declared["results"]),
        dask=Dask.model_validate(dask),
        threads=snakemake.threads,
        step=Path(snakemake.log[0]).parent.name if batch else "",
        batch=batch,
        species=json.loads(params.get("species", "[]")),
        analyses=list(params.get("analyses", [])),
        table_sets=list(params.get("table_sets", [])),
        file_hashes=json.loads(params.get("file_hashes", "{}")),
    )


def _named(files: Any, description: str) -> NamedFiles:
    """Read Snakemake's list of files, in which a name stands for one path or for a list of them."""
    paths = {}
    for name, named in files.items():
        paths[name] = [Path(named)] if isinstance(named, str) else [Path(path) for path in named]
    return NamedFiles(description, paths)


def _keep_freed_memory() -> None:
    """Stop glibc from handing each large temporary array back to the system, only to fault its pages in again."""
    with contextlib.suppress(OSError, AttributeError, TypeError):  # other C libraries have no such setting
        for setting, size in ((_TRIM_THRESHOLD, 256 << 20), (_MMAP_THRESHOLD, 32 << 20)):
            ctypes.CDLL(None).mallopt(setting, size)


def _write_tally(job: Job, name: str, *, wall: float) -> None:
    """Leave what this job did and cost, for the run's summary."""
    tally = {"rule": job.rule, **dataclasses.asdict(job.tally), "cpu": time.process_time(), "wall": wall}
    logger.info("Took %(wall).1f s, and %(cpu).1f s of CPU.", tally)
    write_bytes(job.folder.tallies / f"{job.rule}-{name}.json", json.dumps(tally).encode())


def _start_log(path: Path, manifest: Manifest) -> None:
    logging.raiseExceptions = False  # a log on a full disk must not bury the message that says so
    terminal = logging.StreamHandler()
    terminal.setLevel(PROGRESS)
    logger.addHandler(terminal)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    opening = f"A log of Voltine {__version__}.\n".encode()
    manifest.claim([(path, seals.of_opening(opening))])  # the log is known by its first line as it grows
    with recorded_in(manifest):
        write_bytes(path, opening)
    file = logging.FileHandler(path, encoding="utf-8")
    file.setFormatter(logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S"))
    logger.addHandler(file)


def _stop(message: str) -> None:
    logger.error(stop_message(message))
    sys.exit(1)
