"""Finished indices from a user's table, which get trends, indicators and an atlas without any raw data."""

import math
from typing import TYPE_CHECKING

from voltine.analyses.declarations import Analysis, Index, Measure, ResultSection
from voltine.config.indices import Indices
from voltine.errors import InputError, suggestion
from voltine.scheme.names import name_key

if TYPE_CHECKING:
    from voltine.analyses.input_facts import InputFacts
    from voltine.assessment.finished.species import FinishedIndices

_GIVEN = "Finished indices were read from a table, and nothing is checked of the surveys behind them."


def _check_weights(settings: Indices, inputs: "InputFacts") -> None:
    """Refuse weights that would have no effect or that name no region, and a region that lacks one."""
    assert inputs.indices
    table = inputs.indices.table
    known = set(map(name_key, table.regions))
    for region in (region for variant in settings.variants() for region in variant.region_weights):
        if table.has_national:
            raise InputError(
                "indices.region_weights combines the regions into a national index, but the table has its own. "
                "Remove the key, or the table's rows for the whole area."
            )
        if name_key(region) not in known:
            hint = suggestion(region, table.regions)
            raise InputError(f"indices.region_weights names '{region}', which is not a region of the table.{hint}")
    for species in settings.selected(table.species):
        for region, weight in (table.weights_of(species, settings.for_species(species)) or {}).items():
            if math.isnan(weight):
                raise InputError(
                    f"The index of {species} in {region} has no weight, and others have. Give it one, in "
                    "indices.region_weights if you set that, or else in the table. A weight of 0 leaves it out."
                )


def _fitted_methods(fitted: list[tuple[Indices, "FinishedIndices"]]) -> list[str]:
    series = [result.series for _, result in fitted]
    sentences = [_GIVEN]
    if any(table["weight"].notna().any() for table in series):
        sentences.append(
            "A species' national index is the weighted sum of its regions' indices, each relative to its own mean, in "
            "which a region's missing years take the other regions' changes."
        )
    if any(table["has_errors"].any() for table in series):
        sentences.append("Each index was drawn from its error, independently for each species, region and year.")
    if not all(table["has_errors"][table["status"] == "ok"].all() for table in series):
        sentences.append("Where the indices have no errors, limits come from the scatter of the years alone.")
    return sentences


INDICES: "Analysis[Indices, FinishedIndices]" = Analysis(
    name="indices",
    title="finished indices",
    settings=Indices,
    tables={"indices": lambda result: result.index, "index_series": lambda result: result.series},
    fits="index_series",
    index=Index(table="indices", column="log10_index", label="log₁₀ index", unlogged_label="Index"),
    measure=Measure(
        subject="its index", replicates=lambda result: result.replicates, last_year=lambda result: result.last_year
    ),
    cost=lambda size, _: 0.01 + 1e-4 * size.replication * size.sightings,
    checks=(_check_weights,),
    methods=lambda _: [_GIVEN],
    fitted_methods=_fitted_methods,
    section=ResultSection(template="indices.html", tables=lambda result: {"series": result.series}),
)
