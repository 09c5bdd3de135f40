"""Where each thing lives under the results folder."""

import hashlib
import re
import unicodedata
from pathlib import Path

from voltine.store import FORMAT_VERSION
from voltine.store.ownership.manifest import Manifest

ATLAS_ASSETS = ("atlas.css", "print.css", "atlas.js", "layers.js", "readings.js", "painter.js", "maps.js", "sites.js")
"""The files that every atlas copies from the package."""

NEXT_SQUARES = "where-to-look-next.csv"
"""The atlas's download of the squares that are worth a visit."""


def slug(*names: str) -> str:
    """A short, readable name that is safe in any path, command or address, and differs for different names.

    >>> slug("Aglais io / <b>Peacock</b>")[:-9]
    'aglais-io-b-peacock-b'
    """
    plain = unicodedata.normalize("NFKD", names[0]).encode("ascii", "ignore").decode().lower()
    readable = "-".join(re.findall("[a-z0-9]+", plain))[:40].strip("-") or "species"
    return f"{readable}-{hashlib.sha256(chr(0).join(names).encode()).hexdigest()[:8]}"


def site_file(site: str) -> str:
    """Return the way from the top of the atlas to a transect's page."""
    return f"sites/{slug(site)}.html"


class ResultFolder:
    """The paths of one run."""

    def __init__(self, root: Path | str) -> None:
        self.root = Path(root)
        self.tables, self.logs = self.root / "tables", self.root / "logs"
        self.work = self.root / "work" / f"format-{FORMAT_VERSION}"
        """Another format's work files lie elsewhere, so they are made again even if Snakemake has lost its records."""
        self.cache, self.report = self.root / "cache", self.root / "report"
        self.provenance = self.root / "provenance.json"
        self.previous = self.cache / "last_run_indices.csv"
        self.keys_in_use = self.cache / "keys_in_use.txt"
        self.tallies = self.work / "tallies"
        self.progress = self.tallies / "progress"
        self.capacity, self.batches = self.work / "capacity.json", self.work / "batches.json"
        self.maps = self.work / "maps"
        self.page_stamps = self.report / ".batches"
        """Holds an empty file for each batch of pages, so that an atlas that is deleted is written again."""
        self.sites_index = self.report / "sites" / "index.html"
        self.manifest = Manifest(self.root)

    def table(self, name: str) -> Path:
        return self.tables / f"{name}.csv"

    def cube(self, name: str) -> Path:
        return self.root / f"{name}.zarr"

    def log(self, name: str) -> Path:
        return self.logs / f"{name}.log"

    def species_page(self, species: str) -> Path:
        return self.report / "species" / slug(species) / "index.html"

    def region_page(self, region: str) -> Path:
        return self.report / "regions" / f"{slug(region)}.html"

    def site_page(self, site: str) -> Path:
        return self.report / site_file(site)

    def archive(self, name: str) -> Path:
        """A work file."""
        return self.work / f"{name}.zip"

    def contents(self, source: str) -> Path:
        """The species and years that cleaning found."""
        return self.work / f"{source}.json"
