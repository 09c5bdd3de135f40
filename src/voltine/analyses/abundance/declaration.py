"""Abundance indices from the counts."""

from typing import TYPE_CHECKING

from voltine.analyses.abundance import checks, sentences
from voltine.analyses.declarations import (
    Analysis,
    Index,
    Maps,
    MapVariable,
    Measure,
    Reference,
    ResultSection,
    change_with_limits,
)
from voltine.analyses.references import THESIS
from voltine.analyses.trend_years import trend_years_check, trend_years_warnings
from voltine.config.abundance import Abundance

if TYPE_CHECKING:
    from voltine.abundance.result import AbundanceResult
    from voltine.store.work.sizes import Size

_GAI_PAPER = Reference(
    "Dennis et al. 2016",
    "Dennis, E. B., Morgan, B. J. T., Freeman, S. N., Brereton, T. and Roy, D. B. (2016). A generalized abundance "
    "index for seasonal invertebrates. Biometrics. doi:10.1111/biom.12506",
)
_STOPOVER_PAPER = Reference(
    "Matechou et al. 2014",
    "Matechou, E., Dennis, E. B., Freeman, S. N. and Brereton, T. (2014). Monitoring abundance and phenology in "
    "(multivoltine) butterfly species: a novel mixture model. Journal of Applied Ecology 51(3), 766–775.",
)


def _cost(size: "Size", _settings: Abundance) -> float:
    return 0.1 + 0.01 * size.years + size.replication * (0.02 * size.years + 2e-5 * size.sightings)


MAPS = Maps(
    variables=(
        MapVariable(
            name="expected_count",
            meaning="site index expected on a transect",
            layer="count",
            title="Counts",
            caption="The year’s count to be expected on a transect",
        ),
        *change_with_limits(
            "percentage change over the period",
            units="percent",
            layer="ratio",
            title="Change in counts",
            caption="The change in the count to be expected",
        ),
    ),
    quality_table="abundance_maps",
)

ABUNDANCE: "Analysis[Abundance, AbundanceResult]" = Analysis(
    name="abundance",
    title="abundance",
    settings=Abundance,
    tables={
        "abundance_index": lambda result: result.index,
        "abundance_fits": lambda result: result.fits,
        "abundance_parameters": lambda result: result.parameters,
        "abundance_models": lambda result: result.models,
        "abundance_designs": lambda result: result.design,
        "abundance_effects": lambda result: result.effects,
        "phenology": lambda result: result.phenology,
        "phenology_trends": lambda result: result.phenology_trends,
        "site_trends": lambda result: result.site_trends,
    },
    fits="abundance_fits",
    index=Index(table="abundance_index", column="log10_index", label="log₁₀ index (mean 2)"),
    measure=Measure(
        subject="its numbers", replicates=lambda result: result.replicates, last_year=lambda result: result.last_year
    ),
    maps=MAPS,
    cost=_cost,
    checks=(
        checks.check_formulas,
        checks.check_collation,
        checks.check_sites_and_trend,
        checks.check_method_and_effects,
        trend_years_check("abundance"),
    ),
    greeting=sentences.greeting,
    warnings=lambda result: result.warnings,
    shared_warnings=lambda result: result.design_warnings + trend_years_warnings("abundance", result.index),
    methods=sentences.methods,
    fitted_methods=sentences.fitted_methods,
    references=(THESIS, _GAI_PAPER, _STOPOVER_PAPER),
    uses_replicates=True,
    section=ResultSection(
        template="abundance.html",
        tables=lambda result: {
            "fits": result.fits,
            "flight_curves": result.flight_curves,
            "phenology": result.phenology,
            "phenology_trends": result.phenology_trends,
        },
        safe_for_sensitive=True,
    ),
)
