"""The warnings of a whole run, which the atlas and the provenance both give."""

from collections.abc import Collection, Iterable

from voltine.analyses.registry import ANALYSES
from voltine.runtime.job import Job
from voltine.store.work.covariates import Gridded
from voltine.store.work.sources import Account


def run_warnings(
    job: Job, accounts: Iterable[Account], gridded: Gridded | None, *, hidden_species: Collection[str] = ()
) -> list[str]:
    """List the warnings of the inputs, then of the covariates, and then of each species that is not hidden."""
    warnings = [warning for account in accounts for warning in account.warnings]
    if gridded:
        warnings += gridded.contents.warnings
    for name in job.analyses:
        for species, result in job.results(name, object).items():
            if species not in hidden_species:
                warnings += ANALYSES[name].warnings(result)
    return warnings
