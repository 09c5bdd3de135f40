"""The last step of a run: record what went in and what came out, and remove what has left the config."""

import json
import logging
import platform
from importlib import metadata
from pathlib import Path

from voltine import __version__
from voltine.config import Config
from voltine.runtime.batches import Batches
from voltine.runtime.clean_up import remove_outdated
from voltine.runtime.file_hashes import content_hashes
from voltine.runtime.job import Job
from voltine.stages.publish.changes import current_indices
from voltine.store import FORMAT_VERSION
from voltine.store.atomic import write_bytes
from voltine.store.tables import read_table, write_table
from voltine.store.work.archive import Archive
from voltine.store.work.sources import run_warnings

logger = logging.getLogger(__name__)
_PACKAGES = (
    *("snakemake", "numpy", "scipy", "pandas", "pyarrow", "numba", "formulaic", "distributed", "zarr"),
    *("rasterio", "geopandas", "pyproj", "numpyro", "jax"),
)


def _versions() -> dict[str, str]:
    installed = {name: next(iter(metadata.distributions(name=name)), None) for name in _PACKAGES}
    return {"python": platform.python_version(), "voltine": __version__} | {
        name: found.version for name, found in installed.items() if found
    }


def _simulated_inputs(config: Config) -> dict[str, str]:
    """Hashes of the files that did not exist when the run was planned."""
    return content_hashes([Path(config.simulate.folder)]) if config.simulate else {}


def _fits_reused_and_computed(job: Job, work_files: list[Archive]) -> dict[str, int]:
    tallies = job.folder.manifest.files_in(job.folder.tallies)
    computed = sum(json.loads(path.read_text())["computed"] for path in tallies)
    return {"reused": sum(archive["n_fits"] for archive in work_files) - computed, "computed": computed}


def _list_cache_in_use(job: Job, work_files: list[Archive]) -> None:
    """What `voltine prune` must keep."""
    in_use = [key for archive in work_files for key in archive["keys"]]
    write_bytes(job.folder.keys_in_use, "\n".join(in_use).encode(), sealed=False)


def _species_with_index(job: Job, analysis: str) -> dict[str, int]:
    years_with_index = read_table(job.folder.table("index", analysis)).groupby("species")["index"].count()
    return {"analysed": len(job.results(analysis)), "with_index": int((years_with_index > 0).sum())}


def run(job: Job) -> None:
    work_files = [Archive(path) for paths in job.work_files.values() for path in paths]
    fits = _fits_reused_and_computed(job, work_files)
    logger.info("%(reused)d fits reused, %(computed)d computed", fits)
    _list_cache_in_use(job, work_files)
    config = Config(**vars(job.config))
    record = {
        "format_version": FORMAT_VERSION,
        "simulated": job.scheme.simulated,
        "packages": _versions(),
        "config": config.model_dump(mode="json"),
        "inputs": job.file_hashes | _simulated_inputs(job.config),
        "fits": fits,
        "species": {analysis: _species_with_index(job, analysis) for analysis in job.analyses},
        "removed": remove_outdated(config, job.folder, Batches.read(job.folder.batches)),
        "warnings": run_warnings(job.inputs_with_warnings, job.work_files),
    }
    write_bytes(job.output, json.dumps(record, indent=2, ensure_ascii=False).encode())
    if job.analyses:
        write_table(job.folder.previous, current_indices(job.folder, job.analyses), sealed=False)
