"""Check the settings for abundance against the inputs."""

from typing import TYPE_CHECKING

from voltine.abundance.spec import CLOCKS
from voltine.config.abundance import Abundance
from voltine.errors import InputError
from voltine.inference.formulas.syntax import require

if TYPE_CHECKING:
    from voltine.analyses.input_facts import InputFacts


def check_formulas(settings: Abundance, inputs: "InputFacts") -> None:
    """Refuse a formula that the covariates cannot fill."""
    assert inputs.counts
    inputs.require_on_grid(settings.map.formula or "~ 1")
    of_sites = inputs.site_covariates
    of_visits = inputs.counts.visit_table.columns.drop("site")
    for variant in settings.variants():
        for model in variant.models():
            for formula in (model.mu, model.sigma, model.weight):
                require(formula, of_sites)
            require(model.survival, [*of_sites, *CLOCKS])
            require(model.detection, {*of_sites, *of_visits})


def check_collation(settings: Abundance, inputs: "InputFacts") -> None:
    """Refuse weights for unknown regions, and a base year without counts."""
    assert inputs.counts
    for variant in settings.variants():
        inputs.counts.sites.weights(variant.region_weights)
        base_year = variant.base_year
        if base_year is None:
            continue
        if base_year not in inputs.counts.years or base_year not in variant.years:
            raise InputError(
                f"abundance.base_year is {base_year}, which is not among the years of counts that are analysed."
            )
