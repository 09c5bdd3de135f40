"""Frescalo, which gives trends from records that have only a period and a coarse square."""

from typing import TYPE_CHECKING

from voltine.analyses.declarations import Analysis, Reference, ResultSection, TableSection, TableSet
from voltine.config.frescalo import Frescalo
from voltine.errors import InputError, suggestion
from voltine.scheme.names import matching

if TYPE_CHECKING:
    from voltine.analyses.input_facts import InputFacts
    from voltine.frescalo.model import SpeciesFrescalo

HILL = Reference(
    "Hill 2012",
    "Hill, M. O. (2012). Local frequency as a key to interpreting species occurrence data when recording effort is not "
    "known. Methods in Ecology and Evolution 3(1), 195–205.",
)


def _check_benchmarks(settings: Frescalo, inputs: "InputFacts") -> None:
    """Refuse a misspelt species in `not_benchmarks`, and a list that leaves no benchmark."""
    species = inputs.read_by(settings).species
    for pattern in settings.not_benchmarks:
        if not matching([pattern], species):
            hint = suggestion(pattern, species)
            raise InputError(f"frescalo.not_benchmarks names '{pattern}', which is not in the records.{hint}")
    if len(matching(settings.not_benchmarks, species)) == len(species):
        raise InputError("frescalo.not_benchmarks names every species, which leaves none to measure the effort.")


def _methods(_: list[Frescalo]) -> list[str]:
    return [
        "Frescalo (Hill 2012) gave each species a time factor in each period, from records pooled into squares whose "
        "effort was the share of the locally commonest species that had been found.",
        "The limits of its trend span a log-linear line through the time factors and one that compares squares which "
        "were searched alike.",
    ]


FRESCALO: "Analysis[Frescalo, SpeciesFrescalo]" = Analysis(
    name="frescalo",
    title="Frescalo",
    settings=Frescalo,
    tables={"frescalo_time_factors": lambda one: one.time_factors, "frescalo_trends": lambda one: one.trend},
    fits="frescalo_trends",
    verdicts="frescalo_trends",
    cost=lambda size, _: 0.005 + 5e-7 * size.cell_years,
    checks=(_check_benchmarks,),
    shared_warnings=lambda one: one.warnings,
    methods=_methods,
    references=(HILL,),
    section=ResultSection(
        template="frescalo.html",
        tables=lambda one: {"time_factors": one.time_factors, "trend": one.trend},
        safe_for_sensitive=True,
    ),
)

FRESCALO_SQUARES = TableSet(
    name="frescalo_squares",
    tables=("frescalo_squares", "frescalo_effort"),
    is_wanted=lambda run: run.config.frescalo is not None,
    section=TableSection(
        template="frescalo_overview.html", page="front", tables=("frescalo_trends", "frescalo_effort")
    ),
)
