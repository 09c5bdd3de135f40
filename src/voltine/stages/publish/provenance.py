"""The last step of a run: record what went in and what came out, and remove what has left the config."""

import json
import logging
import platform
from importlib import metadata
from pathlib import Path

from voltine import __version__
from voltine.analyses.declarations import Index
from voltine.analyses.selection import Selection
from voltine.config import Config
from voltine.runtime.batches import Batches
from voltine.runtime.clean_up import remove_outdated
from voltine.runtime.file_hashes import content_hashes
from voltine.runtime.job import Job
from voltine.stages.publish.changes import current_values
from voltine.stages.publish.run_warnings import run_warnings
from voltine.store import FORMAT_VERSION
from voltine.store.atomic import write_bytes
from voltine.store.tables import write_table
from voltine.store.work.covariates import Gridded
from voltine.store.work.sources import read_account
from voltine.store.work.species import FitsUsed, read_fits_used, species_in

logger = logging.getLogger(__name__)
_PACKAGES = (
    *("snakemake", "numpy", "scipy", "pandas", "pyarrow", "numba", "formulaic", "distributed", "zarr"),
    *("rasterio", "geopandas", "pyproj", "numpyro", "jax"),
)


def run(job: Job) -> None:
    """Write `provenance.json`, and leave in the cache what `voltine prune` and the next run need to know."""
    config = job.settings(Config)
    selection = Selection(config)
    fits_used = [read_fits_used(path) for name in selection.analyses for path in job.inputs.all(name)]
    fits = _fits_reused_and_computed(job, fits_used)
    logger.info("%(reused)d fits reused, %(computed)d computed", fits)
    keys_in_use = [key for batch in fits_used for key in batch.cache_keys]
    write_bytes(job.folder.keys_in_use, "\n".join(keys_in_use).encode(), sealed=False)

    species = {name: _species_with_index(job, name, one.index) for name, one in selection.analyses.items() if one.index}
    removed = remove_outdated(config, job.folder, Batches.read(job.inputs.one("batches")))
    record = {
        "format_version": FORMAT_VERSION,
        "simulated": job.simulated,
        "packages": _versions(),
        "config": config.model_dump(mode="json"),
        "inputs": job.file_hashes | _simulated_inputs(config),
        "fits": fits,
        "species": species,
        "caveats": _species_with_caveats(job) if selection.has("trends") else {},
        "removed": removed,
        "warnings": _warnings(job),
    }
    write_bytes(job.outputs.one("provenance"), json.dumps(record, indent=2, ensure_ascii=False).encode())
    if selection.indexed:
        write_table(job.folder.previous, current_values(job), sealed=False)


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version(), "voltine": __version__}
    for name in _PACKAGES:
        installed = next(iter(metadata.distributions(name=name)), None)
        if installed:
            versions[name] = installed.version
    return versions


def _simulated_inputs(config: Config) -> dict[str, str]:
    """Hash the files that did not exist when the run was planned."""
    return content_hashes([Path(config.simulate.folder)]) if config.simulate else {}


def _fits_reused_and_computed(job: Job, fits_used: list[FitsUsed]) -> dict[str, int]:
    """Count the fits that this run's jobs computed. The rest came from the cache, or from jobs that did not rerun."""
    tallies = job.folder.manifest.files_in(job.folder.tallies)
    n_computed = sum(json.loads(path.read_text())["computed"] for path in tallies)
    n_fits = sum(batch.n_fits for batch in fits_used)
    return {"reused": n_fits - n_computed, "computed": n_computed}


def _species_with_index(job: Job, analysis: str, index: Index) -> dict[str, int]:
    years_with_index = job.read_table(index.table).groupby("species")["index"].count()
    return {"analysed": len(species_in(job.inputs.all(analysis))), "with_index": int((years_with_index > 0).sum())}


def _species_with_caveats(job: Job) -> dict[str, dict[str, object]]:
    """Count each measure's species that were checked and that were flagged, and the latter by check."""
    counts: dict[str, dict[str, object]] = {}
    for measure, checks in job.read_table("checks").groupby("measure", sort=False):
        flagged = checks[checks["flagged"]]
        counts[measure] = {
            "checked": checks["species"].nunique(),
            "flagged": flagged["species"].nunique(),
            "by_check": flagged["check"].value_counts().to_dict(),
        }
    return counts


def _warnings(job: Job) -> list[str]:
    accounts = [read_account(ledger) for ledger in job.inputs.all("ledgers")]
    gridded = Gridded.read_optional(job.inputs.optional("covariates"))
    return run_warnings(job, accounts, gridded)
