"""Check the settings for abundance against the inputs."""

from typing import TYPE_CHECKING

from voltine.abundance.spec import CLOCKS
from voltine.abundance.visit_columns import METHOD, MONTH, OBSERVER
from voltine.analyses.abundance.site_columns import site_kinds, site_weights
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


def check_sites_and_trend(settings: Abundance, inputs: "InputFacts") -> None:
    """Refuse faulty weights or kinds of site, and a changepoint outside the counts."""
    assert inputs.counts
    sites = inputs.counts.site_table
    if settings.trend_by:
        site_kinds(settings.trend_by, sites)
    for variant in settings.variants():
        if variant.weight_column:
            site_weights(variant.weight_column, sites, inputs.counts.visit_table)
        variant.trend_model().require_within(inputs.counts.years)


def check_method_and_effects(settings: Abundance, inputs: "InputFacts") -> None:
    """Refuse a method or an effect for which the counts have no column."""
    assert inputs.counts
    described = inputs.counts.described
    for variant in settings.variants():
        if variant.method == "month" and inputs.counts.any_weekly and MONTH not in described:
            raise InputError("abundance.method is month, but the counts have only weeks. Give their dates or months.")
        for effect, column in (("method", METHOD), ("observer", OBSERVER)):
            if isinstance(variant.effects, list) and effect in variant.effects and column not in described:
                raise InputError(
                    f"abundance.effects names {effect}, but no column of the counts or visits gives it. Name that "
                    f"column with `columns: {{{effect}: NAME}}`."
                )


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
