"""The last step of a run: record what went in, and what the next run should compare itself with."""

import json
import logging
import platform
from importlib import metadata
from pathlib import Path

from voltine.config import MEASURES, Config
from voltine.stages.changes import current_indices
from voltine.stages.file_hashes import content_hashes
from voltine.stages.job import Job
from voltine.store import FORMAT_VERSION
from voltine.store.archive import Archive
from voltine.store.atomic import write_bytes
from voltine.store.tables import write_table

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


def run(job: Job) -> None:
    details, folder = job.details, job.folder
    archives = [Archive(path) for analysis in details["analyses"] for path in details[analysis]]
    computed = sum(json.loads(path.read_text())["computed"] for path in folder.tallies.glob("[!.]*.json"))
    fits = {"reused": sum(archive["n_fits"] for archive in archives) - computed, "computed": computed}
    logger.info("%(reused)d fits reused, %(computed)d computed", fits)
    maps = [Archive(folder.archive(f"{name}_maps")) for name in job.details["analyses"] if name in MEASURES]
    in_use = [key for archive in archives + maps for key in archive["keys"]]
    write_bytes(folder.keys_in_use, "\n".join(in_use).encode())
    record = {
        "format_version": FORMAT_VERSION,
        "simulated": details["simulated"],
        "packages": _versions(),
        "config": Config(**vars(job.config)).model_dump(mode="json"),
        "inputs": details["hashes"] | _simulated_inputs(job.config),
        "fits": fits,
    }
    write_bytes(job.output, json.dumps(record, indent=2, ensure_ascii=False).encode())
    if details["analyses"]:
        write_table(folder.previous, current_indices(folder, details["analyses"]))
