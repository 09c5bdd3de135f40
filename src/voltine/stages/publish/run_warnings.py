"""The warnings of a whole run, which the atlas and the provenance both give."""

from collections.abc import Collection, Sequence

from voltine.analyses.registry import ANALYSES
from voltine.analyses.shared_sentences import after_their_species
from voltine.runtime.job import Job
from voltine.store.work.covariates import Gridded
from voltine.store.work.sources import Account


def run_warnings(
    job: Job, accounts: Sequence[Account], gridded: Gridded | None, *, hidden_species: Collection[str] = ()
) -> list[str]:
    """List the large losses, and then the warnings of the inputs, the covariates and each species not hidden."""
    warnings = [loss for account in accounts for loss in account.losses]
    warnings += [warning for account in accounts for warning in account.warnings]
    if gridded:
        warnings += gridded.contents.warnings
    for name in job.analyses:
        analysis = ANALYSES[name]
        shown = {species: one for species, one in job.results(name, object).items() if species not in hidden_species}
        warnings += after_their_species({species: analysis.shared_warnings(one) for species, one in shown.items()})
        for result in shown.values():
            warnings += analysis.warnings(result)
    return warnings
