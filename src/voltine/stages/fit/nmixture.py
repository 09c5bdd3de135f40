"""Read a table of repeated counts, and fit each species' N-mixture model."""

import pandas as pd

from voltine.abundance.nmixture.fit import fit_nmixture
from voltine.readers.tables.closed_populations import read_repeated_counts
from voltine.runtime.job import Job
from voltine.store.tables import write_table
from voltine.store.work.archive import write_archive
from voltine.store.work.sources import ledger_members


def run(job: Job) -> None:
    settings = job.config.nmixture
    assert settings
    counts, ledger = read_repeated_counts(settings, job.config.species.synonyms)
    model = settings.model_dump(include={"family", "abundance", "detection", "form", "upper"})
    fits = {species: vars(fit_nmixture(rows, **model)).copy() for species, rows in counts.groupby("species")}
    for name in ("parameters", "sites"):
        table = pd.concat({species: fit.pop(name) for species, fit in fits.items()}, names=["species"]).reset_index(0)
        write_table(job.folder.table(name, "nmixture"), job.labelled(table))
    table = pd.DataFrame([{"species": species} | fit for species, fit in fits.items()])
    write_table(job.folder.table("fits", "nmixture"), job.labelled(table.assign(reason=table.pop("reason"))))
    write_archive(job.output, ledger_members(ledger))
