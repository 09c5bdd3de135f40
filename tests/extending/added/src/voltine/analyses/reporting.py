"""The reporting rate of each species in the records."""

from typing import TYPE_CHECKING

from voltine.config.reporting import Reporting

from voltine.analyses.declarations import Analysis, Index, Maps, MapVariable, Measure, Reference, ResultSection
from voltine.errors import InputError

if TYPE_CHECKING:
    from voltine.occupancy.reporting_rate import ReportingRate

    from voltine.analyses.input_facts import InputFacts


def _check_lists(settings: Reporting, inputs: "InputFacts") -> None:
    """Refuse a shortest list that no visit has."""
    assert inputs.records
    visits = inputs.records.sightings(inputs.records.species[0]).visits
    if settings.shortest_list > visits.list_length.max():
        raise InputError(f"reporting.shortest_list is {settings.shortest_list}, and no list is that long.")


_RATE = MapVariable(
    name="rate", meaning="share of visits", units="1", layer="psi", title="Reporting", caption="The share of visits"
)

REPORTING: "Analysis[Reporting, ReportingRate]" = Analysis(
    name="reporting",
    title="reporting rates",
    settings=Reporting,
    tables={"reporting_index": lambda result: result.index, "reporting_fits": lambda result: result.fits},
    fits="reporting_fits",
    index=Index(table="reporting_index", label="Share of visits"),
    measure=Measure(subject="its reporting rate", replicates=lambda result: result.replicates),
    maps=Maps(variables=(_RATE,)),
    cost=lambda size, _: 1e-7 * size.visits,
    checks=(_check_lists,),
    methods=lambda _: ["A reporting rate is the share of visits with the species (Voltine's toy)."],
    references=(Reference("Voltine's toy", "The toy analysis in Voltine's tests."),),
    section=ResultSection(template="reporting.html", tables=lambda result: {"fits": result.fits}),
)
