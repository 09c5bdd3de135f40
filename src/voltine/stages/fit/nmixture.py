"""Read a table of repeated counts, and fit each species' N-mixture model."""

from collections.abc import Mapping

import pandas as pd

from voltine.abundance.nmixture.fit import fit_nmixture
from voltine.abundance.nmixture.tables import NMixtureFit, fit_table
from voltine.config.analyses import NMixture
from voltine.config.base import ConfigPart
from voltine.config.tables import Species
from voltine.readers.tables.closed_populations import read_repeated_counts
from voltine.runtime.job import Job
from voltine.store.work.archive import write_archive
from voltine.store.work.sources import ledger_members


class Settings(ConfigPart):
    nmixture: NMixture
    species: Species


def run(job: Job) -> None:
    """Write the three tables of the fits, and the account of the table's rows."""
    settings = job.settings(Settings)
    counts, ledger = read_repeated_counts(settings.nmixture, settings.species.synonyms)
    fits = {species: _fit(rows, settings.nmixture) for species, rows in counts.groupby("species")}
    job.write_table("nmixture_parameters", _joined({species: fit.parameters for species, fit in fits.items()}))
    job.write_table("nmixture_sites", _joined({species: fit.sites for species, fit in fits.items()}))
    job.write_table("nmixture_fits", fit_table(fits))
    write_archive(job.outputs.one("ledger"), ledger_members(ledger))


def _fit(counts: pd.DataFrame, settings: NMixture) -> NMixtureFit:
    return fit_nmixture(
        counts,
        family=settings.family,
        abundance=settings.abundance,
        detection=settings.detection,
        form=settings.form,
        upper=settings.upper,
    )


def _joined(tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Join each species' table into one, whose first column is `species`."""
    return pd.concat(tables, names=["species"]).reset_index("species")
