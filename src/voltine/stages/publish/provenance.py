"""The last step of a run: record what went in, and what the next run should compare itself with."""

import json
import logging
import platform
from importlib import metadata
from pathlib import Path

from voltine.config import MEASURES, Config
from voltine.runtime.file_hashes import content_hashes
from voltine.runtime.job import Job
from voltine.stages.publish.changes import current_indices
from voltine.store import FORMAT_VERSION
from voltine.store.atomic import write_bytes
from voltine.store.tables import write_table
from voltine.store.work.archive import Archive
from voltine.store.work.sources import run_warnings

logger = logging.getLogger(__name__)
_PACKAGES = (
    *("voltine", "snakemake", "numpy", "scipy", "pandas", "pyarrow", "numba", "formulaic", "distributed", "zarr"),
    *("rasterio", "geopandas", "pyproj", "numpyro", "jax"),
)


def _versions() -> dict[str, str]:
    installed = {name: next(iter(metadata.distributions(name=name)), None) for name in _PACKAGES}
    return {"python": platform.python_version()} | {name: found.version for name, found in installed.items() if found}


def _simulated_inputs(config: Config) -> dict[str, str]:
    """Hashes of the files that did not exist when the run was planned."""
    return content_hashes([Path(config.simulate.folder)]) if config.simulate else {}


def _fits_reused_and_computed(job: Job, work_files: list[Archive]) -> dict[str, int]:
    computed = sum(json.loads(path.read_text())["computed"] for path in job.folder.tallies.glob("[!.]*.json"))
    return {"reused": sum(archive["n_fits"] for archive in work_files) - computed, "computed": computed}


def _list_cache_in_use(job: Job, work_files: list[Archive]) -> None:
    """What `voltine prune` must keep."""
    maps = [Archive(job.folder.archive(f"{name}_maps")) for name in job.analyses if name in MEASURES]
    in_use = [key for archive in work_files + maps for key in archive["keys"]]
    write_bytes(job.folder.keys_in_use, "\n".join(in_use).encode())


def run(job: Job) -> None:
    work_files = [Archive(path) for paths in job.work_files.values() for path in paths]
    fits = _fits_reused_and_computed(job, work_files)
    logger.info("%(reused)d fits reused, %(computed)d computed", fits)
    _list_cache_in_use(job, work_files)
    record = {
        "format_version": FORMAT_VERSION,
        "simulated": job.scheme.simulated,
        "packages": _versions(),
        "config": Config(**vars(job.config)).model_dump(mode="json"),
        "inputs": job.file_hashes | _simulated_inputs(job.config),
        "fits": fits,
        "warnings": run_warnings(job.inputs_with_warnings, job.work_files),
    }
    write_bytes(job.output, json.dumps(record, indent=2, ensure_ascii=False).encode())
    if job.analyses:
        write_table(job.folder.previous, current_indices(job.folder, job.analyses))
