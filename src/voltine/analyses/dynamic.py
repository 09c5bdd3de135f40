"""Dynamic models of the counts, in which each brood's abundance follows from the last one's."""

from typing import TYPE_CHECKING

from voltine.analyses.declarations import Analysis, Index, ResultSection
from voltine.analyses.references import THESIS
from voltine.config.analyses import Dynamic
from voltine.errors import InputError
from voltine.inference.formulas.syntax import require

if TYPE_CHECKING:
    from voltine.abundance.dynamic.tables import DynamicFit
    from voltine.analyses.input_facts import InputFacts


def _check_counts(settings: Dynamic, inputs: "InputFacts") -> None:
    """Refuse a formula that names a missing covariate, and counts that are all annual totals."""
    assert inputs.counts
    for variant in settings.variants():
        for formula in variant.model().all_formulas:
            require(formula, inputs.site_covariates)
    if not inputs.counts.any_weekly:
        raise InputError("The dynamic model needs weekly counts, and there are only annual totals.")


DYNAMIC: "Analysis[Dynamic, DynamicFit]" = Analysis(
    name="dynamic",
    title="dynamic models",
    settings=Dynamic,
    tables={
        "dynamic_index": lambda fit: fit.index,
        "dynamic_fits": lambda fit: fit.fits,
        "dynamic_parameters": lambda fit: fit.parameters,
        "dynamic_estimates": lambda fit: fit.estimates,
    },
    fits="dynamic_fits",
    index=Index(table="dynamic_index", label="Individuals per site", split_by="brood"),
    cost=lambda size, _: 1 + size.replication * 1e-3 * size.sightings,
    checks=(_check_counts,),
    methods=lambda _: ["Dynamic models linked each brood to the last through its productivity (Dennis 2015)."],
    references=(THESIS,),
    uses_replicates=True,
    section=ResultSection(
        template="dynamic.html",
        tables=lambda fit: {"index": fit.index, "fits": fit.fits, "estimates": fit.estimates},
        safe_for_sensitive=True,
    ),
)
